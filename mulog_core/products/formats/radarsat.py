"""RADARSAT-2 and the RADARSAT Constellation Mission: their tables of gains, and the images of an RCM product."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InputError
from ..names import POLARISATIONS, by_polarisation
from ..storage import paths
from ..storage.bands import Band, Contents, complex_band
from ..storage.gdal_access import bindings
from ..storage.grid import Gcp, Georeferencing, Grid, crs_from_epsg
from ..storage.radiometry import Radiometry, no_calibration
from ..storage.tables import Vectors
from .annotation_values import Element, damaged
from .raster import read_raster

_TABLES = {"beta0": "lutBeta", "sigma0": "lutSigma", "gamma0": "lutGamma"}
_RCM_ITEMS = {"SATELLITE_IDENTIFIER": "satellite", "ACQUISITION_START_TIME": "rawDataStartTime"}
_RCM_ITEMS["ORBIT_DIRECTION"] = "passDirection"
_CROSS_PRODUCT = "XC"


def add_gains(contents: Contents, manifest: str) -> None:
    """Give the bands of a product the tables beside its `product.xml`, or for RCM in the folder `calibration`."""
    beside = paths.listing(paths.parent(manifest))
    listing = beside | (paths.listing(beside["calibration"]) if "calibration" in beside else {})
    contents.files += [file for name, file in listing.items() if name.startswith("lut") and name.endswith(".xml")]
    contents.bands = [
        replace(band, calibrator=partial(_radiometry, manifest, listing, band)) for band in contents.bands
    ]


def _radiometry(manifest: str, listing: dict[str, str], band: Band, quantity: str) -> Radiometry:
    """A detected pixel gives (DN² + offset) / gain, and a complex one |DN|² / gain²."""
    stem, columns = _TABLES[quantity], band.grid.shape[1]
    file = listing.get(f"{stem}_{band.polarisation}.xml".lower()) or listing.get(f"{stem}.xml".lower())
    if file is None:
        cause = f"it has no table {stem}.xml for {band.polarisation}, as no geocoded product has"
        no_calibration(manifest, cause, "Use a whole product in slant or ground range")()
    table = Element.read(file)
    gains = table.numbers("gains")
    first, step = (table.number(tag) for tag in ("pixelFirstLutValue", "stepSize")) if table.get("stepSize") else (0, 1)
    pixels = first + step * np.arange(len(gains))
    is_covered = pixels.min() < abs(step) and columns - 1 - abs(step) < pixels.max() < columns + 2 * (abs(step) - 1)
    if not is_covered or (gains <= 0).any():
        raise damaged(file, f"it does not hold positive gains for the image's {columns} columns")
    order = pixels.argsort()
    if band.is_complex:
        return Radiometry(Vectors.by_column(pixels[order], gains[order]))
    every = np.arange(columns)  # the gain is linear between its nodes, and its root is not
    return Radiometry(
        Vectors.by_column(every, np.interp(every, pixels[order], gains[order]) ** 0.5), table.number("offset")
    )


def read_rcm(manifest: str) -> Contents | None:
    """Read an RCM product of one GeoTIFF for each polarisation, by its `metadata/product.xml`.

    Its other forms are left to GDAL, which has a driver for RCM only from version 3.11: then the result is None.
    """
    root, folder = Element.read(manifest), paths.parent(paths.parent(manifest))
    listed = [(one.node.attributes.get("pole", "").strip().upper(), one.node.text) for one in root.all("ipdf")]
    images = [(name, file) for name, file in listed if name != _CROSS_PRODUCT]
    names = [name for name, file in images if name in POLARISATIONS and file.lower().endswith((".tif", ".tiff"))]
    if not images or len(set(names)) < len(images):
        if listed and not bindings().gdal.GetDriverByName("RCM"):
            raise InputError(
                f"{manifest} is an RCM product in NITF or in several bursts, which needs GDAL 3.11 or later. Use a "
                "newer QGIS, or pick one image in its folder imagery."
            )
        return None
    contents = Contents("RADARSAT Constellation Mission", [], [manifest], single_look=True)
    if len(images) < len(listed):
        contents.notes.append(f"The powers of this MLC product are read, without their cross product {_CROSS_PRODUCT}.")
    acquisition = {key: root.get(tag) for key, tag in _RCM_ITEMS.items() if root.get(tag)}
    points = [
        Gcp(one.number("pixel") + 0.5, one.number("line") + 0.5, *map(one.number, ("longitude", "latitude", "height")))
        for one in root.all("imageTiePoint")
    ]
    for name, reference in images:
        raster = read_raster(paths.inside(folder, re.sub(r"^\.\.[/\\]", "", reference), manifest))
        first, *others = raster.bands
        band = complex_band(name, first, others[0]) if others else replace(first, name=name, unit="amplitude")
        place = band.grid.georeferencing or Georeferencing.from_gcps(points, crs_from_epsg(4326))
        contents.bands.append(
            replace(band, polarisation=name, grid=Grid(band.grid.shape, place), acquisition=acquisition)
        )
        contents.files += raster.files
    contents.bands = by_polarisation(contents.bands)
    return contents
