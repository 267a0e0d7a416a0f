"""Rasters read as they are: a reference phase, or a view."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from ..source import Window
from . import paths
from .bands import Band
from .formats.raster import read_raster
from .grid import Georeferencing, common_grid
from .product import Product


@dataclass(frozen=True)
class Raster:
    name: str
    files: tuple[str, ...]
    bands: tuple[Band, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.bands[0].grid.shape

    @property
    def georeferencing(self) -> Georeferencing:
        return self.bands[0].grid.georeferencing

    def read(self, window: Window) -> np.ndarray:
        """Float32 `(bands, rows, columns)`, NaN where declared. A complex band gives its phase in radians."""
        planes = [band.read_plain(window) for band in self.bands]
        return np.stack([np.angle(plane) if np.iscomplexobj(plane) else plane for plane in planes])


def open_raster(path: str | os.PathLike[str], on_grid_of: Product | None = None) -> Raster:
    """Any GDAL raster, with no radar meaning given to it. It is refused if it is not on the product's grid."""
    name = paths.absolute(path)
    contents = read_raster(name)
    if on_grid_of is not None:
        common_grid([(on_grid_of.name, on_grid_of.grid), (name, contents.bands[0].grid)])
    return Raster(name, tuple(map(paths.on_disk, contents.files)), tuple(contents.bands))
