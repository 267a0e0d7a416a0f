"""Quantities that change slowly over a scene, and how they are fitted to noisy measurements."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

FILL_WEIGHTS = 0.02, 4e-4  # of what lies 4 and 16 times as far: it decides only where nothing nearer is known


class Positions(NamedTuple):
    """Where the rows and the columns of an image lie in the scene. The scene's first pixel is centred on 0."""

    rows: np.ndarray
    columns: np.ndarray


def interpolate(images: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`(..., rows, columns)` images, bilinearly, at fractional indices. Past their edges they are constant."""
    for axis, at in ((-1, columns), (-2, rows)):
        last = images.shape[axis] - 1
        at = np.clip(at, 0, last)
        before = at.astype(int)
        share = (at - before).astype(np.float32).reshape(-1, *[1] * (-1 - axis))
        result = images.take(before, axis)
        result *= 1 - share
        result += images.take(np.minimum(before + 1, last), axis) * share
        images = result
    return images


@dataclass(frozen=True, eq=False)
class SceneMap:
    """float32 `values` at the centres of cells of `cell` rows and columns, which cover the scene from its corner."""

    values: np.ndarray
    cell: tuple[float, float] = (1.0, 1.0)

    @classmethod
    def constant(cls, value: float) -> SceneMap:
        return cls(np.full((1, 1), value, np.float32))

    @property
    def varies(self) -> bool:
        return self.values.size > 1

    @property
    def typical(self) -> float:
        """The median, which is one of the values."""
        return float(np.sort(self.values, axis=None)[self.values.size // 2])

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest value, but for 2% of the scene at either end."""
        low, high = np.quantile(self.values, [0.02, 0.98])
        return float(low), float(high)

    def scaled(self, factor: float) -> SceneMap:
        return SceneMap(self.values * np.float32(factor), self.cell)

    def at(self, positions: Positions) -> np.ndarray:
        """float32 `(rows, columns)`, or `(1, 1)` if the map is constant."""
        if not self.varies:
            return self.values
        return interpolate(self.values, *((at + 0.5) / size - 0.5 for at, size in zip(positions, self.cell)))


class MapGrid(NamedTuple):
    """The cells of a `SceneMap` that is being fitted: how many there are, and the size of one in the scene."""

    shape: tuple[int, int]
    cell: tuple[float, float]

    def cells_at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The flat index of the cell that holds each of these places in the scene."""
        down, across = (
            np.clip(((at + 0.5) / size).astype(int), 0, count - 1)
            for at, size, count in zip((rows, columns), self.cell, self.shape)
        )
        return down * self.shape[1] + across

    def sums(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
        """`(n, *shape)` sums by cell, of `(n, measurements)` values taken at these places in the scene."""
        index, size = self.cells_at(rows, columns), self.shape[0] * self.shape[1]
        return np.array([np.bincount(index, row, size) for row in values], np.float32).reshape(-1, *self.shape)


def best_levels(votes: np.ndarray, width: float) -> np.ndarray:
    """For each cell, the fractional index of the level with most `(levels, rows, columns)` votes within `width` cells.

    Unlike a local mean, this keeps a step sharp and ignores outliers. Cells with no votes near them take the level
    of those farther away.
    """
    near = gaussian_filter(votes, (0, width, width), mode="constant", truncate=3)
    padded = np.pad(votes, [(0, 0), *((0, -side % 4) for side in votes.shape[1:])], mode="edge")
    coarse = padded.reshape(len(votes), padded.shape[1] // 4, 4, -1, 4).mean(axis=(2, 4))
    far = FILL_WEIGHTS[0] * gaussian_filter(coarse, (0, width, width), mode="constant")
    far += FILL_WEIGHTS[1] * gaussian_filter(coarse, (0, 4 * width, 4 * width), mode="constant")
    far += FILL_WEIGHTS[1] ** 2 * coarse.mean(axis=(1, 2), keepdims=True)
    total = near + interpolate(far, *((np.arange(side) - 1.5) / 4 for side in votes.shape[1:]))
    best = np.clip(total.argmax(axis=0), 1, len(votes) - 2)[None]
    before, peak, after = (np.take_along_axis(total, best + step, 0)[0] for step in (-1, 0, 1))
    curvature = np.maximum(2 * peak - before - after, 1e-30)
    return best[0] + np.clip((after - before) / (2 * curvature), -1, 1)


def weighted_quantiles(values: np.ndarray, weights: np.ndarray, shares: list[float]) -> np.ndarray:
    """The `values` under which these `shares` of the total weight lie."""
    order = values.argsort(axis=None)
    below = np.cumsum(weights.ravel()[order], dtype=float)
    return np.interp(np.multiply(shares, below[-1]), below, values.ravel()[order])
