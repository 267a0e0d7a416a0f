"""Folders that are opened by their manifest: Sentinel-1 SAFE, RADARSAT-2, RCM and TerraSAR-X."""

from __future__ import annotations

import re
from contextlib import suppress

from ...errors import InputError
from ..names import by_polarisation
from ..storage import paths
from ..storage.bands import Contents
from .radarsat import add_gains, read_rcm
from .raster import read_raster
from .sentinel1.safe import read_safe
from .terrasar import add_factors

_MANIFEST = re.compile(r"manifest\.safe|product\.xml|(tsx1|tdx1|paz1)_sar.*\.xml")
_INNER_FOLDERS = (
    "measurement", "annotation", "calibration", "preview", "support", "imagedata", "auxraster", "schemas", "metadata",
    "imagery",
)  # fmt: skip
_OWN_IMAGE = re.compile(r"imagery_[hv]{2}\.tif|image_[hv]{2}_.*\.(tif|cos)|browseimage\.tif")


def find(path: str, only_picked: bool) -> Contents | None:
    """Read the package that `path` is the folder of, or lies in. Rasters that people saved there are not its own.

    With `only_picked`, an image of RCM stands for itself.
    """
    name = paths.name(path).lower()
    if _MANIFEST.fullmatch(name):
        return _read(path)
    if paths.name(paths.parent(path)).lower() == "imagery" and name.endswith((".tif", ".tiff")):
        return _rcm_of(path, only_picked)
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


def _rcm_of(image: str, only_picked: bool) -> Contents | None:
    """The RCM product that lists this image, if it can be read as a whole."""
    manifest = paths.join(paths.parent(paths.parent(image)), "metadata", "product.xml")
    with suppress(InputError):
        if paths.exists(manifest) and (contents := read_rcm(manifest)) and image in contents.files:
            contents.bands = [band for band in contents.bands if band.file == image or not only_picked]
            add_gains(contents, manifest)
            return contents
    return None


def _read(manifest: str) -> Contents:
    if manifest.lower().endswith(".safe") and (sentinel_1 := read_safe(manifest)):
        return sentinel_1
    if manifest.lower().endswith(".safe"):  # RCM has one too
        manifest = paths.listing(paths.join(paths.parent(manifest), "metadata")).get("product.xml", manifest)
    is_rcm = paths.name(paths.parent(manifest)).lower() == "metadata"
    contents = (read_rcm(manifest) if is_rcm else None) or _read_by_driver(manifest)
    if paths.name(manifest).lower() == "product.xml":
        add_gains(contents, manifest)
    elif manifest.lower().endswith(".xml"):
        add_factors(contents, manifest)
    return contents


def _read_by_driver(manifest: str) -> Contents:
    measurements = paths.listing(paths.join(paths.parent(manifest), "measurement"))
    contents = read_raster(manifest)
    contents.single_look = True
    contents.bands = by_polarisation(contents.bands)
    images = paths.listing(paths.join(paths.parent(manifest), "IMAGEDATA"))
    contents.files += [*measurements.values(), *images.values()]
    for file in dict.fromkeys(contents.files):
        if file.lower().endswith((".tif", ".tiff")):
            read_raster(file)  # refuses a truncated one now, not in the middle of a run
    return contents
