"""The looks and the two-dimensional autocorrelation of speckle, told apart from texture.

The variogram of a scene is that of its speckle, which is level beyond the grain, plus that of its texture, which goes
on rising. Speckle's autocorrelation is close to a Gaussian. Texture's has long tails, and rough cells show its shape.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, roots_legendre

from ...fields.cells import CELL, block_sums, pixels_of, stacked, sums_around
from ...fields.hermitian.packing import Layout
from ..speckle import MAX_LAG, MAX_LOOKS, MIN_LOOKS, TEXTURED_FROM, Speckle, white_autocorrelation
from .matrices import matrix_correlation, matrix_looks
from .variogram import OFFSETS, Variogram, choose_cells, positive, variograms

MAX_CHANNELS = 6
MIN_PAIRS = 64
ENDED = 0.015  # a correlation this small has ended
WHITE_BELOW = 0.09  # texture alone gives up to this
SEPARABLE_WITHIN = 0.07  # diagonal neighbours then correlate by the product of what the axes give
DISTANCES = np.hypot(*OFFSETS.T)
NEIGHBOURS = [OFFSETS.tolist().index(offset) for offset in ([1, 0], [0, 1], [1, 1], [1, -1])]
# Nearest-neighbour turning moves samples, which lowers their correlation at every offset but 0: by one of these
# shares, times the square of the distance.
JITTER_LOSSES = 0.2, 0.6, 0.9
MOST_EXPONENT = 1.3  # by which second moments may lower a correlation
BLUR = 2.0  # pixels, per unit of the neighbours' correlation
LEVEL_FROM = 0.85
# Minus the log of the odds of a split. Where the fit cannot decide, it has little texture and little correlation.
FIT_WEIGHT, TEXTURE_COST, CORRELATION_COST = 5.0, 2.0, 5.0
TEXTURE_SCALES = 1.5, 3.0, 10.0  # in pixels, of exponential variograms
SHARES = np.linspace(0, 0.95, 24) ** 1.5  # of the most texture that the variogram has room for
_RHO = np.linspace(0.97, 0, 98)
_NODES, _WEIGHTS = roots_legendre(24)


class Estimate(NamedTuple):
    """The speckle, and the mask `(windows, cell rows, cell columns)` of the cells in which it was measured."""

    speckle: Speckle
    flat: np.ndarray


def estimate_speckle(samples: Sequence[np.ndarray], layout: Layout, jitter: float = 0.0) -> Estimate:
    """Measure one `Speckle` for all channels of `(planes, rows, columns)` windows. Only positive powers take part.

    `jitter` is as in `Oversampling`.
    """
    numbers = np.unique(np.linspace(0, layout.size - 1, MAX_CHANNELS).round().astype(int))
    powers = positive(stacked([planes[[layout.diagonal[i] for i in numbers]] for planes in samples]))
    cells = choose_cells(powers)
    flat, rough = variograms(powers, cells)
    speckle = _fit(flat, rough, tuple(1 - jitter**2 * np.array(JITTER_LOSSES)) if jitter else (1.0,))
    if 1.2 < speckle.looks < 4 and speckle.area > 4:
        speckle = _by_second_moments(speckle, powers[0], cells.flat)
    if layout.cross_terms:
        masks = [mask[: planes.shape[1], : planes.shape[2]] for mask, planes in zip(pixels_of(cells.flat), samples)]
        looks = min(matrix_looks(samples, masks, speckle.reach, speckle.looks), MAX_LOOKS)
        textured = looks > TEXTURED_FROM * speckle.looks and not speckle.is_white
        speckle = speckle.with_looks(looks, matrix_correlation(samples, masks, looks) if textured else (0, 0))
    return Estimate(speckle, cells.flat)


def _by_second_moments(speckle: Speckle, powers: np.ndarray, flat: np.ndarray) -> Speckle:
    """`speckle`, corrected by how far the variances in the `flat` cells exceed what their contrasts imply.

    Contrasts are read by the gamma law. Interpolating few looks fills the darkest values in but leaves the
    brightest, so that they show too many looks, and too much correlation.
    """
    known = ~np.isnan(powers)
    sums, counts = (
        sums_around(block_sums(part, CELL, CELL)) for part in (np.nan_to_num(powers), known.astype(np.float32))
    )
    ratios = np.minimum(powers / pixels_of(np.where(flat, sums, np.nan) / np.maximum(counts, 1)), 8)

    def pairs(down: int, across: int) -> np.ndarray:
        firsts = np.concatenate([ratios[:, down:].ravel(), ratios[..., across:].ravel()])
        seconds = np.concatenate([ratios[:, :-down].ravel(), ratios[..., :-across].ravel()])
        return np.array([firsts, seconds])[:, ~np.isnan(firsts + seconds)].astype(float)

    far, near = pairs(*speckle.reach), pairs(1, 1)
    if far.shape[1] < 16 * MIN_PAIRS:
        return speckle
    squares = [np.mean(np.square(first - second)) for first, second in (far, near)]
    implied = [_variance(np.mean(np.square((first - second) / (first + second)))) for first, second in (far, near)]
    tail = np.clip(squares[0] / (2 * np.mean(far[0] * far[1])) / implied[0], 1, 1 + 2.5 / speckle.looks**2)
    found = 1 - squares[1] / squares[0], np.interp(implied[1] / implied[0], _variance_ratios(speckle.looks), _RHO)
    exponent = np.clip(np.divide(*np.log(np.clip(found, 0.05, 0.95))), 1, MOST_EXPONENT)
    return Speckle(float(speckle.looks / tail), speckle.autocorrelation**exponent)


def _variance(contrast: np.ndarray) -> np.ndarray:
    """1/L of independent samples with this mean contrast. Those of speckle and texture nearly add up."""
    return 2 * contrast / np.maximum(1 - contrast, 1e-3)


def _looks(variance: float) -> float:
    return min(max(1 / max(variance, 1e-12), MIN_LOOKS), MAX_LOOKS)


def _fit(flat: Variogram, rough: Variogram, peaks: tuple[float, ...]) -> Speckle:
    total, known = _variance(flat.contrasts), flat.counts >= MIN_PAIRS
    if np.count_nonzero(known) < 4 or not total[known & (DISTANCES > 1)].all():  # too small or too plain to tell
        return Speckle(_looks(float(_variance(flat.contrasts @ flat.counts / max(flat.counts.sum(), 1)))))
    pairs = float(flat.counts.max())
    level, peak, texture = _separate(total, _texture_shapes(total, rough, known), known, peaks)
    looks = _looks(level)
    correlations = np.interp(np.maximum(total - texture, 0) / level, _variance_ratios(looks), _RHO) * known
    chance = 3 * (1 + 1.5 / looks) * math.sqrt(2 / pairs)
    near = np.where(correlations[NEIGHBOURS] < max(WHITE_BELOW, min(chance, 0.14)), 0, correlations[NEIGHBOURS])
    if peaks != (1.0,):  # copies of a sensor's samples have no long tail, so any that shows is texture
        correlations = np.where(DISTANCES > 1.5, np.minimum(correlations, _gaussian(near)), correlations)
    within = _gaussian(near / peak) > ENDED
    return Speckle(looks, _autocorrelation(np.where(within, correlations, 0), near))


def _texture_shapes(flat: np.ndarray, rough: Variogram, known: np.ndarray) -> np.ndarray:
    """`(shapes, offsets)`: variograms that the texture of the flat cells may have, up to a factor."""
    # The sensor blurs the ground as it does the speckle, which rounds the variogram off at its start.
    blur = BLUR * np.maximum(1 - flat[NEIGHBOURS[:2]] / flat[known & (DISTANCES < 3.1)].max(initial=1e-30), 0).mean()
    shapes = [-np.expm1((blur - np.hypot(DISTANCES, blur)) / scale) for scale in TEXTURE_SCALES]
    if rough.counts.min() >= 4 * MIN_PAIRS and known.all():
        excess = np.maximum(_variance(rough.contrasts) - flat, 0) / flat[DISTANCES > 4].mean()
        # An excess that is level from the grain on is no texture, but speckle of fewer looks.
        if excess[(DISTANCES >= 2) & (DISTANCES <= 3)].mean() < LEVEL_FROM * excess[DISTANCES > 6].mean():
            shapes += [excess + 0.1 * shape for shape in shapes]
    return np.array(shapes)


class _Separation(NamedTuple):
    variance: float  # of the speckle
    peak: float  # the factor on its correlation; see `JITTER_LOSSES`
    texture: np.ndarray  # its variogram


def _separate(total: np.ndarray, shapes: np.ndarray, known: np.ndarray, peaks: tuple[float, ...]) -> _Separation:
    """Split a variogram into speckle and texture.

    Each amount of each of the `shapes` leaves a rest. The closer that comes to speckle whose autocorrelation is a
    Gaussian times one of `peaks`, the more it counts in the mean that is returned.
    """
    weights = known / DISTANCES**2
    weights /= weights.sum()
    tops, shares, numbers = (axis.ravel() for axis in np.meshgrid(peaks, SHARES, np.arange(len(shapes))))
    most = (total[known] / np.maximum(shapes[:, known], 1e-9)).min(axis=1)
    textures = (shares * most[numbers])[:, None] * shapes[numbers]
    rests = np.maximum(total - textures, 0)
    levels = rests @ (weights * (DISTANCES > 1.5)) / max(weights @ (DISTANCES > 1.5), 1e-9) + 1e-30
    ratios = _variance_ratios(_looks(float(total[known].mean())))
    for _ in range(4):
        near = np.interp(rests[:, NEIGHBOURS].T / levels, ratios, _RHO)
        models = np.interp(tops[:, None] * _gaussian(near / tops), _RHO[::-1], ratios[::-1])
        levels = (rests * models) @ weights / (models**2 @ weights) + 1e-30
    misfits = ((rests - levels[:, None] * models) / (total + 1e-30)) ** 2 @ weights
    costs = FIT_WEIGHT * np.log(misfits + 1e-5) + TEXTURE_COST * shares + CORRELATION_COST * near[:2].mean(axis=0)
    odds = np.exp(costs.min() - costs)
    odds /= odds.sum()
    return _Separation(float(odds @ levels), float(odds @ tops), odds @ textures)


def _variance_ratios(looks: float) -> np.ndarray:
    """For gamma samples that correlate by each of `_RHO`: their variogram, as a share of that of independent ones.

    Their contrast is (1 − ρ)u/(1 − ρu), with u ~ Beta(½, L) the contrast of independent ones.
    """
    u, rho = betaincinv(0.5, looks, (_NODES + 1) / 2), _RHO[:, None]
    variances = _variance(((1 - rho) * u / (1 - rho * u)) @ _WEIGHTS / 2)
    return variances / variances[-1]


def _is_separable(near: np.ndarray) -> np.ndarray:
    return (np.abs(near[2:] - near[0] * near[1]).max(axis=0) < SEPARABLE_WITHIN) | ~near[2:].any(axis=0)


def _gaussian(near: np.ndarray) -> np.ndarray:
    """`(..., offsets)`: the elliptic Gaussian that has the `(4, ...)` correlations `near` at `NEIGHBOURS`."""
    down, across, falling, rising = -np.log(np.clip(near, 1e-3, 0.97))[..., None]
    # Half the difference of the diagonals, unless the shorter one is too small to be known.
    skew = np.where(
        np.maximum(falling, rising) < 2, np.abs(falling - rising) / 2, down + across - np.minimum(falling, rising)
    )
    skew = np.clip(skew, 0, 1.9 * np.sqrt(down * across)) * np.sign(falling - rising) * ~_is_separable(near)[..., None]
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
