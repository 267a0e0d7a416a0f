"""Distinguish intensity, amplitude and dB by their values, and estimate the factor of scaled dB.

The logarithm of speckle is skewed towards low values. Whatever the looks, that skewness is about −1 times the
logarithm's deviation in intensity, and −2 times in amplitude. Texture adds deviation and no such skewness, so it makes
amplitude look like intensity: a shape like intensity's proves nothing, unless it is more skewed than any amplitude.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

from ..scales import DB_PER_NEPER, MAX_DB, PLAIN_DB, DbScaling
from .statistics import Patches

_NOISY_POWER = 0.03  # -15 dB; as an amplitude it would be -30 dB, darker than almost any scene
_NOISE_FLOORS = (1e-5, 1e-7)  # what SNAP and S1Tiling put in place of a negative power
_SINGLE_LOOK_SKEWNESS = 1.14
_MOST_DB_DEVIATION = 9  # one look has 5.6 dB
_TYPICAL_DB = -12


class Certainty(IntEnum):
    """How well founded a verdict is. Anything less than `SURE` is warned about."""

    GUESS = 0
    LIKELY = 1
    SURE = 2


class Verdict(NamedTuple):
    """A scale and the reason for it. `scaling` is None for dB whose factor cannot be estimated."""

    scale: str
    reason: str
    certainty: Certainty
    scaling: DbScaling | None = PLAIN_DB


def judge_scale(sample: Patches, *, calibrated: bool = False, power: bool = False) -> Verdict:
    """Judge a radar band's scale. `calibrated` and `power` say that it is named like VV, or like sigma0."""
    if not len(sample.ordered):
        return Verdict("intensity", "no valid pixel was found to judge by", Certainty.GUESS)
    if reason := _sign_of_decibels(sample):
        return judge_decibels(sample, reason)
    if reason := _proof_of_intensity(sample):
        return Verdict("intensity", reason, Certainty.SURE)
    if not sample.is_positive:
        return Verdict("intensity", "it has small negative values, as noise removal leaves", Certainty.LIKELY)
    if sample.is_whole and sample.quantile(0.99) > 10 and sample.distinct > 1:
        return _judge_whole_numbers(sample)
    shape = _shape(sample)
    if shape == "amplitude" and sample.median > _NOISY_POWER:  # noise removal gives dark powers that shape too
        return Verdict("amplitude", "its speckle has the shape it has in amplitude", Certainty.LIKELY)
    if shape != "amplitude" and power:
        return Verdict("intensity", "it is named like a backscatter coefficient", Certainty.SURE)
    if sample.median < _NOISY_POWER and sample.is_noisy:
        certainty = Certainty.SURE if calibrated and _is_less_skewed_than_amplitude(sample) else Certainty.LIKELY
        return Verdict("intensity", "as a calibrated amplitude it would be darker than -30 dB", certainty)
    if shape == "intensity":
        reason = "its speckle has the shape it has in intensity, though texture gives amplitude that shape too"
        return Verdict("intensity", reason, Certainty.LIKELY)
    if _is_textured_amplitude(sample):
        return Verdict("amplitude", f"{_doubt(sample)}, but their level is usual for amplitudes", Certainty.GUESS)
    return Verdict("intensity", _doubt(sample), Certainty.GUESS)


def judge_decibels(sample: Patches, reason: str) -> Verdict:
    """Judge whether values known to be logarithmic are plain or scaled dB, and by what factor."""
    factor, negative = speckle_factor(sample), sample.negative_share > 0.65
    if _could_be_plain(sample, factor):
        agrees = factor is not None and 0.8 < factor < 1.25
        if negative or agrees or (sample.quantile(0.01) < 0 and factor is not None and 0.5 < factor < 1.5):
            return Verdict("db", reason, Certainty.SURE)
        hint = f", though its speckle suggests a factor of {factor:.2g}" if factor else ""
        return Verdict("db", reason + hint, Certainty.LIKELY)
    deviation = sample.of_stored.deviation if sample.of_stored else 0
    if negative:  # calibrated backscatter lies between -35 and -3.5 dB, which leaves one power of ten
        ten = 10.0 ** math.floor(math.log10(35 / -sample.median))
        least = 0.4 if ten < 1 else 0.7  # texture lowers the estimate, but a natural logarithm is 0.43 of log10
        if deviation * ten < _MOST_DB_DEVIATION and (factor is None or least < factor / ten < 1.4 or ten == 0.01):
            reason = f"its level and its speckle are those of dB × {1 / ten:g}"
            sure = factor is not None and 0.7 < factor / ten < 1.4 and sample.is_whole
            return Verdict("db", reason, Certainty.SURE if sure else Certainty.LIKELY, DbScaling(ten, 0))
    if factor is None:
        return Verdict("db", "its values are too wide or too narrow for dB", Certainty.GUESS, None)
    ten = 10.0 ** round(math.log10(factor))
    least, most = (0.93, 1.07) if sample.is_positive else (0.8, 1.15)  # a stretch may have any factor
    factor = ten if least < factor / ten < most else float(f"{factor:.3g}")
    reason = "the shape of its speckle gives the factor, which texture makes too low; the offset does not matter"
    return Verdict("db", reason, Certainty.LIKELY, DbScaling(factor, round(_TYPICAL_DB - factor * sample.median)))


def speckle_factor(sample: Patches) -> float | None:
    """Estimate the dB per stored unit, if the values are logarithmic and their speckle gives it to about 20%.

    The skewness gives the looks, and they give the deviation in dB: √ψ′(L) ≈ s·(1 + 0.085·s³) nepers at skewness −s.
    """
    moments = sample.of_stored
    if moments is None or not sample.is_noisy or -moments.skewness < max(0.15, 4 * moments.error):
        return None
    skewness = min(-moments.skewness, _SINGLE_LOOK_SKEWNESS)
    return DB_PER_NEPER * skewness * (1 + 0.085 * skewness**3) / moments.deviation


def has_decibel_range(sample: Patches) -> bool:
    """Whether the values lie where calibrated backscatter in dB does."""
    return -35 < sample.median < -3 and sample.quantile(0.01) > -70 and sample.quantile(0.99) < 25


def _could_be_plain(sample: Patches, factor: float | None) -> bool:
    low, high, moments = sample.quantile(0.01), sample.quantile(0.99), sample.of_stored
    if max(-low, high) > MAX_DB or sample.median < -60 or (moments and moments.deviation > _MOST_DB_DEVIATION):
        return False
    if sample.median < -6:
        return True
    if factor is None:
        stretched = sample.is_noisy and sample.is_positive and (high <= 1 or sample.is_whole)
        return not stretched
    return 0.6 < factor < 1.6 if sample.is_whole and sample.is_positive else factor < 2.8


def _sign_of_decibels(sample: Patches) -> str:
    low, high, moments = sample.quantile(0.01), sample.quantile(0.99), sample.of_ratios
    if sample.negative_share > 0.65 and low < -1 and high < -2 * low:
        return "most values are negative"
    if sample.is_stretched and sample.is_noisy:
        return "its speckle is skewed towards low values"
    if moments and sample.is_noisy and moments.evenness > 0.7:
        if moments.skewed_below(-0.05) and (sample.is_positive or low < -0.5):
            return "its speckle is skewed towards low values"
        weak = moments.deviation < (0.15 if _is_symmetric(sample) else 0.09)
        if weak and 10 < sample.median < 100 and not sample.is_whole and not moments.skewed_above(0.3):
            return "its level and its weak noise are those of dB that are not calibrated"
    if low < -1 and high < -5 * low and not (moments and moments.skewed_above(0.2)):
        return "many values are well below zero"
    return ""


def _proof_of_intensity(sample: Patches) -> str:
    moments = sample.of_levels
    if moments is None or not sample.is_noisy:
        return ""
    if not sample.is_positive:
        return "it has small negative values, as noise removal leaves" if sample.quantile(0.01) > -1 else ""
    if sample.floor and any(math.isclose(sample.floor, floor, rel_tol=1e-4) for floor in _NOISE_FLOORS):
        return f"it is clipped at {sample.floor:.0e}, as noise removal leaves a power"
    # Texture does not affect the log's third cumulant. No amplitude has less than the -0.3 of a single look.
    if moments.skewed_below(-0.6 / moments.deviation**3):
        return "its speckle is stronger than that of any amplitude"
    return ""


def _judge_whole_numbers(sample: Patches) -> Verdict:
    shape, moments = _shape(sample), sample.of_levels
    if shape == "amplitude" and moments:
        # Noise-subtracted powers have that shape too, but they come nearer to zero than their speckle allows.
        sure = sample.floor is None and not (moments.deviation < 0.5 and sample.quantile(0.0005) < 0.04 * sample.median)
        # So have stretched dB with many looks, whose values are not skewed upwards as amplitudes are.
        sure = sure and sample.of_ratios is not None and sample.of_ratios.skewed_above(0)
        reason = "it holds whole numbers, and its speckle has the shape it has in amplitude"
        return Verdict("amplitude", reason, Certainty.SURE if sure else Certainty.LIKELY)
    if shape == "intensity" and moments and 0.43 < moments.deviation < 0.68:
        return Verdict("intensity", "its speckle is that of an intensity with a few looks", Certainty.LIKELY)
    return Verdict("amplitude", f"{_doubt(sample)}, but whole numbers are usually amplitudes", Certainty.GUESS)


def _shape(sample: Patches) -> str:
    """The scale, amplitude or intensity, whose speckle is distributed like the sample; empty if that is unclear."""
    logs, ratios = sample.of_levels, sample.of_ratios
    if logs is None or ratios is None or not sample.is_noisy:
        return ""
    ratio, error = -logs.skewness / logs.deviation, logs.error / logs.deviation
    # Varying looks raise the ratio too, but they lower the evenness, and leave the values as skewed as intensity.
    if ratio - 2.5 * error > 1.2 and logs.deviation < 0.75 and logs.evenness > 0.78:
        return "amplitude" if ratios.skewness - ratios.error < 2.05 * ratios.deviation else ""
    return "intensity" if 0.7 < ratio < 1.25 and error < 0.25 else ""


def _is_less_skewed_than_amplitude(sample: Patches) -> bool:
    logs = sample.of_levels
    return logs is not None and logs.skewed_above(-1.5 * logs.deviation)


def _is_textured_amplitude(sample: Patches) -> bool:
    """Whether texture hides the speckle's shape, at the level of a calibrated amplitude (-13 to -3 dB) or of a DN."""
    logs = sample.of_levels
    if logs is None or not sample.is_noisy or logs.skewness - logs.error < -0.4 * logs.deviation:
        return False
    return (0.22 < sample.median < 0.7 and logs.deviation < 0.55) or (
        10 < sample.median < 2000 and logs.deviation < 0.4
    )


def _is_symmetric(sample: Patches) -> bool:
    """Whether positive values are less skewed than speckle is in any linear scale; see `Patches.of_ratios`."""
    ratios = sample.of_ratios
    return sample.is_positive and ratios is not None and ratios.skewed_below(ratios.deviation)


def _doubt(sample: Patches) -> str:
    if sample.is_noisy and _is_symmetric(sample):
        return (
            "it could not be inferred from the values, which may also be stretched dB that need a dB factor and offset"
        )
    return "it could not be inferred from the values" + ("" if sample.is_noisy else ", which show no clear speckle")
