"""Measuring a subtracted noise floor N, from three quantiles of each flat cell of a band.

The cube root of speckle is nearly Gaussian (Wilson and Hilferty, 1931). With the right N, the cube roots of
power + N are therefore symmetric in every flat cell, and their relative spread 1/(3√L) is the same in dark cells as
in bright ones. Quantiles still show both when the lowest values were clipped or lost.

That is exact, but needs flat dark cells. The rougher `floor_line` checks it, and stands in for it where there are none.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter
from scipy.special import ndtr, ndtri

from ...fields.cells import block_sums, cut_cells, stacked
from ...runtime.parallel import both
from ..maps import MapGrid, SceneMap, best_levels, weighted_quantiles
from ..speckle import MAX_LOOKS
from .line import DARK, LineFit, fit_line
from .model import Censoring, Floor

SIDE = 16  # of a cell
SCORE = 1.5  # the outer quantiles, in standard deviations of a Gaussian
MOST_LOST = 0.7  # of a cell's values
FLAT_SPREAD = 1.5  # a flat cell's coarse structure is at most this many times that of the lower quartile
MOST_STRUCTURE = 0.5  # the widest speckle gives a third
MIN_CELLS, MOST_BRIGHT = 5, 256
CELL_SKEW = 0.12  # what chance gives one cell
MIN_SKEW, MIN_SCORE, MIN_EXCESS = 0.045, 3.5, 1.15  # the evidence that a floor needs
AGREE_WITHIN = 0.5, 2.5  # the quantiles' floor over the line's
REFUTED_FROM = 6.0
VARIES_FROM, LOOKS_VARY_FROM = 1.5, 1.7
SPREAD_WIDTH = 0.15  # by chance, the log of one cell's spread is off by about this
SPREADS = np.linspace(-1, 1, 17)  # the log of the speckle's local spread, over the scene's
LEVELS = np.geomspace(1 / 8, 8, 25)  # a local floor, over the scene's


class FlatCells(NamedTuple):
    """Of n cells: `(3, n)` quantiles and the Gaussian scores of their ranks; `(n,)` structure; `(2, n)` places.

    Structure is the variance of the cell's coarse blocks over that of its pixels, which no gain or floor changes.
    A place is the row and column of the cell's centre.
    """

    quantiles: np.ndarray
    scores: np.ndarray
    structure: np.ndarray
    places: np.ndarray

    def where(self, chosen: np.ndarray) -> FlatCells:
        return FlatCells(*(part[..., chosen] for part in self))

    @property
    def flat(self) -> np.ndarray:
        return self.structure <= FLAT_SPREAD * np.quantile(self.structure, 0.25)

    def shape(self, floor: np.ndarray | float) -> Shape:
        """With `floor` added, which broadcasts against the cells."""
        low, middle, high = (np.cbrt(quantile + floor) for quantile in self.quantiles)
        width = np.maximum(high - low, 1e-30)
        slope = width / (self.scores[2] - self.scores[0])
        median = np.maximum(middle - slope * self.scores[1], slope)
        texture = (1 - self.structure) / (1 - np.quantile(self.structure, 0.25))
        return Shape(
            np.log(slope / median * np.sqrt(texture)),
            np.clip((high + low - 2 * middle) / width, -0.5, 0.5),
            median**3 - floor,
        )


class Shape(NamedTuple):
    """Of the cube roots in each cell: the log of their relative spread, and their skew. `signal` is a power."""

    spread: np.ndarray
    skew: np.ndarray
    signal: np.ndarray


def find_censoring(images: Sequence[np.ndarray]) -> Censoring:
    """Whether the windows of one band pile up at one least value, or have holes where their values come near zero."""
    stack = stacked(images, SIDE)
    least = np.fmin.reduce(stack, axis=None)
    at_least = block_sums((stack == least).astype(np.float32), SIDE, SIDE) / SIDE**2
    clipped = np.count_nonzero((at_least > 0.01) & (at_least < MOST_LOST)) >= MIN_CELLS
    holes = least >= 0 and any(np.isnan(image).any() for image in images)
    if holes:
        shares = block_sums(Censoring(holes=True).lost(stack).astype(np.float32), SIDE, SIDE) / SIDE**2
        cells = cut_cells(stack, SIDE)[(shares > 0.02) & (shares < MOST_LOST)]
        lowest, highest = np.fmin.reduce(cells, axis=1), np.fmax.reduce(cells, axis=1)
        holes = len(cells) < MIN_CELLS or np.mean(lowest < 0.02 * highest) >= 0.5
    return Censoring(float(least + 1e-4 * abs(least)) if clipped else None, bool(holes))


def measure_cells(images: Sequence[np.ndarray], censoring: Censoring, bright_from: float = np.inf) -> FlatCells:
    """The whole cells of one band's windows. Of those whose mean is over `bright_from`, a few hundred."""
    stack = stacked(images, SIDE)
    lost = censoring.lost(stack)
    stack[lost] = censoring.clipped_at or 0
    shares = block_sums(lost.astype(np.float32), SIDE, SIDE) / SIDE**2 if lost.any() else np.zeros(1)
    means = block_sums(stack, SIDE, SIDE) / SIDE**2
    chosen, bright = means <= bright_from, np.flatnonzero(means > bright_from)
    chosen.flat[bright[:: len(bright) // MOST_BRIGHT | 1]] = True
    chosen &= shares < MOST_LOST
    values = cut_cells(stack, SIDE)[chosen]
    scale = np.maximum(np.abs(values).max(axis=1, keepdims=True), 1e-30)
    roots = np.sqrt(np.maximum(values - values.min(axis=1, keepdims=True), 0) / scale)
    coarse = block_sums(roots.reshape(-1, SIDE, SIDE), 4, 4).reshape(-1, 16) / 16
    structure = np.minimum(coarse.var(axis=1) / np.maximum(roots.var(axis=1), 1e-30), 0.95)

    values.sort(axis=1)
    lowest = np.maximum(ndtri(np.broadcast_to(shares, chosen.shape)[chosen] + 0.02), -SCORE)
    highest = np.maximum(lowest + 1.5, SCORE)
    scores = np.array([lowest, (lowest + highest) / 2, highest])
    ranks = np.minimum((ndtr(scores) * SIDE**2).astype(int), SIDE**2 - 2)
    quantiles = values[np.arange(len(values)), ranks].astype(float)
    places = np.argwhere(chosen).T[1:] * SIDE + SIDE // 2
    cells = FlatCells(quantiles, scores, structure, places)
    return cells.where((quantiles[0] < quantiles[1]) & (quantiles[1] < quantiles[2]))


def estimate_floor(images: Sequence[np.ndarray], given: float | None = None) -> Floor | None:
    """One floor for the windows of a band, or None if they show none. With a `given` level, only the rest is found."""
    censoring = find_censoring(images)
    level = given
    if given:
        cells = _flat_cells(images, censoring)
    else:
        (cells, level), line = both(lambda: _by_quantiles(images, censoring), lambda: _by_line(images, censoring))
        level = _checked_by_line(level, line)
    if level is None:
        return None
    looks = 1.0 if cells is None else np.exp(-2 * np.median(cells.shape(level).spread)) / 9
    return Floor(SceneMap.constant(level), float(np.clip(looks, 0.5, MAX_LOOKS)), censoring)


def _flat_cells(images: Sequence[np.ndarray], censoring: Censoring) -> FlatCells | None:
    """None if there are too few cells."""
    cells = measure_cells(images, censoring)
    return cells.where(cells.flat) if len(cells.structure) >= MIN_CELLS else None


def _by_quantiles(images: Sequence[np.ndarray], censoring: Censoring) -> tuple[FlatCells | None, float | None]:
    """The flat cells, if there are enough, and the floor that they show."""
    cells = _flat_cells(images, censoring)
    return cells, None if cells is None else _fit_level(cells)


def _by_line(images: Sequence[np.ndarray], censoring: Censoring) -> LineFit | None:
    stack = stacked(images)
    lost = censoring.lost(stack)
    stack[lost] = 0
    return fit_line(stack, lost)


def _checked_by_line(level: float | None, line: LineFit | None) -> float | None:
    """The `level` that the quantiles gave, unless the `line` through dark and bright cells knows better."""
    if line is None:
        return level
    if not line.is_evident:
        return level if level and level < REFUTED_FROM * line.level else None
    return level if level and AGREE_WITHIN[0] < level / line.level < AGREE_WITHIN[1] else line.level


def _fit_level(cells: FlatCells) -> float | None:
    if np.median(cells.structure) > MOST_STRUCTURE:  # a corner of water skews a cell of land as a floor would
        return None
    plain = cells.shape(0.0)
    widths = cells.quantiles[2] - cells.quantiles[0]
    darkest = np.sort(widths)[: 2 * MIN_CELLS].mean()
    candidates = darkest * np.geomspace(0.01, 30, 97)
    shapes = cells.shape(candidates[:, None])
    # Dark cells are few and say the most, so that each level of brightness counts more alike.
    octaves = np.log2(widths / widths.min()).astype(int)
    weights = np.maximum(np.bincount(octaves)[octaves], MIN_CELLS) ** -0.5
    spreads = shapes.spread - np.median(shapes.spread, axis=1, keepdims=True)
    costs = (np.log1p((spreads / 0.15) ** 2) + np.log1p((shapes.skew / 0.2) ** 2)) @ weights
    level = float(candidates[costs.argmin()])

    signals = np.maximum(shapes.signal[costs.argmin()], 0)
    dark = signals < DARK * level
    if np.count_nonzero(dark) < MIN_CELLS:
        return None
    reaches_zero = (cells.quantiles[0] <= 0) | (cells.scores[0] > -SCORE)  # no speckle does, without a floor
    shares = dark * (level / (level + signals)) ** 3  # the darkest cells show the most skew
    skew = np.where(reaches_zero, -0.5, plain.skew) @ shares / shares.sum()
    if skew > -max(MIN_SKEW, MIN_SCORE * CELL_SKEW * np.linalg.norm(shares) / shares.sum()):
        return None
    if np.count_nonzero(~dark) >= MIN_CELLS:
        excess = np.median(plain.spread[dark]) - np.median(plain.spread[~dark])
        return level if excess > np.log(MIN_EXCESS) else None
    return level if skew < -2 * MIN_SKEW else None  # with nothing bright to compare with, the skew must be plain


def map_floor(floor: Floor, cells: FlatCells, grid: MapGrid) -> Floor:
    """`floor` with a level that follows the dark `cells`, whose places are in the scene, if they clearly differ."""
    typical = floor.level.typical
    if len(cells.structure) < 4 * MIN_CELLS:
        return floor
    signals = np.maximum(cells.shape(typical).signal, 0)
    dark = signals < DARK * typical
    if np.count_nonzero(dark) < 4 * MIN_CELLS:
        return floor
    wanted = _speckle_spread(floor, cells, dark, grid)
    cells, signals = cells.where(dark), signals[dark]
    fits = np.exp(-0.5 * ((cells.shape(typical * LEVELS[:, None]).spread - wanted) / SPREAD_WIDTH) ** 2)
    # A cell says as much about the floor as the floor's share of its power.
    rows, columns = cells.places
    votes = grid.sums(rows, columns, fits * cells.flat * (typical / (typical + signals)) ** 2)
    logs = np.interp(best_levels(votes, 3.0), np.arange(len(LEVELS)), np.log(LEVELS))
    low, high = weighted_quantiles(logs, votes.max(axis=0), [0.08, 0.92])
    if high - low < np.log(VARIES_FROM):
        return floor
    # A step is placed to a cell or two. Too high a floor costs little, whereas too low a one leaves the speckle.
    logs = maximum_filter(logs, 5)
    # Smooth, since a step in the floor would be a step in what is filtered, and leave a line when it is subtracted.
    levels = typical * np.exp(gaussian_filter(np.clip(logs, low - 0.1, high + 0.1), 1.0, mode="nearest"))
    return Floor(SceneMap(levels.astype(np.float32), grid.cell), floor.looks, floor.censoring)


def _speckle_spread(floor: Floor, cells: FlatCells, dark: np.ndarray, grid: MapGrid) -> np.ndarray | float:
    """The `Shape.spread` that the right floor gives each `dark` cell: that of the bright ones round it.

    A swath of more looks would otherwise pass for one of a lower floor.
    """
    if np.count_nonzero(~dark) < 4 * MIN_CELLS:
        return -np.log(9 * floor.looks) / 2
    bright = cells.where(~dark)
    spreads = cells.shape(floor.level.typical).spread[~dark][bright.flat]
    levels = np.median(spreads) + SPREADS
    coarse = MapGrid((-(-grid.shape[0] // 2), -(-grid.shape[1] // 2)), (2 * grid.cell[0], 2 * grid.cell[1]))
    rows, columns = bright.places[:, bright.flat]
    votes = coarse.sums(rows, columns, np.exp(-0.5 * ((spreads - levels[:, None]) / SPREAD_WIDTH) ** 2))
    found = np.interp(best_levels(votes, 2.0), np.arange(len(levels)), levels)
    if np.ptp(weighted_quantiles(found, votes.max(axis=0), [0.1, 0.9])) < np.log(LOOKS_VARY_FROM) / 2:
        return float(np.median(spreads))
    return found.flat[coarse.cells_at(*cells.places[:, dark])]
