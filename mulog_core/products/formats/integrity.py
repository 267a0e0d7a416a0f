"""Checks that a raster's files are as their headers say. GDAL reads several formats as zeros where they end early."""

from __future__ import annotations

import html
import os
import re
from typing import Any

from ...errors import InputError
from ..storage import paths
from ..storage.gdal_access import Dataset, bindings
from ..storage.remote import addresses
from ..storage.remote.files import forget
from ..storage.stores import RawStore, gdal_store, is_swapped
from .netcdf_size import stated_size
from .xml_tree import parse_xml

RAW_DRIVERS = ("ENVI", "EHdr", "ISCE", "ROI_PAC")

_VARIABLE_SOURCE = re.compile(
    r'<Source(?:Filename|Dataset)([^>]*)>(?:NETCDF|HDF5):(?:"([^"<]+)"|([^:<]+)):', re.IGNORECASE
)
_MOST_SOURCES = 1000
_ORDER_CHECKED_BANDS = 3
_NUMPY_TYPES = {
    "Int16": "i2", "UInt16": "u2", "Int32": "i4", "UInt32": "u4", "Float32": "f4", "Float64": "f8", "CFloat32": "c8",
    "CFloat64": "c16", "CInt16": "i2", "CInt32": "i4",
}  # fmt: skip


def check_raster(dataset: Dataset) -> list[str]:
    """Refuse a raster that is truncated or in the wrong byte order, also behind a VRT. Give warnings for the rest."""
    with dataset.opened() as handle:
        warnings = _check_one(dataset, handle)
        is_vrt = handle.GetDriver().ShortName == "VRT"
    for file in source_files(dataset)[1:_MOST_SOURCES] if is_vrt else []:
        if paths.is_local(file) and paths.exists(file):
            check_container(file)
            source = Dataset(file)
            if source.opens():  # the file of a raw band is no raster by itself
                with source.opened() as handle:
                    warnings += _check_one(source, handle)
    return warnings


def source_files(dataset: Dataset) -> list[str]:
    """The files of a raster, with those behind any VRTs among them."""
    with dataset.opened() as handle:
        found, is_vrt = dict.fromkeys(_listed_files(dataset.name, handle)), bool(_vrt_text(handle))
    addresses.sources.pop(dataset.name, None)
    pending = list(found)[1:]
    while pending:
        file = pending.pop()
        if file.lower().endswith(".vrt") and paths.exists(file):
            with Dataset(file).opened() as handle:
                new = [paths.normal(inner) for inner in _listed_files(file, handle)]
            pending += [inner for inner in new if inner not in found]
            found.update(dict.fromkeys(new))
    if remote := [file for file in map(addresses.file_in, list(found)[1:]) if file and is_vrt]:
        addresses.sources[dataset.name] = tuple(remote)
        for server in set(map(addresses.root_of, remote)) - {addresses.root_of(dataset.name)}:
            forget(server)  # its files may have changed since they were last read
    return list(found)


def _listed_files(name: str, handle: Any) -> list[str]:
    """The files that GDAL lists, plus those of a VRT's netCDF and HDF5 variables, which it leaves out."""
    files = [os.fsdecode(file) for file in handle.GetFileList() or []]
    for attributes, quoted, bare in _VARIABLE_SOURCE.findall(_vrt_text(handle).replace("&quot;", '"')):
        file = html.unescape(quoted or bare)
        files.append(paths.join(paths.parent(name), file) if '"1"' in attributes else file)
    # GDAL makes a side file's name by adding to a query, and a server that ignores the query then seems to have it.
    own = addresses.shown(name)
    return [file for file in map(addresses.hidden, files) if file == name or addresses.shown(file) != own]


def _vrt_text(handle: Any) -> str:
    is_vrt = handle.GetDriver().ShortName == "VRT"
    return paths.readable((handle.GetMetadata("xml:VRT") or [""])[0]) if is_vrt else ""


def check_container(path: str) -> None:
    """Refuse a netCDF or HDF5 file that is shorter than its header says. Any other path passes."""
    if paths.exists(path) and not paths.is_folder(path):
        _check_size(path, stated_size(path), "its header")


def check_header_encoding(path: str) -> None:
    """Refuse a raw file whose ENVI header an editor has saved in a form that GDAL does not know as one."""
    for header in (f"{path}.hdr", paths.join(paths.parent(path), f"{paths.stem(path)}.hdr")):
        if paths.exists(header) and paths.read_text(header).upper().startswith("ENVI"):
            with paths.reading(header) as file:
                if bytes(file.read(0, 4)).upper() != b"ENVI":
                    raise InputError(f"{header} is in UTF-16 or has a byte order mark. Save it as ANSI or ASCII text.")


def check_raw(store: RawStore, header: str) -> list[str]:
    """Refuse a raw file in another byte order than `header` states; warn if it has bytes to spare."""
    if is_swapped(store, store.shape, store.dtype):
        raise _wrong_order(store.path, header, little=store.dtype[0] == "<")
    return excess(store.path, store.size, header)


def excess(path: str, needed: int, header: str) -> list[str]:
    """A warning if a raw file is larger than `header` says."""
    held = paths.size(path)
    warning = (
        f"{path} has {held} bytes, but the size and data type in {header} take only {needed}. If they are wrong, the "
        "image is sheared or cut short: check them."
    )
    return [warning] if held > needed else []


def raw_size(handle: Any) -> int:
    """The bytes that the file of a raw GDAL dataset should have."""
    types = (handle.GetRasterBand(number + 1).DataType for number in range(handle.RasterCount))
    bits = handle.RasterXSize * handle.RasterYSize * sum(map(bindings().gdal.GetDataTypeSize, types))
    offset = handle.GetMetadataItem("header_offset", "ENVI") or ""
    return int(bits // 8 + (int(offset) if offset.isdecimal() else 0))


def _check_size(path: str, needed: int, header: str) -> None:
    if paths.size(path) < needed:
        raise InputError(
            f"{path} is truncated: it has {paths.size(path)} bytes, but {header} needs {needed}. Copy or download it "
            "again."
        )


def _wrong_order(path: str, header: str, little: bool) -> InputError:
    envi = f" (in an ENVI header, 'byte order = {int(little)}')"
    return InputError(
        f"{path} is not in the byte order that {header} states: its values only make sense the other way round. Set "
        f"it to {'big' if little else 'little'}-endian{envi}."
    )


def _check_one(dataset: Dataset, handle: Any) -> list[str]:
    name, driver = dataset.name, handle.GetDriver().ShortName
    if driver == "VRT":
        return _check_raw_bands(dataset, handle)
    if not handle.RasterCount or not paths.exists(name):
        return []
    bands = [handle.GetRasterBand(number + 1) for number in range(handle.RasterCount)]
    if driver == "GTiff":
        _check_size(name, max(map(_end_of_blocks, (bands[0], bands[-1]))), "its header")
    if driver == "PCIDSK" and bands[0].GetBlockSize()[1] == 1:  # a tiled one may be sparse
        _check_size(name, _pcidsk_size(name), "its header")
    if driver not in RAW_DRIVERS or handle.GetMetadataItem("file_compression", "ENVI"):
        return []
    needed = raw_size(handle)
    _check_size(name, needed, "its header")
    little = handle.GetMetadataItem("byte_order", "ENVI") != "1"
    for number in range(1, min(len(bands), _ORDER_CHECKED_BANDS) + 1):
        _check_order(dataset, handle, number, name, "its header", little if driver == "ENVI" else None)
    return excess(name, needed, "its header")


def _pcidsk_size(path: str) -> int:
    with paths.reading(path) as file:
        blocks = bytes(file.read(16, 16)).strip()
    return 512 * int(blocks) if blocks.isdigit() else 0


def _end_of_blocks(band: Any) -> int:
    """Where the first or the last block of a GeoTIFF's band ends, whichever is later."""
    width, height = band.GetBlockSize()
    return max(
        sum(int(band.GetMetadataItem(f"BLOCK_{item}_{key}", "TIFF") or 0) for item in ("OFFSET", "SIZE"))
        for key in ("0_0", f"{(band.XSize - 1) // width}_{(band.YSize - 1) // height}")
    )


def _check_order(dataset: Dataset, handle: Any, number: int, path: str, header: str, little: bool | None) -> None:
    band = handle.GetRasterBand(number)
    dtype = _NUMPY_TYPES.get(bindings().gdal.GetDataTypeName(band.DataType))
    if dtype and is_swapped(gdal_store(dataset, number, band), (band.YSize, band.XSize), dtype):
        if little is None:
            raise InputError(f"{path} is not in the byte order that {header} states. Correct the header.")
        raise _wrong_order(path, header, little)


def _check_raw_bands(dataset: Dataset, handle: Any) -> list[str]:
    """The files behind a VRT's raw bands, from the text in which GDAL spells out every offset."""
    name, text = dataset.name, _vrt_text(handle)
    if "VRTRawRasterBand" not in text:
        return []
    ends: dict[str, int] = {}
    for number, node in enumerate((n for n in parse_xml(text, name).children if n.tag == "vrtrasterband"), 1):
        source = node.first("SourceFilename")
        is_relative = source.attributes.get("relativetovrt") == "1"
        path = paths.join(paths.parent(name), source.text) if is_relative else source.text
        if node.attributes.get("subclass") != "VRTRawRasterBand" or not paths.exists(path):
            continue
        start, across, down = (
            int(paths.number(node.get(f"{tag}Offset"), tag, name)) for tag in ("Image", "Pixel", "Line")
        )
        last = start + max(0, across) * (handle.RasterXSize - 1) + max(0, down) * (handle.RasterYSize - 1)
        _check_size(path, last + bindings().gdal.GetDataTypeSize(handle.GetRasterBand(number).DataType) // 8, name)
        if number <= _ORDER_CHECKED_BANDS:
            _check_order(dataset, handle, number, path, name, node.get("ByteOrder") != "MSB")
        ends[path] = max(ends.get(path, 0), start + max(0, down) * handle.RasterYSize, last + abs(across))
    # A VRT may well describe only the first of several bands in a file.
    return [text for path, end in ends.items() if paths.size(path) % max(end, 1) for text in excess(path, end, name)]
