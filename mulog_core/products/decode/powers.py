"""Intensity bands, each with the scale it is stored on."""

from __future__ import annotations

from ...fields.hermitian.packing import Layout
from ..identify.band_scales import scales_of
from ..identify.roles import BandEvidence
from ..scales import PLAIN_DB
from ..schema import Schema
from ..storage.bands import Band
from .decoder import Decoder, Decoding, Term


def from_powers(survey: BandEvidence, bands: list[Band]) -> Decoding:
    """Decode each band as one intensity, from its own scale or from complex samples."""
    real = [band for band in bands if not band.is_complex]
    verdicts = dict(zip(real, scales_of(survey, real)))
    if len(real) < len(bands):
        survey.contents.notes.append("Complex samples become intensities.")
    stored = {band: (verdict.scale, verdict.scaling or PLAIN_DB) for band, verdict in verdicts.items()}
    terms = tuple(Term(number, *stored.get(band, ("modulus", PLAIN_DB))) for number, band in enumerate(bands))
    scales = tuple("intensity" if term.part == "modulus" else term.part for term in terms)
    scalings = tuple(term.scaling for term in terms)
    names = tuple(survey.names[band] for band in bands)
    schema = Schema("intensity", names, None, scales, scalings if set(scalings) != {PLAIN_DB} else ())
    return Decoding(Decoder(tuple(bands), terms, Layout.intensities(len(bands))), schema)


def from_diagonal(diagonal: list[tuple[str, Band]]) -> Decoding:
    """Decode the named diagonal of a matrix as intensities."""
    names, bands = zip(*diagonal)
    terms = tuple(Term(number, "intensity") for number in range(len(bands)))
    return Decoding(Decoder(bands, terms, Layout.intensities(len(bands))), Schema.intensities(names))
