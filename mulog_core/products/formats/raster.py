"""Any raster that GDAL opens, with what its driver and metadata say."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...hermitian.packing import Layout
from ...limits import MAX_BANDS, MAX_MATRIX_SIZE, check_limits
from ...source import Window
from ..names import POLARISATIONS, is_element, polarisation_in
from ..schema import PREFIX, VERSION_KEY, check_version, stored_schema
from ..storage import paths
from ..storage.bands import Band, Contents, Mask, merged, stated_looks
from ..storage.gdal_access import Dataset, bindings
from ..storage.grid import Georeferencing, Grid
from ..storage.stores import GdalStore

_RAW_DRIVERS = ("ENVI", "EHdr", "ISCE", "ROI_PAC")
_AMPLITUDE_DRIVERS = ("SAFE", "RS2", "TSX", "RCM")
_NO_NAME = re.compile(r"(band|layer)?[ _]?\d*", re.IGNORECASE)
_MAX_CHECKED_SOURCES = 64
_MAX_STORED_BANDS = 2 * max(MAX_MATRIX_SIZE**2, MAX_BANDS)


def read_raster(name: str) -> Contents:
    dataset = Dataset(name)
    with dataset.opened() as handle:
        driver = handle.GetDriver()
        if not handle.RasterCount:
            return _read_container(name, [inner for inner, _ in handle.GetSubDatasets()])
        grid = Grid((handle.RasterYSize, handle.RasterXSize), Georeferencing.from_dataset(handle))
        check_limits(
            name, grid.shape, Layout.intensities(handle.RasterCount if handle.RasterCount > _MAX_STORED_BANDS else 1)
        )
        _check_length(name, handle)
        items = {key: _text(value) for key, value in (handle.GetMetadata() or {}).items() if isinstance(key, str)}
        metadata = {key: value for key, value in items.items() if key.startswith(PREFIX)}
        check_version(metadata, name)
        files = [file for file in handle.GetFileList() or [] if isinstance(file, str)]
        contents = Contents(f"{driver.LongName} (GDAL)", [], files, metadata=metadata, picture=_picture(handle))
        contents.looks = stated_looks(items.get("RANGE_LOOKS"), items.get("AZIMUTH_LOOKS"))
        stored, scale = stored_schema(metadata), _stated_scale(name, handle)
        units = dict(zip(stored.channels, stored.scales)) if stored else {}
        bands = _bands(dataset, handle, grid)
        contents.bands = [replace(band, unit=band.unit or units.get(band.name) or scale) for band in bands]
    if driver.ShortName == "VRT":  # its sources are not opened until they are read
        contents.files = _sources(files)
        for file in contents.files[1:_MAX_CHECKED_SOURCES]:
            if file.lower().endswith((".tif", ".tiff")):
                with Dataset(file).opened() as source:
                    _check_length(file, source)
        for band in contents.bands:
            band.store.read(Window(grid.shape[0] - 1, grid.shape[1] - 1, 1, 1))
    if VERSION_KEY in metadata and stored is None:
        contents.picture = contents.picture or "it is a view that MuLoG derived from a product"
    return contents


def _bands(dataset: Dataset, handle: Any, grid: Grid) -> list[Band]:
    count = handle.RasterCount
    shared: dict[int, Mask] = {}
    has_alpha = count > 1 and handle.GetRasterBand(count).GetColorInterpretation() == bindings().gdal.GCI_AlphaBand
    bands = [_band(dataset, handle, number + 1, grid, shared) for number in range(count - has_alpha)]
    if has_alpha and not shared:  # GDAL only masks with an alpha band that is the second or fourth, and an integer
        masks = (Mask("the alpha band", GdalStore(dataset, count, "float32")),)
        bands = [replace(band, masks=masks) for band in bands]
    return bands


def _read_container(name: str, subdatasets: list[str]) -> Contents:
    """The variables of a netCDF or HDF file that are named like radar channels, or its only one."""
    variables = {inner: re.split("[:/]", inner)[-1] for inner in subdatasets}
    chosen = {inner: word for inner, word in variables.items() if polarisation_in(word) or is_element(word)}
    chosen = chosen or (variables if len(variables) == 1 else {})
    if not chosen or len(set(chosen.values())) < len(chosen):
        raise InputError(
            f"{name} holds {len(subdatasets)} rasters. Give the ones to filter: {paths.some(subdatasets)}."
        )
    contents = merged([read_raster(inner) for inner in chosen])
    contents.bands = [
        replace(band, name=band.name or chosen[band.file], polarisation=polarisation_in(chosen[band.file]))
        for band in contents.bands
    ]
    return contents


def _sources(files: list[str]) -> list[str]:
    """With the files behind VRTs that are themselves sources."""
    found = dict.fromkeys(files)
    pending = list(files[1:])
    while pending:
        file = pending.pop()
        if file.lower().endswith(".vrt") and paths.exists(file):
            with Dataset(file).opened() as handle:
                new = [paths.normal(inner) for inner in handle.GetFileList() or []]
            pending += [inner for inner in new if inner not in found]
            found.update(dict.fromkeys(new))
    return list(found)


def _band(dataset: Dataset, handle: Any, number: int, grid: Grid, shared: dict[int, Mask]) -> Band:
    gdal = bindings().gdal
    band = handle.GetRasterBand(number)
    type_name = gdal.GetDataTypeName(band.DataType)
    wide = type_name in ("Float64", "Int32", "UInt32", "Int64", "UInt64")  # their no-data value may not fit a float32
    store = GdalStore(dataset, number, "complex64" if type_name[0] == "C" else "float64" if wide else "float32")
    items = {key.upper(): value for key, value in (band.GetMetadata() or {}).items() if isinstance(value, str)}
    label = items.get("POLARIMETRIC_INTERP") or items.get("POLARIZATION") or items.get("POLARISATION") or ""
    name = _text(band.GetDescription())
    name = label or ("" if _NO_NAME.fullmatch(name) else name)
    polarisation = label.upper() if label.upper() in POLARISATIONS else polarisation_in(name)
    masks: tuple[Mask, ...] = ()
    flags = band.GetMaskFlags()
    if not flags & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA) or flags == gdal.GMF_NODATA | gdal.GMF_PER_DATASET:
        mask = Mask("the mask band", GdalStore(dataset, number, "uint8", mask=True))
        masks = (shared.setdefault(0 if flags & gdal.GMF_PER_DATASET else number, mask),)
    nodata = band.GetNoDataValue()
    return Band(
        name,
        dataset.name,
        store,
        grid,
        unit=_text(band.GetUnitType()) or items.get("UNITS", ""),
        polarisation=polarisation,
        nodata=() if nodata is None else (float(nodata),),
        gain=band.GetScale() or 1.0,
        offset=band.GetOffset() or 0.0,
        masks=masks,
    )


def _text(value: str | bytes | None) -> str:
    """GDAL gives text that is not UTF-8 as bytes, or with surrogates."""
    data = value.encode("utf-8", "surrogateescape") if isinstance(value, str) else value or b""
    return paths.decode(data)


def _stated_scale(name: str, handle: Any) -> str:
    """What the driver or the processor's tag says of real bands."""
    if handle.GetDriver().ShortName in _AMPLITUDE_DRIVERS:
        calibrated = re.match(r"\w+_CALIB:(SIGMA0|BETA0|GAMMA)", name, re.IGNORECASE)
        return "intensity" if calibrated or name.upper().endswith(":INTENSITY") else "amplitude"
    # Tools copy a GRD's tags to the calibrated rasters that they make from it, which are no longer plain UInt16.
    first = handle.GetRasterBand(1)
    untouched = first.DataType == bindings().gdal.GDT_UInt16 and first.GetScale() in (None, 1)
    is_grd = re.match(r"Sentinel-1\w? \w+ GRD", _text(handle.GetMetadataItem("TIFFTAG_IMAGEDESCRIPTION")))
    return "amplitude" if untouched and is_grd else ""


def _picture(handle: Any) -> str:
    gdal = bindings().gdal
    first = handle.GetRasterBand(1)
    if first.GetColorInterpretation() == gdal.GCI_PaletteIndex:
        return "it has a colour table"
    whole = not gdal.GetDataTypeName(first.DataType).startswith(("Float", "C"))
    named = polarisation_in(_text(first.GetDescription()))
    coloured = first.DataType == gdal.GDT_Byte or first.GetColorInterpretation() in (
        gdal.GCI_RedBand,
        gdal.GCI_BlueBand,
    )
    if whole and coloured and not named and handle.RasterCount >= 3:
        return "it is a colour picture"
    return ""


def _check_length(name: str, handle: Any) -> None:
    """Refuse a file that ends before its pixels do; GDAL would give zeros for some formats, or fail late."""
    driver = handle.GetDriver().ShortName
    if driver not in (*_RAW_DRIVERS, "GTiff") or not paths.exists(name):
        return
    bands = [handle.GetRasterBand(number + 1) for number in range(handle.RasterCount)]
    needed = 0
    if driver == "GTiff":
        for band in (bands[0], bands[-1]):
            width, height = band.GetBlockSize()
            for key in ("0_0", f"{(band.XSize - 1) // width}_{(band.YSize - 1) // height}"):
                ends = (band.GetMetadataItem(f"BLOCK_{item}_{key}", "TIFF") for item in ("OFFSET", "SIZE"))
                needed = max(needed, sum(int(text or 0) for text in ends))
    elif not handle.GetMetadataItem("file_compression", "ENVI"):
        bits = sum(bindings().gdal.GetDataTypeSize(band.DataType) for band in bands)
        needed = handle.RasterXSize * handle.RasterYSize * bits // 8
        offset = handle.GetMetadataItem("header_offset", "ENVI") or ""
        needed += int(offset) if offset.isdecimal() else 0
    if paths.size(name) < needed:
        raise InputError(
            f"{name} is truncated: it has {paths.size(name)} bytes, but its header needs {needed}. Copy or download "
            "it again."
        )
