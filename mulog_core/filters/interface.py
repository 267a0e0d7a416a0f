"""The part of a tile's path that differs between filters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import numpy as np

from ..fields.hermitian.packing import Layout
from ..noise.tile_noise import TileNoise

Progress = Callable[[float], None]
Filter = Callable[[np.ndarray, Layout, TileNoise, tuple[int, int], Progress], np.ndarray]  # called as a `Core` is


class Core(Protocol):
    """A filter that is fitted to one scene. It must survive pickling, as it travels to a cluster's workers."""

    def __call__(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> np.ndarray:
        """Estimate the mean of `planes`, as new positive (definite) float32 planes in the same units.

        Parameters
        ----------
        planes
            float32 `(planes, rows, columns)` at the data's own resolution, not to be changed. They are finite, hold
            their noise floor and no small bright target, and no power is negative.
        origin
            The row and column of their corner on the scene's reduced grid.
        progress
            Takes the share done, from 0 to 1.
        """

    def of_band(self, band: int) -> Core:
        """The same filter for one band of intensities on its own."""


@runtime_checkable
class Baseline(Core, Protocol):
    """A published `Core` that takes NaN for no data itself, and gives it back. Its targets are not set aside."""

    @property
    def halo(self) -> int:
        """The margin that it needs, in pixels of the grid that it runs on."""


@runtime_checkable
class CountsLooks(Baseline, Protocol):
    """A `Baseline` that knows how much it averaged."""

    def with_looks(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """The filtered planes, and their equivalent looks: `(bands, rows, columns)`, with one band for a matrix."""


class LocalFilter(Protocol):
    """A filter of small windows, for the pixels as they were delivered. Like a `Core`, it must survive pickling."""

    @property
    def halo(self) -> int:
        """How far a pixel's window reaches."""

    def __call__(self, planes: np.ndarray, layout: Layout, progress: Progress) -> np.ndarray:
        """Filter float32 `(planes, rows, columns)` into new ones. NaN marks no data, and powers may be negative."""
