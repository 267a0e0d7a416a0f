"""The two rules that shrink a group's spectrum. Neither touches its mean, so both commute with adding a constant."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .grid import BLOCK, PATCH
from .groups import DCT, Shrinkage

REFERENCES = BLOCK**2
MEANS = (..., 0, 0, slice(None, None, PATCH))
BY_REFERENCE = np.eye(REFERENCES, dtype=np.float32).repeat(PATCH, axis=0)
LEAST = 0.02  # of the variance along an axis: the measured correlation cannot resolve less
WEIGHT_POWER = -0.7  # a group counts less the more noise it lets through


def spectrum_variances(size: int, autocorrelation: np.ndarray | None = None, common: float = 1.0) -> np.ndarray:
    """The variances, laid out as a block's spectra, of unit noise in groups of `size`.

    `autocorrelation` is `(2·PATCH − 1, 2·PATCH − 1)`, with the offset 0 at its centre; None means white noise.
    Matching favours patches with similar noise, so the variance of the group's mean patch is multiplied by `common`.
    """
    variances = np.ones((PATCH, size, REFERENCES, PATCH), np.float32)
    if autocorrelation is not None:
        overlaps = np.array([np.correlate(wave, wave, "full") for wave in DCT])
        down, across = (np.maximum(overlaps @ axis[PATCH - 1], LEAST) for axis in (autocorrelation.T, autocorrelation))
        least = LEAST * np.maximum.outer(across, down)
        variances[:] = np.maximum(overlaps @ autocorrelation.T @ overlaps.T, least)[:, None, None]
    variances[:, 0] *= common
    return variances.reshape(PATCH, size, -1)


def _per_group(spectra: np.ndarray) -> np.ndarray:
    rows = spectra.reshape(len(spectra), -1, REFERENCES * PATCH)
    return (np.ones(rows.shape[1], np.float32) @ rows) @ BY_REFERENCE


def hard_threshold(limits: np.ndarray) -> Shrinkage:
    """Keep the coefficients whose square exceeds `limits`."""
    limits = limits.copy()
    limits[MEANS] = -1

    def shrink(spectra: Sequence[np.ndarray]) -> np.ndarray:
        (spectrum,) = spectra
        kept = np.square(spectrum)
        np.greater(kept, limits, out=kept, casting="unsafe")
        spectrum *= kept
        return _per_group(kept) ** WEIGHT_POWER

    return shrink


def wiener(variances: np.ndarray, flat_boost: float = 0.0, flat_energy: float = 1.0) -> Shrinkage:
    """Scale each coefficient by the pilot's share of its energy.

    Homogeneous areas need a strong filter and towns a weak one: a group's `variances` grow by up to `flat_boost` times
    as its pilot's energy falls below `flat_energy` times that of the noise.
    """
    flat_level = flat_energy * float(variances.sum()) / REFERENCES

    def shrink(spectra: Sequence[np.ndarray]) -> np.ndarray:
        spectrum, gain = spectra
        np.square(gain, out=gain)
        gain[MEANS] = 0
        factors = 1 + flat_boost / (1 + _per_group(gain) / flat_level)
        total = variances * factors.repeat(PATCH, axis=1)[:, None, None]
        total += gain
        gain /= total
        gain[MEANS] = 1
        spectrum *= gain
        return _per_group(gain) ** WEIGHT_POWER

    return shrink
