"""Intensity bands, each with the scale it is stored on."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...hermitian.packing import Layout
from ..identify.scale import Verdict, detect_scale
from ..identify.values import known
from ..names import display_names, scale_in
from ..scales import SCALE_NAMES, mask_markers
from ..schema import Schema
from ..storage import paths
from ..storage.bands import Band, Contents
from ..storage.sampling import sample
from .decoder import Decoder, Term


def from_powers(contents: Contents, bands: list[Band], scale: str) -> tuple[Decoder, Schema]:
    real = [band for band in bands if not band.is_complex]
    scales = dict(zip(real, _scales(contents, real, scale))) if real else {}
    if len(real) < len(bands):
        contents.notes.append("Complex samples become intensities.")
    terms = tuple(Term(number, scales.get(band, "modulus")) for number, band in enumerate(bands))
    kept = tuple(scales.get(band, "intensity") for band in bands)
    schema = Schema("intensity", tuple(display_names(bands)), None, kept)
    return Decoder(tuple(bands), terms, Layout.intensities(len(bands))), schema


def from_diagonal(diagonal: list[tuple[str, Band]]) -> tuple[Decoder, Schema]:
    names, bands = zip(*diagonal)
    terms = tuple(Term(number, "intensity") for number in range(len(bands)))
    return Decoder(bands, terms, Layout.intensities(len(bands))), Schema.intensities(names)


def _scales(contents: Contents, bands: list[Band], scale: str) -> list[str]:
    labelled = [scale_in(band.unit) or scale_in(band.name) for band in bands]
    if scale != "auto":
        contents.notes.append("The scale was given.")
        if stated := next((label for label in labelled if label and label != scale), None):
            contents.warnings.append(
                f"{bands[0].file} says that it holds {SCALE_NAMES[stated]}, but is read as {SCALE_NAMES[scale]} as "
                "you asked. Set the scale to auto to follow the file."
            )
        if scale != "db":
            _refuse_negative(bands, scale)
        return [scale] * len(bands)
    if any(labelled):
        contents.notes.append("The scale is stated by the product.")
    files: dict[str, list[np.ndarray]] = {}
    unlabelled = [band for band, label in zip(bands, labelled) if not label]
    for band, patches in zip(unlabelled, sample(unlabelled) if unlabelled else []):
        files.setdefault(band.file, []).append(patches)
    verdicts = {file: _judge(file, samples) for file, samples in files.items()}
    linear = [file for file, verdict in verdicts.items() if verdict.scale != "db"]
    if len({verdicts[file].scale for file in linear if not verdicts[file].sure}) > 1:  # one series, one guess
        pooled = detect_scale([patches for file in linear for patches in files[file]])
        verdicts.update({file: pooled._replace(sure=False) for file in linear if not verdicts[file].sure})
    for file, verdict in verdicts.items():
        (contents.notes if verdict.sure else contents.warnings).append(
            f"{file} does not state its scale, and is read as {SCALE_NAMES[verdict.scale]}: {verdict.reason}. If that "
            "is wrong, set the scale (intensity, amplitude or db)."
        )
    return [label or verdicts[band.file].scale for band, label in zip(bands, labelled)]


def _judge(file: str, samples: list[np.ndarray]) -> Verdict:
    """By the values when they are clear, since a file's name outlives conversions; else by that name."""
    verdict, named = detect_scale(samples), scale_in(paths.stem(file))
    if named and not verdict.sure:
        return Verdict(named, "its name says so", named == verdict.scale)
    return verdict


def _refuse_negative(bands: list[Band], scale: str) -> None:
    for band, patches in zip(bands, sample(bands)):
        values = known(mask_markers(patches, "db"))
        if len(values) and np.mean(values < 0) > 0.75:
            raise InputError(
                f"{band.file} cannot hold {scale}: {np.mean(values < 0):.0%} of its values are negative. Set the "
                "scale to db or auto."
            )
