"""The scale of each radar band: as the user gives it, as the product states it, or as its values and name suggest."""

from __future__ import annotations

from ...errors import InputError
from ..names import scale_in
from ..scales import SCALE_NAMES, DbScaling, describe_scale
from ..storage import paths
from ..storage.bands import Band
from .labels import derived_by_gdal, is_backscatter
from .levels import Context
from .roles import BandEvidence
from .scale import AMPLITUDE_DB, MOSTLY, Clues, Verdict, infer_scales
from .speckle import has_decibel_range

_STATED = "the product states its scale"
_LOG_AMPLITUDE = DbScaling(20, 0)
_POLARISATIONS = {"HH": 1, "VV": 1, "HV": -1, "VH": -1}
_SET_FACTOR = "set the dB factor and offset, so that dB = factor × value + offset"


def scales_of(survey: BandEvidence, bands: list[Band]) -> list[Verdict]:
    """Determine the scale of each of these real bands, and record the reasons and at most one warning in the survey."""
    choices = survey.choices
    if not survey.contents.metadata:
        survey.samples(bands)  # in one pass over the files
    verdicts = {band: verdict for band in bands if (verdict := _stated(survey, band))}
    if choices.scale in ("intensity", "amplitude"):
        _refuse_negative(survey, bands)
    left = [band for band in bands if band not in verdicts]
    filled = [band for band, sample in zip(left, survey.samples(left)) if len(sample.ordered)]
    pair = _pair(survey, filled)
    verdicts.update(zip(filled, infer_scales([_clues(survey, band, pair) for band in filled])))
    for band in left:  # some dates of a stack may be empty
        unknown = Verdict("db" if _is_db(survey, band) else "intensity", "no valid pixel was found to judge by")
        like = verdicts[filled[0]] if filled else unknown._replace(sure=_is_db(survey, band))
        verdicts.setdefault(band, like)
    if choices.db_offset is not None:
        for band, verdict in verdicts.items():
            verdicts[band] = verdict._replace(scaling=verdict.scaling._replace(offset=choices.db_offset))
    _report(survey, {band: verdicts[band] for band in bands}, inferred=left)
    return [verdicts[band] for band in bands]


def _label(band: Band) -> str:
    return scale_in(band.unit) or scale_in(band.name) or scale_in(derived_by_gdal(band))


def _is_db(survey: BandEvidence, band: Band) -> bool:
    return "db" in (survey.choices.scale, _label(band))


def _stated(survey: BandEvidence, band: Band) -> Verdict | None:
    """The scale that the user or the product states, if that settles it. A band labelled dB may still be scaled."""
    choices, label = survey.choices, _label(band)
    if choices.db_factor is not None:
        return Verdict("db", "the scale was given", DbScaling(float(choices.db_factor), 0))
    if choices.scale in ("intensity", "amplitude"):
        return Verdict(choices.scale, "the scale was given")
    scalings = {"amplitude_db": AMPLITUDE_DB, "logamplitude": _LOG_AMPLITUDE}
    if scaling := band.db_scaling or scalings.get(derived_by_gdal(band) or band.unit.lower()):
        return Verdict("db", _STATED, scaling)
    if choices.scale != "auto" or label not in ("intensity", "amplitude"):
        return None
    if band.unit and survey.contents.metadata:  # one of our outputs
        return Verdict(label, _STATED)
    sample = survey.samples([band])[0]
    if has_decibel_range(sample) and sample.negative_share > MOSTLY:  # a label may be left over from a conversion
        return Verdict("db", f"it is labelled {label}, but most values are negative", sure=False)
    return Verdict(label, _STATED)


def _pair(survey: BandEvidence, bands: list[Band]) -> tuple[float, float] | None:
    """The medians of the first co-polarised and the first cross-polarised band, if they are stored alike."""
    firsts = {_POLARISATIONS.get(band.polarisation): band for band in reversed(bands)}
    if not firsts.keys() >= {1, -1}:
        return None
    co, cross = survey.samples([firsts[1], firsts[-1]])
    return (co.median, cross.median) if co.is_whole == cross.is_whole else None


def _clues(survey: BandEvidence, band: Band, pair: tuple[float, float] | None) -> Clues:
    sample, is_db = survey.samples([band])[0], _is_db(survey, band)
    polarisation = _POLARISATIONS.get(band.polarisation, 0)
    # Backscatter is a power by definition. Stored as whole numbers, it was converted, most often to amplitude.
    power = "intensity" if is_backscatter(band) and not sample.is_whole else ""
    hint = "db" if is_db else scale_in(paths.stem(band.file)) or power
    context = Context(polarisation, pair if polarisation else None)
    return Clues(sample, context, hint, is_db, "amplitude" in band.name.lower())


def _refuse_negative(survey: BandEvidence, bands: list[Band]) -> None:
    for band, sample in zip(bands, survey.samples(bands)):
        if sample.negative_share > MOSTLY:
            raise InputError(
                f"{band.file} cannot hold {survey.choices.scale}: in {survey.names[band]}, "
                f"{sample.negative_share:.0%} of the values are negative. Set the scale to db or auto."
            )


def _report(survey: BandEvidence, verdicts: dict[Band, Verdict], inferred: list[Band]) -> None:
    given, sentences = survey.choices.scale, [survey.reservation]
    if given != "auto" and (band := next((band for band in verdicts if _label(band) not in ("", given)), None)):
        sentences.append(
            f"{band.file} says that it holds {SCALE_NAMES[_label(band)]}, but is read as {SCALE_NAMES[given]} as you "
            "asked. Set the scale to auto to follow the file."
        )
    doubted: dict[str, list[Band]] = {}
    for band, verdict in verdicts.items():
        unstated = band in inferred and given == "auto" and not _label(band)
        source = "it does not state its scale" if unstated else _STATED if given == "auto" else "the scale was given"
        survey.scale_reasons[band] = f"{source}, and {verdict.reason}" if band in inferred else verdict.reason
        if not verdict.sure:
            read_as = f"read as {describe_scale(verdict.scale, verdict.scaling)}"
            doubted.setdefault(f"{'does not state its scale, and ' * unstated}is {read_as}", []).append(band)
    for read_as, bands in doubted.items():
        subject = survey.name if len(bands) == len(survey.bands) else f"In {survey.name}, {survey.subject(bands)}"
        sentences.append(f"{subject} {read_as}: {verdicts[bands[0]].reason}.")
    if doubted:
        in_db = any(
            "dB" in verdict.reason or verdict.scale == "db" for verdict in verdicts.values() if not verdict.sure
        )
        sentences.append(
            f"If that is wrong, set the scale (intensity, amplitude or db){f', or {_SET_FACTOR}' * in_db}."
        )
    survey.scale_in_doubt = bool(doubted)
    if warning := " ".join(filter(None, sentences)):
        survey.contents.warnings.append(warning)
