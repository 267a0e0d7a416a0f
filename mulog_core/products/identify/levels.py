"""What the level of floating-point values says about their scale, since a scene's backscatter is roughly known."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

from ..scales import DB_PER_NEPER


class Surface(NamedTuple):
    """A kind of scene: its share, and in dB its co-polarised median and the gap to cross-polarisation."""

    share: float
    level: float
    level_deviation: float
    gap: float
    gap_deviation: float


SURFACES = (
    Surface(0.8, -10, 2.8, 7, 1.8),
    Surface(0.15, -21, 4, 9, 3),
    Surface(0.05, -4, 3, 8, 2.5),
)  # land, water, city
CO_POLARISED = 0.6  # the share among bands that name no polarisation

# By whether a band names its polarisation. Providers who name it deliver calibrated values as power or dB.
_CALIBRATED_AMPLITUDES = {False: 0.5, True: 0.05}  # for each calibrated intensity
_ANY_GAIN = {False: 5e-4, True: 5e-6}  # the density per stored dB of other bands, on either scale
_DIGITAL_NUMBERS, _LEAST_NUMBER_DB = 2e-3, 5  # the density that bands which are not calibrated add above this level
_ANY_GAP = 0.005  # the density per dB of gaps that fit no surface, as when two bands were swapped


class Context(NamedTuple):
    """Whether a band is named as co- (1) or cross-polarised (-1), and the medians of such a pair in its product."""

    polarisation: int = 0
    pair: tuple[float, float] | None = None


def share_of_amplitudes(median: float, context: Context) -> float:
    """The probability that a band with this positive median holds amplitude and not intensity, by its level alone."""
    named, stored = bool(context.polarisation), _decibels(median)
    co_share = (context.polarisation > 0) if named else CO_POLARISED
    gap = None
    if context.pair and min(context.pair) > 0:
        stored, gap = _decibels(context.pair[0]), _decibels(context.pair[0] / context.pair[1])
    densities = []
    for exponent, prevalence in ((1, 1), (2, _CALIBRATED_AMPLITUDES[named])):
        level, calibrated, gaps = exponent * stored, 0.0, 0.0
        for one in SURFACES:
            co = _normal(level, one.level, one.level_deviation)
            cross = _normal(level, one.level - one.gap, math.hypot(one.level_deviation, one.gap_deviation))
            fits = 1 if gap is None else exponent * _normal(exponent * gap, one.gap, one.gap_deviation) + _ANY_GAP
            calibrated += one.share * fits * (co_share * co + (1 - co_share) * cross if gap is None else co)
            gaps += one.share * fits
        others = _ANY_GAIN[named] + _DIGITAL_NUMBERS * (stored > _LEAST_NUMBER_DB)
        densities.append(prevalence * exponent * calibrated + others * gaps)
    return densities[1] / sum(densities)


def _decibels(value: float) -> float:
    return DB_PER_NEPER * math.log(value)


def _normal(value: float, mean: float, deviation: float) -> float:
    return NormalDist(mean, deviation).pdf(value)
