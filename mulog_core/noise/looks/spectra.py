"""The power spectrum of cube roots of intensity, in the most homogeneous patches of a scene.

The cube root of speckle is nearly Gaussian (Wilson and Hilferty, 1931). The even and the odd half of a patch are then
independent, so one half can choose the patches in which the other is measured, without favouring calm speckle.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...fields.cells import sums_around

SIDE = 16
OVERLAP_UP_TO = 2**19  # values: fewer are cut into overlapping patches
FLAT_SHARE, FEWEST_PATCHES = 0.15, 24
OUTLIER = 3.5  # standard deviations, at which a value is clipped for the skewness
COPY = 1e-5  # of a band's variance: a band that differs less from another is the same image
TINY = np.float32(1e-20)
TAPER = np.outer(*[np.sin(np.pi * (np.arange(SIDE, dtype=np.float32) + 0.5) / SIDE)] * 2)


class Spectrum(NamedTuple):
    """The mean periodogram of the `chosen` patches, and the lag window that their taper and their gaps imply.

    `patches` is the number of whole, independent ones that they are worth. `skew` is minus the skewness of the
    log intensity over its deviation: about 1 for speckle of any looks, and 0 for log-normal texture.
    """

    power: np.ndarray
    lag_window: np.ndarray
    patches: float
    chosen: np.ndarray
    skew: float = 1.0

    @property
    def variance(self) -> float:
        return float(fft.irfft2(self.power)[0, 0])


class Patches:
    """`(bands, windows, rows, columns)` powers, whose sides are multiples of SIDE, as tapered square patches."""

    def __init__(self, powers: np.ndarray) -> None:
        self._shape, self.step = powers.shape[1:], SIDE // 2 if powers.size <= OVERLAP_UP_TO else SIDE
        roots = np.cbrt(np.where(_has_speckle(powers), powers, np.float32(0)))
        roots = sliding_window_view(roots, (SIDE, SIDE), (2, 3))[:, :, :: self.step, :: self.step]
        self.weights = TAPER * (roots > 0)
        # Divided by their RMS, the roots hold speckle of the same variance under any texture.
        self.roots = roots / (np.sqrt(patch_means(roots * roots, self.weights)) + TINY)

    def spectrum(self) -> Spectrum:
        """That of all bands."""
        found = self._flattest(centred(self.roots, self.weights), self.weights)
        weights = self.weights[:, found.chosen]
        values = centred(3 * np.log(self.roots[:, found.chosen] + TINY), weights)
        deviation = np.sqrt((values * values * weights).sum() / (weights.sum() + TINY)) + TINY
        skewness = (np.clip(values / deviation, -OUTLIER, OUTLIER) ** 3 * weights).sum() / (weights.sum() + TINY)
        return found._replace(skew=float(-skewness / deviation))

    def spectrum_of_differences(self, gap: int) -> Spectrum:
        """Half that of the differences between bands `gap` apart. The texture that they share cancels."""
        weights = np.minimum(self.weights[gap:], self.weights[:-gap])
        differences = centred(self.roots[gap:] - self.roots[:-gap], weights) * np.float32(0.5**0.5)
        own = patch_means(centred(self.roots[gap:], weights) ** 2, weights)
        return self._flattest(differences, weights * (patch_means(differences**2, weights) > COPY * own))

    def pixels_of(self, chosen: np.ndarray) -> np.ndarray:
        """The `(windows, rows, columns)` mask of the `chosen` patches."""
        mask = np.zeros(self._shape, bool)
        for window, row, column in np.argwhere(chosen) * [1, self.step, self.step]:
            mask[window, row : row + SIDE, column : column + SIDE] = True
        return mask

    def _flattest(self, values: np.ndarray, weights: np.ndarray) -> Spectrum:
        tapered, apart = values * weights, SIDE // self.step
        halves = np.array([tapered + tapered[..., ::-1, ::-1], tapered - tapered[..., ::-1, ::-1]])
        energies, sizes = np.einsum("hb...ij,hb...ij->hb...", halves, halves).sum(1), np.square(weights).sum((0, 4, 5))
        usable = (sizes > sizes.max() / 2) & (energies.min(axis=0) > 0)
        logs, around = np.log(np.where(usable, energies / (sizes + TINY), 1)), np.zeros((2, *usable.shape))
        for down, across in np.ndindex(apart, apart):  # only neighbours that do not overlap are independent
            part = np.s_[..., down::apart, across::apart]
            both = np.array([logs.mean(axis=0), usable])[part]
            around[part] = sums_around(both) - both
        scores = np.where(usable, logs + (around[0] + logs) / (around[1] + 1), np.inf)
        count = min(max(round(FLAT_SHARE * usable.sum()), FEWEST_PATCHES), (usable.sum() + 1) // 2)
        power, window = np.zeros((SIDE, SIDE // 2 + 1)), np.zeros((2 * SIDE, 2 * SIDE))
        chosen = np.zeros(usable.shape, bool)
        for score, half in zip(scores, halves[::-1]):
            best = np.unravel_index(score.argsort(axis=None)[:count], usable.shape)
            power += np.square(np.abs(fft.rfft2(half[(slice(None), *best)]))).sum(axis=(0, 1)) / 2
            tapers, chosen[best] = weights[(slice(None), *best)].reshape(-1, SIDE, SIDE), True
            gapped = (tapers == 0).any(axis=(1, 2))
            for some, times in ((tapers[gapped], 1), (TAPER[None], np.count_nonzero(~gapped))):
                window += times * fft.irfft2(np.square(np.abs(fft.rfft2(some, window.shape))).sum(axis=0))
        total = window[0, 0] + TINY
        return Spectrum(power / total + TINY, window / total, window[0, 0] / np.square(TAPER).sum() / 2 / apart, chosen)


def patch_means(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of each patch, which broadcasts against it."""
    sums = np.einsum("...ij,...ij->...", values, weights) / (np.einsum("...ij->...", weights) + TINY)
    return sums[..., None, None]


def centred(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each patch less its mean."""
    return values - patch_means(values, weights)


def _has_speckle(powers: np.ndarray) -> np.ndarray:
    """Positive values outside saturated or painted areas, in which a pixel equals its four neighbours."""
    around = powers[..., 2:, 1:-1], powers[..., :-2, 1:-1], powers[..., 1:-1, 2:], powers[..., 1:-1, :-2]
    constant = np.logical_and.reduce([powers[..., 1:-1, 1:-1] == part for part in around]).astype(np.uint8)
    return (powers > 0) & (sums_around(np.pad(constant, [(0, 0), (0, 0), (1, 1), (1, 1)])) < 3)
