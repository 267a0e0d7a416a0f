"""SAR products on disk. GDAL is only loaded when a file is opened."""

from __future__ import annotations

import os
from collections.abc import Iterable
from numbers import Real

from ..errors import InputError
from ..polarimetry import BASES
from .assemble import assemble
from .decode.raster import Raster
from .discover import open_contents
from .formats.raster import read_raster
from .product import Product
from .scales import SCALES
from .schema import KINDS, Schema
from .storage.bands import merged
from .storage.gdal_access import bindings
from .storage.grid import Georeferencing, common_grid
from .storage.paths import absolute, on_disk
from .writers import FieldWriter, GeoTiffWriter, PolsarproWriter, writer_like

__all__ = [
    "BASES",
    "KINDS",
    "SCALES",
    "FieldWriter",
    "GeoTiffWriter",
    "Georeferencing",
    "PolsarproWriter",
    "Product",
    "Raster",
    "Schema",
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
) -> Product:
    """Open a SAR product. Only a few small patches are read until pixels are asked for.

    Parameters
    ----------
    path_or_paths
        A product's folder or any of its files, a zip, or a GDAL name such as a subdataset. Several must be on one
        grid; they become bands, polarisations or passes, in the order given.
    kind : {"auto", "intensity", "polarimetric", "interferometric"}
        "auto" gives a matrix whenever there is a phase between channels. "intensity" gives any product's powers.
    scale : {"auto", "intensity", "amplitude", "db"}
        How real bands are stored.
    basis : {"auto", "C2", "C3", "C4", "T2", "T3", "T4", "T6", "C6"}
        The basis of the matrix. One with unnamed bands is taken to be in it; any other is converted to it.
    nodata
        A stored value that marks no data, besides what the product declares. Undeclared fill is then not looked
        for, so NaN keeps every zero as a sample.

    Raises
    ------
    InputError
        If the product cannot be read or understood. The message names the file, the cause and the remedy.
    """
    for what, value, choices in (("kind", kind, KINDS), ("scale", scale, SCALES), ("basis", basis, ("auto", *BASES))):
        if value not in choices:
            raise InputError(f"Unknown {what} {value!r}. Choose one of: {', '.join(choices)}.")
    if nodata is not None and not isinstance(nodata, Real):
        raise InputError(f"The no-data value must be a number, not {nodata!r}.")
    bindings()
    given = [path_or_paths] if isinstance(path_or_paths, (str, os.PathLike)) else path_or_paths
    names = [absolute(path) for path in given]
    if not names:
        raise InputError("No input was given. Pick a file or the folder of a SAR product.")
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)} is given twice. Give each input once.")
    several = [open_contents(name, kind, alone=len(names) == 1) for name in names]
    distinct = {tuple((band.file, band.name) for band in contents.bands): contents for contents in several}
    name = names[0] if len(distinct) == 1 else f"{names[0]} (with {len(names) - 1} more)"
    return assemble(name, merged(list(distinct.values())), kind, scale, basis, nodata)


def open_raster(path: str | os.PathLike[str], on_grid_of: Product | None = None) -> Raster:
    """Any GDAL raster, with no radar meaning given to it. It is refused if it is not on the product's grid."""
    name = absolute(path)
    contents = read_raster(name)
    if on_grid_of is not None:
        common_grid([(on_grid_of.name, on_grid_of.grid), (name, contents.bands[0].grid)])
    return Raster(name, tuple(map(on_disk, contents.files)), tuple(contents.bands))
