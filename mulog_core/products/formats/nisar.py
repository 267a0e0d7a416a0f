"""NISAR's RSLC, GSLC and GCOV, and OPERA's CSLC, which is laid out alike: one HDF5 array per channel or term."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ..names import POLARISATIONS, by_polarisation, cross_product
from ..storage.bands import Band, Contents, Mask
from ..storage.gdal_access import Dataset, gdal_calls
from ..storage.grid import Gcp, Georeferencing, Grid, crs_from_epsg, thinned
from .raster import read_raster

_SUBDATASET = re.compile(r'(?:HDF5|NETCDF):"?(.+?\.(?:h5|hdf5|nc))"?:/*(.+)/([^/]+)', re.IGNORECASE)
_GROUPS = [
    f"/science/{radar}/{product}/frequency{frequency}"
    for radar in ("LSAR", "SSAR")
    for product in ("GCOV/grids", "GSLC/grids", "RSLC/swaths", "SLC/swaths")
    for frequency in "AB"
] + ["/data"]
_MAX_COORDINATES = 16 << 20


def find(path: str, only_picked: bool) -> Contents | None:
    """The first frequency of a file, or the frequency of a subdataset; with `only_picked`, that subdataset alone."""
    match = _SUBDATASET.fullmatch(path)
    if match is None and not path.lower().endswith((".h5", ".hdf5")):
        return None
    file, root = match[1] if match else path, None
    with Dataset.lock:
        with gdal_calls(None) as gdal:
            dataset = gdal.OpenEx(file, gdal.OF_MULTIDIM_RASTER, allowed_drivers=["HDF5"])
            root = dataset.GetRootGroup() if dataset else None
        groups = {group: names for group in _GROUPS if root and (names := _images(root, group))}
        group = f"/{match[2]}" if match else next(iter(groups), "")
        if group not in groups or (match and match[3] not in groups[group]):
            return None
        contents = _read(file, root, group, [match[3]] if match and only_picked else groups[group])
        if not match and len(groups) > 1:
            other = list(groups)[1]
            contents.notes.append(f'{group} is read. For the other, give HDF5:"{file}":/{other}/{groups[other][0]}')
        del root, dataset  # HDF5 must close them under the lock
    return contents


def _arrays(root: Any, group: str) -> list[str]:
    with gdal_calls(None):
        opened = root.OpenGroupFromFullname(group)
        return (opened.GetMDArrayNames() if opened else None) or []
    return []


def _images(root: Any, group: str) -> list[str]:
    return [name for name in _arrays(root, group) if name in POLARISATIONS or (len(name) == 4 and cross_product(name))]


def _numbers(root: Any, *names: str) -> np.ndarray:
    """The first of these small arrays that exists, or an empty one."""
    values = np.empty(0)
    for name in reversed(names):
        with gdal_calls(None) as gdal:
            array = root.OpenMDArrayFromFullname(name)
            if array and array.GetTotalElementsCount() <= _MAX_COORDINATES:
                data = array.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64))
                shape = [dimension.GetSize() for dimension in array.GetDimensions()]
                values = np.frombuffer(data).reshape(shape or 1) if data else values
    return values


def _band(file: str, group: str, name: str) -> Band:
    return read_raster(f'HDF5:"{file}":/{group}/{name}').bands[0]


def _read(file: str, root: Any, group: str, names: list[str]) -> Contents:
    label = "OPERA CSLC" if group == "/data" else f"NISAR {group.split('/')[3]}"
    contents = Contents(label, [], [file])
    place = _map_geometry(root, group) or _radar_geometry(root, group)
    masks: tuple[Mask, ...] = ()
    bands = {name: _band(file, group, name) for name in names}
    if "mask" in _arrays(root, group):
        mask = _band(file, group, "mask")
        if any(band.grid.shape != mask.grid.shape for band in bands.values()):
            raise InputError(f"The mask in {file} has {mask.grid}, unlike the images. Download the product again.")
        masks = (Mask("the product's mask", mask.store, (0, 255)),)
    looks = _band(file, group, "numberOfLooks") if "numberOfLooks" in _arrays(root, group) else None
    for name, band in bands.items():
        band = replace(band, looks_layer=looks if looks and looks.grid.shape == band.grid.shape else None)
        polarisation, unit = (name, "") if name in POLARISATIONS else (name[:2] * (name[:2] == name[2:]), "intensity")
        grid = Grid(band.grid.shape, place)
        contents.bands.append(
            replace(band, name=name, file=file, polarisation=polarisation, unit=unit, grid=grid, masks=masks)
        )
    contents.bands = by_polarisation(contents.bands)
    return contents


def _map_geometry(root: Any, group: str) -> Georeferencing:
    x, y = (_numbers(root, f"{group}/{axis}Coordinates", f"{group}/{axis}_coordinates").ravel() for axis in "xy")
    if min(len(x), len(y)) < 2:
        return Georeferencing()
    across, down = (float(axis[-1] - axis[0]) / (len(axis) - 1) for axis in (x, y))
    transform = float(x[0]) - across / 2, across, 0, float(y[0]) - down / 2, 0, down  # coordinates are centres
    return Georeferencing.from_transform(transform, _crs(root, f"{group}/projection"))


def _crs(root: Any, name: str) -> str:
    code = _numbers(root, name).ravel()
    if len(code) != 1 or not 0 < code[0] < 1e6:
        with gdal_calls(None):  # the code is also an attribute, and some processors leave the value at zero
            array = root.OpenMDArrayFromFullname(name)
            attribute = array.GetAttribute("epsg_code") if array else None
            code = np.array([attribute.ReadAsDouble()] if attribute else [])
    return crs_from_epsg(int(code[0])) if len(code) == 1 and 0 < code[0] < 1e6 else ""


def _radar_geometry(root: Any, group: str) -> Georeferencing:
    """GCPs from the layer of the geolocation cube that is nearest to the ellipsoid."""
    swaths = group.rpartition("/")[0]
    cube = f"{swaths.rpartition('/')[0]}/metadata/geolocationGrid"
    x, y = (_numbers(root, f"{cube}/coordinate{axis}") for axis in "XY")
    heights, times, ranges = (
        _numbers(root, f"{cube}/{name}") for name in ("heightAboveEllipsoid", "zeroDopplerTime", "slantRange")
    )
    image_times, image_ranges = _numbers(root, f"{swaths}/zeroDopplerTime"), _numbers(root, f"{group}/slantRange")
    shape = heights.size, times.size, ranges.size
    if not x.shape == y.shape == shape or min(*shape[1:], image_times.size, image_ranges.size) < 2:
        return Georeferencing()
    level = int(np.abs(heights).argmin())
    with np.errstate(all="ignore"):
        rows, columns = (
            0.5 + (nodes - axis[0]) * (len(axis) - 1) / (axis[-1] - axis[0])
            for nodes, axis in ((times, image_times), (ranges, image_ranges))
        )
    gcps = (Gcp(columns[j], rows[i], x[level, i, j], y[level, i, j], heights[level]) for i, j in thinned(shape[1:]))
    return Georeferencing.from_gcps(gcps, _crs(root, f"{cube}/epsg"))
