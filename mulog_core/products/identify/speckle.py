"""Whether a real band's values show speckle, and which bands are alike enough to be judged together."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .labels import RADAR, Label
from .scale import has_decibel_range
from .statistics import Patches

UNCLEAR = "unclear"
MOST_PHASE_NOISE = 1.9  # radians; a random phase has 1.81

_LEAST_VARIATION = 0.05  # the deviation over the mean of an amplitude with 100 looks
_LEAST_PIXELS = 200
_MOST_GROUPS = 16


def obvious_role(sample: Patches) -> Label:
    """The role of a band whose values cannot be radar powers: a wrapped phase, a mask, classes, or no data."""
    count = len(sample.ordered)
    if not count:
        return Label("ancillary", "it is zero or empty wherever it was sampled")
    if _is_wrapped(sample):
        return Label("phase", "its values fill one turn")
    if count >= _LEAST_PIXELS and sample.distinct <= 6:
        return Label("ancillary", "it is constant" if sample.distinct == 1 else "it has only a few values")
    return Label()


def _is_wrapped(sample: Patches) -> bool:
    low, high = sample.quantile(0), sample.quantile(1)
    if len(sample.ordered) < _LEAST_PIXELS or (sample.ordered == high).mean() > 0.01:  # clipped values pile up
        return False
    for start, turn in ((-math.pi, 2 * math.pi), (0, 2 * math.pi), (-180, 360), (0, 360)):
        if all(-1e-4 < gap / turn < 0.01 for gap in (low - start, start + turn - high)):
            return start < 0 or sample.quantile(0.9) > 0.7 * turn
    return False


def role_by_speckle(sample: Patches) -> Label:
    """`RADAR` if the values show speckle, "ancillary" if they clearly show none, and otherwise `UNCLEAR`."""
    levels, ratios, stored = sample.of_levels, sample.of_ratios, sample.of_stored
    if levels is None or ratios is None or stored is None:
        if sample.roughness(1) >= 0 and min(sample.patches.shape[1:]) >= 16 and np.isfinite(sample.values).mean() > 0.9:
            return Label("ancillary", "it is smooth, with no speckle")
        return Label(UNCLEAR, "too few pixels are valid to show speckle")
    rough = levels.evenness > 0.45 and sample.roughness(2) > 0.58 * sample.roughness(4)
    if rough and has_decibel_range(sample) and 0.5 < stored.deviation < 9:
        if sample.median > -13 and max(sample.lags) <= 2 and abs(stored.skewness) + stored.error < 0.2:
            return Label(UNCLEAR, "its noise is symmetric, like that of a difference of two polarisations")
        if stored.deviation < MOST_PHASE_NOISE and abs(stored.skewness) + stored.error < 0.1:
            return Label(UNCLEAR, "its noise is weak and symmetric, like that of an unwrapped phase")
        return Label(RADAR, "it has the range and the noise of backscatter in dB")
    if not sample.is_noisy:
        if (levels.evenness < 0.25 and sample.correlation_length is None) or sample.roughness(
            8
        ) < 0.62 * sample.roughness(16):
            return Label("ancillary", "it is smooth, with no speckle")
        return Label(UNCLEAR, "it shows no clear speckle")
    if sample.is_stretched or (stored.skewed_below(-0.05) and ratios.skewed_below(0) and levels.evenness > 0.8):
        return Label(RADAR, "it shows speckle on a logarithmic scale")
    relative = sample.levels is not sample.values
    if relative and ratios.deviation < _LEAST_VARIATION:
        return Label(UNCLEAR, "its noise is too weak for speckle")
    if ratios.skewed_above(0.75 * ratios.deviation if relative else 0.2):
        return Label(RADAR, "it shows speckle")
    return Label(UNCLEAR, "its noise does not clearly have the shape of speckle")


def group_alike(samples: Sequence[Patches]) -> list[list[int]]:
    """The samples' positions, in groups that differ by no more than chance, so that small bands can be pooled."""
    groups: list[list[int]] = []
    for position, sample in enumerate(samples):
        group = next((group for group in groups[:_MOST_GROUPS] if _alike(samples[group[0]], sample)), None)
        if group is None:
            groups.append([position])
        else:
            group.append(position)
    return groups


def _alike(first: Patches, second: Patches) -> bool:
    if not first.resembles(second, 1.3) or first.is_whole != second.is_whole:
        return False
    if min(len(first.ordered), len(second.ordered)) < 2500:  # too few pixels for a reliable skewness
        return True
    if first.is_stretched and first.of_stored and abs(first.median - second.median) > first.of_stored.deviation:
        return False  # the darker one may be clipped
    one, other = first.of_levels, second.of_levels
    return bool(one and other and abs(one.skewness - other.skewness) < 0.1 + 3 * math.hypot(one.error, other.error))
