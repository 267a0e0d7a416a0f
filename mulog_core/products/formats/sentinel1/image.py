"""One polarisation of a product, calibrated and placed in the same way from a SAFE folder and from a Zarr store."""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....errors import InputError
from ....fields.source import LookupTable
from ....geometry.radar_grid import RadarGrid, TiePoints
from ...storage.bands import Band
from ...storage.grid import Gcp, Georeferencing, Grid, crs_from_epsg
from ...storage.radiometry import Radiometry
from ...storage.stores import Mask
from ...storage.tables import Vectors
from .border import BorderNoise
from .noise import with_noise


class Image(ABC):
    """The `stored` band of one `polarisation`. A subclass reads its annotation, and only when that is needed."""

    def __init__(self, stored: Band, polarisation: str) -> None:
        self.stored, self.polarisation = stored, polarisation

    @abstractmethod
    def acquisition(self) -> dict[str, str]:
        """The items of `Product.acquisition`."""

    @abstractmethod
    def tie_points(self) -> TiePoints:
        """The points of the geolocation grid."""

    @abstractmethod
    def radar_grid(self) -> RadarGrid | None:
        """The times and ranges of its pixels, if they follow one grid."""

    @abstractmethod
    def divisor(self, quantity: str) -> Vectors:
        """The table of A, where `quantity` = |DN|² / A²."""

    @abstractmethod
    def is_denoised(self) -> bool:
        """Whether the processor has subtracted the thermal noise."""

    @abstractmethod
    def noise(self) -> tuple[LookupTable | None, str]:
        """The thermal noise in DN², if it is known, and the file that is to give it."""

    @abstractmethod
    def has_border_noise(self) -> bool:
        """Whether it was processed before the borders of a GRD were set to zero."""

    @abstractmethod
    def sibling(self, polarisation: str) -> Image | None:
        """The image of the same swath in another polarisation."""

    def band(self) -> Band:
        """The band, with what the annotation adds to it."""
        grid = self.stored.grid
        if not grid.georeferencing:
            with suppress(InputError):
                grid = Grid(grid.shape, placed_by(self.tie_points()))
        return replace(
            self.stored,
            grid=grid,
            unit="amplitude",
            polarisation=self.polarisation,
            acquisition=self.acquisition(),
            calibrator=self.radiometry,
            radar_grid=self.radar_grid,
        )

    def radiometry(self, quantity: str) -> Radiometry:
        """The tables for `quantity`, on the grid of the stored image."""
        radiometry = self._tables(quantity)
        if self.stored.is_complex or not self.has_border_noise():
            return radiometry
        return replace(radiometry, masks=(Mask("the border noise", self._border(radiometry.noise)),))

    def _tables(self, quantity: str) -> Radiometry:
        divisor = self.divisor(quantity)
        if self.is_denoised():
            return Radiometry(divisor)
        noise, file = self.noise()
        return with_noise(divisor, noise, self.stored.grid.shape, file)

    def _border(self, noise: LookupTable | None) -> BorderNoise:
        """All polarisations have one border, which shows best in the co-polarised image."""
        copolarised = self.polarisation[0] * 2
        if self.polarisation != copolarised:
            with suppress(InputError):
                if other := self.sibling(copolarised):
                    return other._border(other._tables("sigma0").noise)
        return BorderNoise(self.stored.store, self.stored.grid.shape, noise, self.polarisation == copolarised)


def placed_by(points: TiePoints) -> Georeferencing:
    """Tie points as GCPs. Across the 180th meridian, their longitudes go on beyond it, so that a warp can fit them."""
    longitudes = points.longitudes
    if np.ptp(longitudes) > 180:
        longitudes = longitudes % 360
    gcps = map(Gcp, points.columns + 0.5, points.rows + 0.5, longitudes, points.latitudes, points.heights)
    return Georeferencing.from_gcps(gcps, crs_from_epsg(4326))
