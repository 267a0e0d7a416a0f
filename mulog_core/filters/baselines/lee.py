"""What the Lee filters share: the minimum mean square error estimate, and the walk over a tile."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from ...fields.hermitian.packing import Layout, load_diagonal
from ...fields.windows import Window, padded
from ...noise.tile_noise import TileNoise
from ...runtime.parallel import each, spans
from ..interface import Filter, Progress

STRIP_PIXELS = 2**15  # so that a strip's sums stay in the cache
TINY = 1e-37


class LeeFilter(Filter):
    """A filter that works on strips of a tile, with its `halo` as their margin."""

    @abstractmethod
    def _filter(self, band: int, planes: np.ndarray) -> np.ndarray:
        """Takes a strip of a band's planes, with the margin; gives them filtered, without the margin."""

    def __call__(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> np.ndarray:
        """Filter a matrix as a whole, or each band of intensities alone. Past the borders there is no data."""
        result, (rows, columns) = np.empty_like(planes), planes.shape[1:]
        groups = [slice(None)] if layout.cross_terms else [slice(band, band + 1) for band in range(layout.size)]
        strips = spans(rows, max(STRIP_PIXELS // columns, 4 * self.halo))

        def filter_strip(item: tuple[int, slice]) -> None:
            band, strip = item
            outer = Window(0, 0, rows, columns).strip(strip).grown(self.halo)
            result[groups[band], strip] = self._filter(
                band, padded(planes[groups[band]], outer, constant_values=np.nan)
            )

        each(filter_strip, [(band, strip) for band in range(len(groups)) for strip in strips])
        result[np.isnan(planes)] = np.nan
        load_diagonal(result, layout)
        progress(1.0)
        return result


def gain(mean: np.ndarray, mean_square: np.ndarray, speckle_variance: float | np.ndarray) -> np.ndarray:
    """Lee's b = var(x) / var(y), where var(x) = (var(y) − mean²·σ²) / (1 + σ²), and 0 if that is negative.

    The estimate is mean + b·(pixel − mean).
    """
    variance = mean_square - mean * mean
    excess = variance - mean * mean * speckle_variance
    return np.divide(excess, variance * (1 + speckle_variance), out=np.zeros_like(excess), where=excess > 0)


def trimmed(images: np.ndarray, margin: int, rows: int = 0, columns: int = 0) -> np.ndarray:
    """`images` without their margin, as seen from so many rows and columns further on."""
    height, width = images.shape[-2:]
    return images[..., margin + rows : height - margin + rows, margin + columns : width - margin + columns]


def square_sums(images: np.ndarray, size: int) -> np.ndarray:
    """The sum over each `size`×`size` square that lies wholly in the images."""
    height, width = (side - size + 1 for side in images.shape[-2:])
    across = sum((images[..., start : start + width] for start in range(1, size)), images[..., :width])
    return sum((across[..., start : start + height, :] for start in range(1, size)), across[..., :height, :])
