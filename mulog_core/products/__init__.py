"""SAR products on disk. GDAL is only loaded when a file is opened."""

from __future__ import annotations

import os
from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from ..fields.polarimetry import BASES
from ..runtime.blas import serial_blas
from ..runtime.memory import as_memory_error
from .assemble import assemble
from .discover import open_contents
from .formats.raster import read_raster
from .identify.choice import BandChoice, ReadOptions
from .product import Product
from .scales import SCALES
from .schema import KINDS, Schema
from .storage.bands import Raster, merged
from .storage.gdal_access import bindings
from .storage.grid import Georeferencing, common_grid
from .storage.paths import absolute, on_disk
from .storage.remote.addresses import shown
from .storage.remote.reading import opens
from .storage.remote.requests import ServerError
from .storage.versions import Versions
from .writers.fields import FieldWriter, writer_like
from .writers.geotiff import GeoTiffWriter

__all__ = [
    "BASES",
    "KINDS",
    "SCALES",
    "FieldWriter",
    "GeoTiffWriter",
    "Georeferencing",
    "Product",
    "Raster",
    "Schema",
    "ServerError",
    "is_our_output",
    "open_raster",
    "read",
    "writer_like",
]

Meaning = Schema  # its name in release 1.0.0


def read(
    path_or_paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    kind: str = "auto",
    scale: str = "auto",
    basis: str = "auto",
    nodata: float | None = None,
    bands: BandChoice = None,
    db_factor: float | None = None,
    db_offset: float | None = None,
    calibration: str = "none",
) -> Product:
    """Open a SAR product. Only a few small patches are read until pixels are asked for.

    Parameters
    ----------
    path_or_paths
        A product's folder or any of its files, a zip, a URL, or a GDAL name such as a subdataset. Several must be on
        one grid; they become bands, polarisations or passes, in the order given.
    kind : {"auto", "intensity", "polarimetric", "interferometric"}
        "auto" gives a matrix whenever there is a phase between channels. "intensity" gives any product's powers.
    scale : {"auto", "intensity", "amplitude", "db"}
        How the real radar bands are stored. "auto" decides for each band.
    basis : {"auto", "C2", "C3", "C4", "T2", "T3", "T4", "T6", "C6"}
        The basis of the matrix. One with unnamed bands is taken to be in it; any other is converted to it.
    nodata
        A stored value that marks no data, besides what the product declares. Undeclared fill is then not looked
        for, so NaN keeps every zero as a sample.
    bands
        The bands to filter: numbers from 1, names, polarisations, or text such as "1-2,5" or "*_VV". The others pass
        through. By default, those that are named as radar or show speckle; see `Product.band_roles`.
    db_factor, db_offset
        For dB that are stored scaled or stretched: dB = `db_factor` × value + `db_offset`. Either implies "db".
    calibration : {"none", "beta0", "sigma0", "gamma0"}
        Turns a mission's digital numbers into this backscatter, by the product's own tables. The values keep their
        thermal noise, which despeckling subtracts; see `Product.thermal_noise`. A product that already holds this
        backscatter is read as it is, and any other is refused.

    Raises
    ------
    InputError
        If the product cannot be read or understood. The message names the file, the cause and the remedy.
    ServerError
        If a server does not deliver it, though it was asked several times.
    """
    choices = ReadOptions(kind, scale, basis, nodata, bands, db_factor, db_offset, calibration)
    bindings()
    given = [path_or_paths] if isinstance(path_or_paths, (str, os.PathLike)) else path_or_paths
    names = [absolute(path) for path in given]
    if not names:
        raise InputError("No input was given. Pick a file or the folder of a SAR product.")
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)} is given twice. Give each input once.")
    with as_memory_error(), serial_blas(), np.errstate(all="ignore"):  # a file may hold any values
        return _open(names, choices)


def _open(names: list[str], choices: ReadOptions) -> Product:
    several = [open_contents(name, choices.kind, alone=len(names) == 1) for name in names]
    distinct = {tuple((band.file, band.name) for band in contents.bands): contents for contents in several}
    name = shown(names[0] if len(distinct) == 1 else f"{names[0]} (with {len(names) - 1} more)")
    contents = merged(list(distinct.values()))
    faults = list(contents.warnings)  # of the files, which may be why their values make no sense
    try:
        return assemble(name, contents, choices)
    except InputError as error:
        if not faults:
            raise
        raise InputError(f"{error} Also: {faults[0]}") from None


def open_raster(path: str | os.PathLike[str], on_grid_of: Product | None = None) -> Raster:
    """Open any GDAL raster as plain numbers. With `on_grid_of`, it is refused unless it is on that product's grid."""
    name = absolute(path)
    contents = opens(read_raster)(name)
    if on_grid_of is not None:
        common_grid([(on_grid_of.name, on_grid_of.grid), (name, contents.bands[0].grid)])
    return Raster(shown(name), tuple(map(on_disk, contents.files)), tuple(contents.bands), Versions.of(contents.files))


def is_our_output(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is a raster that MuLoG wrote."""
    try:
        return bool(read_raster(absolute(path)).metadata)
    except InputError:
        return False
