"""Arrays of Zarr and netCDF with named dimensions in any order: two are the image, and the others give the bands."""

from __future__ import annotations

import itertools
from dataclasses import replace

from ..names import polarisation_in
from ..storage.arrays import Hierarchy
from ..storage.bands import Band, Contents
from ..storage.gdal_access import ArraySlices
from ..storage.grid import Georeferencing, Grid, checked_crs
from .raster import read_dataset
from .times import at_coordinate
from .variables import read_variables

_ACROSS = ("x", "lon", "longitude", "easting", "ground_range", "range")
_DOWN = ("y", "lat", "latitude", "northing", "azimuth_time", "azimuth")
_LAYERS = ("time", "t", "date", "band", "pol", "polarisation", "polarization")


def images_in(store: Hierarchy, picked: str) -> list[str]:
    """The full names of the arrays of two or more dimensions at or below `picked`."""
    return [name for name in store.walk() if len(store.dimensions(name)) > 1 and f"{name}/".startswith(f"{picked}/")]


def image_axes(store: Hierarchy, name: str) -> tuple[int, int]:
    """The axes of an array's rows and columns: by their names, or else the last two that are no time or channel."""
    labels = [label.lower() for label, _ in store.dimensions(name)]
    down, across = (next((labels.index(word) for word in words if word in labels), -1) for words in (_DOWN, _ACROSS))
    if min(down, across) >= 0:
        return down, across
    spatial = [axis for axis, label in enumerate(labels) if label not in _LAYERS]
    return (spatial[-2], spatial[-1]) if len(spatial) > 1 else (len(labels) - 2, len(labels) - 1)


def read_cubes(store: Hierarchy, path: str, driver: str, images: list[str]) -> Contents:
    """Read those of the arrays `images` that make the product."""
    arrays = {f'{driver.upper()}:"{path}":{name}': name for name in images}
    variables = {inner: name.rpartition("/")[2] for inner, name in arrays.items()}
    return read_variables(path, variables, lambda inner: _array(store, path, driver, arrays[inner]))


def _array(store: Hierarchy, path: str, driver: str, name: str) -> Contents:
    group, dimensions = name.rpartition("/")[0], store.dimensions(name)
    down, across = image_axes(store, name)
    contents = read_dataset(ArraySlices(path, driver, name, across, down))
    grid, (x, y) = contents.bands[0].grid, (store.numbers(f"{group}/{dimensions[axis][0]}") for axis in (across, down))
    mapping = f"{group}/{store.attribute(name, 'grid_mapping') or 'spatial_ref'}"
    crs = grid.georeferencing.crs or checked_crs(store.attribute(mapping, "crs_wkt"))
    grid = Grid(grid.shape, Georeferencing.from_centres(x, y, crs) or grid.georeferencing)
    others = [dimension for axis, dimension in enumerate(dimensions) if axis not in (across, down)]
    bands = [replace(band, grid=grid) for band in contents.bands]
    places = list(itertools.product(*(range(length) for _, length in others)))
    for axis, (label, _) in enumerate(others):
        bands = _along(store, f"{group}/{label}", bands, [place[axis] for place in places])
    contents.bands = bands
    return contents


def _along(store: Hierarchy, coordinate: str, bands: list[Band], indices: list[int]) -> list[Band]:
    """Name each band after its value of a coordinate, which may be a time or a channel's name."""
    label = coordinate.rpartition("/")[2]
    if len(texts := store.texts(coordinate)) > max(indices):
        named = [replace(band, name=f"{band.name} {texts[at]}".strip()) for band, at in zip(bands, indices)]
        return [replace(band, polarisation=polarisation_in(band.name)) for band in named]
    values, units = store.numbers(coordinate).ravel(), store.unit(coordinate)
    if len(values) <= max(indices):
        return bands
    calendar = store.attribute(coordinate, "calendar")
    return [at_coordinate(band, label, values[at], units, calendar) for band, at in zip(bands, indices)]
