"""Whether a real band's values show speckle, and which bands are alike enough to be judged together."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...fields.windows import thinned
from .labels import RADAR, Label
from .model import FORMS, estimate
from .statistics import FINE_LAG, HIGH, LOW, Patches

UNCLEAR = "unclear"
SMOOTH = "it is smooth, with no speckle"
# The probability that a band is radar, above which it is filtered: by itself, and if it resembles a radar band.
LIKELY, POSSIBLE = 0.7, 0.1
MOST_JUDGED = 16  # of a group of bands that are alike

_RULED_OUT = 0.01
_UNLIKE = "its noise is also like that of an optical band, a coherence, a slope or a difference of two polarisations"
_LEAST_PIXELS, _SMALL_BAND = 200, 2500
_MOST_CLASSES, _MOST_GROUPS = 6, 16
_TURNS = ((-math.pi, 2 * math.pi), (0, 2 * math.pi), (-180, 360), (0, 360))
_TURN_GAPS = (-1e-4, 0.01)  # of a turn, between the ends of a wrapped phase and those of its turn
_PHASE_QUANTILE, _PHASE_REACH = 0.9, 0.7  # a power that happens to span a turn is far lower
_DB_MEDIANS, _DB_ENDS = (-35, -3), (-70, 25)
_LEAST_SIDE, _MOSTLY_VALID = 16, 0.9
# A smooth map has noise only at its edges, or a variogram that still rises at a long lag. Backscatter in dB is
# allowed to be smoother, since few maps have its range.
_EDGES_ONLY, _LONG_LAG, _STILL_RISING = 0.25, 8, 0.62
_EVEN_IN_DB, _RISING_IN_DB = 0.45, 0.58
_COARSE_MAP = 0.35  # the difference between neighbours over that at `FINE_LAG`
_SYMMETRIC, _LOWEST, _LEAST_NEGATIVE, _BELOW_ZERO = 0.2, 0.001, 0.002, -0.5


def obvious_role(sample: Patches) -> Label:
    """The role of a band whose values cannot be radar powers: a wrapped phase, a mask, classes, or no data."""
    count = len(sample.ordered)
    if not count:
        return Label("ancillary", "it is zero or empty wherever it was sampled")
    if count >= _LEAST_PIXELS and _is_wrapped(sample):
        return Label("phase", "its values fill one turn")
    if count >= _LEAST_PIXELS and sample.distinct <= _MOST_CLASSES:
        return Label("ancillary", "it is constant" if sample.distinct == 1 else "it has only a few values")
    return Label()


def _is_wrapped(sample: Patches) -> bool:
    low, high = sample.quantile(0), sample.quantile(1)
    if sample.share_of(high) > LOW:  # clipped values pile up
        return False
    for start, turn in _TURNS:
        if all(_TURN_GAPS[0] < gap / turn < _TURN_GAPS[1] for gap in (low - start, start + turn - high)):
            return start < 0 or sample.quantile(_PHASE_QUANTILE) > _PHASE_REACH * turn
    return False


def has_decibel_range(sample: Patches) -> bool:
    """Whether the values lie where calibrated backscatter in dB does."""
    low, high = sample.quantile(LOW), sample.quantile(HIGH)
    return _DB_MEDIANS[0] < sample.median < _DB_MEDIANS[1] and low > _DB_ENDS[0] and high < _DB_ENDS[1]


def is_smooth(sample: Patches) -> bool:
    """Whether a band clearly has no noise of a short correlation length."""
    if (moments := sample.of_levels) is None:
        is_large = min(sample.patches.shape[1:]) >= _LEAST_SIDE and np.isfinite(sample.values).mean() > _MOSTLY_VALID
        return bool(is_large and sample.roughness(1) >= 0)
    is_rough = moments.evenness > _EVEN_IN_DB and sample.roughness(2) > _RISING_IN_DB * sample.roughness(FINE_LAG)
    if sample.is_noisy or (is_rough and has_decibel_range(sample)):
        return False
    edges_only = moments.evenness < _EDGES_ONLY and sample.correlation_length is None
    return edges_only or sample.roughness(_LONG_LAG) < _STILL_RISING * sample.roughness(2 * _LONG_LAG)


def is_map(sample: Patches) -> bool:
    """Whether a band has a few classes, or far less detail than speckle has."""
    return 0 < sample.distinct <= _MOST_CLASSES or sample.roughness(1) < _COARSE_MAP * sample.roughness(FINE_LAG)


def is_signed_noise(sample: Patches) -> bool:
    """Whether the values cross zero with symmetric noise, at a level too high for dB: a phase or a difference."""
    moments = sample.of_stored
    if moments is None or sample.median < _DB_MEDIANS[1] or sample.negative_share < _LEAST_NEGATIVE:
        return False
    is_symmetric = abs(moments.skewness) + moments.error < _SYMMETRIC
    return is_symmetric and sample.is_noisy and sample.quantile(_LOWEST) < _BELOW_ZERO


def chances_of_radar(samples: Sequence[Patches]) -> list[float]:
    """The probability that each band is radar. Small bands that are alike share their evidence."""
    small = [position for position, sample in enumerate(samples) if len(sample.ordered) < _SMALL_BAND]
    groups = [[small[member] for member in group] for group in group_alike([samples[one] for one in small])]
    chances = [0.0] * len(samples)
    for group in groups + [[position] for position in set(range(len(samples))) - set(small)]:
        odds = np.exp(np.mean([estimate(samples[one]).scores for one in thinned(group, MOST_JUDGED)], axis=0))
        for position in group:
            chances[position] = 1 - odds[FORMS.index("other")] / odds.sum()
    return chances


def role_by_speckle(sample: Patches, chance: float) -> Label:
    """`RADAR` if the values show speckle, "ancillary" if they clearly show none, and otherwise `UNCLEAR`."""
    if is_smooth(sample):
        return Label("ancillary", SMOOTH)
    if sample.of_levels is None:
        return Label(UNCLEAR, "too few pixels are valid to show speckle")
    if chance > LIKELY:
        return Label(RADAR, "it shows speckle")
    return Label(UNCLEAR, _UNLIKE) if chance > _RULED_OUT else Label("ancillary", "its noise is not speckle")


def group_alike(samples: Sequence[Patches]) -> list[list[int]]:
    """The samples' positions, in groups of bands that are alike."""
    groups: list[list[int]] = []
    for position, sample in enumerate(samples):
        group = next((group for group in groups[:_MOST_GROUPS] if samples[group[0]].resembles(sample)), None)
        if group is None:
            groups.append([position])
        else:
            group.append(position)
    return groups
