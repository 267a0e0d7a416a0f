"""The looks and the correlation of speckle, measured where the scene is flattest.

Everything rests on the contrast ((p − q)/(p + q))² of two intensities. It is bounded, so a bright point weighs
little, and its mean is 1/(2L + 1) for independent samples of L looks.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, roots_legendre

from ..hermitian.packing import Layout
from ..parallel import each
from .matrix_looks import matrix_looks
from .model import MAX_LOOKS, MIN_LOOKS, Speckle

CELL = 8
FLAT_SHARES = 0.04, 0.4  # of the cells, at least and at most
FLAT_SPREAD = 1.3  # chance alone spreads the roughness of flat cells this much
MIN_CELLS = 64
MAX_REACH = 7  # the correlation is taken to end before this lag
FIT_LAGS = 4  # lags past the correlation that show the trend of texture
LAGS = MAX_REACH + FIT_LAGS - 1
ENDED = 0.015  # a correlation this small has ended
WHITE_BELOW = 0.09  # texture alone gives up to this
MAX_CHANNELS = 6


def estimate_speckle(samples: Sequence[np.ndarray], layout: Layout) -> Speckle:
    """From windows of planes. Only positive powers take part."""
    channels = [
        layout.diagonal[i] for i in np.unique(np.linspace(0, layout.size - 1, MAX_CHANNELS).round().astype(int))
    ]
    cells = each(lambda planes: _cell_contrasts(planes[channels]), samples)
    flat = _flattest([_roughness_around(sums, counts) for sums, counts in cells])
    sums, counts = (
        sum(cell[k][..., chosen].sum(axis=-1, dtype=float) for cell, chosen in zip(cells, flat)) for k in (0, 1)
    )
    axes = [_fit_axis(axis_sums, axis_counts) for axis_sums, axis_counts in zip(np.asarray(sums), np.asarray(counts))]
    weight = sum(axis.weight for axis in axes)
    contrast = sum(axis.contrast * axis.weight for axis in axes) / weight if weight else 0.0
    speckle = Speckle(_looks_of(contrast), (axes[0].lags, axes[1].lags))
    if not layout.cross_terms:
        return speckle
    masks = [_pixels_of(chosen, planes.shape[1:]) for chosen, planes in zip(flat, samples)]
    return speckle.with_looks(min(matrix_looks(samples, masks, speckle.reach, speckle.looks), MAX_LOOKS))


def _looks_of(contrast: float) -> float:
    return min(max((1 / max(contrast, 1e-12) - 1) / 2, MIN_LOOKS), MAX_LOOKS)


def _cell_contrasts(powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sums and counts of contrasts, `(axis, lag, cell row, cell column)`, of the pairs that start in each cell."""
    high, wide = (-(-side // CELL) for side in powers.shape[1:])
    rows, columns = high * CELL, wide * CELL
    padded = np.full((len(powers), rows + LAGS, columns + LAGS), np.nan, np.float32)
    padded[:, : powers.shape[1], : powers.shape[2]] = np.where(powers > 0, powers, np.nan)
    here = padded[:, :rows, :columns]
    result = np.empty((2, 2, LAGS, high, wide), np.float32)
    both = np.empty((2, *here.shape), np.float32)
    for lag in range(1, LAGS + 1):
        for axis, there in enumerate((padded[:, lag : lag + rows, :columns], padded[:, :rows, lag : lag + columns])):
            contrast = np.square((here - there) / (here + there))
            np.fmax(contrast, 0, out=both[0])
            both[1] = contrast >= 0
            strips = both.reshape(2, -1, high, CELL, columns).sum(axis=(1, 3))
            result[:, axis, lag - 1] = np.einsum("krcj->krc", strips.reshape(2, high, wide, CELL))
    return result[0], result[1]


def _roughness_around(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Long-range contrast in the cells round each cell. Its own is left out, or lucky speckle would pass for flat."""
    own = np.array([part[:, 2:8].sum(axis=(0, 1), dtype=float) for part in (sums, counts)])
    high, wide = own.shape[1:]
    padded = np.pad(own, ((0, 0), (1, 1), (1, 1)))
    total, count = sum(padded[:, i : i + high, j : j + wide] for i in range(3) for j in range(3)) - own
    roughness = np.where(count > 0, total / np.maximum(count, 1), 1.0)
    roughness[sums.sum(axis=(0, 1)) == 0] = 2.0  # saturated or painted areas hold no speckle: a last resort
    return np.where(counts.any(axis=(0, 1)), roughness, np.nan)


def _flattest(roughness: list[np.ndarray]) -> list[np.ndarray]:
    values = np.concatenate([part[~np.isnan(part)] for part in roughness])
    speckled = np.sort(values[values < 2] if (values < 2).any() else values)
    if not len(speckled):
        return [np.zeros(part.shape, bool) for part in roughness]
    fewest, most = (speckled[int(share * len(speckled))] for share in FLAT_SHARES)
    limit = max(min(FLAT_SPREAD * fewest, most), speckled[:MIN_CELLS][-1])
    return [part <= limit for part in roughness]


def _pixels_of(cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return cells.repeat(CELL, axis=0).repeat(CELL, axis=1)[: shape[0], : shape[1]]


@dataclass(frozen=True)
class _Axis:
    contrast: float  # of independent samples, texture removed
    lags: tuple[float, ...]
    weight: float


def _fit_axis(sums: np.ndarray, counts: np.ndarray) -> _Axis:
    """Past the correlation's reach, contrast grows slowly with texture. What lies under that line is correlation."""
    contrasts = sums / np.maximum(counts, 1)
    if counts.min() < 64 or not contrasts[1:].all():  # too small or too plain to tell
        return _Axis(float(sums.sum() / max(counts.sum(), 1)), (), float(counts[0]))
    for reach in range(2, MAX_REACH + 1):
        lags = np.arange(reach, reach + FIT_LAGS)
        slope = max(float(np.polyfit(lags, contrasts[lags - 1], 1)[0]), 0.0)
        level = float(contrasts[lags - 1].mean())
        line = np.maximum(level + slope * (np.arange(reach + 1) - lags.mean()), level / 2)
        independent = (line[0] + line[reach]) / 2  # texture levels off near 0
        looks = _looks_of(independent)
        correlations = _correlations(1 - (line[1:reach] - contrasts[: reach - 1]) / independent, looks)
        if correlations[0] ** reach**2 < ENDED:
            break
    chance = 3 * (1 + 1.5 / looks) * math.sqrt(2 / counts[0])
    if correlations[0] < max(WHITE_BELOW, chance):
        return _Axis(float(contrasts[:2].mean() - slope), (), float(counts[0]))
    return _Axis(float(independent), tuple(map(float, np.minimum.accumulate(correlations))), float(counts[0]))


def _correlations(ratios: np.ndarray, looks: float) -> np.ndarray:
    """Invert the mean contrast of gamma samples that correlate by ρ, given as a share of that at ρ = 0.

    Their contrast is (1 − ρ)u/(1 − ρu), with u ~ Beta(½, L) the contrast of independent ones.
    """
    nodes, weights = roots_legendre(24)
    u = betaincinv(0.5, looks, (nodes + 1) / 2)
    rho = np.linspace(0.97, 0, 98)[:, None]
    means = ((1 - rho) * u / (1 - rho * u) * weights).sum(axis=1)
    return np.interp(ratios, means / means[-1], rho[:, 0])
