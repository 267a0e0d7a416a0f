"""Measuring a subtracted noise floor N, from how the speckle grows with the mean between dark and bright areas.

The model is that, in every small cell of a band,

    detail = k · (mean + kept · N)

with one k for the scene. The detail is the mean size of the mixed second differences at lags 1 and 2, which smooth
texture hardly raises. `kept` is the share of the values that were not clipped or lost. The equation is linear in the
power, so it also holds in a cell that a shore crosses, and needs no wide homogeneous area.

Texture or fewer looks can raise the detail of dark cells too, but a floor also brings their powers down to zero. A
floor is accepted only if a significant majority of the cells that it dominates show this.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter

from ...fields.cells import CELL, block_sums, cut_cells, stacked
from ..maps import MapGrid, SceneMap, best_levels, weighted_quantiles
from ..speckle import MAX_LOOKS, MIN_LOOKS
from .model import DARK, Censoring, Floor

MOST_LOST = 0.75  # of a cell's values
FITTED_CELLS = 512
SCATTER = 0.2  # by chance, the log of a cell's detail is off by about this
DOMINATED = 2.0  # in floors: under this signal, a floor raises the speckle by half or more
NEAR_ZERO = 0.06  # of a cell's upper quartile; speckle of three looks or more seldom comes so low
MIN_SCORE = 2.0  # of the sign test, in standard deviations
VARIES_FROM = 1.5  # the highest floor of a scene over the lowest
DIRECTIONS = (0, 1), (1, 0), (1, 1), (1, -1)
FACTORS = np.geomspace(1 / 8, 8, 25)  # that are tried for a local k or N, times the scene's


class Cells(NamedTuple):
    """The `(n,)` terms of the model for n cells, and the `(2, n)` rows and columns of their centres."""

    means: np.ndarray
    details: np.ndarray
    kept: np.ndarray
    places: np.ndarray

    def where(self, chosen: np.ndarray) -> Cells:
        return Cells(*(part[..., chosen] for part in self))

    def powers(self, floor: np.ndarray | float) -> np.ndarray:
        """The mean power before `floor`, which broadcasts against the cells, was subtracted."""
        return np.maximum(self.means + self.kept * floor, NEAR_ZERO * self.details)

    def slopes(self, floor: np.ndarray | float) -> np.ndarray:
        """log k, as each cell gives it."""
        return np.log(self.details / self.powers(floor))

    def weights(self, floor: float) -> np.ndarray:
        """How much each cell says about `floor`: the square of the floor's share of its power."""
        return (floor / (floor + np.maximum(self.means, 0))) ** 2


def find_censoring(images: Sequence[np.ndarray]) -> Censoring:
    """Whether the windows of one band pile up at one least value, or have holes where their values come near zero."""
    stack = stacked(images)
    least = np.fmin.reduce(stack, axis=None)
    at_least = _means(stack == least)
    piled = at_least[(at_least > 0) & (at_least < MOST_LOST)]
    # Rounding repeats the least value too, but no more often than the next.
    next_least = np.min(stack, where=stack > least, initial=np.inf)
    clipped = len(piled) > CELL and piled.sum() * CELL**2 > np.count_nonzero(stack == next_least)
    holes = least >= 0 and any(np.isnan(image).any() for image in images)
    if holes:
        shares = _means(Censoring(holes=True).lost(stack))
        cells = cut_cells(stack, CELL)[(shares > 0) & (shares < MOST_LOST)]
        holes = 2 * np.count_nonzero(_near_zero(cells)) >= len(cells)
    clipped_at = float(least + 1e-4 * abs(least)) if clipped else None
    return Censoring(clipped_at, bool(holes), kept=bool(least < 0 and not clipped))


def measure_cells(images: Sequence[np.ndarray], censoring: Censoring) -> tuple[Cells, np.ndarray]:
    """The whole cells with speckle in the windows of one band, and their `(n, CELL, CELL)` values."""
    stack = stacked(images)
    lost = censoring.lost(stack)
    stack[lost] = censoring.clipped_at or 0
    details, kept = (_details(stack, 1) + _details(stack, 2)) / 2, 1 - _means(lost)
    usable = (details > 0) & (kept > 1 - MOST_LOST)
    places = np.argwhere(usable).T[1:] * CELL + CELL // 2
    cells = Cells(_means(stack)[usable], details[usable], kept[usable], places)
    return cells, cut_cells(stack, CELL)[usable].reshape(-1, CELL, CELL)


def estimate_floor(images: Sequence[np.ndarray], given: float | None = None) -> Floor | None:
    """One floor for the windows of a band, or None if they show none. With a `given` level, only the rest is found."""
    censoring = find_censoring(images)
    cells, values = measure_cells(images, censoring)
    if not len(values):
        return Floor(SceneMap.constant(given), 1.0, censoring) if given else None
    # Dark cells are few and say the most, so that each octave of brightness is drawn more nearly as often.
    order = cells.means.argsort()
    octaves = np.log2(cells.details / cells.details.min()).astype(int)
    weights = np.cumsum(np.bincount(octaves)[octaves[order]] ** -0.5)
    drawn = order[np.searchsorted(weights, (np.arange(FITTED_CELLS) + 0.5) * weights[-1] / FITTED_CELLS)]
    level = given or _fit_level(cells.where(drawn))
    drawn = np.unique(drawn)
    cells, values = cells.where(drawn), values[drawn].astype(float)
    if not (given or _is_significant(cells, values, level)):
        return None
    looks = np.median(cells.powers(level) ** 2 / values.var(axis=(1, 2)))
    return Floor(SceneMap.constant(level), float(np.clip(looks, MIN_LOOKS, MAX_LOOKS)), censoring)


def _fit_level(cells: Cells) -> float:
    """The N with which the cells, darkest first, agree best on k. The loss is Cauchy's, as texture makes outliers."""
    levels = np.median(cells.details[:CELL]) * np.geomspace(1 / 32, 32, 91, dtype=np.float32)
    slopes = cells.slopes(levels[:, None])
    misfits = (slopes - np.median(slopes, axis=1, keepdims=True)) / SCATTER
    return float(levels[np.log1p(misfits**2).sum(axis=1).argmin()])


def _is_significant(cells: Cells, values: np.ndarray, level: float) -> bool:
    """A sign test over the cells that `level` dominates. A cell is in favour if its powers cross zero.

    Interpolation hides that, so a cell also counts if its powers come near zero and it is rougher than the bright
    cells. It must be so in every direction, which lines and rows are not. Roots keep a shadow's edge from deciding.
    """
    dark = cells.means < DOMINATED * level
    if not dark.any():
        return False
    pairs = np.array([np.roll(values, (i, j), (1, 2)) + np.roll(values, (-i, -j), (1, 2)) for i, j in DIRECTIONS])
    roughness = np.sqrt(np.abs(pairs - 2 * values)[..., 1:-1, 1:-1]).mean(axis=(2, 3)) ** 2 / cells.powers(0)
    usual = np.inf if dark.all() else np.median(roughness[:, ~dark], axis=1, keepdims=True)
    hidden = (roughness > usual).all(axis=0) & _near_zero(values.reshape(len(values), -1))
    votes = np.where((cells.kept < 1) | (values.min(axis=(1, 2)) < 0) | hidden, 1, -1)
    weights = cells.weights(level) * dark
    return bool(np.sum(votes * weights) > MIN_SCORE * np.sqrt(np.sum(weights**2)))


def map_floor(floor: Floor, cells: Cells, grid: MapGrid) -> Floor:
    """`floor` with a level that follows the dark `cells`, whose places are in the scene, if they clearly differ."""
    typical = floor.level.typical
    is_dark = cells.means < DARK * typical
    if is_dark.all() or not is_dark.any():
        return floor
    dark, bright = cells.where(is_dark), cells.where(~is_dark)
    # k is mapped first, or a swath of more looks would pass for one of a lower floor.
    slopes = np.median(bright.slopes(typical)) + np.log(FACTORS) / 2
    local = _map(_votes(bright, bright.slopes(typical) - slopes[:, None], 1.0, grid), slopes, 8.0)
    misfits = dark.slopes(typical * FACTORS[:, None]) - local.flat[grid.cells_at(*dark.places)]
    votes = _votes(dark, misfits, dark.weights(typical), grid)
    logs = _map(votes, np.log(FACTORS), 4.0)
    low, middle, high = weighted_quantiles(logs, votes.max(axis=0), [0.1, 0.5, 0.9])
    if high - low < np.log(VARIES_FROM):
        return Floor(floor.level.scaled(np.exp(middle)), floor.looks, floor.censoring)
    # A step is placed to a cell or two. Too high a floor costs little, whereas too low a one leaves the speckle.
    logs = maximum_filter(np.clip(logs, low, high), 5)
    # Smooth, since a step in the floor would be a step in what is filtered, and leave a line when it is subtracted.
    levels = typical * np.exp(gaussian_filter(logs, 1.0, mode="nearest"))
    return Floor(SceneMap(levels.astype(np.float32), grid.cell), floor.looks, floor.censoring)


def _map(votes: np.ndarray, candidates: np.ndarray, width: float) -> np.ndarray:
    return np.interp(best_levels(votes, width), np.arange(len(candidates)), candidates)


def _votes(cells: Cells, misfits: np.ndarray, weights: np.ndarray | float, grid: MapGrid) -> np.ndarray:
    return grid.sums(cells.places[0], cells.places[1], weights * np.exp(-0.5 * (misfits / SCATTER) ** 2))


def _details(stack: np.ndarray, lag: int) -> np.ndarray:
    """The mean size of the mixed second differences within each cell."""
    down, sizes = stack[:, lag:] - stack[:, :-lag], np.zeros_like(stack)
    np.abs(down[..., lag:] - down[..., :-lag], out=sizes[:, lag:, lag:])
    for line in range(lag):  # these reach into the next cell
        sizes[:, line::CELL] = sizes[:, :, line::CELL] = 0
    return block_sums(sizes, CELL, CELL) / (CELL - lag) ** 2


def _means(stack: np.ndarray) -> np.ndarray:
    return block_sums(stack.astype(np.float32, copy=False), CELL, CELL) / CELL**2


def _near_zero(values: np.ndarray) -> np.ndarray:
    """Which rows come near zero. A few bright targets do not make them, and NaN counts as the greatest value."""
    ordered = np.sort(values)
    return ordered[:, 0] < NEAR_ZERO * np.fmax.reduce(ordered[:, : 3 * CELL**2 // 4], axis=1)
