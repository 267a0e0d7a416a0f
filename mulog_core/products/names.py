"""What the names of bands and files say."""

from __future__ import annotations

import re
from dataclasses import replace

from ..polarimetry import parse_element
from .storage import paths
from .storage.bands import Band, complex_band

# The order of channels in a vector: co-polarised first, as SNAP and PolSARpro have it.
QUAD = ("HH", "HV", "VH", "VV")
POLARISATIONS = (*QUAD, "RH", "RV", "LH", "LV", "CH", "CV", "RCH", "RCV")


def _words(*patterns: str) -> re.Pattern[str]:
    return re.compile(f"(?<![a-z])(?:{'|'.join(patterns)})(?![a-z])", re.IGNORECASE)


POLARISATION = _words(*POLARISATIONS)
_CROSS_PRODUCT = re.compile(r"(?<![a-z])([HVRL][HV])([HVRL][HV])(?![a-z])(?:_(re|im)[a-z]*)?", re.IGNORECASE)
# In a file's name: a matrix element that cannot be a mere serial number, or a plain cross product.
ELEMENT = re.compile(
    r"(?<![a-z0-9])(?:[CT](?:([1-6])\1|[1-6][1-6]_(?:real|imag))|[HV]{4}(?:_real|_imag)?)(?![a-z0-9])", re.IGNORECASE
)
CROSS_TERM = re.compile(r"_real|_imag|HHHV|HHVV|VVVH|VHVV", re.IGNORECASE)
_GDAL_ELEMENT = re.compile(r"(?:(Co)variance|Coherency)_(\d\d)", re.IGNORECASE)
_ELEMENT_SUFFIX = re.compile(r"(\.bin|_(mst|ref|slv|sec)\w*)$", re.IGNORECASE)
_SCALE_WORDS = (
    ("db", _words("db", "decibels?")),
    ("amplitude", _words("amplitude", "ampl?", "magnitude")),
    ("intensity", _words("intensity", "power", "pwr")),
)
_ANCILLARY = _words(
    "angle", "[a-z]*incidence[a-z]*", "incident[a-z]*", "inc", "lia", "theta", "elevation", "dem", "height",
    "[a-z]*mask", "layover", "shadow", "latitude", "longitude", "lat", "lon", "numberoflooks",
)  # fmt: skip
_DERIVED = _words(
    "entropy", "anisotropy", "alpha", "lambda", "pauli", "freeman", "yamaguchi", "sinclair", "touzi", "cloude",
    "vanzyl", "dbl", "odd", "vol", "hlx", "phase", "coh", "coherence", "rvi", "dprvi", "ratio", "disagreement",
)  # fmt: skip
_INTERFEROGRAM = _words("ifg", "interferogram", "igram")
_OPTICAL = re.compile(r"(?:(?:SR_|TOA_)B\d\d?|B0?[1-9]A?|B1[0-2]|red|green|blue|nir|swir_?\d*|ndvi|pan)", re.IGNORECASE)
_PARTS = {"i": "q", "real": "imag", "re": "im"}
_REAL_PART = re.compile(r"(?:^|(?<=[_ .-]))(i|real|re)(?=$|[_ .-])", re.IGNORECASE)


def polarisation_in(text: str) -> str:
    """The one polarisation that `text` names, or nothing."""
    found = {word.upper() for word in POLARISATION.findall(text)}
    return found.pop() if len(found) == 1 else ""


def in_vector_order(polarisations: set[str]) -> list[str]:
    return ["VV", "VH"] if polarisations == {"VV", "VH"} else sorted(polarisations, key=POLARISATIONS.index)


def by_polarisation(bands: list[Band]) -> list[Band]:
    """The bands in vector order, if all have a polarisation."""
    if not all(band.polarisation for band in bands):
        return bands
    order = in_vector_order({band.polarisation for band in bands})
    return sorted(bands, key=lambda band: order.index(band.polarisation))


def scale_in(text: str) -> str:
    return next((scale for scale, words in _SCALE_WORDS if words.search(text)), "")


def cross_product(name: str) -> tuple[str, str, str] | None:
    """For a name like HHHV or HHHV_real: both polarisations, and "real", "imag" or ""."""
    match = _CROSS_PRODUCT.search(name)
    if match is None:
        return None
    return match[1].upper(), match[2].upper(), {"re": "real", "im": "imag"}.get((match[3] or "").lower(), "")


def element_of(name: str) -> tuple[str, int, int, str] | None:
    """As `parse_element`, for the names that GDAL's drivers, ENVI headers and SNAP's stacks give elements too."""
    label = _GDAL_ELEMENT.fullmatch(name)
    return parse_element(f"{'C' if label[1] else 'T'}{label[2]}" if label else _ELEMENT_SUFFIX.sub("", name))


def is_element(name: str) -> bool:
    return bool(element_of(name) or cross_product(name))


def is_ancillary(band: Band) -> bool:
    """Geometry, masks and the like, which are not radar powers."""
    if band.is_complex:
        return False
    degrees = band.unit.lower() in ("deg", "degree", "degrees", "meters", "m")
    return degrees or (bool(_ANCILLARY.search(band.name)) and not band.polarisation and not scale_in(band.unit))


def is_derived(band: Band) -> bool:
    """The result of a decomposition, a ratio or interferometry."""
    if band.is_complex:
        return False
    stem = paths.stem(band.file)
    only_says_so = (
        not band.name and bool(_DERIVED.search(stem)) and len(re.findall("[a-z]", _DERIVED.sub("", stem.lower()))) < 3
    )
    named = bool(_DERIVED.search(band.name) or re.search("[HV] ?/ ?[HV]", band.name))
    return named or only_says_so or band.unit.lower() in ("phase", "coherence")


def is_interferogram(band: Band) -> bool:
    return band.is_complex and bool(_INTERFEROGRAM.search(band.name or paths.stem(band.file)))


def is_optical(band: Band) -> bool:
    """Earth Engine calls unnamed bands b1, b2, ...: only the capital is a spectral band."""
    return bool(_OPTICAL.fullmatch(band.name)) and not re.fullmatch(r"b\d+", band.name)


def join_named_parts(bands: list[Band]) -> list[Band]:
    """The bands with each pair like i_VV and q_VV, or HH_real and HH_imag, as one complex band."""
    joined = list(bands)
    for band in bands:
        match = _REAL_PART.search(band.name)
        if match is None or band.is_complex or parse_element(band.name) or band not in joined:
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
    several_files = len({band.file for band in bands}) > 1
    names = [band.name or band.polarisation for band in bands]
    if several_files:
        names = [
            name if name and names.count(name) == 1 else _with_file(name, band) for name, band in zip(names, bands)
        ]
    elif len(bands) == 1:
        return [names[0] or "band 1"]
    return [
        name if name and names.count(name) == 1 else f"{name or 'band'} {number}"
        for number, name in enumerate(names, 1)
    ]


def _with_file(name: str, band: Band) -> str:
    stem = paths.stem(band.file)
    return stem if name.lower() in stem.lower() else f"{stem} {name}"
