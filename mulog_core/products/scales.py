"""Intensity, amplitude and dB: converting between them, and telling them apart by their values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .probe import blocks, known

# Saved models store positions in this list: append only.
SCALES = ("auto", "intensity", "amplitude", "db")
SCALE_NAMES = {"intensity": "intensity", "amplitude": "amplitude", "db": "dB"}

_MARKERS = (-99, -999, -9999, -32767, -32768, -99999)
_TINY = float(np.finfo(np.float32).tiny)
_DB_TO_LOG = float(np.log(10) / 10)
_MAX_DB = 150


def to_linear(values: np.ndarray, scale: str) -> np.ndarray:
    if scale == "db":
        return np.exp(values * np.float32(_DB_TO_LOG))
    return values * np.abs(values) if scale == "amplitude" else values  # resampling can undershoot below zero


def from_linear(power: np.ndarray, scale: str) -> np.ndarray:
    if scale == "db":
        return np.asarray(10 * np.log10(np.maximum(power, np.float32(_TINY))))
    return np.sqrt(np.maximum(power, 0)) if scale == "amplitude" else power


def mask_markers(values: np.ndarray, scale: str) -> np.ndarray:
    """`values` with NaN for the numbers that tools fill a power with and do not declare."""
    if scale != "db" and not (values <= _MARKERS[0]).any():
        return values
    marked = (values < -3e38) | np.isin(values, _MARKERS)
    if scale == "db":  # SNAP writes -1e-30 for the dB of a power that is not positive
        marked |= (values < -3 * _MAX_DB) | ((values < 0) & (values > -1e-29))
    return np.where(marked, np.float32(np.nan), values)


class Verdict(NamedTuple):
    scale: str
    reason: str
    sure: bool


class _Speckle(NamedTuple):
    """The shape of the fluctuations in the more uniform blocks."""

    variation: float  # standard deviation over mean
    deviation: float
    skewness: float
    error: float  # of the skewness


def detect_scale(samples: Sequence[np.ndarray]) -> Verdict:
    """The scale of bands from their `probe.sample`.

    Whatever the looks, the skewness of speckle is twice its coefficient of variation in intensity, 0.5 to 1.2 times
    it in amplitude, and negative in dB.
    """
    samples = [mask_markers(patches, "db") for patches in samples]
    values = np.concatenate([known(patches) for patches in samples])
    if not len(values):
        return Verdict("intensity", "no valid pixel was found to judge by", False)
    low, median, high = np.quantile(values, [0.01, 0.5, 0.99])
    speckle = _measure(np.concatenate([blocks(patches) for patches in samples]), by_variation=low > 0)
    if low > -_MAX_DB and high < _MAX_DB:
        if median < 0 and low < -1 and high < -2 * low:
            return Verdict("db", "most values are negative", True)
        if speckle and 0.5 < speckle.deviation < 8 and speckle.skewness < -0.1 - 3 * speckle.error:
            return Verdict("db", "its speckle is skewed towards low values", low < 0)
        if low < -1 and high < -5 * low and not (speckle and speckle.skewness > 0.3):
            return Verdict("db", "many values are well below zero", False)
    if low < 0:
        return Verdict("intensity", "small negative values, as noise removal leaves", bool(speckle))
    if speckle and speckle.variation > 0.05:
        ratio, error = speckle.skewness / speckle.variation, speckle.error / speckle.variation
        if speckle.variation > 0.65 or ratio - 2 * error > 1.5:
            return Verdict("intensity", "its speckle has the shape it has in intensity", True)
        if speckle.variation < 0.6 and 0.25 < ratio < 1.45 - 2 * error:
            return Verdict("amplitude", "its speckle has the shape it has in amplitude", False)
    if high > 10 and (values == np.rint(values)).all() and values.min() < values.max():
        return Verdict("amplitude", "it could not be told, but whole numbers are usually amplitudes", False)
    return Verdict("intensity", "it could not be told from the values", False)


def _measure(cut: np.ndarray, by_variation: bool) -> _Speckle | None:
    """None if there are too few blocks, or they are too smooth to be speckle."""
    if len(cut) < 4:
        return None
    means, deviations = cut.mean(axis=(1, 2)), cut.std(axis=(1, 2))
    variations = deviations / np.maximum(np.abs(means), _TINY)
    standard = (cut - means[:, None, None]) / deviations[:, None, None]
    # Structure shows as correlation at a distance; choosing by it leaves the speckle's own moments unbiased.
    structure = np.maximum(
        (standard[:, 3:] * standard[:, :-3]).mean(axis=(1, 2)),
        (standard[:, :, 3:] * standard[:, :, :-3]).mean(axis=(1, 2)),
    )
    spread = variations if by_variation else deviations
    flat = (structure <= np.median(structure)) & (spread <= 1.25 * np.median(spread))
    if flat.sum() < 2 or np.median(structure[flat]) > 0.15:
        return None
    skewness = (standard[flat] ** 3).mean(axis=(1, 2))
    error = 1.25 * max(skewness.std(), 0.15) / np.sqrt(flat.sum())
    return _Speckle(*map(float, (np.median(variations[flat]), np.median(deviations[flat]), np.median(skewness), error)))
