"""From a format's labelled bands to a product: what they hold, and what had to be assumed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..hermitian.packing import Layout
from ..limits import check_limits
from ..polarimetry import STACK
from . import names
from .decode.channels import from_channels, from_interferogram
from .decode.decoder import Decoder
from .decode.matrices import from_elements
from .decode.powers import from_diagonal, from_powers
from .identify.elements import Elements, named_elements, unnamed_elements
from .identify.values import are_quadratures, is_smooth_angle
from .product import Product
from .schema import Schema, stored_schema
from .storage import paths
from .storage.bands import Band, Contents, complex_band, parts, with_nodata
from .storage.grid import common_grid
from .storage.sampling import sample


def assemble(name: str, contents: Contents, kind: str, scale: str, basis: str, nodata: float | None) -> Product:
    grid = common_grid([(band.file, band.grid) for band in contents.bands])
    check_limits(name, grid.shape, Layout.intensities(1))
    stored = stored_schema(contents.metadata)
    bands = contents.bands if nodata is None else [with_nodata(band, nodata) for band in contents.bands]
    bands = bands if stored else names.join_named_parts(bands)
    radar = _radar_bands(name, contents, bands, stored, trusted=scale != "auto")
    decoder, schema, unused = _decode(name, contents, radar, stored, kind, scale, basis)
    check_limits(name, grid.shape, schema.layout)
    schema = _as_kind(name, schema, kind)
    decoder = replace(decoder, guess_fill=nodata is None and stored is None)

    extras = {position: band for position, band in enumerate(bands) if band not in radar or band in unused}
    if schema.basis is not None or len(bands) != len(extras) + schema.layout.planes:
        extras = dict(enumerate(extras.values(), schema.layout.planes))
    extras = {position: replace(band, name=band.name or "angle") for position, band in extras.items()}
    product = Product(
        name=name,
        format=contents.format,
        files=tuple(dict.fromkeys(paths.on_disk(file) for file in contents.files)),
        grid=grid,
        schema=schema,
        decoder=decoder,
        looks=contents.looks or (1.0 if not decoder.terms or decoder.terms[0].part == "modulus" else None),
        metadata=contents.metadata,
        pass_through=extras,
        notes=tuple(dict.fromkeys([_describe_nodata(decoder), *contents.notes])),
        warnings=tuple(dict.fromkeys(contents.warnings)),
    )
    basis = contents.basis if basis == "auto" else basis
    return product.in_basis(basis) if basis and schema.basis is not None else product


def _radar_bands(name: str, contents: Contents, bands: list[Band], stored: Schema | None, trusted: bool) -> list[Band]:
    """The bands to filter. `trusted` means that the user has vouched for them by giving a scale."""
    if stored and (own := [band for band in bands if band.name in stored.band_names]):
        return own
    radar = [band for band in bands if not names.is_ancillary(band) and not names.is_derived(band)]
    optical = [band.name for band in radar if names.is_optical(band)]
    if trusted:
        return radar or bands
    reason = contents.picture
    if all(names.is_interferogram(band) for band in radar):
        reason = f"its bands ({', '.join(names.display_names(bands))}) are derived or ancillary, not radar powers"
    elif len(optical) == len(radar):
        reason = f"its bands ({', '.join(optical)}) are optical"
    if reason:
        raise InputError(
            f"{name} does not look like a radar measurement: {reason}. Pick the SAR product itself, and despeckle "
            "before any decomposition. To filter it all the same, set the scale."
        )
    return radar


def _decode(
    name: str, contents: Contents, bands: list[Band], stored: Schema | None, kind: str, scale: str, basis: str
) -> tuple[Decoder, Schema, list[Band]]:
    """Also gives the bands that turned out not to be part of the field."""
    elements = None if stored and stored.basis is None else named_elements(bands, name)
    unused: list[Band] = []
    if elements is None and stored is None and len(bands) > 1 and scale != "db":
        elements, bands, unused = _by_values(name, contents, bands)
    if elements is not None and elements.has_cross_terms:
        if scale not in ("auto", "intensity"):
            raise InputError(f"{name} holds a matrix, which is always in linear power. Set the scale to auto.")
        extras = [band for band in elements.others if not band.is_complex]
        if kind == "intensity" and len(elements.diagonal()) == elements.size:
            return (*from_diagonal(elements.diagonal()), extras)
        return (*from_elements(name, contents, elements, stored, kind, basis), extras)
    channels = [band for band in bands if band.is_complex]
    if kind in ("auto", "interferometric") and len(channels) == 1 and len(bands) == 3:
        return (*from_interferogram(name, contents, bands, scale), unused)
    channels = [band for band in channels if not names.is_interferogram(band)] if len(channels) > 2 else channels
    if kind != "intensity" and len(channels) > 1:
        if left := names.display_names([band for band in bands if band not in channels]):
            contents.notes.append(f"Left out, since the complex channels are used: {', '.join(left)}.")
        return (*from_channels(name, contents, channels, kind, basis), unused)
    if kind in ("polarimetric", "interferometric"):
        if elements is not None:
            elements.check_complete(name)
        needs = "two or more complex passes" if kind == "interferometric" else "a matrix or complex channels"
        raise InputError(
            f"{name} holds only {', '.join(names.display_names(bands))}, with no phase between channels, and the "
            f"{kind} kind needs {needs}. Add what is missing, or despeckle it as intensity."
        )
    return (*from_powers(contents, bands, scale), unused)


def _by_values(name: str, contents: Contents, bands: list[Band]) -> tuple[Elements | None, list[Band], list[Band]]:
    """Recognise unnamed matrix elements, I and Q, and an angle. Gives the matrix, the bands, and the angle."""
    if any(band.unit or names.polarisation_in(band.name) or names.scale_in(band.name) for band in bands):
        return None, bands, []
    if len(bands) > 256:
        check_limits(name, bands[0].grid.shape, Layout.intensities(len(bands)))
    samples = sample(bands)
    if len({band.file for band in bands}) == 1 and (elements := unnamed_elements(bands, samples)):
        return elements, bands, []
    if any(band.is_complex for band in bands):
        return None, bands, []
    if len(bands) % 2 == 0 and all(map(are_quadratures, samples[::2], samples[1::2])):
        contents.notes.append("Each pair of bands is read as I and Q, since its values behave so.")
        return None, [complex_band("", i, q) for i, q in zip(bands[::2], bands[1::2])], []
    if [is_smooth_angle(patches) for patches in samples] == [False] * (len(bands) - 1) + [True]:
        contents.warnings.append(
            f"The last band of {name} has no speckle, and is passed through as an angle. To filter it, name it."
        )
        return None, bands[:-1], bands[-1:]
    return None, bands, []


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
    guessed = ["areas of zeros and markers such as -9999"] if decoder.guess_fill else []
    return f"No data: {', '.join(dict.fromkeys(['NaN', *values, *masks, *guessed]))}"
