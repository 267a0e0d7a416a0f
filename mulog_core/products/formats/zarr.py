"""Zarr stores: one array, or a group of them as xarray writes it, with times or channels along further dimensions."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

from ...errors import InputError
from ..names import polarisation_in
from ..storage import paths
from ..storage.arrays import Hierarchy, hierarchy
from ..storage.bands import Band, Contents
from ..storage.gdal_access import ArraySlices
from ..storage.grid import Georeferencing, Grid, checked_crs
from .raster import read_dataset
from .times import at_coordinate
from .variables import read_variables

_MARKS = (".zgroup", ".zarray", ".zmetadata", "zarr.json")
_SUBDATASET = re.compile(r'ZARR:"(.+)":(/[^:]+)', re.IGNORECASE)
_ACROSS, _DOWN = ("x", "lon", "longitude", "ground_range", "range"), ("y", "lat", "latitude", "azimuth_time", "azimuth")


def find(path: str) -> Contents | None:
    """Read the store that `path` is, or is a header of; an array that is picked is read alone."""
    if match := _SUBDATASET.fullmatch(path):
        return _read(match[1], match[2])
    folder = paths.parent(path) if paths.name(path) in (*_MARKS, ".zattrs") else path
    if not _is_store(folder):
        return None
    root = folder
    while paths.parent(root) != root and _is_store(paths.parent(root)):  # its coordinates lie beside it
        root = paths.parent(root)
    return _read(root, folder[len(root) :].replace("\\", "/"))


def _is_store(folder: str) -> bool:
    return any(paths.exists(paths.join(folder, mark)) for mark in _MARKS)


def _read(path: str, picked: str) -> Contents:
    with hierarchy(path, "Zarr") as store:
        if store is None:
            raise InputError(
                f"Cannot open {path} as a Zarr store. Check that it is whole; version 3 needs GDAL 3.8 or later."
            )
        images = [
            name for name in store.walk() if len(store.dimensions(name)) > 1 and f"{name}/".startswith(f"{picked}/")
        ]
        arrays = {f'ZARR:"{path}":{name}': name for name in images}
        variables = {inner: name.rpartition("/")[2] for inner, name in arrays.items()}
        contents = read_variables(path, variables, lambda inner: _array(store, path, arrays[inner]))
    headers = [paths.join(path, *name.split("/")[1:], mark) for name in images for mark in _MARKS]
    contents.format, contents.files = "Zarr", [path, *filter(paths.exists, headers)]
    return contents


def _array(store: Hierarchy, path: str, name: str) -> Contents:
    group, dimensions = name.rpartition("/")[0], store.dimensions(name)
    labels = [label.lower() for label, _ in dimensions]
    across, down = (next((labels.index(word) for word in words if word in labels), -1) for words in (_ACROSS, _DOWN))
    if min(across, down) < 0:
        across, down = len(labels) - 1, len(labels) - 2
    contents = read_dataset(ArraySlices(path, "Zarr", name, across, down))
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
