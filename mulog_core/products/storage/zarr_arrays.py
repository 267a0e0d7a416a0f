"""The arrays of a Zarr store whose type GDAL does not know. xarray keeps the names of bands in such arrays."""

from __future__ import annotations

import json
import struct
import uuid
import zlib
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import InputError
from . import paths
from .gdal_access import gdal_calls, open_arrays

_MOST_BYTES = 1 << 20
_FIXED_TEXT = {"fixed_length_utf32": ("<U", 4), "null_terminated_bytes": ("S", 1)}  # with the bytes of a character
_MALFORMED = (InputError, ValueError, TypeError, LookupError, AttributeError, RecursionError, struct.error, zlib.error)


def header_of(folder: str) -> dict[str, Any]:
    """The header of the array in `folder`, in either version of Zarr, with its `attributes`; empty if it has none."""
    with suppress(*_MALFORMED):
        if header := _json(folder, "zarr.json"):
            return header if "shape" in header else {}
        if header := _json(folder, ".zarray"):
            return header | {"attributes": _json(folder, ".zattrs")}
    return {}


def _json(folder: str, name: str) -> dict[str, Any]:
    file = paths.join(folder, name)
    return dict(json.loads(paths.read_text(file))) if paths.exists(file) else {}


def dimensions_of(header: dict[str, Any]) -> list[tuple[str, int]]:
    """The name and the length of each dimension of an array."""
    with suppress(*_MALFORMED):
        names = header.get("dimension_names") or header["attributes"].get("_ARRAY_DIMENSIONS")
        return [(str(names[axis]) if names else "", int(length)) for axis, length in enumerate(header["shape"])]
    return []


def texts_of(folder: str) -> list[str]:
    """The values of a small array of strings or dates with at most one axis; nothing for any other array."""
    header = header_of(folder)
    with suppress(*_MALFORMED):
        if "dtype" in header:
            chunks, prefix, codecs = header["chunks"], "", [header.get("compressor") or {}]
            dtype = header["dtype"]
        else:
            chunks, kind = header["chunk_grid"]["configuration"]["chunk_shape"], header["data_type"]
            encoding = header["chunk_key_encoding"]
            prefix = "" if encoding["name"] == "v2" else "c" + encoding.get("configuration", {}).get("separator", "/")
            codecs = [{"id": codec["name"]} for codec in header["codecs"][1:]]
            dtype = "O" if kind == "string" else _fixed_text(kind)
        (length,), (step,) = header["shape"] or [1], chunks or [1]
        keys = [f"{prefix}{number}" for number in range(-(-min(length, _MOST_BYTES) // step))]
        texts = []
        for key in keys if chunks or not prefix else ["c"]:
            data = _read(paths.join(folder, *key.split("/")))
            for codec in reversed(codecs):
                data = _decoded(data, codec.get("id", ""))
            texts += _parsed(data, np.dtype(dtype))
        return texts[:length]
    return []


def _fixed_text(kind: dict[str, Any]) -> str:
    code, size = _FIXED_TEXT[kind["name"]]
    return f"{code}{kind['configuration']['length_bytes'] // size}"


def _read(path: str) -> bytes:
    with paths.reading(path) as file:
        return bytes(file.read(0, min(paths.size(path), _MOST_BYTES)))


def _parsed(data: bytes, dtype: np.dtype) -> list[str]:
    """Strings of variable length are stored as their count, and then each after its length."""
    if dtype.kind != "O":
        values = np.frombuffer(data if dtype.kind in "USM" else b"", dtype)
        return [paths.readable(value if dtype.kind == "S" else str(value)) for value in values]
    texts, start = [], 4
    for _ in range(struct.unpack_from("<I", data)[0]):
        end = start + 4 + struct.unpack_from("<I", data, start)[0]
        texts.append(paths.readable(data[start + 4 : end]))
        start = end
    return texts


def _decoded(data: bytes, codec: str) -> bytes:
    if codec in ("zlib", "gzip"):
        return zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(data, _MOST_BYTES)
    if codec in ("", "crc32c"):
        return data[:-4] if codec else data
    return _decompressed_by_gdal(data, codec, _plain_size(data, codec))


def _plain_size(data: bytes, codec: str) -> int:
    """The size that a compressed block states for its contents (for Zstandard, see RFC 8878, 3.1.1.1)."""
    if codec != "zstd":
        return int(struct.unpack_from("<I", data, {"blosc": 4, "lz4": 0}[codec])[0])
    is_single_segment = data[4] >> 5 & 1
    start, count = 6 - is_single_segment, (is_single_segment, 2, 4, 8)[data[4] >> 6]
    return int.from_bytes(data[start : start + count], "little") + 256 * (count == 2)


def _decompressed_by_gdal(data: bytes, codec: str, size: int) -> bytes:
    """Python has none of these codecs. GDAL has, and applies them if the block is the chunk of an array of bytes."""
    header = {"zarr_format": 2, "shape": [size], "chunks": [size], "dtype": "|u1", "compressor": {"id": codec}}
    header |= {"order": "C", "filters": None, "fill_value": None}
    folder = f"/vsimem/{uuid.uuid4().hex}"
    with gdal_calls(None) as gdal:
        try:
            gdal.MkdirRecursive(f"{folder}/block", 0o700)
            gdal.FileFromMemBuffer(f"{folder}/block/.zarray", json.dumps(header).encode())
            gdal.FileFromMemBuffer(f"{folder}/block/0", data)
            dataset = open_arrays(gdal, f"{folder}/block", "Zarr") if 0 < size <= _MOST_BYTES else None
            return bytes(dataset.GetRootGroup().OpenMDArray("block").Read()) if dataset else b""
        finally:
            gdal.RmdirRecursive(folder)
    return b""
