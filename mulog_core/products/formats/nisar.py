"""NISAR's RSLC, GSLC and GCOV, and OPERA's CSLC, which is laid out alike: one HDF5 array per channel or term."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..names import POLARISATIONS, by_polarisation, cross_product
from ..schema import FLATTENED
from ..storage.arrays import Hierarchy
from ..storage.bands import Band, Contents
from ..storage.gdal_access import Dataset
from ..storage.grid import Gcp, Georeferencing, Grid, crs_from_epsg, thinned
from ..storage.stores import Mask
from .dataset import read_dataset

_GROUPS = [
    f"/science/{radar}/{product}/frequency{frequency}"
    for radar in ("LSAR", "SSAR")
    for product in ("GCOV/grids", "GSLC/grids", "RSLC/swaths", "SLC/swaths")
    for frequency in "AB"
] + ["/data"]


def read(file: str, root: Hierarchy, picked: str, only_picked: bool) -> Contents | None:
    """Read the first frequency, or that of the array `picked`; None if `file` is another product.

    With `only_picked`, that array is read alone.
    """
    groups = {group: names for group in _GROUPS if (names := _images(root, group))}
    group, _, name = picked.rpartition("/") if picked else (next(iter(groups), ""), "", "")
    if group not in groups or (picked and name not in groups[group]):
        return None
    contents = _read(file, root, group, [name] if picked and only_picked else groups[group])
    if not picked and len(groups) > 1:
        other = list(groups)[1]
        contents.notes.append(f'{group} is read. For the other, give HDF5:"{file}":/{other}/{groups[other][0]}')
    return contents


def _images(root: Hierarchy, group: str) -> list[str]:
    return [name for name in root.arrays(group) if name in POLARISATIONS or (len(name) == 4 and cross_product(name))]


def _band(file: str, group: str, name: str) -> Band:
    return replace(read_dataset(Dataset(f'HDF5:"{file}":/{group}/{name}')).bands[0], metadata={})


def _acquisition(root: Hierarchy, group: str) -> dict[str, str]:
    opera = "/identification/zero_doppler_start_time"
    start = root.texts(
        opera if group == "/data" else f"/science/{group.split('/')[2]}/identification/zeroDopplerStartTime"
    )
    return {"ZERO_DOPPLER_START_TIME": start[0]} if start else {}


def _read(file: str, root: Hierarchy, group: str, names: list[str]) -> Contents:
    label = "OPERA CSLC" if group == "/data" else f"NISAR {group.split('/')[3]}"
    contents = Contents(label, [], [file], single_look=True)
    place = _map_geometry(root, group) or _radar_geometry(root, group)
    masks: tuple[Mask, ...] = ()
    bands = {name: _band(file, group, name) for name in names}
    if "mask" in root.arrays(group):
        mask = _band(file, group, "mask")
        if any(band.grid.shape != mask.grid.shape for band in bands.values()):
            raise InputError(f"The mask in {file} has {mask.grid}, unlike the images. Download the product again.")
        masks = (Mask("the product's mask", mask.store, (0, 255)),)
    looks = _band(file, group, "numberOfLooks") if "numberOfLooks" in root.arrays(group) else None
    for name, band in bands.items():
        band = replace(band, acquisition=_acquisition(root, group))
        band = replace(band, looks_layer=looks if looks and looks.grid.shape == band.grid.shape else None)
        polarisation, unit = (name, "") if name in POLARISATIONS else (name[:2] * (name[:2] == name[2:]), "intensity")
        grid, band = Grid(band.grid.shape, place), replace(band, quantity=FLATTENED if "GCOV" in group else "")
        contents.bands.append(
            replace(band, name=name, file=file, polarisation=polarisation, unit=unit, grid=grid, masks=masks)
        )
    contents.bands = by_polarisation(contents.bands)
    return contents


def _map_geometry(root: Hierarchy, group: str) -> Georeferencing:
    x, y = (root.numbers(f"{group}/{axis}Coordinates", f"{group}/{axis}_coordinates").ravel() for axis in "xy")
    return Georeferencing.from_centres(x, y, _crs(root, f"{group}/projection"))


def _crs(root: Hierarchy, name: str) -> str:
    """The EPSG code is the array's value and also an attribute, and some processors leave the value at zero."""
    attribute = root.attribute(name, "epsg_code").removesuffix(".0")
    codes = [*root.numbers(name).ravel()[:1], int(attribute) if attribute.isdecimal() else 0]
    return next((crs_from_epsg(int(code)) for code in codes if 0 < code < 1e6), "")


def _radar_geometry(root: Hierarchy, group: str) -> Georeferencing:
    """GCPs from the layer of the geolocation cube that is nearest to the ellipsoid."""
    swaths = group.rpartition("/")[0]
    cube = f"{swaths.rpartition('/')[0]}/metadata/geolocationGrid"
    x, y = (root.numbers(f"{cube}/coordinate{axis}") for axis in "XY")
    heights, times, ranges = (
        root.numbers(f"{cube}/{name}") for name in ("heightAboveEllipsoid", "zeroDopplerTime", "slantRange")
    )
    image_times, image_ranges = root.numbers(f"{swaths}/zeroDopplerTime"), root.numbers(f"{group}/slantRange")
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
