"""Refined Lee: Lee's estimate in the half of the window that lies on the pixel's side of an edge.

J.-S. Lee, M. R. Grunes and G. De Grandi, "Polarimetric SAR speckle filtering and its implication for classification",
IEEE TGRS 37(5), 1999.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import accumulate

import numpy as np

from ...fields.hermitian.packing import layout_of, span
from .lee import LeeFilter, gain, square_sums, trimmed

# Rows and columns across each of the four edges. Half window 2k lies against the normal k, and 2k + 1 along it.
NORMALS = (0, 1), (-1, 1), (1, 0), (1, 1)
_GRID = [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1)]
_CALM = 5


@dataclass(frozen=True)
class RefinedLee(LeeFilter):
    """The refined Lee filter. `looks` has an entry for each band of intensities, or one for a matrix.

    Without `looks`, the speckle is measured in each window, as SNAP does for a single band.
    """

    looks: tuple[float, ...] | None
    window: int = 7

    @property
    def halo(self) -> int:
        return self.window // 2

    def _filter(self, band: int, planes: np.ndarray) -> np.ndarray:
        valid, planes = (~np.isnan(planes[0])).astype(np.int16), np.where(np.isnan(planes), np.float32(0), planes)
        power = span(planes, layout_of(planes)).astype(np.float64)  # its square may overflow float32
        halves = self.halves(power, valid)
        sums = partial(half_sums, places=halves * halves.size + np.arange(halves.size).reshape(halves.shape))
        count = np.maximum(sums(valid), 1)
        mean = sums(power) / count
        speckle = self._local_speckle(power, valid) if self.looks is None else 1 / self.looks[band]
        share = gain(mean, sums(power * power) / count, speckle)
        means = mean[None] if len(planes) == 1 else np.array([sums(plane) for plane in planes]) / count
        return means + share * (trimmed(planes, self.halo) - means)

    def _local_speckle(self, power: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """The mean of variance / mean² in the five calmest of the nine squares that cover each pixel's window."""
        size = sub_window(self.window)
        step, counts, sums = (self.window - size) // 2, square_sums(valid, size), square_sums(power, size)
        usable = (counts > 1) & (sums > 0)
        spreads = counts * square_sums(power * power, size) / np.where(usable, sums * sums, np.nan) - 1
        spreads *= counts / np.maximum(counts - 1, 1)  # the unbiased variance
        calmest = np.sort([trimmed(spreads, step, row * step, column * step) for row, column in _GRID], axis=0)[:_CALM]
        return np.maximum(np.nansum(calmest, axis=0), 0) / np.maximum(np.isfinite(calmest).sum(axis=0), 1)

    def halves(self, power: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """The number of each pixel's half window, from the means of the 3×3 squares that cover its window.

        The edge is the one with the steepest step. Of the two squares across it, that nearer in value to the
        middle one gives the side. A square with no data shows no step, and is not taken.
        """
        size = sub_window(self.window)
        step, counts = (self.window - size) // 2, square_sums(valid, size)
        means = (square_sums(power, size) / np.where(counts, counts, np.nan)).astype(np.float32)
        centre = trimmed(means, step)
        rises = {at: trimmed(means, step, at[0] * step, at[1] * step) - centre for at in _GRID if any(at)}
        known = {at: np.where(np.isnan(rise), np.float32(0), rise) for at, rise in rises.items()}
        steepest, halves = np.full(centre.shape, -1, np.float32), np.zeros(centre.shape, np.int8)
        for number, (down, across) in enumerate(NORMALS):
            ahead = [(row, column) for row, column in _GRID if row * down + column * across > 0]
            slope = np.abs(sum(known[row, column] - known[-row, -column] for row, column in ahead))
            along, against = np.abs(rises[down, across]), np.abs(rises[-down, -across])
            half = ((along < against) | np.isnan(against)) + np.int8(2 * number)
            halves += (slope > steepest) * (half - halves)
            np.maximum(steepest, slope, out=steepest)
        return halves.astype(np.intp)


def sub_window(window: int) -> int:
    """The smallest odd side with which three overlapping squares span the window: 3 for a window of 7."""
    return (window // 3 + 1) | 1


def half_sums(image: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Sums over half windows, which include the line through the centre.

    `places` are flat indices into the `(8, rows, columns)` sums over all of them. `image` has a margin.
    """
    rows, columns = places.shape
    size = len(image) - rows + 1
    radius, lines = size // 2, [image[:, start : start + columns] for start in range(size)]
    # Entry n is the sum of the first, or the last, n + 1 pixels in a row of the window.
    first, last = list(accumulate(lines)), list(accumulate(lines[::-1]))
    runs = (
        [(row, first[radius]) for row in range(size)],
        [(row, last[radius]) for row in range(size)],
        [(row, first[row]) for row in range(size)],
        [(row, last[-1 - row]) for row in range(size)],
        [(row, first[-1]) for row in range(radius + 1)],
        [(row, first[-1]) for row in range(radius, size)],
        [(row, first[-1 - row]) for row in range(size)],
        [(row, last[row]) for row in range(size)],
    )
    sums = np.zeros((len(runs), rows, columns), image.dtype)
    for total, half in zip(sums, runs):
        for row, run in half:
            total += run[row : row + rows]
    return sums.take(places)
