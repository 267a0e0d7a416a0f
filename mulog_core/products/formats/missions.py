"""Products that are one raster per polarisation, known by their names: Sentinel-1, HyP3, OPERA, and loose files."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..names import by_polarisation, is_element, polarisation_in
from ..schema import FLATTENED
from ..storage import paths
from ..storage.bands import Contents, merged
from ..storage.radiometry import no_calibration
from . import gamma
from .factors import add_factor
from .file_names import element_siblings, polarisation_siblings
from .pictures import with_grey_as_one_band
from .raster import read_raster
from .sentinel1.measurement import annotate
from .snap_tiff import add_snap_labels

# Each pattern matches the start of the name of every file of a product; the image adds a polarisation to it.
_HYP3 = re.compile(
    r"s1[a-z]_[a-z0-9]{2}_\d{8}t\d{6}_[sd][hv][a-z]_rtc\d+_[a-z]_([gs])([pad])[uw]([nf])[a-z]{2}_[0-9a-z]{4}"
)
_OPERA = re.compile(r"opera_l2_rtc-s1_.*?_v\d+\.\d+")
_IMAGE = re.compile(r"_[hv]{2}\.tiff?")
_MEASUREMENT = re.compile(r"(s1[a-z]-[a-z0-9]+-(grd|slc)-)[hv]{2}(-.*-)\d{3}(-cog)?\.tiff?")
_SHORT_MEASUREMENT = re.compile(r"((?:iw|ew|s)\d?-)[hv]{2}\.tiff?")
_PALSAR_MOSAIC = re.compile(r"[ns]\d\d[ew]\d{3}_\d{2,4}_sl_[hv]{2}(_[a-z0-9]{6,7})?(\.tif)?$")
_PROCESSOR_BANDS = {
    "unw": ("amplitude", "phase"),
    "cor": ("amplitude", "coherence"),
    "cc": ("coherence",),
    "hgt": ("amplitude", "height"),
    "amp": ("amplitude", "amplitude"),
}
_PROCESSOR_FILE = re.compile(rf"\.({'|'.join(_PROCESSOR_BANDS)})(\.geo)?(\.vrt|\.tiff?)?$")
_HYP3_SCALES = {"p": "intensity", "a": "amplitude", "d": "db"}


def read_image(path: str) -> Contents:
    """Read one raster, and label its bands from its name and its tags."""
    contents = gamma.read_image(path) or read_raster(path)
    if path.lower().endswith((".tif", ".tiff")) and paths.exists(path):
        add_snap_labels(contents, path)
    contents = with_grey_as_one_band(contents, path)
    name, unit = paths.name(path).lower(), ""
    if (hyp3 := _HYP3.match(name)) and _IMAGE.fullmatch(name, hyp3.end()):
        contents.format, unit = "ASF HyP3 RTC", _HYP3_SCALES[hyp3[2]]
        _state(contents, quantity=FLATTENED if hyp3[1] == "g" else "sigma0")
        if hyp3[3] == "f":
            contents.warnings.append(
                "HyP3 has already despeckled this product. Order it unfiltered for a better result."
            )
    elif (opera := _OPERA.match(name)) and _IMAGE.fullmatch(name, opera.end()):
        contents.format, unit = "OPERA RTC-S1", "intensity"
        _state(contents, quantity=FLATTENED)
        _add_opera_looks(contents, path, opera[0])
    elif measurement := _MEASUREMENT.fullmatch(name):
        contents.format, unit = f"Sentinel-1 {measurement[2].upper()} measurement", "amplitude"
        contents.single_look = True
    elif _PALSAR_MOSAIC.match(name):
        contents.format, unit = "JAXA PALSAR mosaic", "amplitude"
        _state(contents, calibrator=no_calibration(path, "the constant of JAXA's mosaics is not applied here"))
    annotate(contents, path)
    add_factor(contents, path)
    _label_processor_bands(contents, name)
    if contents.metadata or any(band.polarisation or is_element(band.name) for band in contents.bands):
        return contents
    if len(contents.bands) == 1 and (element := element_siblings(path).word):
        contents.bands = [replace(contents.bands[0], name=element)]
    elif len(contents.bands) <= 2:  # two bands in the file of one polarisation may be its I and Q
        polarisation = polarisation_siblings(path).word
        contents.bands = [replace(band, polarisation=polarisation, unit=band.unit or unit) for band in contents.bands]
    return contents


def _state(contents: Contents, **facts: Any) -> None:
    """Give all bands what the file's name tells, unless it is one of our outputs, which tells for itself."""
    if not contents.metadata:
        contents.bands = [replace(band, **facts) for band in contents.bands]


def _label_processor_bands(contents: Contents, name: str) -> None:
    """Name the bands of ISCE, ROI_PAC and GAMMA products, which differ only in their extension."""
    match = _PROCESSOR_FILE.search(name)
    names = _PROCESSOR_BANDS[match[1]][-len(contents.bands) :] if match and not contents.metadata else ()
    if len(names) == len(contents.bands) and not any(band.name or band.is_complex for band in contents.bands):
        contents.bands = [replace(band, name=name) for band, name in zip(contents.bands, names)]


def _add_opera_looks(contents: Contents, path: str, prefix: str) -> None:
    """Attach the number of looks of this product, or else of its burst's static layers, if it lies beside `path`."""
    static = f"opera_l2_rtc-s1-static_{prefix.split('_')[3]}_"
    layers = [(name, file) for name, file in _beside(path) if name.endswith("_number_of_looks.tif")]
    for file in (file for start in (prefix, static) for name, file in layers if name.startswith(start)):
        try:
            layer = read_raster(file).bands[0]
        except InputError as error:
            contents.warnings.append(f"The layer of looks is not used. {error}")
            continue
        if layer.grid.matches(contents.bands[0].grid):
            contents.bands = [replace(band, looks_layer=layer) for band in contents.bands]
            contents.files.append(file)
            return
        contents.notes.append(f"{paths.name(file)} is on another grid, and is not used.")


def family(path: str) -> list[str]:
    """The images of the Sentinel-1, HyP3 or OPERA product that `path` is a file of."""
    name = paths.name(path).lower()
    if match := _MEASUREMENT.fullmatch(name):
        others = {file: _MEASUREMENT.fullmatch(other) for other, file in _beside(path)}
        return [file for file, found in others.items() if found and found.group(1, 3) == match.group(1, 3)]
    if match := _SHORT_MEASUREMENT.fullmatch(name):
        return [file for other, file in _beside(path) if other.startswith(match[1]) and match.re.fullmatch(other)]
    match = _HYP3.match(name) or _OPERA.match(name)
    if match is None or (
        name.endswith((".tif", ".tiff")) and polarisation_in(name) and not _IMAGE.fullmatch(name, match.end())
    ):
        return []  # not one of theirs, or something made from one, such as our own output
    return [
        file for other, file in _beside(path) if other.startswith(match[0]) and _IMAGE.fullmatch(other, match.end())
    ]


def read_together(files: list[str]) -> Contents:
    """Read the files of one image's polarisations or elements as one product."""
    contents = merged([read_image(file) for file in files])
    contents.bands = by_polarisation(contents.bands)
    if len(files) > 1:
        contents.notes.append(f"Files: {', '.join(dict.fromkeys(paths.name(band.file) for band in contents.bands))}")
    return contents


def _beside(path: str) -> list[tuple[str, str]]:
    return list(paths.listing(paths.parent(path)).items())
