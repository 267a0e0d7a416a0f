"""Find an interferogram, its coherence and its amplitude among a product's bands, and decode them as 2×2 matrices."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import takewhile
from typing import NamedTuple, cast

import numpy as np

from ...errors import InputError
from ...fields.hermitian.packing import Layout
from ...fields.interferogram import UNKNOWN_COHERENCE, Interferogram
from ...fields.polarimetry import STACK
from ...fields.windows import Window
from ..formats import interferograms as files
from ..formats.interferograms import AMPLITUDE, COHERENCE, INTERFEROGRAM, PHASE, UNWRAPPED
from ..identify.choice import chosen_bands
from ..identify.labels import RADAR
from ..identify.roles import BandEvidence
from ..identify.values import are_quadratures
from ..names import is_element, join_named_parts, scale_in
from ..scales import is_marker, to_linear
from ..schema import Schema
from ..storage import paths
from ..storage.bands import Band, complex_band, sample
from .decoder import Decoder, Decoding, Term
from .fringes import judge_complex

_IMAGE, _UNKNOWN, _OTHER = "image", "unknown", "other"
_TURN = 2 * np.pi * 1.02  # resampling overshoots a little


class Delivered(NamedTuple):
    """How to read an interferogram, what it came with, and the bands that are not copied to an output."""

    decoding: Decoding
    form: Interferogram
    used: tuple[Band, ...]


def find_interferogram(survey: BandEvidence) -> Delivered | None:
    """Decode the product as an interferogram; None if it is anything else, or if both of its passes are there too.

    With the kind on auto, it must hold no other radar band, which might be what is to be filtered.
    """
    choices = survey.choices
    asked = choices.kind == "interferometric"
    if not (asked or choices.scale == "auto") or survey.contents.picture:
        return None
    if survey.contents.single_look or any(is_element(band.name) for band in survey.bands):
        return None
    chosen = chosen_bands(survey.name, survey.bands, choices.bands)
    roles = {band: _named_role(survey, band) for band in survey.bands}
    if chosen is not None:
        roles = {band: role for band, role in roles.items() if band in chosen or role == COHERENCE}
    if is_wanted := asked or choices.kind == "auto":
        _join_quadratures(survey, roles, asked)
    _judge_images(survey, roles, asked)
    main = _main_band(survey, roles, asked) if is_wanted else None
    if main is None:
        return None
    roles[main] = INTERFEROGRAM
    unknown = _having(roles, _UNKNOWN)
    coherence = _best_named(main, _having(roles, COHERENCE)) or _coherence_by_values(unknown)
    powers = [band for band in _having(roles, AMPLITUDE, RADAR, _UNKNOWN) if band is not coherence]
    own = [band for band in powers if _is_own(band, main, roles)]
    powers = [band for band in powers if band not in own]
    if main.is_complex and len(powers) == 2:
        survey.mark([main], "interferogram", "it is complex, beside two powers")
        survey.mark([*own, *filter(None, [coherence])], "derived", "it was computed from the interferogram")
        return None
    apart = all(roles[band] == AMPLITUDE and band.file != main.file for band in powers)
    if not (asked or apart or (coherence and len(powers) == 1 and roles[powers[0]] != RADAR)):
        return None
    return _decode(survey, main, coherence, own + powers, [*own, *_derived_from(main, survey.bands)])


def _having(roles: dict[Band, str], *wanted: str) -> list[Band]:
    return [band for band, role in roles.items() if role in wanted]


def _named_role(survey: BandEvidence, band: Band) -> str:
    """What a band's unit or name says, or else the name of its file."""
    label, unit, role = survey.labels[band].role, band.unit.lower(), files.role_in(band.name)
    if not band.name and (layer := files.layer_of(band.file)):
        in_file = [other for other in survey.bands if other.file == band.file]
        role = layer.role if len(in_file) == 1 or band.is_complex else ""
        if role in (PHASE, UNWRAPPED) and label != "phase" and (band.is_complex or not _is_wrapped(_values(band))):
            role = ""  # the word may be that of a project
    if band.is_complex:
        return INTERFEROGRAM if label == "interferogram" or role == INTERFEROGRAM else _IMAGE
    if unit == "abs_phase" or role == UNWRAPPED or (label == "phase" and _file_role(band) == UNWRAPPED):
        return UNWRAPPED
    if unit == "coherence" or role in (COHERENCE, AMPLITUDE, PHASE):
        return COHERENCE if unit == "coherence" else role
    return {"phase": PHASE, RADAR: RADAR, "": _UNKNOWN}.get(label, _OTHER)


def _file_role(band: Band) -> str:
    layer = files.layer_of(band.file)
    return layer.role if layer else ""


def _values(band: Band) -> np.ndarray:
    """Sampled values, without those that may be fill."""
    values = sample([band])[0].ravel()
    return values[np.isfinite(values) & ~is_marker(values)]


def _is_signed(values: np.ndarray) -> bool:
    return bool(len(values)) and np.quantile(values, 0.01) < 0 < np.quantile(values, 0.99)


def _is_wrapped(values: np.ndarray) -> bool:
    """Whether the values fill one turn to both of its ends."""
    if not len(values) or np.ptp(values) > _TURN:
        return False
    low, high = np.quantile(values, [0.002, 0.998])
    return bool(high - low > 0.9 * _TURN and -3.3 < low < 0.3)


def _is_unwrapped(band: Band, values: np.ndarray) -> bool:
    """Whether a band spans more than a turn, with steps between neighbours that are far smaller, unlike speckle."""
    steps = np.abs(np.diff(sample([band])[0]))
    span = np.ptp(np.quantile(values, [0.01, 0.99])) if np.isfinite(steps).any() and len(values) else 0
    return bool(span > _TURN and np.nanmedian(steps) < min(1.0, span / 20) and values.min() < 0.1 * span)


def _join_quadratures(survey: BandEvidence, roles: dict[Band, str], asked: bool) -> None:
    """Make one complex band of the first two bands, if they are unnamed and are I and Q of an interferogram."""
    pair = survey.bands[:2]
    if not 2 <= len(survey.bands) <= 5 or any(band.name or band.is_complex or band not in roles for band in pair):
        return
    named = _file_role(pair[0]) == INTERFEROGRAM
    joined, *apart = join_named_parts([replace(band, name=paths.stem(band.file)) for band in pair])
    if apart or not named:
        if any(roles[band] != _UNKNOWN for band in pair):
            return
        are_parts = all(_is_signed(values) and not _is_wrapped(values) for values in map(_values, pair))
        if not (are_parts and (named or asked or are_quadratures(*survey.patches(pair)))):
            return
        joined = complex_band("", pair[0], pair[1]) if apart else joined
    if named or judge_complex(sample([joined])[0]) == "yes":
        survey.join(pair[0], pair[1], joined)
        del roles[pair[0]], roles[pair[1]]
        roles[joined] = INTERFEROGRAM


def _judge_images(survey: BandEvidence, roles: dict[Band, str], asked: bool) -> None:
    """A lone complex band is an interferogram if it behaves so. Any other doubt gets a warning."""
    images = _having(roles, _IMAGE)
    if not images or _having(roles, INTERFEROGRAM) or len(_having(roles, RADAR, AMPLITUDE, _UNKNOWN)) > 1:
        return
    verdicts = list(takewhile("no".__ne__, map(judge_complex, survey.patches(images))))
    if asked:  # then a doubt is enough, and so is a band that may be its coherence
        is_one = bool(verdicts or _having(roles, COHERENCE, _UNKNOWN))
    else:
        is_one = survey.choices.kind == "auto" and ("yes" in verdicts or bool(verdicts and _having(roles, COHERENCE)))
    if len(images) == 1 and is_one:
        roles[images[0]] = INTERFEROGRAM
    elif len(verdicts) == len(images):
        survey.contents.warnings.append(
            f"{survey.name} is read as single-look images, but behaves like an interferogram. If it is one, give it "
            "on its own, and set the kind to interferometric."
        )


def _main_band(survey: BandEvidence, roles: dict[Band, str], asked: bool) -> Band | None:
    """The complex interferogram, or else the wrapped phase."""
    images = _having(roles, _IMAGE)
    if len(images) > 1 or (images and not asked):
        return None
    found = _having(roles, INTERFEROGRAM) or _having(roles, PHASE)
    if not found and (asked or _having(roles, COHERENCE)):
        values = {band: _values(band) for band in _having(roles, _UNKNOWN)[:3]}
        found = [band for band in values if _is_wrapped(values[band])]
        found = found or [
            band for band in values if asked and _is_signed(values[band]) and np.ptp(values[band]) < _TURN
        ]
        if asked and not found:
            roles.update({band: UNWRAPPED for band in values if _is_unwrapped(band, values[band])})
    others = _having(roles, RADAR, AMPLITUDE, _UNKNOWN)
    if not found and (unwrapped := _having(roles, UNWRAPPED)) and (asked or not others):
        raise InputError(f"{survey.name} holds {survey.listed(unwrapped)}, {files.UNWRAPPED_REASON}.")
    if len(found) > 1 and (asked or all(_is_own(band, found[0], roles) for band in others)):
        raise InputError(
            f"{survey.name} holds {len(found)} interferograms ({survey.listed(found)}), which are filtered one at a "
            "time. Choose the band of one (--bands)."
        )
    return found[0] if len(found) == 1 else None


def _best_named(main: Band, bands: list[Band]) -> Band | None:
    """The band whose name shares the most words with that of `main`."""
    words = set(files.pair_in(main.name))
    return max(bands, key=lambda band: len(words & set(files.pair_in(band.name))), default=None)


def _coherence_by_values(bands: list[Band]) -> Band | None:
    """Backscatter may lie between 0 and 1 too, but is lower."""
    values = {band: found for band in bands[:4] if len(found := _values(band))}
    fitting = [band for band, found in values.items() if found.min() >= 0 and np.quantile(found, 0.999) <= 1.001]
    fitting = [band for band in fitting if np.quantile(values[band], 0.95) > 0.2]
    return max(fitting, key=lambda band: np.median(values[band]), default=None)


def _is_own(band: Band, main: Band, roles: dict[Band, str]) -> bool:
    """Whether a power is that of the interferogram itself: SNAP's Intensity_ifg, or the first band of ISCE's .cor."""
    beside_coherence = band.file != main.file and any(band.file == other.file for other in _having(roles, COHERENCE))
    return beside_coherence or "ifg" in band.name.lower()


def _derived_from(main: Band, bands: list[Band]) -> list[Band]:
    """The stored phases of a complex interferogram, which would be the unfiltered ones."""
    return [band for band in bands if main.is_complex and not band.is_complex and files.role_in(band.name) == PHASE]


@dataclass(frozen=True)
class _Matrix:
    """The power of the matrices, or with a complex `dtype` their cross term. `power` is on `scale`."""

    main: Band
    coherence: Band | None
    power: Band | None
    scale: str
    form: Interferogram
    dtype: str

    def read(self, window: Window) -> np.ndarray:
        values, zero = self.main.read(window, {})
        coherence: np.ndarray = np.ones(window.shape, np.float32)
        with np.errstate(all="ignore"):
            if self.coherence:
                coherence = np.clip(np.nan_to_num(self.coherence.read_plain(window)), UNKNOWN_COHERENCE, 1)
            if not self.main.is_complex:  # a phase of zero is fill only where there is no coherence either
                zero &= (coherence == UNKNOWN_COHERENCE) | (self.coherence is None)
                values = np.where(is_marker(values), np.nan, np.exp(1j * values) * ~zero)
            power = np.abs(values)
            if self.power:
                gain = np.maximum(np.nan_to_num(to_linear(self.power.read_plain(window), self.scale)), 0)
                gain = np.sqrt(gain) if self.form.amplitude == "modulus" else gain
                values, power = values * (gain / np.maximum(power, 1e-30)), gain * np.sign(power)
            elif self.form.amplitude == "none":
                values, power = values / np.maximum(power, 1e-30), np.sign(power)
            own = self.form.amplitude == "modulus"
            power, values = (power / coherence, values) if own else (power, values * coherence)
        return np.asarray(power if self.dtype == "float32" else values, self.dtype)

    def close(self) -> None:
        for band in filter(None, (self.main, self.coherence, self.power)):
            band.close()


def stored_interferogram(decoder: Decoder) -> Band:
    """The complex band or the phase behind a decoder that `find_interferogram` made."""
    return cast(_Matrix, decoder.bands[0].store).main


def _decode(
    survey: BandEvidence, main: Band, coherence: Band | None, powers: list[Band], unused: list[Band]
) -> Delivered:
    values, power = np.abs(_values(main)), None
    has_modulus = main.is_complex and len(values) > 0 and np.quantile(values, 0.99) > 1.01 * np.quantile(values, 0.01)
    if not has_modulus:
        power = _best_named(main, powers)
    own = has_modulus or (power is not None and "ifg" in power.name.lower())
    amplitude = "modulus" if own else "power" if power else "none"
    form = Interferogram(amplitude, coherence is not None, survey.contents.looks)
    scale = _scale_of(power, survey.choices.scale) if power else ""
    survey.mark([main], INTERFEROGRAM, "its name or its values say so")
    survey.mark([coherence] if coherence else [], COHERENCE, "it is that of the interferogram")
    survey.mark([power] if power else [], AMPLITUDE, f"it gives the interferogram its power, from the scale {scale}")
    if amplitude == "none":
        survey.contents.notes.append("The interferogram has no amplitude, so the powers of the result are 1.")
    checked = main if main.is_complex else _in_radians(survey, main), coherence and _as_fraction(survey, coherence)
    nodata = (0.0,) if main.is_complex or power or 0 in main.nodata else ()
    bands = tuple(
        Band("", main.file, store, main.grid, nodata=nodata, acquisition=main.acquisition)
        for store in (_Matrix(*checked, power, scale, form, dtype) for dtype in ("float32", "complex64"))
    )
    terms = Term(0, "intensity"), Term(1, "real"), Term(1, "imag"), Term(0, "intensity")
    decoding = Decoding(Decoder(bands, terms, Layout.matrix(2)), Schema.matrix(STACK, 2))
    return Delivered(decoding, form, (*filter(None, (main, coherence, power)), *unused))


def _scale_of(power: Band, chosen: str) -> str:
    if chosen != "auto":
        return chosen
    if files.is_power(power.file):
        return "intensity"
    values = _values(power)
    stated = scale_in(power.unit) or scale_in(power.name or paths.name(power.file))
    return "db" if len(values) and np.quantile(values, 0.3) < 0 else stated or "intensity"


def _in_radians(survey: BandEvidence, phase: Band) -> Band:
    """The phase in radians. One that spans more than a turn is refused."""
    if phase.unit.lower().startswith("deg"):
        phase = replace(phase, gain=np.radians(phase.gain), offset=np.radians(phase.offset))
    values = _values(phase)
    if len(values) and (span := np.ptp(np.quantile(values, [0.001, 0.999]))) > _TURN:
        raise InputError(
            f"The phase of {survey.name} spans {span:.4g}, which is more than 2π. If it is not in radians, convert it. "
            f"Otherwise it is {files.UNWRAPPED_REASON}."
        )
    return phase


def _as_fraction(survey: BandEvidence, coherence: Band) -> Band:
    """The coherence from 0 to 1. Whole numbers above that are taken for bytes."""
    values = _values(coherence)
    low, high = np.quantile(values, [0.01, 0.99]) if len(values) else (0, 1)
    if 1.05 < high <= 255 and low >= 0 and not (values % 1).any():
        survey.contents.notes.append("The coherence is stored in bytes, and is divided by 255.")
        return replace(coherence, gain=coherence.gain / 255)
    if low < -0.05 or high > 1.05:
        raise InputError(
            f"The coherence in {coherence.file} runs from {low:.3g} to {high:.3g}, and not from 0 to 1. Check the "
            "file and its byte order, or give the interferogram without it."
        )
    return coherence
