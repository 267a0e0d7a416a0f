"""Infer the scale of bands that do not state it: from their sign and level, from their names, and by the model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...fields.windows import thinned
from ..scales import DB_PER_NEPER, MAX_DB, PLAIN_DB, DbScaling
from .levels import Context, share_of_amplitudes
from .model import FORMS, estimate, normalised
from .speckle import MOST_JUDGED, group_alike, has_decibel_range
from .statistics import Patches

AMPLITUDE_DB = DbScaling(2, 0)  # SNAP takes 10·log10 of an amplitude as of any band
MOSTLY = 0.75  # the share of negative values that no power has

_SURE = 0.99  # the probability of a form that needs no warning
_HINT = 100  # a name or a label multiplies the odds of its form by this
_LEAST_CHANCE = 1e-5  # of any form, since real files can be unlike all examples
_LEAST_CHANCE_WITHOUT_NOISE = 0.02
_NEAR_THERMAL_NOISE, _MANY_LOOKS = 0.03, 0.35  # a power of -15 dB, and the log deviation of nine looks
_MOSTLY_TEXTURE, _MOST_ODDS_IN_TEXTURE = 0.4, 5  # the skewness over the log deviation is 1 in pure speckle
_SKEWNESS_CUBED, _AGREES = 0.085, 1.6
# In doubt, floats go to intensity, since that mistake biases less, and whole numbers go to amplitude, as most are.
_BENEFIT_OF_DOUBT = 2.5
_SHARES_A_STRETCH = 0.02  # the least probability of a stretch, for a band beside one that is stretched
_PLAINLY_DB = -8  # a median above it may be a natural logarithm, or 10·log10 of an amplitude
_HALF_DB = 35  # the greatest median of 10·log10 of a digital number
_TYPICAL_DB = -12
_DECADE = 10.0
_LINEAR = ("intensity", "amplitude")
_RADAR_FORMS = FORMS[:-1]
_WORDS = {"db": "dB", "decimal": "dB times a power of ten", "stretched": "dB stretched over another range"}


class Verdict(NamedTuple):
    """A scale and the reason for it. One that is not `sure` is warned about."""

    scale: str
    reason: str
    scaling: DbScaling = PLAIN_DB
    sure: bool = True


class Clues(NamedTuple):
    """What is known of a band. `hint` is the form that a name suggests, and `is_db` whether it is stated to be dB."""

    sample: Patches
    context: Context
    hint: str
    is_db: bool
    named_amplitude: bool


def infer_scales(bands: Sequence[Clues]) -> list[Verdict]:
    """A verdict for each band that has valid pixels. Bands that are alike share their evidence."""
    verdicts = {number: verdict for number, band in enumerate(bands) if (verdict := _plain_decibels(band))}
    left = [number for number in range(len(bands)) if number not in verdicts]
    stretch_chances, stretched = {}, []
    for group in group_alike([bands[number].sample for number in left]):
        members = [left[position] for position in group]
        own = {number: _evidence(bands[number]) for number in thinned(members, MOST_JUDGED)}
        shared = normalised(np.mean([scores for scores, _ in own.values()], axis=0))
        factor = own[max(own, key=lambda number: bands[number].sample.median)][1]  # darker bands may be clipped
        level = float(np.median([bands[number].sample.median for number in members]))
        for number in members:
            scores = own[number][0] if number in own else shared
            stretch_chances[number] = math.exp(scores[FORMS.index("stretched")])
            # A band that is clear by itself keeps a scale of its own, as one from another sensor may have.
            chances = np.exp(scores if math.exp(scores.max()) > _SURE else shared)
            form, verdicts[number] = _verdict(bands[number], chances, factor, level)
            stretched += [number] * (form == "stretched")
    if stretched:  # an export stretches all bands alike, and may clip the darker ones
        brightest = max(stretched, key=lambda number: bands[number].sample.median)
        model = bands[brightest].sample
        for number, sample in ((number, bands[number].sample) for number in left):
            in_range = 1 / _DECADE < sample.quantile(1) / model.quantile(1) < 2 and sample.is_whole == model.is_whole
            if in_range and stretch_chances[number] > _SHARES_A_STRETCH:
                verdicts[number] = verdicts[brightest]
    return [verdicts[number] for number in range(len(bands))]


def _plain_decibels(band: Clues) -> Verdict | None:
    """The verdict on a band whose sign and level, or whose label, leave nothing to infer."""
    sample = band.sample
    if has_decibel_range(sample) and sample.median < _PLAINLY_DB:
        return Verdict("db", "its values have the sign and the range of backscatter in dB")
    if band.is_db and sample.of_levels is None and max(-sample.quantile(0), sample.quantile(1)) < MAX_DB:
        return Verdict("db", "its values are in the range of dB")
    return None


def _evidence(band: Clues) -> tuple[np.ndarray, float]:
    """The logarithms of the probabilities of the radar forms, and the dB in one stored unit."""
    scores, factor = estimate(band.sample)
    least = _LEAST_CHANCE if band.sample.of_levels else _LEAST_CHANCE_WITHOUT_NOISE
    odds = np.maximum(np.exp(normalised(scores[: len(_RADAR_FORMS)])), least)
    linear = odds[: len(_LINEAR)]
    if band.sample.median > 0 and not band.sample.is_whole:
        share = share_of_amplitudes(band.sample.median, band.context)
        linear[:] = 2 * _tempered(linear, band.sample) * (1 - share, share)  # the model took both to be as common
    if band.hint:
        odds[FORMS.index(band.hint)] *= _HINT
    if band.sample.negative_share > MOSTLY:
        linear[:] = _LEAST_CHANCE**2
    return normalised(np.log(odds)), _by_skewness(band.sample, factor)


def _tempered(linear: np.ndarray, sample: Patches) -> np.ndarray:
    """The model's odds of intensity and amplitude, less sure where a real scene gives one the shape of the other."""
    if not sample.is_noisy or sample.median < _NEAR_THERMAL_NOISE:  # as filtering and noise removal do
        linear = np.maximum(linear, _LEAST_CHANCE_WITHOUT_NOISE * linear.max())
    if moments := sample.of_levels:  # as texture does to an amplitude
        if moments.deviation < _MANY_LOOKS:
            linear[0] = np.clip(linear[1], linear[0] / 2, linear[0])
        if sample.is_positive and -moments.skewness < _MOSTLY_TEXTURE * moments.deviation:
            linear[0] = min(linear[0], _MOST_ODDS_IN_TEXTURE * linear[1])
    return linear


def _by_skewness(sample: Patches, factor: float) -> float:
    """The factor that the speckle's skewness gives if it is near the model's, as it is in a scene with little texture.

    The skewness gives the looks, and they give the deviation: √ψ′(L) ≈ s·(1 + 0.085·s³) nepers at skewness −s.
    """
    if (moments := sample.of_stored) is None:
        return factor
    exact = -DB_PER_NEPER * moments.skewness * (1 - _SKEWNESS_CUBED * moments.skewness**3) / moments.deviation
    return exact if factor / _AGREES < exact < factor else factor


def _verdict(band: Clues, chances: np.ndarray, factor: float, level: float) -> tuple[str, Verdict]:
    """The form that is likeliest for what a mistake would cost, and the verdict that it gives."""
    odds = dict(zip(_RADAR_FORMS, chances))
    weights = {"amplitude": _BENEFIT_OF_DOUBT if band.sample.is_whole else 1 / _BENEFIT_OF_DOUBT}
    allowed = [form for form in odds if not (band.is_db and form in _LINEAR)]
    form = max(allowed, key=lambda form: odds[form] * weights.get(form, 1))
    rival = max(odds.keys() - {form}, key=odds.__getitem__)
    if band.is_db and rival in _LINEAR and odds[rival] > odds[form] and band.sample.quantile(1) < MAX_DB:
        return "db", Verdict("db", "its speckle is that of a linear power", sure=False)
    if band.is_db and band.named_amplitude and 0 < level < _HALF_DB:
        return "db", Verdict("db", "it is named like SNAP's 10·log10 of an amplitude", AMPLITUDE_DB, sure=False)
    sure = odds[form] > _SURE
    reason = f"its {'name, ' * (band.hint == form)}level and speckle are those of {_WORDS.get(form, form)}"
    if not sure:
        reason = f"it could not be inferred from the values, which may also be {_WORDS.get(rival, rival)}"
    if form == "stretched":
        factor = float(f"{factor:.3g}")
        reason += "; the factor is estimated from the speckle, and the offset does not matter"
        return form, Verdict("db", reason, DbScaling(factor, round(_TYPICAL_DB - factor * level)), sure=False)
    scaling = DbScaling(_DECADE ** round(math.log10(factor)), 0) if form == "decimal" else PLAIN_DB
    return form, Verdict(form if form in _LINEAR else "db", reason, scaling, sure)
