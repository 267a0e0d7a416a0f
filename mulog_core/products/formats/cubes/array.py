"""The bands of one array of a cube: unpacked, upright, placed and named."""

from __future__ import annotations

import base64
import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....errors import InputError
from ...storage import paths
from ...storage.arrays import ChunkedSlices
from ...storage.bands import Band, Contents, complex_band, stated_looks
from ...storage.grid import Grid
from ...storage.stores import Reoriented, Unsigned
from ..dataset import lasting_items, read_dataset
from ..times import acquisition_items
from .axes import Cube
from .layers import labelled
from .place import Place, place_of

_NO_DATA_KEYS = "_FillValue", "missing_value", "nodata"
_OF_THE_GRID = {"crs", "crs_transform", "transform", "dimensions", "resolution", "bounds", "spec", "data_type"}
_LONGEST_ITEM = 1000


def read_array(cube: Cube, layer: tuple[int, ...] = ()) -> Contents:
    """Read all the images of an array, or only that at the indices `layer` of its other axes."""
    store = cube.store
    store.check_readable(cube.name)
    place = place_of(cube, lambda other: _bands(other, Place())[0])
    items = {key: store.attribute(cube.name, key) for key in store.attributes(cube.name) if key not in _OF_THE_GRID}
    shared = {key: store.attribute(group, key) for group in cube.groups[::-1] for key in store.attributes(group)}
    metadata = {key: text for key, text in lasting_items(items).items() if len(text) < _LONGEST_ITEM}
    if len(store.attributes(cube.name).get("long_name", [])) > 1:  # one for each band, which is named after it
        metadata.pop("long_name", None)
    acquisition = acquisition_items(shared | items)
    bands = labelled(cube, [replace(band, metadata=metadata, acquisition=acquisition) for band in _bands(cube, place)])
    if layer:
        places = np.ndindex(*(axis.length for axis in cube.layers))
        bands = [band for band, indices in zip(bands, places) if indices == layer]
        if not bands:
            raise InputError(f"{cube.address} has no image at {layer}. Give the array without these indices.")
    contents = Contents("", bands, [], looks=stated_looks(items.get("range_looks"), items.get("azimuth_looks")))
    if broken := [axis.name for axis in (cube.down, cube.across) if axis.has_gaps]:
        contents.warnings.append(
            f"The coordinates {' and '.join(broken)} of {store.path} have gaps or cannot be read, so they do not place "
            "the result, which may be upside down. Copy or export the file again."
        )
    return contents


def _bands(cube: Cube, place: Place) -> list[Band]:
    """GDAL reads fast only in the order of storage, so the image is turned afterwards."""
    store, (down, across) = cube.store, sorted((cube.down.position, cube.across.position))
    fields = store.fields(cube.name)
    parts = [
        read_dataset(ChunkedSlices(store.path, store.driver, cube.name, across, down, field)).bands
        for field in (fields if len(fields) == 2 else [""])
    ]
    bands = [complex_band("", *pair) for pair in zip(*parts)] if len(parts) == 2 else parts[0]
    grid, is_transposed = Grid(cube.shape, place.georeferencing), down != cube.down.position
    bands = [replace(_unpacked(cube, band), file=store.path + cube.group, grid=grid) for band in bands]
    if is_transposed or place.flips:
        return [replace(band, store=Reoriented(band.store, cube.shape, is_transposed, place.flips)) for band in bands]
    return bands


def _unpacked(cube: Cube, band: Band) -> Band:
    """Apply the attributes of the CF conventions, of which each of GDAL's drivers knows only some."""
    store = cube.store
    stated = [_number(text) for key in _NO_DATA_KEYS for text in store.attributes(cube.name).get(key, [])]
    # In version 3 of Zarr every array has a fill value, by default 0, and that does not mark missing data.
    is_default = band.nodata == (0,) and paths.exists(paths.join(store.path, "zarr.json"))
    nodata = [value for value in (*(() if is_default else band.nodata), *stated) if value is not None]
    if cube.attribute("_Unsigned").lower() == "true" and (bits := store.integer_bits(cube.name)):
        band, nodata = replace(band, store=Unsigned(band.store, bits)), [value % 2**bits for value in nodata]
    gain, offset = (_number(cube.attribute(key)) for key in ("scale_factor", "add_offset"))
    unit = band.unit or cube.attribute("units") or cube.attribute("unit")
    return replace(band, nodata=tuple(set(nodata)), gain=gain or band.gain, offset=offset or band.offset, unit=unit)


def _number(text: str) -> float | None:
    """In version 3 of Zarr, xarray writes a fill value as its eight bytes in base 64."""
    with suppress(ValueError):
        return float(text)
    with suppress(ValueError, struct.error):
        return float(struct.unpack("<d", base64.b64decode(text, validate=True))[0])
    return None
