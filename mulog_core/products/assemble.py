"""From a format's labelled bands to a product: identify each band, then choose how to decode the radar ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..fields.hermitian.packing import Layout
from ..fields.interferogram import Interferogram
from ..fields.limits import MAX_SMALL_BANDS, check_limits
from ..fields.polarimetry import STACK
from . import names
from .decode.calibration import calibrate, why_uncalibrated
from .decode.channels import from_channels, from_interferogram
from .decode.decoder import Decoder, Decoding, Term
from .decode.interferograms import find_interferogram
from .decode.matrices import from_elements
from .formats import dimap
from .identify.band_scales import scales_of
from .identify.choice import ReadOptions
from .identify.elements import Elements, named_elements, unnamed_elements
from .identify.labels import RADAR
from .identify.roles import BandEvidence, BandRole, settle_by_labels, settle_by_values
from .identify.values import are_quadratures, is_smooth_angle
from .product import Product
from .scales import PLAIN_DB
from .schema import Schema, stored_schema
from .storage import paths
from .storage.bands import Band, Contents, complex_band, parts, with_nodata
from .storage.grid import common_grid


def assemble(name: str, contents: Contents, choices: ReadOptions) -> Product:
    """Make the product that `contents` hold, as far as `choices` leave it open."""
    grid = common_grid([(band.file, band.grid) for band in contents.bands])
    check_limits(name, grid.shape, Layout.intensities(1))
    stored, nodata = stored_schema(contents.metadata), choices.nodata
    bands = contents.bands if nodata is None else [with_nodata(band, nodata) for band in contents.bands]
    survey = BandEvidence(name, contents, bands if stored else names.join_named_parts(bands), choices)
    interferogram: Interferogram | None
    if delivered := None if stored else find_interferogram(survey):
        decoding, interferogram, used = delivered
    else:
        settle_by_labels(survey, stored)
        decoding = _decode(survey, stored)
        used = decoding.decoder.bands
        has_cross = any(survey.labels[band].role == "interferogram" for band in used)
        interferogram = Interferogram("passes", False) if has_cross else None
    decoder, schema = calibrate(survey, decoding)
    check_limits(name, grid.shape, schema.layout)
    schema = _as_kind(name, schema, choices.kind)
    decoder = replace(decoder, guess_fill=nodata is None and stored is None, fills=survey.fills(decoding.decoder.bands))
    headers = [file for file in contents.files if file.lower().endswith(".dim")]
    product = Product(
        name=name,
        format=contents.format,
        files=tuple(dict.fromkeys(paths.on_disk(file) for file in contents.files)),
        grid=grid,
        schema=schema,
        decoder=decoder,
        looks=contents.looks or (1.0 if not decoder.terms or decoder.terms[0].part == "modulus" else None),
        metadata=contents.metadata,
        pass_through=_pass_through(survey, set(used), schema),
        notes=tuple(dict.fromkeys([_describe_nodata(decoder), *contents.notes])),
        warnings=tuple(dict.fromkeys(contents.warnings)),
        band_roles=_band_roles(survey, decoding.decoder),
        doubt=survey.doubt,
        options=choices,
        uncalibrated=why_uncalibrated(name, decoder, contents),
        interferogram=interferogram,
        versions=contents.versions,
        dimap_header=headers[0] if contents.format == dimap.FORMAT and len(headers) == 1 else "",
        scale_in_doubt=survey.scale_in_doubt,
    )
    basis = contents.basis if choices.basis == "auto" else choices.basis
    return product.in_basis(basis) if basis and schema.basis is not None else product


def _decode(survey: BandEvidence, stored: Schema | None) -> Decoding:
    name, kind = survey.name, survey.choices.kind
    elements = None if stored and stored.basis is None else named_elements(survey.candidates, name)
    if elements is None and stored is None:
        elements = _unnamed_matrix_or_quadratures(survey)
    if elements is not None and elements.has_cross_terms:
        return _matrix(survey, elements, stored)
    settle_by_values(survey)
    bands = survey.candidates
    channels = [band for band in bands if band.is_complex]
    crosses = channels or [band for band in survey.bands if survey.labels[band].role == "interferogram"]
    if kind in ("auto", "interferometric") and len(crosses) == 1 and len(bands) - len(channels) == 2:
        survey.mark(crosses, "interferogram", "it is complex, beside two powers")
        return from_interferogram(survey, [band for band in bands if not band.is_complex], crosses[0])
    if kind != "intensity" and len(channels) > 1:
        return from_channels(name, survey.contents, channels, kind, survey.choices.basis)
    if kind in ("polarimetric", "interferometric"):
        if elements is not None:
            elements.check_complete(name)
        needs = (
            "two or more complex passes, or an interferogram"
            if kind == "interferometric"
            else "a matrix or complex channels"
        )
        raise InputError(
            f"{name} holds only {survey.listed(bands)}, with no phase between channels, and the {kind} kind needs "
            f"{needs}. Add what is missing, or despeckle it as intensity."
        )
    check_limits(name, bands[0].grid.shape, Layout.intensities(len(bands)))
    return _from_powers(survey, bands)


def _unnamed_matrix_or_quadratures(survey: BandEvidence) -> Elements | None:
    """Recognise the elements of a matrix by their values. Pairs of I and Q become complex bands in the survey."""
    bands = survey.candidates
    if len(bands) > MAX_SMALL_BANDS:
        check_limits(survey.name, bands[0].grid.shape, Layout.intensities(len(bands)))
    labelled = any(band.unit or names.polarisation_in(band.name) or names.scale_in(band.name) for band in bands)
    if labelled or len(bands) < 2 or survey.choices.scale == "db":
        return None
    patches = survey.patches(bands)
    if len({band.file for band in bands}) == 1 and (elements := unnamed_elements(bands, patches)):
        return elements
    real = not any(band.is_complex for band in bands)
    if real and len(bands) % 2 == 0 and all(map(are_quadratures, patches[::2], patches[1::2])):
        survey.contents.notes.append("Each pair of bands is read as I and Q, since its values behave so.")
        for i, q in zip(bands[::2], bands[1::2]):
            survey.join(i, q, complex_band("", i, q))
    return None


def _matrix(survey: BandEvidence, elements: Elements, stored: Schema | None) -> Decoding:
    if survey.choices.scale not in ("auto", "intensity"):
        raise InputError(f"{survey.name} holds a matrix, which is always in linear power. Set the scale to auto.")
    survey.mark(elements.bands, RADAR, "it is an element of the matrix")
    survey.mark(elements.others, "ancillary", "it is no element of the matrix")
    if survey.choices.kind == "intensity" and len(elements.diagonal()) == elements.size:
        return _from_diagonal(elements.diagonal())
    return from_elements(survey, elements, stored)


def _pass_through(survey: BandEvidence, used: set[Band], schema: Schema) -> dict[int, Band]:
    """The bands to copy, by their position in an output: their own among intensities, and after a matrix."""
    others = [band for band in survey.bands if band not in used]
    # An output is real, and unfiltered radar beside a matrix or its diagonal would only mislead.
    dropped = [band for band in others if band.is_complex or survey.labels[band].role == RADAR]
    if survey.choices.calibration != "none":  # and so would digital numbers beside backscatter
        dropped = [band for band in others if band in dropped or band.calibrator]
    if dropped:
        survey.contents.notes.append(f"Left out of the output: {survey.listed(dropped)}.")
    kept = [band for band in survey.bands if band not in dropped]
    positions = {position: band for position, band in enumerate(kept) if band not in used}
    if schema.basis is not None:
        positions = dict(enumerate(positions.values(), schema.layout.planes))
    last = survey.bands[-1]
    if last in positions.values() and not last.name and is_smooth_angle(*survey.patches([last])):
        survey.names[last] = "angle"  # as Earth Engine exports it
    return {position: replace(band, name=survey.names[band]) for position, band in positions.items()}


def _band_roles(survey: BandEvidence, decoder: Decoder) -> tuple[BandRole, ...]:
    scales = {decoder.bands[term.band]: term.part if term.is_power else "intensity" for term in decoder.terms}
    roles = []
    for number, band in enumerate(survey.bands, 1):
        role, reason = survey.labels[band]
        scale = "complex" if band.is_complex else scales.get(band, "")
        reasons = dict.fromkeys(filter(None, [reason, survey.scale_reasons.get(band)]))
        roles.append(BandRole(number, survey.names[band], role, scale, "; ".join(reasons)))
    return tuple(roles)


def _as_kind(name: str, schema: Schema, kind: str) -> Schema:
    if kind in ("auto", "intensity", schema.kind):
        return schema
    if schema.basis in ("C6", "T6"):
        return replace(schema, kind=kind)
    holds = "several passes" if schema.basis == STACK else "one polarimetric pass"
    raise InputError(
        f"{name} holds {holds} ({', '.join(schema.channels)}), so it is not {kind}. Use the {schema.kind} "
        "algorithm or kind, or add what is missing."
    )


def _describe_nodata(decoder: Decoder) -> str:
    bands = [part for band in decoder.bands for part in parts(band)]
    values = [f"the value {value:g}" for band in bands for value in band.nodata if not np.isnan(value)]
    masks = [mask.name for band in (*bands, *decoder.bands) for mask in band.masks]
    found = [f"the value {value:g}" for fill in decoder.fills for value in fill.values]
    guessed = [*found, "areas of one value and markers such as -9999"] if decoder.guess_fill else []
    return f"No data: {', '.join(dict.fromkeys(['NaN', *values, *masks, *guessed]))}"


def _from_powers(survey: BandEvidence, bands: list[Band]) -> Decoding:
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


def _from_diagonal(diagonal: list[tuple[str, Band]]) -> Decoding:
    """Decode the named diagonal of a matrix as intensities."""
    names, bands = zip(*diagonal)
    terms = tuple(Term(number, "intensity") for number in range(len(bands)))
    return Decoding(Decoder(bands, terms, Layout.intensities(len(bands))), Schema.intensities(names))
