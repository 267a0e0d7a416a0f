"""A small fitted model that gives the probability of each way in which a band's values may be stored.

It reads their sign, type and range, and the shape of their noise. Between floating-point intensity and amplitude it
judges by that shape alone, and leaves the level to `levels`. `training/band_model/` fits it.
"""

from __future__ import annotations

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .statistics import HIGH, LOW, TAILS, TINY, Fluctuation, Patches

# "decimal" is dB times a power of ten, "stretched" has any factor and offset, and "other" is not radar.
FORMS = ("intensity", "amplitude", "db", "decimal", "stretched", "other")
LEVELS = (0, LOW, 0.1, 0.5, 0.9, HIGH, 1)
WEIGHTS = Path(__file__).with_name("model.npz")

_LAGS = (1, 2, 4, 8)
_MOST_PIXELS = 2**15  # no example was larger
_MOST_SCORE = 5  # standard deviations of a feature among the examples
_DECADES = ((-6, 8), (-2.5, 0.5), (0.5, 3))  # the level is resolved finely where calibrated powers and their dB lie
_BYTE, _WORD = 255, 65535
_BRIGHT = 0.9
_WIDEST_GAP = 10  # pixels; clipped speckle leaves smaller gaps, and a footprint larger ones


class Estimate(NamedTuple):
    """The logarithm of the probability of each of `FORMS`, and the dB in one stored unit if the form is logarithmic."""

    scores: np.ndarray
    factor: float


def estimate(sample: Patches) -> Estimate:
    """Judge a band that has valid pixels. The members' probabilities are averaged, so their disagreement is doubt."""
    levels = np.array([sample.quantile(share) for share in LEVELS])
    features = np.array([*shape_features(sample), *level_features(levels, sample.is_whole)])
    outputs = run(_weights(), features[None])[:, 0]
    probabilities = np.exp(normalised(outputs[:, :-1])).mean(axis=0)
    return Estimate(np.log(probabilities + TINY), math.exp(outputs[:, -1].mean()) / unit_of(sample))


def normalised(scores: np.ndarray) -> np.ndarray:
    """Logarithms of odds, along the last axis, as logarithms of probabilities."""
    return np.asarray(scores - np.logaddexp.reduce(scores, axis=-1, keepdims=True))


def run(weights: dict[str, np.ndarray], features: np.ndarray) -> np.ndarray:
    """`(members, examples, outputs)`: a score for each form, and the logarithm of `unit_of` in dB."""
    layer = standardised(weights, features)
    for name in ("first", "second"):
        layer = np.tanh(layer @ weights[name] + weights[f"{name}_bias"])
    return np.asarray(layer @ weights["last"] + weights["last_bias"])


def standardised(weights: dict[str, np.ndarray], features: np.ndarray) -> np.ndarray:
    """The features in standard deviations among the examples. One that could not be measured is at its mean."""
    return np.asarray(np.clip(np.nan_to_num((features - weights["mean"]) / weights["std"]), -_MOST_SCORE, _MOST_SCORE))


def unit_of(sample: Patches) -> float:
    """The size of the noise in stored units, or of the values' range if the noise cannot be measured."""
    return sample.of_stored.deviation if sample.of_stored else (sample.quantile(HIGH) - sample.quantile(LOW)) / 4 or 1.0


def shape_features(sample: Patches) -> list[float]:
    """What the model reads of the noise. None of it changes if positive values are multiplied by a gain."""
    is_logarithm, valid = sample.levels is not sample.values, np.isfinite(sample.values)
    features = [is_logarithm, sample.of_levels is None, sample.correlation_length is None, sample.is_whole]
    shares = [sample.negative_share, sample.repeats, *(sample.share_of(sample.quantile(end)) for end in (0, 1))]
    first, second, *later = (valid[..., start : start - _WIDEST_GAP] for start in range(_WIDEST_GAP))
    shares.append(2 * (first & ~second & np.any(later, axis=0)).sum() / max(first.sum(), 1))  # the edges of small gaps
    ratios = [sample.roughness(2 * lag) / max(sample.roughness(lag), TINY) for lag in _LAGS]
    ratios += [min(len(sample.ordered), _MOST_PIXELS), math.prod(sample.lags)]
    ratios += [unit_of(sample) / max(abs(sample.quantile(_BRIGHT)), TINY)]
    for moments in (sample.of_levels, sample.of_neighbours):
        ratios.append(moments.deviation if moments else math.nan)
    noise = [one for moments in (sample.of_levels, sample.of_stored, sample.of_neighbours) for one in _shape(moments)]
    return [*map(float, features), *np.sqrt(shares), *np.log(np.maximum(ratios, TINY)), *noise]


def _shape(moments: Fluctuation | None) -> list[float]:
    if moments is None:
        return [math.nan] * (len(Fluctuation._fields) - 2 + len(TAILS))
    sizes = np.log(np.maximum([moments.error, moments.evenness, moments.growth, moments.contrast], TINY))
    return [*np.arcsinh([moments.skewness, moments.bright_skewness, *moments.tails]), *sizes]


def level_features(levels: np.ndarray, is_whole: bool) -> list[float]:
    """What the model reads of the quantiles `LEVELS`."""
    median, top = levels[LEVELS.index(0.5)], levels[-1]
    decades = np.log10(np.maximum(np.abs([median, levels[LEVELS.index(HIGH)]]), TINY))
    relative = levels / max(np.abs(levels[1:-1]).mean(), TINY)
    flags = [top <= 1, top == 1, is_whole and top <= _BYTE, is_whole and top in (_BYTE, _WORD), median < 0]
    return [
        *(min(max(decade, least), most) for decade in decades for least, most in _DECADES),
        *np.arcsinh(relative),
        *np.log(np.maximum(relative[1:3], LOW**2)),
        *map(float, flags),
    ]


@cache
def _weights() -> dict[str, np.ndarray]:
    with np.load(WEIGHTS) as stored:
        return {name: stored[name].astype(np.float64) for name in stored.files}
