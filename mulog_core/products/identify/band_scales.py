"""The scale of each radar band: as the user gives it, as the product states it, or as its values and name suggest."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ..names import scale_in
from ..scales import MAX_DB, PLAIN_DB, SCALE_NAMES, DbScaling, describe_scale
from ..storage import paths
from ..storage.bands import Band
from .labels import is_backscatter
from .roles import BandEvidence
from .scale import Certainty, Verdict, has_decibel_range, judge_decibels, judge_scale, speckle_factor
from .speckle import group_alike
from .statistics import Patches, pooled

_AMPLITUDE_DB = DbScaling(2, 0)  # SNAP takes 10·log10 of an amplitude as of any band
_SET_FACTOR = "set the dB factor and offset, so that dB = factor × value + offset"


def scales_of(survey: BandEvidence, bands: list[Band]) -> list[Verdict]:
    """Determine the scale of each of these real bands, and record reasons and warnings in the survey."""
    choices = survey.choices
    if choices.scale == "auto" and not survey.contents.metadata:
        survey.samples(bands)  # in one pass over the files
    verdicts = {band: verdict for band in bands if (verdict := _stated(survey, band))}
    if choices.scale in ("intensity", "amplitude"):
        _refuse_negative(survey, bands)
    left = [band for band in bands if band not in verdicts]
    for in_db in (True, False):
        members = [band for band in left if in_db == (choices.scale == "db" or _label(band) == "db")]
        verdicts.update(_from_values(survey, members, in_db))
    if choices.db_offset is not None:
        verdicts = {
            band: verdict._replace(scaling=verdict.scaling and verdict.scaling._replace(offset=choices.db_offset))
            for band, verdict in verdicts.items()
        }
    _report(survey, {band: verdicts[band] for band in bands}, inferred=left)
    return [verdicts[band] for band in bands]


def _label(band: Band) -> str:
    return scale_in(band.unit) or scale_in(band.name)


def _stated(survey: BandEvidence, band: Band) -> Verdict | None:
    """The scale that the user or the product states, if that settles it. A band labelled dB may still be scaled."""
    choices, label = survey.choices, _label(band)
    if choices.db_factor is not None:
        return Verdict("db", "the scale was given", Certainty.SURE, DbScaling(float(choices.db_factor), 0))
    if choices.scale in ("intensity", "amplitude"):
        return Verdict(choices.scale, "the scale was given", Certainty.SURE)
    scaling = band.db_scaling or (_AMPLITUDE_DB if band.unit.lower() == "amplitude_db" else None)
    if scaling:
        return Verdict("db", "the product states its scale", Certainty.SURE, scaling)
    if choices.scale != "auto" or label not in ("intensity", "amplitude"):
        return None
    if band.unit and survey.contents.metadata:  # one of our outputs
        return Verdict(label, "the product states its scale", Certainty.SURE)
    sample = survey.samples([band])[0]
    if has_decibel_range(sample) and sample.negative_share > 0.75:  # a label may be left over from a conversion
        return Verdict("db", f"it is labelled {label}, but most values are negative", Certainty.LIKELY)
    return Verdict(label, "the product states its scale", Certainty.SURE)


def _from_values(survey: BandEvidence, bands: list[Band], in_db: bool) -> dict[Band, Verdict]:
    samples = survey.samples(bands)
    groups = [([bands[i] for i in group], pooled([samples[i] for i in group])) for group in group_alike(samples)]
    verdicts = [(_known_db if in_db else _unknown)(survey, members, sample) for members, sample in groups]
    found = {}
    for (members, sample), verdict in zip(groups, verdicts):
        # The bands of one product mostly share a scale, so the best evidence decides for all similar bands.
        for (others, other), better in sorted(zip(groups, verdicts), key=lambda item: -item[1].certainty):
            same_kind = (better.scale == "db") == (verdict.scale == "db") or other.is_stretched
            if better.certainty > verdict.certainty and same_kind and sample.resembles(other, 1.5):
                if verdict.certainty == Certainty.GUESS or (better.scale, better.scaling) == verdict[::3]:
                    reason = f"it resembles {survey.names[others[0]]}, where {better.reason}"
                    sure = better.certainty == Certainty.SURE and verdict.certainty == Certainty.LIKELY
                    verdict = better._replace(reason=reason, certainty=Certainty.SURE if sure else Certainty.LIKELY)
                break
        found.update(dict.fromkeys(members, verdict))
    if filled := [members for members, sample in groups if len(sample.ordered)]:  # some dates of a stack may be empty
        like = max(filled, key=len)[0]
        empty = [band for members, sample in groups if not len(sample.ordered) for band in members]
        found.update(
            dict.fromkeys(empty, found[like]._replace(reason=f"it is empty, and read like {survey.names[like]}"))
        )
    return _with_one_stretch(survey, groups, found)


def _with_one_stretch(
    survey: BandEvidence, groups: list[tuple[list[Band], Patches]], verdicts: dict[Band, Verdict]
) -> dict[Band, Verdict]:
    """Give stretched bands the factor of the brightest: an export stretches all alike, and may clip the dark ones."""
    stretched = [
        (bands[0], sample)
        for bands, sample in groups
        if sample.is_stretched
        and verdicts[bands[0]].scale == "db"
        and verdicts[bands[0]].scaling not in (None, PLAIN_DB)
    ]
    if stretched:
        brightest, other = max(stretched, key=lambda item: item[1].median)
        shared = verdicts[brightest]
        for bands, sample in groups:
            if brightest not in bands and sample.is_whole == other.is_whole and sample.resembles(other, 1.3):
                reason = f"it resembles {survey.names[brightest]}, where {shared.reason}"
                verdicts.update(dict.fromkeys(bands, shared._replace(reason=reason)))
    return verdicts


def _known_db(survey: BandEvidence, bands: list[Band], sample: Patches) -> Verdict:
    reason = "the product states its scale" if survey.choices.scale == "auto" else "the scale was given"
    guess = judge_scale(sample)
    if guess.scale != "db" and guess.certainty > Certainty.GUESS and sample.quantile(0.99) < MAX_DB:
        return Verdict("db", f"{reason}, but its speckle is that of a linear power", Certainty.LIKELY)
    verdict = judge_decibels(sample, reason)
    if verdict.scaling != PLAIN_DB:
        return verdict
    return _of_amplitude(bands, sample, verdict._replace(certainty=Certainty.SURE))


def _unknown(survey: BandEvidence, bands: list[Band], sample: Patches) -> Verdict:
    """Infer the scale from the values if they are clear, else from the file's name, which may predate a conversion."""
    calibrated, power = (all(map(test, bands)) for test in (lambda band: band.polarisation, is_backscatter))
    named = {scale_in(paths.stem(band.file)) for band in bands}
    verdict = judge_scale(sample, calibrated=calibrated, power=power and not any(named))
    if verdict.certainty < Certainty.SURE and len(named) == 1 and (scale := named.pop()):
        if scale == "db" and (verdict.scale == "db" or verdict.certainty == Certainty.GUESS):
            verdict = judge_decibels(sample, "its file's name says so")
            return verdict._replace(certainty=min(verdict.certainty, Certainty.LIKELY))
        if scale != "db" and (verdict.scale != "db" or sample.is_positive):
            return Verdict(scale, "its file's name says so", Certainty(1 + (scale == verdict.scale)))
    return _of_amplitude(bands, sample, verdict) if verdict[::3] == ("db", PLAIN_DB) else verdict


def _of_amplitude(bands: list[Band], sample: Patches, verdict: Verdict) -> Verdict:
    """Allow for 10·log10 of an amplitude, which is half the dB of the power."""
    factor, named = speckle_factor(sample), all("amplitude" in band.name.lower() for band in bands)
    if named and (factor is None or factor > 1.25):
        reason = "it is named like the 10·log10 of an amplitude that SNAP writes"
        return Verdict("db", reason, Certainty.LIKELY, _AMPLITUDE_DB)
    moments = sample.of_stored
    if factor and moments and sample.median > -14 and factor * (1 + 2 * moments.error / moments.skewness) > 1.5:
        reason = f"{verdict.reason}, though its speckle suggests a factor of {factor:.2g}"
        return verdict if verdict.certainty < Certainty.SURE else Verdict("db", reason, Certainty.LIKELY)
    return verdict


def _refuse_negative(survey: BandEvidence, bands: list[Band]) -> None:
    for band, sample in zip(bands, survey.samples(bands)):
        share = np.mean(sample.ordered < 0) if len(sample.ordered) else 0
        if share > 0.75:
            raise InputError(
                f"{band.file} cannot hold {survey.choices.scale}: in {survey.names[band]}, {share:.0%} of the values "
                "are negative. Set the scale to db or auto."
            )


def _report(survey: BandEvidence, verdicts: dict[Band, Verdict], inferred: list[Band]) -> None:
    given, warnings = survey.choices.scale, survey.contents.warnings
    if given != "auto" and (band := next((band for band in verdicts if _label(band) not in ("", given)), None)):
        warnings.append(
            f"{band.file} says that it holds {SCALE_NAMES[_label(band)]}, but is read as {SCALE_NAMES[given]} as you "
            "asked. Set the scale to auto to follow the file."
        )
    doubted: dict[tuple[str, str, str], list[Band]] = {}
    for band, verdict in verdicts.items():
        if verdict.scaling is None:
            raise InputError(
                f"In {survey.name}, {survey.names[band]} seems to be dB that were stretched over another range, and "
                f"its speckle does not tell the factor. If so, {_SET_FACTOR}: for -30 to 5 dB over 0 to 255, they are "
                "0.1373 and -30. Otherwise set the scale."
            )
        unstated = band in inferred and given == "auto" and not _label(band)
        survey.scale_reasons[band] = f"{'it does not state its scale, and ' if unstated else ''}{verdict.reason}"
        if verdict.certainty < Certainty.SURE:
            remedy = "set the scale (intensity, amplitude or db)" if unstated else "check the scale"
            remedy += f", or {_SET_FACTOR}" if verdict.scale == "db" else ""
            opening = "does not state its scale, and is" if unstated else "is"
            read_as = f"{opening} read as {describe_scale(verdict.scale, verdict.scaling)}"
            doubted.setdefault((read_as, verdict.reason, remedy), []).append(band)
    for (read_as, reason, remedy), bands in doubted.items():
        subject = survey.name if len(bands) == len(survey.bands) else f"In {survey.name}, {survey.subject(bands)}"
        warnings.append(f"{subject} {read_as}: {reason}. If that is wrong, {remedy}.")
