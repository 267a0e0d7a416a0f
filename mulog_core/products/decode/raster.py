"""Rasters read as they are: a reference phase, or a view."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...fields.windows import Window
from ..storage.bands import Band


@dataclass(frozen=True)
class Raster:
    """The bands of a raster, with no radar meaning given to them."""

    name: str
    files: tuple[str, ...]
    bands: tuple[Band, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.bands[0].grid.shape

    def read(self, window: Window) -> np.ndarray:
        """Float32 `(bands, rows, columns)`, NaN where declared. A complex band gives its phase in radians."""
        planes = [band.read_plain(window) for band in self.bands]
        return np.stack([np.angle(plane) if np.iscomplexobj(plane) else plane for plane in planes])
