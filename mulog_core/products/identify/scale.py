"""Telling intensity, amplitude and dB apart by their values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..scales import MAX_DB, mask_markers
from .values import blocks, known

_TINY = float(np.finfo(np.float32).tiny)
_NOISY_POWER = 0.03  # -15 dB; as an amplitude it would be -30 dB, darker than almost any scene


class Verdict(NamedTuple):
    scale: str
    reason: str
    sure: bool


class _Speckle(NamedTuple):
    """The fluctuations in the more uniform blocks."""

    deviation: float
    variation: float  # standard deviation over mean
    skewness: float
    error: float  # of the skewness


def detect_scale(samples: Sequence[np.ndarray]) -> Verdict:
    """The scale of bands from their `sampling.sample`."""
    samples = [mask_markers(patches, "db") for patches in samples]
    values = np.concatenate([known(patches) for patches in samples])
    if not len(values):
        return Verdict("intensity", "no valid pixel was found to judge by", False)
    low, median, high = np.quantile(values, [0.01, 0.5, 0.99])
    cut = np.concatenate([blocks(patches) for patches in samples])
    speckle = _measure(cut)
    if low > -MAX_DB and high < MAX_DB:
        if median < 0 and low < -1 and high < -2 * low:
            return Verdict("db", "most values are negative", True)
        if speckle and 0.5 < speckle.deviation < 8 and speckle.skewness < -0.1 - 3 * speckle.error:
            return Verdict("db", "its speckle is skewed towards low values", low < 0)
        if low < -1 and high < -5 * low and not (speckle and speckle.skewness > 0.3):
            return Verdict("db", "many values are well below zero", False)
    if low < 0:
        return Verdict("intensity", "it has small negative values, as noise removal leaves", bool(speckle))
    if speckle and (verdict := _by_shape(speckle, cut)):
        return verdict
    doubt = "it could not be told from the values" + ("" if speckle else ", which show no clear speckle")
    if high > 10 and (values == np.rint(values)).all() and values.min() < values.max():
        return Verdict("amplitude", f"{doubt}, but whole numbers are usually amplitudes", False)
    return Verdict("intensity", doubt, False)


def _by_shape(speckle: _Speckle, cut: np.ndarray) -> Verdict | None:
    """Whatever the looks, speckle's skewness is twice its variation in intensity and at most 1.2 times in amplitude.

    The skewness of its logarithm is about −1 times that logarithm's deviation in intensity, and −2 times in
    amplitude. Texture moves both towards intensity, so only amplitude passes both tests for amplitude.
    """
    logs = _measure(np.log(cut[(cut > 0).all(axis=(1, 2))]))
    if logs is None or speckle.variation < 0.05:
        return None
    ratio, error = speckle.skewness / speckle.variation, speckle.error / speckle.variation
    lopsided = -logs.skewness - 2 * logs.error > 1.15 * logs.deviation
    # Noise removal also makes the logarithm lopsided, but only of calibrated powers near the noise floor.
    level = np.median(cut) if cut.min() >= 0 else 0
    if lopsided and logs.deviation < 0.72 and level > _NOISY_POWER and 0.2 < ratio < (1.7 if level > 1 else 1.45):
        return Verdict("amplitude", "its speckle has the shape it has in amplitude", False)
    if speckle.variation > 0.7 or ratio - 2 * error > 1.5:
        return Verdict("intensity", "its speckle has the shape it has in intensity", True)
    return None


def _measure(cut: np.ndarray) -> _Speckle | None:
    """None if there are too few blocks, or they are too smooth to be speckle."""
    if len(cut) < 4:
        return None
    means, deviations = cut.mean(axis=(1, 2)), cut.std(axis=(1, 2))
    standard = (cut - means[:, None, None]) / deviations[:, None, None]
    # Structure shows as correlation at a distance; choosing by it leaves the speckle's own moments unbiased.
    structure = np.maximum(
        (standard[:, 3:] * standard[:, :-3]).mean(axis=(1, 2)),
        (standard[:, :, 3:] * standard[:, :, :-3]).mean(axis=(1, 2)),
    )
    flat = structure <= np.median(structure)
    if np.median(structure[flat]) > 0.15:
        return None
    skewness = (standard[flat] ** 3).mean(axis=(1, 2))
    variations = deviations[flat] / np.maximum(np.abs(means[flat]), _TINY)
    spread = 1.48 * np.median(np.abs(skewness - np.median(skewness)))
    error = 1.25 * max(spread, 0.15) / np.sqrt(flat.sum())
    return _Speckle(*map(float, (np.median(deviations[flat]), np.median(variations), np.median(skewness), error)))
