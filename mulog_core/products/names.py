"""Parse the names of bands and files for polarisations, matrix elements, scales and complex parts."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from ..fields.polarimetry import Element, parse_element
from .storage import paths
from .storage.bands import Band, complex_band

# The order of channels in a vector: co-polarised first, as SNAP and PolSARpro have it.
QUAD = ("HH", "HV", "VH", "VV")
COMPACT = ("RH", "RV", "LH", "LV", "CH", "CV", "RCH", "RCV", "LCH", "LCV")
POLARISATIONS = (*QUAD, *COMPACT)


def words(*patterns: str) -> re.Pattern[str]:
    """A pattern for any of these with no letter next to it, in any case."""
    return re.compile(f"(?<![a-z])(?:{'|'.join(patterns)})(?![a-z])", re.IGNORECASE)


POLARISATION = words(*QUAD, *(f"{name}(?![0-9])" for name in COMPACT))  # CH1 is a channel
DATE = re.compile(r"(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?:T[\d:]{4,8}Z?)?|\d\d[a-z]{3}(?:19|20)\d\d", re.IGNORECASE)
# In a file's name: a matrix element that cannot be a mere serial number, or a plain cross product.
ELEMENT = re.compile(
    r"(?<![a-z0-9])(?:[CT](?:([1-6])\1|[1-6][1-6]_(?:real|imag))|[HV]{4}(?:_real|_imag)?)(?![a-z0-9])", re.IGNORECASE
)
CROSS_TERM = re.compile(r".*_(real|imag)|(?!(..)\2)[HV]{4}", re.IGNORECASE)
_CROSS_PRODUCT = re.compile(r"(?<![a-z])([HVRL][HV])([HVRL][HV])(?![a-z])(?:_(re|im)[a-z]*)?", re.IGNORECASE)
_GDAL_ELEMENT = re.compile(r"(?:(Co)variance|Coherency)_(\d\d)", re.IGNORECASE)
_ELEMENT_SUFFIX = re.compile(rf"(\.bin|_(mst|ref|slv|sec)\w*|(_[ie]w\d)?[_ ]({DATE.pattern})\w*)$", re.IGNORECASE)
_ELEMENT_PREFIX = re.compile(rf"^({DATE.pattern})[_ ]", re.IGNORECASE)
_SCALE_WORDS = (
    ("db", words("db", "decibels?")),
    ("amplitude", words("amplitude", "ampl?", "magnitude")),
    ("intensity", words("intensity", "power", "pwr", r"m\^?[2²] ?(?:/ ?m\^?[2²]|m\^?-2)")),
)
_PARTS = {"i": "q", "real": "imag", "re": "im"}
_REAL_PART = re.compile(r"(?:^|(?<=[_ .-]))(i|real|re)(?=$|[_ .-])", re.IGNORECASE)


class CrossProduct(NamedTuple):
    """A plain product such as HHHV: `first` times the conjugate of `second`. `part` is "real", "imag" or ""."""

    first: str
    second: str
    part: str


def polarisations_in(text: str) -> set[str]:
    """The polarisations that `text` names. If it names a linear one, CH or LV is taken for a country code."""
    found = {word.upper() for word in POLARISATION.findall(text)}
    return found & set(QUAD) or found


def polarisation_in(text: str) -> str:
    """The one polarisation that `text` names, or nothing."""
    found = polarisations_in(text)
    return found.pop() if len(found) == 1 else ""


def channel_in(name: str) -> str:
    """The polarisation or the power of a matrix that a band's name states, whatever its date; or nothing."""
    match = ELEMENT.search(name)
    return polarisation_in(name) or (match[0].upper() if match else "")


def go_together(polarisations: Collection[str]) -> bool:
    """Whether these could be all the channels of one acquisition: linear ones, or a compact pair such as RH and RV."""
    distinct = set(polarisations)
    return distinct <= set(QUAD) or (len(distinct) == 2 and len({name[:-1] for name in distinct}) == 1)


def in_vector_order(polarisations: set[str]) -> list[str]:
    """Sort polarisations as a scattering vector has them. Of two, the co-polarised one is first."""
    ordered = sorted(polarisations, key=POLARISATIONS.index)
    return ordered[::-1] if len(ordered) == 2 and ordered[0] in ("HV", "VH") and ordered[1] == "VV" else ordered


def by_polarisation(bands: list[Band]) -> list[Band]:
    """The bands in vector order, if all have a polarisation."""
    if not all(band.polarisation for band in bands):
        return bands
    order = in_vector_order({band.polarisation for band in bands})
    return sorted(bands, key=lambda band: order.index(band.polarisation))


def scale_in(text: str) -> str:
    """The scale that `text` names: "db", "amplitude", "intensity" or nothing."""
    return next((scale for scale, pattern in _SCALE_WORDS if pattern.search(text)), "")


def on_scale(name: str, scale: str) -> str:
    """A band's name for its values on `scale`: Amplitude_VV becomes Intensity_VV, and Sigma0_VV_db Sigma0_VV."""
    named, patterns = scale_in(name), dict(_SCALE_WORDS)
    if named in ("", scale):
        return name
    if named == "db":
        rest = re.sub(rf"[_ .-]*[(\[]?{patterns['db'].pattern}[)\]]?", "", name, flags=re.IGNORECASE).lstrip("_ .-")
        return on_scale(rest, scale) if rest else scale
    if scale == "db":
        return f"{name}_db"
    return patterns[named].sub(lambda word: scale.title() if word[0].istitle() else scale, name)


def cross_product(name: str) -> CrossProduct | None:
    """Parse a name like HHHV or HHHV_real."""
    match = _CROSS_PRODUCT.search(name)
    if match is None:
        return None
    part = {"re": "real", "im": "imag"}.get((match[3] or "").lower(), "")
    return CrossProduct(match[1].upper(), match[2].upper(), part)


def element_of(name: str) -> Element | None:
    """Parse an element's name, also as GDAL's drivers, ENVI headers and stacks of dates spell it."""
    if label := _GDAL_ELEMENT.fullmatch(name):
        return parse_element(f"{'C' if label[1] else 'T'}{label[2]}")
    return parse_element(_ELEMENT_SUFFIX.sub("", _ELEMENT_PREFIX.sub("", name)))


def is_element(name: str) -> bool:
    """Whether `name` is that of a matrix element or of a plain cross product."""
    return bool(element_of(name) or cross_product(name))


def join_named_parts(bands: list[Band]) -> list[Band]:
    """The bands with each pair like i_VV and q_VV, or HH_real and HH_imag, as one complex band."""
    joined = list(bands)
    for band in bands:
        match = _REAL_PART.search(band.name)
        if match is None or band.is_complex or element_of(band.name) or band not in joined:
            continue
        before, after = band.name[: match.start()], band.name[match.end() :]
        wanted = (before + _PARTS[match[1].lower()] + after).lower()
        partner = next((b for b in joined if b.name.lower() in (wanted, wanted.replace("imag", "imaginary"))), None)
        if partner is not None:
            name = (before + after[1:]).strip("_ .-")
            pair = complex_band(name, band, partner)
            joined[joined.index(band)] = replace(pair, polarisation=pair.polarisation or polarisation_in(name))
            joined.remove(partner)
    return joined


def display_names(bands: list[Band]) -> list[str]:
    """A distinct name for each band: its own, else its polarisation, its file's name or its number."""
    names = [band.name or band.polarisation for band in bands]
    counts = Counter(names)
    if len({band.file for band in bands}) > 1:
        names = [name if name and counts[name] == 1 else _with_file(name, band) for name, band in zip(names, bands)]
        counts = Counter(names)
    return [name if name and counts[name] == 1 else f"{name or 'band'} {n}" for n, name in enumerate(names, 1)]


def _with_file(name: str, band: Band) -> str:
    stem = paths.readable(paths.stem(band.file))
    return stem if name.lower() in stem.lower() else f"{stem} {name}"
