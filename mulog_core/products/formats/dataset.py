"""The bands of one GDAL dataset, with what its driver and its metadata say about them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...fields.hermitian.packing import Layout
from ...fields.limits import MAX_SMALL_BANDS, check_limits
from ..names import DATE, POLARISATIONS, polarisation_in, scale_in
from ..schema import PREFIX, VERSION_KEY, check_version, stored_schema
from ..storage import paths
from ..storage.bands import Band, Contents, stated_looks
from ..storage.gdal_access import Dataset, bindings
from ..storage.grid import Georeferencing, Grid
from ..storage.radiometry import no_calibration
from ..storage.stores import GdalStore, Mask, gdal_store
from .pictures import why_picture
from .times import acquisition_items, at_coordinate

_AMPLITUDE_DRIVERS = ("SAFE", "RS2", "TSX", "RCM")
_CALIBRATED = re.compile(r"\w+_CALIB:(SIGMA|BETA|GAMMA)", re.IGNORECASE)
_OPERA_SCALE = "PROCESSING_INFORMATION_OUTPUT_BACKSCATTER_EXPRESSION_CONVENTION"
_NO_NAME = re.compile(r"(band|layer)?[ _]?\d{0,4}", re.IGNORECASE)
_MAX_STORED_BANDS = 2 * MAX_SMALL_BANDS
# Items that describe the stored numbers or their file, and so no longer hold for an output.
_OUTDATED = re.compile(
    r"STATISTICS_.*|_.*|DIM_.*|NETCDF_VARNAME|.*(SCALE|OFFSET|NODATA|LOOKS).*|MISSING_VALUE|VALID_.*|.*_RANGE|UNITS?"
    r"|GRID_MAPPING|COORDINATES|DIMENSION_LIST|LAYER_TYPE|REPRESENTATIONTYPE|ENL|M(IN|AX)(IMUM)?",
    re.IGNORECASE,
)


def read_dataset(dataset: Dataset) -> Contents:
    """Read the bands of a raster with what its driver and metadata say. The caller lists its files."""
    name = dataset.name
    with dataset.opened() as handle:
        driver, count = handle.GetDriver(), handle.RasterCount
        grid = Grid((handle.RasterYSize, handle.RasterXSize), Georeferencing.from_dataset(handle))
        check_limits(name, grid.shape, Layout.intensities(1 if 0 < count <= _MAX_STORED_BANDS else count))
        items = _items(handle)
        metadata = {key: value for key, value in items.items() if key.startswith(PREFIX)}
        check_version(metadata, name)
        label = f"{driver.LongName if driver else 'Array'} (GDAL)"
        contents = Contents(label, [], [], metadata=metadata, picture=why_picture(handle) if driver else "")
        contents.looks = stated_looks(items.get("RANGE_LOOKS"), items.get("AZIMUTH_LOOKS"))
        stored, scale = stored_schema(metadata), _stated_scale(name, handle) if driver else ""
        bands = _bands(dataset, handle, grid)
        if stored:  # its metadata refer to the bands by these very names
            names = (paths.readable(handle.GetRasterBand(n + 1).GetDescription()) for n in range(len(bands)))
            bands = [replace(band, name=name or band.name) for band, name in zip(bands, names)]
    if calibrated := _CALIBRATED.match(name):
        bands = [replace(band, quantity=f"{calibrated[1].lower()}0") for band in bands]
    elif scale and not metadata:  # a mission's own digital numbers
        refusal = no_calibration(name, "it is opened without its tables", "Open the whole product by its folder or zip")
        bands = [replace(band, calibrator=refusal) for band in bands]
    own = dict(zip(stored.channels, zip(stored.scales, stored.db_scalings))) if stored else {}
    acquisition = acquisition_items(items)
    for band in bands:
        stated = scale or (_unit_of_file(items) if len(bands) == 1 or band.polarisation else "")
        unit, scaling = own.get(band.name, (stated, None))
        band = replace(band, unit=band.unit or unit, db_scaling=scaling if unit == "db" else None)
        contents.bands.append(replace(band if metadata else _in_cube(band, items), acquisition=acquisition))
    if VERSION_KEY in metadata and stored is None:
        contents.picture = contents.picture or "it is a view that MuLoG derived from a product"
    return contents


def lasting_items(items: Mapping[str, str]) -> dict[str, str]:
    """Select the metadata of a band that still hold once it is filtered."""
    return {key: value for key, value in items.items() if not _OUTDATED.fullmatch(key)}


def _items(owner: Any) -> dict[str, str]:
    return {paths.readable(key): paths.readable(value) for key, value in (owner.GetMetadata() or {}).items()}


def _in_cube(band: Band, items: dict[str, str]) -> Band:
    """Name a band of a netCDF variable, or of a file made from one, after its time."""
    for key, text in band.metadata.items():
        dimension = key.removeprefix("NETCDF_DIM_")
        if dimension != key and not DATE.search(band.name):
            units, calendar = (items.get(f"{dimension}#{item}", "") for item in ("units", "calendar"))
            with suppress(ValueError):
                band = at_coordinate(band, dimension, float(text), units, calendar)
    return band


def _bands(dataset: Dataset, handle: Any, grid: Grid) -> list[Band]:
    count = handle.RasterCount
    shared: dict[int, Mask] = {}
    has_alpha = count > 1 and handle.GetRasterBand(count).GetColorInterpretation() == bindings().gdal.GCI_AlphaBand
    bands = [_band(dataset, handle, number + 1, grid, shared) for number in range(count - has_alpha)]
    if has_alpha and not shared:  # GDAL only masks with an alpha band that is the second or fourth, and an integer
        masks = (Mask("the alpha band", GdalStore(dataset, count, "float32")),)
        bands = [replace(band, masks=masks) for band in bands]
    return bands


def _band(dataset: Dataset, handle: Any, number: int, grid: Grid, shared: dict[int, Mask]) -> Band:
    gdal = bindings().gdal
    band = handle.GetRasterBand(number)
    store, metadata = gdal_store(dataset, number, band), _items(band)
    items = {key.upper(): value for key, value in metadata.items()}
    label = items.get("POLARIMETRIC_INTERP") or items.get("POLARIZATION") or items.get("POLARISATION") or ""
    names = paths.readable(band.GetDescription()), items.get("NETCDF_VARNAME", "")
    name = next((name for name in names if not _NO_NAME.fullmatch(name)), "")
    if label and (label.upper() not in POLARISATIONS or polarisation_in(name) != label.upper()):
        name = f"{label} {name}" if label.upper() in POLARISATIONS and DATE.search(name) else label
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
        unit=paths.readable(band.GetUnitType()) or items.get("UNITS") or items.get("UNIT", ""),
        polarisation=polarisation,
        nodata=() if nodata is None else (float(nodata),),
        gain=band.GetScale() or 1.0,
        offset=band.GetOffset() or 0.0,
        masks=masks,
        metadata=lasting_items(metadata),
    )


def _unit_of_file(items: dict[str, str]) -> str:
    """The unit that a file states for its backscatter as a whole. OPERA puts its statement on all its layers."""
    upper = {key.upper(): text for key, text in items.items()}
    is_backscatter = "backscatter" in upper.get("LAYER_DESCRIPTION", "").lower()
    return upper.get("UNITS") or upper.get("UNIT") or scale_in(upper.get(_OPERA_SCALE, "") * is_backscatter)


def _stated_scale(name: str, handle: Any) -> str:
    """The scale of real bands, as far as the driver or the processor's tag states it."""
    if handle.GetDriver().ShortName in _AMPLITUDE_DRIVERS:
        return "intensity" if _CALIBRATED.match(name) or name.upper().endswith(":INTENSITY") else "amplitude"
    # Tools copy a GRD's tags to the calibrated rasters that they make from it, which are no longer plain UInt16.
    first = handle.GetRasterBand(1)
    untouched = first.DataType == bindings().gdal.GDT_UInt16 and first.GetScale() in (None, 1)
    is_grd = re.match(r"Sentinel-1\w? \w+ GRD", paths.readable(handle.GetMetadataItem("TIFFTAG_IMAGEDESCRIPTION")))
    return "amplitude" if untouched and is_grd else ""
