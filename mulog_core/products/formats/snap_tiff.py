"""SNAP's GeoTIFF, which keeps the names of its bands in a private tag that GDAL does not show."""

from __future__ import annotations

import struct

from ...errors import InputError
from ..storage import paths
from ..storage.bands import Contents
from .dimap import MAX_DIMAP_BYTES, add_acquisition, labelled, parse_dimap, stored_bands

_TAG = 65000
_ASCII = 2
_MAX_ENTRIES = 4096


def read_tag(path: str) -> str:
    """The text of the tag in the first directory of a TIFF or BigTIFF, or nothing."""
    size = paths.size(path)
    if size < 16:
        return ""
    with paths.reading(path) as file:
        head = file.read(0, 16)
        order = {b"II": "<", b"MM": ">"}.get(bytes(head[:2]))
        version = struct.unpack_from(f"{order}H", head, 2)[0] if order else 0
        if version not in (42, 43):
            return ""
        start, counter, entry = (
            struct.Struct(f"{order}{code}")
            for code in (("4xI", "H", "HHII") if version == 42 else ("8xQ", "Q", "HHQQ"))
        )
        (directory,) = start.unpack_from(head)
        if directory + counter.size > size:
            return ""
        (count,) = counter.unpack(file.read(directory, counter.size))
        if count > _MAX_ENTRIES or directory + counter.size + count * entry.size > size:
            return ""
        for tag, kind, length, offset in entry.iter_unpack(file.read(directory + counter.size, count * entry.size)):
            if tag == _TAG and kind == _ASCII and length > 8:
                if length > MAX_DIMAP_BYTES or offset + length > size:
                    raise InputError(f"SNAP's metadata in {path} is truncated or too large. Export the file again.")
                return paths.decode(file.read(offset, length))
    return ""


def add_snap_labels(contents: Contents, path: str) -> None:
    """Give the bands of `contents` the names and units in SNAP's tag, if the file has one."""
    text = read_tag(path)
    if "<dimap_document" not in text[:1000].lower():
        return
    root = parse_dimap(text, path)
    # Depending on its version and writer, SNAP stores virtual bands as pixels or leaves them out.
    for infos in (stored_bands(root), list(root.all("Spectral_Band_Info"))):
        if len(infos) == len(contents.bands):
            bands = [labelled(band, info, path) for band, info in zip(contents.bands, infos)]
            stored = stored_bands(root)
            derived = any(info.get("PHYSICAL_UNIT") == "imaginary" for info in stored)
            contents.bands = [band for band, info in zip(bands, infos) if not derived or info in stored]
            contents.format, contents.picture = "SNAP GeoTIFF", ""
            add_acquisition(contents, root)
            return
    contents.warnings.append(f"SNAP's metadata in {path} is for other bands than the file has, and is not used.")
