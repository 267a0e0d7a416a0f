"""The looks and the two-dimensional autocorrelation of speckle, told apart from texture.

The variogram of a scene is that of its speckle, which is level beyond the grain, plus that of its texture, which goes
on rising. Rough cells show the shape of the second, and its rise beyond the grain shows how much of it the flat
cells hold.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, roots_legendre

from ..hermitian.packing import Layout
from .cells import stacked
from .matrix_looks import matrix_looks
from .model import MAX_LAG, MAX_LOOKS, MIN_LOOKS, Speckle, white_autocorrelation
from .variogram import OFFSETS, Variogram, choose_cells, pixels_of, positive, variograms

MAX_CHANNELS = 6
MIN_PAIRS = 64
ENDED = 0.015  # a correlation this small has ended
WHITE_BELOW = 0.09  # texture alone gives up to this
SEPARABLE_WITHIN = 0.07  # diagonal neighbours then correlate by the product of what the axes give
DISTANCES = np.hypot(*OFFSETS.T)
NEIGHBOURS = [OFFSETS.tolist().index(offset) for offset in ([1, 0], [0, 1], [1, 1], [1, -1])]
_NODES, _WEIGHTS = roots_legendre(24)


class Estimate(NamedTuple):
    """The speckle, and the mask `(windows, cell rows, cell columns)` of the cells in which it was measured."""

    speckle: Speckle
    flat: np.ndarray


def estimate_speckle(samples: Sequence[np.ndarray], layout: Layout) -> Estimate:
    """Measure one `Speckle` for all channels of `(planes, rows, columns)` windows. Only positive powers take part."""
    numbers = np.unique(np.linspace(0, layout.size - 1, MAX_CHANNELS).round().astype(int))
    powers = positive(stacked([planes[[layout.diagonal[i] for i in numbers]] for planes in samples]))
    cells = choose_cells(powers)
    speckle = _fit(*variograms(powers, cells))
    if layout.cross_terms:
        masks = [mask[: planes.shape[1], : planes.shape[2]] for mask, planes in zip(pixels_of(cells.flat), samples)]
        speckle = speckle.with_looks(min(matrix_looks(samples, masks, speckle.reach, speckle.looks), MAX_LOOKS))
    return Estimate(speckle, cells.flat)


def _variance(contrast: np.ndarray) -> np.ndarray:
    """1/L of independent samples with this mean contrast. Those of speckle and texture nearly add up."""
    return 2 * contrast / np.maximum(1 - contrast, 1e-3)


def _looks(variance: float) -> float:
    return min(max(1 / max(variance, 1e-12), MIN_LOOKS), MAX_LOOKS)


def _fit(flat: Variogram, rough: Variogram) -> Speckle:
    total, known = _variance(flat.contrasts), flat.counts >= MIN_PAIRS
    if np.count_nonzero(known) < 4 or not total[known & (DISTANCES > 1)].all():  # too small or too plain to tell
        return Speckle(_looks(float(_variance(flat.contrasts @ flat.counts / max(flat.counts.sum(), 1)))))
    shape = _texture_shape(total, rough)
    beyond = known & (min(4, DISTANCES[known].max()) <= DISTANCES)
    for _ in range(3):
        level, texture = _level_and_texture(total, shape, beyond)
        looks = _looks(level)
        speckle = np.maximum(total - texture, 0)
        correlations = _correlations(speckle / (2 + speckle) * (2 + level) / level, looks) * known
        chance = 3 * (1 + 1.5 / looks) * math.sqrt(2 / flat.counts.max())
        near = np.where(correlations[NEIGHBOURS] < max(WHITE_BELOW, chance), 0, correlations[NEIGHBOURS])
        within = _gaussian(near) > ENDED
        if np.count_nonzero(known & ~within) < 4:
            break
        beyond = known & ~within
    return Speckle(looks, _autocorrelation(np.where(within, correlations, 0), near))


def _texture_shape(flat: np.ndarray, rough: Variogram) -> np.ndarray:
    """The variogram of texture at each offset, up to a factor."""
    line = 0.5 + DISTANCES / 6
    if rough.counts.min() < 4 * MIN_PAIRS:
        return line
    excess = np.maximum(_variance(rough.contrasts) - flat, 0) / flat[DISTANCES > 4].mean()
    return excess + 0.05 * line


def _level_and_texture(total: np.ndarray, shape: np.ndarray, beyond: np.ndarray) -> tuple[float, np.ndarray]:
    """Fit `total` = level + factor·`shape` at the offsets `beyond` the grain. Gives the level and the second term."""
    weights = beyond / DISTANCES**2
    weights /= weights.sum()
    mean, mean_shape = float(weights @ total), float(weights @ shape)
    spread = float(weights @ (shape - mean_shape) ** 2)
    factor = max(float(weights @ ((shape - mean_shape) * total)) / max(spread, 1e-12), 0.0)
    factor = min(factor, 0.6 * mean / mean_shape)
    return mean - factor * mean_shape, factor * shape


def _correlations(ratios: np.ndarray, looks: float) -> np.ndarray:
    """Invert the mean contrast of gamma samples that correlate by ρ, given as a share of that at ρ = 0.

    Their contrast is (1 − ρ)u/(1 − ρu), with u ~ Beta(½, L) the contrast of independent ones.
    """
    u = betaincinv(0.5, looks, (_NODES + 1) / 2)
    rho = np.linspace(0.97, 0, 98)[:, None]
    means = ((1 - rho) * u / (1 - rho * u) * _WEIGHTS).sum(axis=1)
    return np.interp(ratios, means / means[-1], rho[:, 0])


def _is_separable(near: np.ndarray) -> bool:
    return bool(np.abs(near[2:] - near[0] * near[1]).max() < SEPARABLE_WITHIN or not near[2:].any())


def _gaussian(near: np.ndarray) -> np.ndarray:
    """At each offset, the elliptic Gaussian that has the correlations `near` at `NEIGHBOURS`."""
    down, across, falling, rising = -np.log(np.maximum(near, 1e-3))
    skew = 0.0
    if not _is_separable(near):  # the longer diagonal is the better known
        skew = (down + across - min(falling, rising)) * math.copysign(1, falling - rising)
        skew = float(np.clip(skew, -1.9 * math.sqrt(down * across), 1.9 * math.sqrt(down * across)))
    rows, columns = OFFSETS.T
    return np.exp(-(down * rows**2 + across * columns**2 + skew * rows * columns))


def _autocorrelation(correlations: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Lay out `correlations` as `Speckle.autocorrelation`. Offsets that were not measured take their neighbours'."""
    if not near.any():
        return white_autocorrelation()
    side = 2 * MAX_LAG + 1
    table = np.full((side, side), np.nan)
    table[MAX_LAG, MAX_LAG] = 1
    inside = np.abs(OFFSETS).max(axis=1) <= MAX_LAG
    for sign in (1, -1):
        table[tuple((MAX_LAG + sign * OFFSETS[inside]).T)] = correlations[inside]
    padded = np.pad(np.nan_to_num(table), 1)
    table = np.where(
        np.isnan(table), (padded[2:, 1:-1] + padded[:-2, 1:-1] + padded[1:-1, 2:] + padded[1:-1, :-2]) / 4, table
    )
    if not _is_separable(near):
        return table
    down, across = (np.minimum.accumulate(axis) for axis in (table[MAX_LAG:, MAX_LAG], table[MAX_LAG, MAX_LAG:]))
    return np.outer(*(np.concatenate([axis[:0:-1], axis]) for axis in (down, across)))
