"""From a format's labelled bands to a product: what they hold, and what had to be assumed."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..hermitian.packing import Layout
from ..limits import check_limits
from ..polarimetry import BASES, STACK, size_of
from . import labels, paths, probe
from .bands import Band, Contents, complex_band, parts, with_nodata
from .channels import from_channels, from_interferogram
from .elements import Elements, named_elements, unnamed_elements
from .field import Field
from .grid import common_grid
from .meaning import Meaning, stored_meaning
from .powers import from_diagonal, from_powers
from .product import Product


def interpret(name: str, contents: Contents, kind: str, scale: str, basis: str, nodata: float | None) -> Product:
    grid = common_grid([(band.file, band.grid) for band in contents.bands])
    check_limits(name, grid.shape, Layout.intensities(1))
    stored = stored_meaning(contents.metadata)
    bands = contents.bands if nodata is None else [with_nodata(band, nodata) for band in contents.bands]
    bands = bands if stored else labels.join_named_parts(bands)
    radar = _radar_bands(name, contents, bands, stored, trusted=scale != "auto")
    field, meaning, unused = _understand(name, contents, radar, stored, kind, scale, basis)
    check_limits(name, grid.shape, meaning.layout)
    meaning = _as_kind(name, meaning, kind)
    field = replace(field, guess_fill=nodata is None and stored is None)

    extras = {position: band for position, band in enumerate(bands) if band not in radar or band in unused}
    if meaning.basis is not None or len(bands) != len(extras) + meaning.layout.planes:
        extras = dict(enumerate(extras.values(), meaning.layout.planes))
    extras = {position: replace(band, name=band.name or "angle") for position, band in extras.items()}
    product = Product(
        name=name,
        format=contents.format,
        files=tuple(dict.fromkeys(paths.on_disk(file) for file in contents.files)),
        grid=grid,
        meaning=meaning,
        field=field,
        looks=contents.looks or (1.0 if not field.terms or field.terms[0].part == "modulus" else None),
        metadata=contents.metadata,
        pass_through=extras,
        notes=tuple(dict.fromkeys([_describe_nodata(field), *contents.notes])),
        warnings=tuple(dict.fromkeys(contents.warnings)),
    )
    basis = contents.basis if basis == "auto" else basis
    return product.in_basis(basis) if basis and meaning.basis is not None else product


def _radar_bands(name: str, contents: Contents, bands: list[Band], stored: Meaning | None, trusted: bool) -> list[Band]:
    """The bands to filter. `trusted` means that the user has vouched for them by giving a scale."""
    if stored and (own := [band for band in bands if band.name in stored.band_names]):
        return own
    radar = [band for band in bands if not labels.is_ancillary(band) and not labels.is_derived(band)]
    optical = [band.name for band in radar if labels.is_optical(band)]
    if trusted:
        return radar or bands
    reason = contents.picture
    if all(labels.is_interferogram(band) for band in radar):
        reason = f"its bands ({', '.join(labels.display_names(bands))}) are derived or ancillary, not radar powers"
    elif len(optical) == len(radar):
        reason = f"its bands ({', '.join(optical)}) are optical"
    if reason:
        raise InputError(
            f"{name} does not look like a radar measurement: {reason}. Pick the SAR product itself, and despeckle "
            "before any decomposition. To filter it all the same, set the scale."
        )
    return radar


def _understand(
    name: str, contents: Contents, bands: list[Band], stored: Meaning | None, kind: str, scale: str, basis: str
) -> tuple[Field, Meaning, list[Band]]:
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
        return (*_from_elements(name, contents, elements, stored, kind, basis), extras)
    channels = [band for band in bands if band.is_complex]
    if kind in ("auto", "interferometric") and len(channels) == 1 and len(bands) == 3:
        return (*from_interferogram(name, contents, bands, scale), unused)
    channels = [band for band in channels if not labels.is_interferogram(band)] if len(channels) > 2 else channels
    if kind != "intensity" and len(channels) > 1:
        if left := labels.display_names([band for band in bands if band not in channels]):
            contents.notes.append(f"Left out, since the complex channels are used: {', '.join(left)}.")
        return (*from_channels(name, contents, channels, kind, basis), unused)
    if kind in ("polarimetric", "interferometric"):
        if elements is not None:
            elements.check_complete(name)
        needs = "two or more complex passes" if kind == "interferometric" else "a matrix or complex channels"
        raise InputError(
            f"{name} holds only {', '.join(labels.display_names(bands))}, with no phase between channels, and the "
            f"{kind} kind needs {needs}. Add what is missing, or despeckle it as intensity."
        )
    return (*from_powers(contents, bands, scale), unused)


def _by_values(name: str, contents: Contents, bands: list[Band]) -> tuple[Elements | None, list[Band], list[Band]]:
    """Recognise unnamed matrix elements, I and Q, and an angle. Gives the matrix, the bands, and the angle."""
    if any(band.unit or labels.polarisation_in(band.name) or labels.scale_in(band.name) for band in bands):
        return None, bands, []
    if len(bands) > 256:
        check_limits(name, bands[0].grid.shape, Layout.intensities(len(bands)))
    samples = probe.sample(bands)
    if len({band.file for band in bands}) == 1 and (elements := unnamed_elements(bands, samples)):
        return elements, bands, []
    if any(band.is_complex for band in bands):
        return None, bands, []
    if len(bands) % 2 == 0 and all(map(probe.are_quadratures, samples[::2], samples[1::2])):
        contents.notes.append("Each pair of bands is read as I and Q, since its values behave so.")
        return None, [complex_band("", i, q) for i, q in zip(bands[::2], bands[1::2])], []
    if [probe.is_smooth_angle(patches) for patches in samples] == [False] * (len(bands) - 1) + [True]:
        contents.warnings.append(
            f"The last band of {name} has no speckle, and is passed through as an angle. To filter it, name it."
        )
        return None, bands[:-1], bands[-1:]
    return None, bands, []


def _from_elements(
    name: str, contents: Contents, elements: Elements, stored: Meaning | None, kind: str, basis: str
) -> tuple[Field, Meaning]:
    check_limits(name, elements.bands[0].grid.shape, Layout.matrix(elements.size))
    elements.check_complete(name)
    size, letter = elements.size, elements.letter
    if stored and len(stored.channels) == size:
        return elements.field(), stored
    if letter and not elements.fits(probe.sample(elements.bands)):
        raise InputError(
            f"{name} is named like a matrix, but its values are not covariances: the diagonal is not positive, or "
            "cross terms exceed it. The elements must be in linear power (not dB or amplitude), from one scene, and "
            "in the byte order that their headers state."
        )
    as_stack = kind == "interferometric" and basis == "auto" and not (elements.polarisations or contents.channels)
    if f"C{size}" not in BASES or (as_stack and letter != "T" and size != 6):
        contents.notes.append("The matrix is read as one channel per pass.")
        return elements.field(), Meaning.matrix(STACK, size)
    if not letter and basis != "auto":
        if size_of(basis) != size:
            raise InputError(f"{name} holds a {size}×{size} matrix, which cannot be {basis}. Set another basis.")
        letter = basis[0]
    elif not letter:
        letter = "T" if re.search(rf"(?<![a-z0-9])T{size}(?![a-z0-9])", paths.stem(name), re.IGNORECASE) else "C"
        contents.warnings.append(
            f"The bands of {name} are not named. They behave as a {size}×{size} matrix, which is read as "
            f"{letter}{size}. If that is wrong, set the basis (C{size} or T{size}): colours and decompositions "
            "depend on it."
        )
    channels = (elements.polarisations or contents.channels) if f"{letter}{size}" == "C2" else ()
    return elements.field(), Meaning.matrix(f"{letter}{size}", size, channels)


def _as_kind(name: str, meaning: Meaning, kind: str) -> Meaning:
    if kind in ("auto", "intensity", meaning.kind):
        return meaning
    if meaning.basis in ("C6", "T6"):
        return replace(meaning, kind=kind)
    holds = "several passes" if meaning.basis == STACK else "one polarimetric pass"
    raise InputError(
        f"{name} holds {holds} ({', '.join(meaning.channels)}), so it is not {kind}. Use the {meaning.kind} "
        "algorithm or kind, or add what is missing."
    )


def _describe_nodata(field: Field) -> str:
    bands = [part for band in field.bands for part in parts(band)]
    values = [f"the value {value:g}" for band in bands for value in band.nodata if not np.isnan(value)]
    masks = [mask.name for band in (*bands, *field.bands) for mask in band.masks]
    guessed = ["areas of zeros and markers such as -9999"] if field.guess_fill else []
    return f"No data: {', '.join(dict.fromkeys(['NaN', *values, *masks, *guessed]))}"
