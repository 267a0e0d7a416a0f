"""Cubes: the arrays of netCDF and Zarr, whose dimensions have names and coordinates and come in any order."""

from __future__ import annotations

import re
from functools import partial
from typing import NamedTuple

from ....errors import InputError
from ...storage import paths
from ...storage.arrays import Hierarchy, hierarchy
from ...storage.bands import Contents
from ...storage.gdal_access import bindings
from ..integrity import check_container
from ..sentinel1.zarr import read_product
from ..variables import Variable, read_variables
from .array import read_array
from .axes import Cube
from .layers import labels_of, names_its_bands

_SUBDATASET = re.compile(
    r'(NETCDF|HDF5|ZARR):(?:"(.+)"|(.+?\.(?:nc4?|h5|zarr)))(?::/*(.+?)((?::\d+)*))?', re.IGNORECASE
)
_NETCDF_ENDINGS = ".nc", ".nc4", ".cdf", ".netcdf"
_HDF5_ENDINGS = ".h5", ".hdf5"
_ZARR_HEADERS = ".zgroup", ".zarray", ".zmetadata", "zarr.json"
_GDAL_WITH_ZARR_3 = 3_080_000


class _Source(NamedTuple):
    """A `file` that one of `drivers` opens. `picked` is a group or an array in it, and `layer` one image of that."""

    file: str
    drivers: tuple[str, ...]
    picked: str = ""
    layer: tuple[int, ...] = ()


def find(path: str) -> Contents | None:
    """Read the netCDF file or the Zarr store at `path`, or the part of one that it names; None for any other path."""
    source = _source(path)
    if source is None:
        return None
    check_container(source.file)
    for driver in source.drivers:
        with hierarchy(source.file, driver) as store:
            if driver == "Zarr":
                return _read_zarr(store, source)
            if store is not None:
                cubes = _cubes(store, source)
                is_netcdf = "netCDF" in source.drivers or any(cube.has_coordinates for cube in cubes)
                return _read(store, source, cubes, "netCDF", []) if is_netcdf else None
    return None


def _source(path: str) -> _Source | None:
    # Outside Linux, GDAL's netCDF driver reads no archives and no URLs. Its HDF5 driver reads netCDF-4 there.
    netcdf = "netCDF", "HDF5"
    if match := _SUBDATASET.fullmatch(path):
        drivers = {"ZARR": ("Zarr",), "HDF5": ("HDF5",), "NETCDF": netcdf}[match[1].upper()]
        layer = tuple(map(int, re.findall(r"\d+", match[5] or "")))
        return _Source(match[2] or match[3], drivers, f"/{match[4]}" if match[4] else "", layer)
    name = paths.name(path)
    if name.lower().endswith(_NETCDF_ENDINGS + _HDF5_ENDINGS):
        return _Source(path, netcdf if name.lower().endswith(_NETCDF_ENDINGS) else ("HDF5",))
    folder = paths.parent(path) if name in (*_ZARR_HEADERS, ".zattrs") else path
    if not ((".zarr" in folder.lower() or paths.is_folder(folder)) and _is_zarr(folder)):
        return None
    root, picked = folder, ""
    while paths.parent(root) != root and _is_zarr(paths.parent(root)):  # an array's coordinates lie beside it
        root, picked = paths.parent(root), f"/{paths.name(root)}{picked}"
    return _Source(root, ("Zarr",), picked)


def _is_zarr(folder: str) -> bool:
    return any(paths.exists(paths.join(folder, header)) for header in _ZARR_HEADERS)


def _read_zarr(store: Hierarchy | None, source: _Source) -> Contents:
    gdal = bindings().gdal
    if int(gdal.VersionInfo()) < _GDAL_WITH_ZARR_3 and paths.exists(paths.join(source.file, "zarr.json")):
        raise InputError(
            f"{source.file} is in version 3 of Zarr, which needs GDAL 3.8 or later, and this is GDAL "
            f"{gdal.VersionInfo('RELEASE_NAME')}. Use a newer QGIS, or save it as netCDF or with zarr_format=2."
        )
    if store is None:
        raise InputError(f"Cannot open {source.file} as a Zarr store. Check that it is whole, or copy it again.")
    if sentinel_1 := read_product(store, source.picked):
        return sentinel_1
    cubes = _cubes(store, source)
    headers = (paths.join(source.file, *cube.name.split("/")[1:], name) for cube in cubes for name in _ZARR_HEADERS)
    return _read(store, source, cubes, "Zarr", list(filter(paths.exists, headers)))


def _cubes(store: Hierarchy, source: _Source) -> list[Cube]:
    """The arrays at or below what is picked that hold images. Zarr keeps no order, so they are sorted there."""
    names = store.walk(source.picked) or [source.picked]
    names = sorted(names) if store.driver == "Zarr" else names
    cubes = [Cube(store, name) for name in names if len(store.dimensions(name)) > 1]
    return [cube for cube in cubes if not (cube.down.is_layered and cube.across.is_layered)]


def _read(store: Hierarchy, source: _Source, cubes: list[Cube], label: str, headers: list[str]) -> Contents:
    if not cubes:
        others = [cube.address for cube in _cubes(store, source._replace(picked=""))]
        advice = f"Give one of: {paths.some(others)}" if others else "Pick a file of images, or export it again"
        where = f" at {source.picked}" if source.picked else ""
        raise InputError(f"{source.file} holds no image that GDAL can read{where}. {advice}.")
    variables = [
        Variable(
            one.address, one.name, partial(read_array, one, source.layer), labels_of(one), not names_its_bands(one)
        )
        for one in cubes
    ]
    contents = read_variables(source.file, variables)
    contents.format, contents.files = label, [source.file, *headers]
    return contents
