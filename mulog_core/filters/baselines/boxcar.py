"""The baseline: a plain mean over a square."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...fields.hermitian.packing import Layout
from ...fields.neighbourhoods import box_mean
from ...noise.tile_noise import TileNoise
from ...runtime.parallel import each
from ..interface import Filter, Progress


@dataclass(frozen=True)
class Boxcar(Filter):
    """The mean over a square of `size` pixels a side."""

    size: int

    @property
    def halo(self) -> int:
        return self.size // 2

    def __call__(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> np.ndarray:
        return boxcar(planes, self.size)


def boxcar(planes: np.ndarray, size: int) -> np.ndarray:
    """The mean of the valid pixels in each `size`×`size` window."""

    def average(plane: np.ndarray) -> np.ndarray:
        valid = ~np.isnan(plane)
        if valid.all():
            return box_mean(plane, size)
        share = box_mean(valid.astype(plane.dtype), size)
        return box_mean(np.where(valid, plane, 0), size) / np.where(valid, share, np.nan)

    return np.array(each(average, planes))
