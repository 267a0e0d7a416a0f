"""Matrices that are stored element by element."""

from __future__ import annotations

import re

import numpy as np

from ...errors import InputError
from ...fields.hermitian.packing import Layout
from ...fields.limits import check_limits
from ...fields.polarimetry import BASES, STACK, size_of
from ..identify.elements import Elements
from ..identify.roles import BandEvidence
from ..identify.values import known
from ..schema import Schema
from ..storage import paths
from .decoder import Decoder, Decoding, Term


def from_elements(survey: BandEvidence, elements: Elements, stored: Schema | None) -> Decoding:
    """Decode the elements as one matrix, in the basis that their names, `stored` or the user give."""
    name, contents, kind, basis = survey.name, survey.contents, survey.choices.kind, survey.choices.basis
    check_limits(name, elements.bands[0].grid.shape, Layout.matrix(elements.size))
    elements.check_complete(name)
    size, letter = elements.size, elements.letter
    if stored and len(stored.channels) == size:
        return Decoding(_decoder(elements), stored)
    if letter and not elements.fits(survey.patches(elements.bands)):
        raise InputError(
            f"{name} is named like a matrix, but its values are not covariances: the diagonal is not positive, or "
            "cross terms exceed it. The elements must be in linear power (not dB or amplitude), from one scene, and "
            "in the byte order that their headers state."
        )
    as_stack = kind == "interferometric" and basis == "auto" and not (elements.polarisations or contents.channels)
    if f"C{size}" not in BASES or (as_stack and letter != "T" and size != 6):
        contents.notes.append("The matrix is read as one channel per pass.")
        return Decoding(_decoder(elements), Schema.matrix(STACK, size))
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
    if channels and not elements.polarisations:
        _check_order(survey, elements, channels)
    return Decoding(_decoder(elements), Schema.matrix(f"{letter}{size}", size, channels))


def _check_order(survey: BandEvidence, elements: Elements, channels: tuple[str, ...]) -> None:
    """Check that the co-polarised channel is the stronger. Tools differ on which is first, and none records it."""
    patches = dict(zip(elements.bands, survey.patches(elements.bands)))
    first, second = (known(patches[band].real) for _, band in elements.diagonal())
    if channels[1] in ("HV", "VH") and len(first) and len(second) and np.median(second) > 2 * np.median(first):
        survey.contents.warnings.append(
            f"{survey.name} is read as {channels[0]} then {channels[1]}, but C22 is the stronger, so the two may be "
            "the other way round. The filtered matrix is right either way; its channels' names, colours and alpha "
            "would not be."
        )


def _decoder(elements: Elements) -> Decoder:
    slots = elements.slots
    used = sorted({number for number, _ in slots.values()})
    terms = tuple(Term(used.index(slots[key][0]), slots[key][1]) for key in elements.positions())
    mix = np.diag([1, np.sqrt(2), 1]) if len(elements.polarisations) == 3 else None
    return Decoder(tuple(elements.bands[number] for number in used), terms, Layout.matrix(elements.size), mix)
