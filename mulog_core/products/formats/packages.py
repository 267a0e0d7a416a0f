"""Folders that a GDAL driver opens by their manifest: Sentinel-1 SAFE, RADARSAT-2 and TerraSAR-X."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

from ...errors import InputError
from ..names import by_polarisation
from ..storage import paths
from ..storage.bands import Contents
from ..storage.grid import common_grid
from . import missions
from .raster import read_raster

_MANIFEST = re.compile(r"manifest\.safe|product\.xml|(tsx1|tdx1|paz1)_sar.*\.xml")
_INNER_FOLDERS = ("measurement", "annotation", "calibration", "preview", "support", "imagedata", "auxraster", "schemas")
_OWN_IMAGE = re.compile(r"imagery_[hv]{2}\.tif|image_[hv]{2}_.*\.(tif|cos)|browseimage\.tif")


def find(path: str) -> Contents | None:
    """Read the package that `path` is the folder of, or lies in. Rasters that people saved there are not its own."""
    name = paths.name(path).lower()
    if _MANIFEST.fullmatch(name):
        return _read(path)
    if not paths.is_folder(path):
        if not (_OWN_IMAGE.fullmatch(name) or name.endswith((".xml", ".xsd", ".kml", ".html", ".pdf", ".png", ".txt"))):
            return None
        path = paths.parent(path)
    while paths.name(path).lower() in _INNER_FOLDERS:
        path = paths.parent(path)
    for name, file in paths.listing(path).items():
        if _MANIFEST.fullmatch(name) and not name.endswith(".aux.xml"):
            return _read(file)
    return None


def _read(manifest: str) -> Contents:
    measurements = paths.listing(paths.join(paths.parent(manifest), "measurement"))
    swaths = [file for name, file in measurements.items() if "-slc-" in name and name.endswith(".tiff")]
    if swaths and (first := missions.family(swaths[0])):
        # How the driver presents a single-look product changes with GDAL's version; its images do not.
        contents = missions.read_together(first)
        contents.files.append(manifest)
        if len(first) < len(swaths):
            contents.notes.append("The first swath is read. For another, pick its file in the measurement folder.")
        return contents
    detected = [file for name, file in measurements.items() if "-grd-" in name and name.endswith(".tiff")]
    if detected and (first := missions.family(detected[0])):
        return _read_grd(manifest, first)
    contents = read_raster(manifest)
    contents.single_look = True
    contents.bands = by_polarisation(contents.bands)
    images = paths.listing(paths.join(paths.parent(manifest), "IMAGEDATA"))
    contents.files += [*measurements.values(), *images.values()]
    for file in dict.fromkeys(contents.files):
        if file.lower().endswith((".tif", ".tiff")):
            read_raster(file)  # refuses a truncated one now, not in the middle of a run
    return contents


def _read_grd(manifest: str, images: list[str]) -> Contents:
    """Read a GRD from its images directly: the driver omits any that lacks a calibration file, which we do not need."""
    contents = missions.read_together(images)
    contents.files.append(manifest)
    with suppress(InputError):  # its annotation dates the product, and places images that have no GCPs
        package = read_raster(manifest)
        known = package.bands[0]
        contents.format, contents.files = package.format, contents.files + package.files
        grid = common_grid([(band.file, band.grid) for band in (contents.bands[0], known)])
        contents.bands = [replace(band, grid=grid, acquisition=known.acquisition) for band in contents.bands]
    listed = set(re.findall(r"measurement/([\w-]+\.tiff)", paths.read_text(manifest).lower()))
    if missing := listed - paths.listing(paths.parent(images[0])).keys():
        contents.warnings.append(f"{manifest} lists {paths.some(sorted(missing))}, which is missing and is left out.")
    return contents
