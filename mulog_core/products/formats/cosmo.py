"""COSMO-SkyMed, of both generations: HDF5 with a group per polarisation, and I and Q on the image's last axis."""

from __future__ import annotations

import re
from dataclasses import replace

from ...errors import InputError
from ..names import by_polarisation, polarisation_in
from ..storage import paths
from ..storage.arrays import Hierarchy
from ..storage.bands import Band, Contents, complex_band
from ..storage.gdal_access import ArraySlices, Dataset
from ..storage.grid import Gcp, Georeferencing, Grid, crs_from_epsg
from ..storage.radiometry import no_calibration
from .dataset import read_dataset

_IMAGE = re.compile(r"(/S\d\d)?/(SBI|MBI|IMG)")
_ACQUISITION = ("Scene Sensing Start UTC", "Scene Sensing Stop UTC", "Satellite ID", "Orbit Direction")


def read(file: str, root: Hierarchy, picked: str) -> Contents | None:
    """Read the images as stored, not calibrated, or only the one `picked`; None if `file` is another product."""
    mission = root.attribute("/", "Mission ID")
    images = [name for name in root.walk(depth=1) if _IMAGE.fullmatch(name)]
    if not images or not (mission.upper().startswith(("CSK", "CSG", "KMPS")) or images[0].startswith("/S")):
        return None
    if picked and picked not in images:
        return None
    acquisition = {key.upper().replace(" ", "_"): text for key in _ACQUISITION if (text := root.attribute("/", key))}
    bands = [replace(_band(file, root, name), acquisition=acquisition) for name in ([picked] if picked else images)]
    contents = Contents(f"COSMO-SkyMed {root.attribute('/', 'Product Type')}".strip(), [], [file], single_look=True)
    if len({band.grid.shape for band in bands}) > 1 or len({band.polarisation for band in bands}) < len(bands):
        bands = bands[:1]
        contents.notes.append(f'{images[0]} is read. For another swath, give HDF5:"{file}":/{images[1]}')
    refusal = no_calibration(file, "the factors of COSMO-SkyMed are not applied here")
    contents.bands = by_polarisation([replace(band, grid=bands[0].grid, calibrator=refusal) for band in bands])
    return contents


def _band(file: str, root: Hierarchy, name: str) -> Band:
    shape = [length for _, length in root.dimensions(name)]
    if len(shape) < 2 or shape[2:] not in ([], [1], [2]):
        raise InputError(f"{name} in {file} is not an image of samples, or of their I and Q. Download it again.")
    parts = read_dataset(ArraySlices(file, "HDF5", name, 1, 0)).bands
    band = complex_band("", parts[0], parts[1]) if len(parts) == 2 else replace(parts[0], unit="amplitude")
    owners = name.rpartition("/")[0] or "/S01", "/"
    stated = (root.attribute(owner, key) for owner in owners for key in ("Polarisation", "Polarization"))
    polarisation = polarisation_in(next(filter(None, stated), ""))
    grid = Grid(band.grid.shape, _map_geometry(file, root, name) or _corners(file, root, name, band.grid.shape))
    return replace(band, name=polarisation, file=file, polarisation=polarisation, grid=grid)


def _map_geometry(file: str, root: Hierarchy, name: str) -> Georeferencing:
    """Read the map grid of a geocoded product through GDAL, which knows its projections."""
    if not root.attribute(name, "Top Left East-North"):
        return Georeferencing()
    with Dataset(f'HDF5:"{file}":/{name}').opened() as handle:
        return Georeferencing.from_dataset(handle)


def _corners(file: str, root: Hierarchy, name: str, shape: tuple[int, int]) -> Georeferencing:
    gcps = []
    for vertical, row in (("Top", 0.5), ("Bottom", shape[0] - 0.5)):
        for horizontal, column in (("Left", 0.5), ("Right", shape[1] - 0.5)):
            key = f"{vertical} {horizontal} Geodetic Coordinates"
            numbers = [paths.number(word, key, file) for word in root.attribute(name, key).split()]
            gcps += [Gcp(column, row, numbers[1], numbers[0], numbers[2])] if len(numbers) == 3 else []
    return Georeferencing.from_gcps(gcps, crs_from_epsg(4326)) if len(gcps) == 4 else Georeferencing()
