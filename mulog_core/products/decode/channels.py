"""Matrices built from complex channels: polarisations, passes, or both."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...fields.hermitian.packing import Layout
from ...fields.polarimetry import STACK, basis_matrix
from ..identify.roles import BandEvidence
from ..identify.values import coherences
from ..names import POLARISATION, QUAD, display_names, go_together, in_vector_order
from ..scales import SCALE_NAMES, SCALES, DbScaling, mask_markers, to_linear
from ..schema import Schema
from ..storage.bands import Band, Contents
from .decoder import Decoder, Decoding, Term

_ASSUMED = {2: (), 3: ("HH", "HV", "VV"), 4: QUAD}


def from_channels(name: str, contents: Contents, bands: list[Band], kind: str, basis: str) -> Decoding:
    """Decode two or more complex bands as their single-look matrix k·kᴴ."""
    labels = [band.polarisation for band in bands]
    if all(labels) and go_together(labels):
        return _by_polarisation(name, bands, labels)
    one_file = len({band.file for band in bands}) == 1 and not any(band.name for band in bands)
    if basis in ("C6", "T6") and len(bands) in (6, 8):
        labels = list(_ASSUMED[len(bands) // 2]) * 2
    elif len(bands) in _ASSUMED and (kind == "polarimetric" or (kind == "auto" and (one_file or basis != "auto"))):
        labels = list(_ASSUMED[len(bands)])
    elif kind == "polarimetric":
        raise InputError(
            f"{name} has {len(bands)} complex channels with no polarisation in their names; a polarimetric product "
            "has 2, 3 or 4. If they are passes, use the interferometric algorithm or kind."
        )
    else:
        if len(bands) in (6, 8):
            contents.warnings.append(
                f"{name} is read as {len(bands)} passes. For two quad-pol ones, set the basis to T6."
            )
        elif 1 < len({band.file for band in bands}) < len(bands):
            contents.warnings.append(
                f"The complex bands of {name} name no polarisation, and are read as {len(bands)} passes. If each file "
                "is one pass, name its bands, such as VV and VH."
            )
        return _stack(bands)
    contents.warnings.append(
        f"The complex channels of {name} are not named, and are read as {', '.join(labels) or 'two polarisations'} in "
        "that order. If that is wrong, name the bands or files; if they are passes, use the interferometric kind."
    )
    return _by_polarisation(name, bands, labels) if labels else Decoding(_outer(bands), Schema.matrix("C2", 2))


def _by_polarisation(name: str, bands: list[Band], labels: list[str]) -> Decoding:
    """Group polarised bands into passes: by their names, or else as the nth band of each polarisation."""
    order = in_vector_order(set(labels))
    groups = [[band for band, label in zip(bands, labels) if label == polarisation] for polarisation in order]
    if len({len(group) for group in groups}) > 1:
        raise InputError(f"The passes of {name} differ in polarisation: {', '.join(labels)}. Give the same for each.")
    keyed = [{POLARISATION.sub("", f"{band.file} {band.name}"): band for band in group} for group in groups]
    if all(group.keys() == keyed[0].keys() and len(group) == len(groups[0]) for group in keyed):
        groups = [[group[key] for key in keyed[0]] for group in keyed]
    passes = list(zip(*groups))
    if len(order) == 1:
        return _stack(bands)
    if len(order) > 2 and not ({"HH", "VV"} <= set(order) <= set(QUAD)):
        missing = ", ".join(polarisation for polarisation in QUAD if polarisation not in order)
        raise InputError(f"{name} is not a whole quad-pol product. Found: {', '.join(order)}. Missing: {missing}.")
    if len(passes) == 1 and len(order) == 2:
        return Decoding(_outer(list(passes[0])), Schema.matrix("C2", 2, tuple(order)))
    if len(order) == 2 or len(passes) > 2:
        names = tuple(f"{polarisation} {n}" for polarisation in order for n in range(1, len(passes) + 1))
        return Decoding(_outer([band for group in groups for band in group]), Schema.matrix(STACK, len(names), names))
    to_c3 = basis_matrix("C4", "C3") if len(order) == 4 else np.diag([1, np.sqrt(2), 1])
    if len(passes) == 1:
        return Decoding(_outer(list(passes[0]), to_c3), Schema.matrix("C3", 3))
    to_t6 = np.kron(np.eye(2), basis_matrix("C3", "T3") @ to_c3)
    return Decoding(_outer([*passes[0], *passes[1]], to_t6), Schema.matrix("T6", 6))


def _outer(bands: list[Band], mix: np.ndarray | None = None) -> Decoder:
    return Decoder(tuple(bands), (), Layout.matrix(len(bands if mix is None else mix)), mix)


def _stack(bands: list[Band]) -> Decoding:
    named = len({band.file for band in bands}) > 1 or all(band.name for band in bands)
    return Decoding(_outer(bands), Schema.matrix(STACK, len(bands), tuple(display_names(bands)) if named else ()))


def from_interferogram(survey: BandEvidence, bands: list[Band], cross: Band) -> Decoding:
    """Decode two powers and their complex interferogram, first · conj(second), as a 2×2 matrix.

    Only on the right scale do the powers bound the interferogram tightly, which identifies that scale.
    """
    name, contents, scale, (first, second) = survey.name, survey.contents, survey.choices.scale, bands
    scaling = DbScaling(survey.choices.db_factor or 1, survey.choices.db_offset or 0)
    *powers, product = survey.patches([first, second, cross])
    fits = {}
    for candidate in SCALES[1:] if scale == "auto" else [scale]:
        with np.errstate(over="ignore"):
            one, other = (to_linear(mask_markers(power, candidate, scaling), candidate, scaling) for power in powers)
        ratios = coherences(one, other, product)
        if len(ratios) and np.mean(ratios > 1.1) < 0.02:
            fits[candidate] = np.median(ratios)
    if not fits:
        raise InputError(
            f"The interferogram {cross.file} is larger than the two powers in {name} allow. Give first · "
            "conj(second), not normalised, with the same calibration and looks as the powers, and check the scale."
        )
    scale = max(fits, key=lambda candidate: fits[candidate])
    contents.notes.append(f"Two powers in {SCALE_NAMES[scale]}, and their interferogram first · conj(second).")
    if fits[scale] < 1e-3:
        contents.warnings.append(
            f"The interferogram {cross.file} is far weaker than the two powers, so coherence will be near zero. "
            "Check that it is not normalised, and that it has their calibration."
        )
    terms = (Term(0, scale, scaling), Term(2, "real"), Term(2, "imag"), Term(1, scale, scaling))
    schema = Schema.matrix(STACK, 2, tuple(display_names([first, second])) if first.file != second.file else ())
    return Decoding(Decoder((first, second, cross), terms, Layout.matrix(2)), schema)
