"""What a band's name and unit, and the name of its file, say about its role."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..names import DATE, POLARISATION, is_element, polarisations_in, scale_in, words
from ..storage import paths
from ..storage.bands import Band

RADAR = "radar"

_PHASE = words("phase", "pha", "unw", "unwrapped", "topophase", "unwrappedphase")
_INTERFEROGRAM = words("ifg", "interferogram", "igram")
_INTERFEROGRAM_FILE = re.compile(r"\.(int|flat|diff)(\.|$)", re.IGNORECASE)
_DERIVED = words(
    "entropy", "anisotropy", "alpha", "lambda", "pauli", "freeman", "yamaguchi", "sinclair", "touzi", "cloude",
    "vanzyl", "dbl", "odd", "vol", "hlx", "coh", "coherence", "rvi", "dprvi", "rfdi", "ndpi", "ratio", "diff",
    "difference", "disagreement", "stddev", "std", "variance", "glcm", "contrast", "dissimilarity", "homogeneity",
)  # fmt: skip
_COMBINATION = re.compile(
    r"[HV]{2}(?:_db)?[ _]?(?:[-−/:]|minus|sub|div(?:ided)?(?:_?by)?|over)[ _]?\w*?[HV]{2}", re.IGNORECASE
)
_ANCILLARY = words(
    "angle", "[a-z]*incidence[a-z]*", "incident[a-z]*", "inc", "linci", "lia", "theta", "elevation", "dem", "height",
    "[a-z]*mask", "layover", "shadow", "latitude", "longitude", "lat", "lon", "numberoflooks", "slope", "aspect",
    "[a-z]*scatteringarea", "simulatedimage", "landcover", "qa",
)  # fmt: skip
_ANCILLARY_ALONE = re.compile(r"(acquisition[ _]?)?(date|time|doy)|(scattering[ _])?area|count|class", re.IGNORECASE)
_ANCILLARY_UNITS = ("deg", "degree", "degrees", "meters", "metres", "metre", "m")
# Earth Engine calls unnamed bands b1, b2, ...: only the capital is a spectral band, unless a sensor is named too.
_SPECTRAL_BAND = re.compile(r"(?<![a-zA-Z0-9])B(?:0?[1-9]A?|1[0-2])(?![a-zA-Z0-9])")
_OPTICAL = words(
    "s2[abc]?(?![0-9])", "sentinel[-_ ]?2[abc]?", "l2a", "msi", "landsat", "l[cet]0[4-9]", "hls", "oli", "modis",
    "sur_refl", "planetscope", "reflectance", "optical", "nir", "swir", "m?nd[vwbms]i", "ndre", "evi", "m?savi", "nbr",
)  # fmt: skip
# Only at the end of a name, since Red_River is a place.
_COLOUR = words(r"(?:red|green|blue|pan|red_?edge|coastal|cirrus|scl)(?:[\W\d_]|mean|median|[mtz])*$")
_RADAR_SENSOR = words("s1[a-d]?(?![0-9])", "sentinel[-_ ]?1[a-d]?", "sar", "radar", "grd", "rtc", "[ie]w")
_OTHER_SOURCE = words("agera5", "era5", "precip(?:itation)?", "temperature", "tmean", "dsm", "dtm", "srtm", "altitude")
_DERIVED_BY_GDAL = re.compile(r"DERIVED_SUBDATASET:(\w+):", re.IGNORECASE)
_CF_BACKSCATTER = "surface_backwards_scattering_coefficient_of_radar_wave"
_SHORT_NAME = 3  # letters
_BACKSCATTER = words("(sigma|gamma|beta)_?(?:0|nought|naught)(-flat)?")
_NO_INFORMATION = words("db", "geo", "clip", "tc", "map")


class Label(NamedTuple):
    """The role that a band's labels give it, and why. `role` is empty if they say nothing."""

    role: str = ""
    reason: str = ""


def label_of(band: Band, alone_in_file: bool) -> Label:
    """Infer a band's role from its name and unit. The file's name counts only if the file has no other band."""
    name, unit = band.name, band.unit.lower()
    if band.is_complex:
        if _INTERFEROGRAM.search(name or _stem(band)) or _INTERFEROGRAM_FILE.search(paths.name(band.file)):
            return Label("interferogram", "its name says so")
        return Label(RADAR, "it holds complex samples")
    if derived_by_gdal(band) == "phase":
        return Label("phase", "GDAL derives it as such")
    if role := _role_of_unit(unit):
        return Label(role, f"its unit is {band.unit}")
    if role := _role_of_name(name, stated_radar=bool(band.polarisation or scale_in(unit))):
        return Label(role, "its name says so")
    if not name and alone_in_file and (role := _role_of_file(band)):
        return Label(role, "its file's name says so")
    if _ANCILLARY.search(name):  # VV_mask, but also VV_slope_corrected
        return Label()
    if (band.polarisation and (name or alone_in_file)) or is_element(name):
        return Label(RADAR, f"it is named {band.polarisation or 'like a matrix element'}")
    if _BACKSCATTER.search(name) or scale_in(name or derived_by_gdal(band)) in ("intensity", "amplitude"):
        return Label(RADAR, "its name says so")
    return Label(RADAR, f"its unit is {band.unit}") if scale_in(unit) else Label()


def is_backscatter(band: Band) -> bool:
    """Whether a band, or else its file, is named like a power: sigma0, gamma0, beta0, or a term such as HHHH or C11."""
    texts = (band.name, band.unit, band.quantity, band.metadata.get("long_name", ""), _stem(band))
    is_stated = band.metadata.get("standard_name") == _CF_BACKSCATTER
    return is_stated or any(map(_BACKSCATTER.search, texts)) or is_element(band.name)


def derived_by_gdal(band: Band) -> str:
    """What GDAL derives from a complex image under this name, such as "amplitude"; or nothing."""
    match = _DERIVED_BY_GDAL.match(band.file)
    return match[1].lower() if match else ""


def quantity_in(text: str) -> str:
    """The one kind of backscatter that `text` names, such as "sigma0" or "gamma0-flat"; or nothing."""
    found = {f"{letter}0{flat}".lower() for letter, flat in _BACKSCATTER.findall(text)}
    return found.pop() if len(found) == 1 else ""


def has_other_words(band: Band) -> bool:
    """Whether a band's name says more than a polarisation, a kind of backscatter, a scale and a date."""
    rest = _BACKSCATTER.sub("", POLARISATION.sub("", DATE.sub("", band.name)))
    return any(not scale_in(word) for word in re.findall("[a-zA-Z]{2,}", rest))


def _stem(band: Band) -> str:
    return paths.stem(band.file)


def _role_of_unit(unit: str) -> str:
    if unit in ("phase", "abs_phase", "rad", "radian", "radians"):
        return "phase"
    return "derived" if unit in ("coherence", "ratio") else "ancillary" if unit in _ANCILLARY_UNITS else ""


def _role_of_name(name: str, stated_radar: bool) -> str:
    if _PHASE.search(name):
        return "phase"
    if _DERIVED.search(name) or (_COMBINATION.search(name) and len(POLARISATION.findall(name)) <= 2):
        return "derived"
    if stated_radar:
        return ""
    says_radar = _BACKSCATTER.search(name) or _RADAR_SENSOR.search(name) or scale_in(name) or is_element(name)
    if not says_radar and any(pattern.search(name) for pattern in (_SPECTRAL_BAND, _OPTICAL, _COLOUR)):
        return "optical"
    is_other = _ANCILLARY.search(name) or _ANCILLARY_ALONE.fullmatch(name)
    return "ancillary" if is_other or (_OTHER_SOURCE.search(name) and not says_radar) else ""


def _role_of_file(band: Band) -> str:
    """The role that the last word of the file's name gives, or any word of a short name; phase2_site.tif has none."""
    stem = _NO_INFORMATION.sub("", POLARISATION.sub("", _stem(band)))
    last = "".join(re.findall("[a-zA-Z]+", stem)[-1:])
    for role, pattern in (("phase", _PHASE), ("derived", _DERIVED)):
        is_short = len(re.findall("[a-zA-Z]", pattern.sub("", stem))) < _SHORT_NAME
        if pattern.fullmatch(last) or (pattern.search(stem) and is_short):
            return role
    combined = _COMBINATION.search(_stem(band))  # but VV-VH in a file's name is mostly a dual-pol product
    return "derived" if combined and "-" not in combined[0] and len(polarisations_in(_stem(band))) == 2 else ""
