"""Recognise bands whose noise resembles speckle, such as a coherence or a slope, by comparison with other bands."""

from __future__ import annotations

from collections.abc import Sequence

from ..scales import DB_PER_NEPER
from .combinations import noise_correlation
from .scale import has_decibel_range, speckle_factor
from .speckle import MOST_PHASE_NOISE
from .statistics import Patches

_RAYLEIGH_DEVIATION = 0.4  # of the logarithm: 0.64 in a single-look amplitude, and 0.4 with two looks


def unlike_speckle(sample: Patches, others: Sequence[Patches]) -> str:
    """The reason why a noisy band is probably not radar, given the `others` that seem to be; empty if it may be."""
    moments = sample.of_levels
    if moments is None:
        return ""
    if sample.is_stretched and not 0.6 < (speckle_factor(sample) or 0) < 1.6:
        plain = any(_is_not_stretched(other, sample) for other in others)
        return "it could be stretched dB, but the radar bands are not, and a coherence or a slope looks alike" * plain
    references = [other for other in others if _has_pure_speckle(other)]
    symmetric = abs(moments.skewness) < 0.1 + 2 * moments.error
    if symmetric and any(_is_ratio_with(sample, other) for other in references):
        return "its noise is symmetric and follows that of a radar band, as in a difference or ratio"
    if not references or any(sample.has_correlation_of(other, 4) for other in references):
        return ""
    if symmetric and has_decibel_range(sample) and moments.deviation < MOST_PHASE_NOISE:
        return "its noise is weak, symmetric and unlike that of the radar bands, as in an unwrapped phase"
    rayleigh = sample.is_positive and _skew_ratio(sample) > 1.5 and moments.deviation > _RAYLEIGH_DEVIATION
    if rayleigh and not sample.is_whole and all(_fineness(sample) < _fineness(other) for other in references):
        return "its noise has a longer correlation length than that of the radar bands, as in a slope or a coherence"
    return ""


def is_smooth_beside(sample: Patches, others: Sequence[Patches]) -> bool:
    """Whether a band is a smooth map or has a few classes, while others have noise with a short correlation length."""
    smooth = 0 < sample.distinct <= 6 or _fineness(sample) < 0.35
    return smooth and any(other.is_noisy and _fineness(other) > 0.5 for other in others)


def is_signed_noise(sample: Patches) -> bool:
    """Whether the values cross zero with symmetric noise, at a level too high for dB: a phase or a difference."""
    moments = sample.of_stored
    if moments is None or not sample.is_noisy or sample.median < -3 or sample.negative_share < 0.002:
        return False
    return sample.quantile(0.001) < -0.5 and abs(moments.skewness) + moments.error < 0.2


def is_uniform(sample: Patches) -> bool:
    """Whether the values are spread evenly over their range."""
    low, width = sample.quantile(0), sample.quantile(1) - sample.quantile(0)
    return all(abs(sample.quantile(tenth / 10) - low - width * tenth / 10) < 0.04 * width for tenth in range(1, 10))


def _deviation(sample: Patches) -> float:
    """The standard deviation of the noise in nepers. A band that is not positive is taken to be in dB."""
    unit = DB_PER_NEPER if sample.levels is sample.values else 1
    return sample.of_levels.deviation / unit if sample.of_levels else 0.0


def _skew_ratio(sample: Patches) -> float:
    """About 1 for speckle in intensity or dB, 2 in amplitude, and 0 for symmetric noise; see `scale`."""
    return -sample.of_levels.skewness / _deviation(sample) if sample.of_levels else 0.0


def _fineness(sample: Patches) -> float:
    return sample.roughness(1) / max(sample.roughness(4), 1e-30)


def _has_pure_speckle(sample: Patches) -> bool:
    moments = sample.of_levels
    return bool(moments and sample.is_noisy and moments.skewed_below(-0.15) and 0.6 < _skew_ratio(sample) < 2.6)


def _is_not_stretched(other: Patches, stretched: Patches) -> bool:
    """Whether `other` cannot be a darker band of the same stretch, whose distribution clipping would hide."""
    if (other.is_whole and stretched.is_whole) or other.resembles(stretched, 1.5):
        return False
    ratios = other.of_ratios
    return other.median < 0 or bool(ratios and other.is_noisy and ratios.skewed_above(0.75 * ratios.deviation))


def _is_ratio_with(sample: Patches, other: Patches) -> bool:
    """Whether `sample` may be a ratio with `other`: it is then noisier than that, and correlates with it by 0.7."""
    return _deviation(sample) > 1.15 * _deviation(other) and abs(noise_correlation(sample, other)) > 0.55
