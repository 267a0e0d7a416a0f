"""A subtracted noise floor N, from how the speckle's strength grows with the mean between dark and bright ground.

In any small cell, the mean size of the finest detail is k·(mean + N), with one k for the scene. That is linear in the
power, so it also holds in a cell that a shore crosses, and it needs no wide flat area. Texture raises k and lowers N.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...fields.cells import CELL, block_sums, cut_cells

MOST_LOST = 0.75  # of a cell's values
MIN_CELLS, MOST_CELLS = 6, 1024
LEAST_RANGE = 2.5  # of the detail, between the brightest cells and the darkest
SCATTER = 0.25  # of the log of a cell's detail about the line
CENTRE = 0.45  # the weighted quantile of those logs that the line goes through
DARK = 4.0  # in floors: above this signal, a floor raises the detail by under a quarter
# The dark cells' relative detail over that of the others. Up to the second, fewer looks could explain it too.
MIN_EXCESS, CLEAR_EXCESS = 1.15, 2.2
MIN_SKEW, MIN_SCORE, CELL_SKEW = 0.12, 3.5, 0.35  # of cube roots; chance gives one cell the last
NEAR_ZERO = 0.03  # the share of dark values at or under zero that nothing but a floor explains
CLIPPING_POWER = 1.3  # clipping a share p of the values lowers the fit by (1 − p) to this power


class LineFit(NamedTuple):
    """The floor that fits best, and whether the dark cells bear it out."""

    level: float
    is_evident: bool


class _Cells(NamedTuple):
    values: np.ndarray  # (n, CELL²)
    means: np.ndarray
    details: np.ndarray
    lost_shares: np.ndarray
    weights: np.ndarray


def fit_line(stack: np.ndarray, lost: np.ndarray) -> LineFit | None:
    """Fit `(windows, rows, columns)` powers, in which `lost` values are 0. None if all cells are about as bright."""
    cells = _cells(stack, lost)
    if cells is None:
        return None
    means, details, order = cells.means, cells.details, cells.means.argsort()
    few = max(MIN_CELLS, len(order) // 50)
    darkest, bright = order[:few], order[-max(few, len(order) // 4) :]
    if np.median(details[bright]) < LEAST_RANGE * np.median(details[darkest]):
        return None
    candidates = np.median(cells.values[darkest].std(axis=1)) * np.geomspace(0.03, 30, 73)[:, None]
    logs = np.log(details / np.maximum(means + candidates, 0.3 * candidates)).astype(np.float32)
    order = logs.argsort(axis=1)
    ranks = (cells.weights[order].cumsum(axis=1) < CENTRE * cells.weights.sum()).sum(axis=1, keepdims=True)
    centres = np.take_along_axis(logs, np.take_along_axis(order, ranks, 1), 1)
    level = float(candidates[(np.log1p(((logs - centres) / SCATTER) ** 2) @ cells.weights).argmin(), 0])

    dark = means < DARK * level
    if np.count_nonzero(dark) < MIN_CELLS:
        return LineFit(level, False)
    shares = dark * (level / (level + np.maximum(means, 0))) ** 3  # the darkest cells show the most
    shares /= shares.sum()
    return LineFit(level / (1 - cells.lost_shares @ shares) ** CLIPPING_POWER, _is_evident(cells, level, shares))


def _cells(stack: np.ndarray, lost: np.ndarray) -> _Cells | None:
    """Whole cells with speckle. Dark ones are few and say the most, so each level of brightness counts more alike."""
    values = cut_cells(stack, CELL).reshape(-1, CELL, CELL)
    shares = block_sums(lost.astype(np.float32), CELL, CELL).ravel() / CELL**2 if lost.any() else np.zeros(len(values))
    details = np.abs(np.diff(np.diff(values, axis=1), axis=2)).mean(axis=(1, 2)).astype(float)
    usable = np.flatnonzero((details > 0) & (shares < MOST_LOST))
    if len(usable) < 2 * MIN_CELLS:
        return None
    octaves = np.log2(details[usable] / details[usable].min()).astype(int)
    weights = np.maximum(np.bincount(octaves)[octaves], MIN_CELLS) ** -0.5
    step = weights.sum() / MOST_CELLS
    picked = np.diff(np.cumsum(weights) // step, prepend=-1) > 0
    usable, weights = usable[picked], np.maximum(weights[picked], step)
    values = values[usable].reshape(len(usable), -1).astype(float)
    return _Cells(values, values.mean(axis=1), details[usable], shares[usable], weights)


def _is_evident(cells: _Cells, level: float, shares: np.ndarray) -> bool:
    """Whether the dark cells, which count by `shares`, are rougher than the others, and not as by fewer looks."""
    relative = np.log(cells.details / np.maximum(cells.means, 0.1 * level))
    excess = np.exp(relative @ shares - np.median(relative[cells.means >= np.median(cells.means)]))
    roots = np.cbrt(np.maximum(cells.values, 0))
    roots -= roots.mean(axis=1, keepdims=True)
    skew = ((roots**3).mean(axis=1) / np.maximum(roots.var(axis=1), 1e-30) ** 1.5) @ shares
    is_skewed = skew < -max(MIN_SKEW, MIN_SCORE * CELL_SKEW * float(np.linalg.norm(shares)))
    reaches_zero = (cells.values <= 0).mean(axis=1) @ shares > NEAR_ZERO
    # Interpolation after clipping leaves neither sign, and is what most terrain-corrected products went through.
    return bool(excess > (MIN_EXCESS if is_skewed or reaches_zero else CLEAR_EXCESS))
