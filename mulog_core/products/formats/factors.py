"""The GeoTIFFs of Capella and ICEYE, whose tags or side files give one factor that calibrates them.

ICEYE stores an SLC as amplitude and phase, and may compress the amplitudes by a power law.
"""

from __future__ import annotations

import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...errors import InputError
from ...fields.windows import Window
from ..names import polarisation_in
from ..storage import paths
from ..storage.bands import Band, Contents, complex_band
from ..storage.gdal_access import Dataset, bindings
from ..storage.radiometry import Radiometry, divisor_from_beta0, no_calibration
from ..storage.tables import Vectors
from .annotation_values import Element, damaged, find_in_json, read_json

# Tools copy the tags to what they make of an image, so only the providers' own names count.
_CAPELLA = re.compile(r"capella_c\d+_[a-z]+_(slc|gec|geo)_[hv]{2}_\d{14}_\d{14}\.tiff?")
_ICEYE = re.compile(r"iceye_(?:[a-z0-9]+_)*(grd|slc)(?:_[a-z]+_\d+_\d{8}t\d{6})?\.tiff?")
_SIDE_FILES = "_extended.json", ".json", ".geojson", ".xml"
_ICEYE_ITEMS = "calibration_factor", "incidence_center"
_ICEYE_PARTS = ["AMPLITUDE", "PHASE"]
_ICEYE_ACQUISITION = {
    "ACQUISITION_START_TIME": "start_datetime",
    "ORBIT_DIRECTION": "sat:orbit_state",
    "SATELLITE_IDENTIFIER": "platform",
}
_QUANTITIES = {"beta_nought": "beta0", "sigma_nought": "sigma0", "gamma_nought": "gamma0"}


def add_factor(contents: Contents, path: str) -> None:
    """If `path` is an image of either mission, give its amplitudes or its complex samples a calibrator."""
    name = paths.name(path).lower()
    capella, iceye = _CAPELLA.fullmatch(name), _ICEYE.fullmatch(name)
    has_parts = [band.metadata.get("NAME", "").upper() for band in contents.bands] == _ICEYE_PARTS  # also once cropped
    if contents.metadata or not (capella or iceye or has_parts):
        return
    listing = paths.listing(paths.parent(path))
    beside = [listing[paths.stem(name) + end] for end in _SIDE_FILES if paths.stem(name) + end in listing]
    first = contents.bands[0]
    if capella:
        first = replace(first, calibrator=partial(_capella, path, beside), unit="" if first.is_complex else "amplitude")
        contents.bands[0] = first
    elif iceye or find_in_json(_metadata(path, beside), "iceye:amplitude_mapping"):
        _decode_iceye(contents, path, beside, is_slc=not iceye or iceye[1] == "slc")
    contents.files += beside


def _decode_iceye(contents: Contents, path: str, beside: list[str], is_slc: bool) -> None:
    """Undo the mapping of the amplitudes, and join those of an SLC with their phase."""
    metadata = _metadata(path, [file for file in beside if file.lower().endswith("json")])
    band, *others = contents.bands
    if not band.is_complex:
        band = replace(_unmapped(band, path, metadata), unit="amplitude")
        if is_slc and len(others) == 1:
            band, others = complex_band("", band, _in_radians(others[0], path), polar=True), []
    stated = (find_in_json(metadata, key) for key in ("sar:polarizations", "polarization"))
    polarisation = band.polarisation or polarisation_in(" ".join(map(str, stated)))
    items = {key: str(text) for key, name in _ICEYE_ACQUISITION.items() if (text := find_in_json(metadata, name))}
    calibrator = partial(_iceye, path, beside, "beta0" if is_slc else "sigma0")
    band = replace(band, polarisation=polarisation, acquisition={**band.acquisition, **items}, calibrator=calibrator)
    contents.bands = [band, *others]
    contents.format, contents.single_look = f"ICEYE {'SLC' if is_slc else 'GRD'}", True


def _unmapped(band: Band, path: str, metadata: list[Any]) -> Band:
    mapping = [find_in_json(metadata, "iceye:amplitude_mapping")]
    function = find_in_json(mapping, "function")
    if function not in (None, "power", "minmax", "clip"):
        raise InputError(
            f"{path} stores its amplitudes through the function {str(function)[:40]!r}, which is not known here. "
            "Convert it with ICEYE's tools first."
        )
    exponent, scale = (_number(path, mapping, key) or 1.0 for key in ("exponent", "scale"))
    if (exponent, scale) == (1, 1):
        return band
    return replace(band, store=_PowerLaw(band, exponent, scale), gain=1.0, offset=0.0, nodata=(), masks=())


@dataclass(frozen=True)
class _PowerLaw:
    """The amplitudes behind `mapped` = (`scale` · amplitude) ^ `exponent`."""

    mapped: Band
    exponent: float
    scale: float
    dtype: str = "float32"

    def read(self, window: Window) -> np.ndarray:
        values = np.maximum(self.mapped.read_plain(window), 0)
        return np.asarray(values ** np.float32(1 / self.exponent) / np.float32(self.scale))

    def close(self) -> None:
        self.mapped.close()


def _in_radians(phase: Band, path: str) -> Band:
    """Integers with no stated scale span one cycle. Every value is a phase, so none marks missing data."""
    gdal, dataset = bindings().gdal, Dataset(path)
    with dataset.opened() as handle:
        kind = handle.GetRasterBand(2).DataType
    dataset.close()
    if phase.gain == 1 and "Float" not in gdal.GetDataTypeName(kind):
        phase = replace(phase, gain=2 * math.pi / (2 ** gdal.GetDataTypeSize(kind) - 1))
    return replace(phase, nodata=())


def _metadata(path: str, beside: list[str]) -> list[Any]:
    """The tags of the image, the JSON that they hold, and the files beside it."""
    dataset = Dataset(path)
    with dataset.opened() as handle:
        tags = {paths.readable(key).lower(): paths.readable(text) for key, text in (handle.GetMetadata() or {}).items()}
    dataset.close()
    found: list[Any] = [tags]
    for text in tags.values():
        with suppress(ValueError, RecursionError):
            found.append(json.loads(text))
    for file in beside:
        if file.lower().endswith(".xml"):
            root = Element.read(file)
            found.append({tag: root.get(tag) or None for tag in _ICEYE_ITEMS})
        else:
            found.append(read_json(file))
    return found


def _number(path: str, metadata: list[Any], *keys: str) -> float | None:
    """The value of the first of `keys` that is there, which must be above 0."""
    for key in keys:
        if (value := find_in_json(metadata, key)) is not None:
            with suppress(ValueError, TypeError):
                if 0 < float(value) < math.inf:
                    return float(value)
            raise damaged(path, f"its {key} is {str(value)[:40]!r}, and must be a number above 0")
    return None


def _capella(path: str, beside: list[str], quantity: str) -> Radiometry:
    """Backscatter = (scale_factor·|DN|)², of the kind that `radiometry` names."""
    metadata = _metadata(path, beside)
    factor, native = _number(path, metadata, "scale_factor"), _QUANTITIES.get(str(find_in_json(metadata, "radiometry")))
    if factor is None or native is None:
        no_calibration(path, "no scale_factor and radiometry were found", "Put its extended JSON file beside it")()
    return _converted(path, 1 / factor, native, quantity, _number(path, metadata, "incidence_angle"))


def _iceye(path: str, beside: list[str], native: str, quantity: str) -> Radiometry:
    """Backscatter = calibration_factor·|DN|²."""
    metadata = _metadata(path, beside)
    factor = _number(path, metadata, "iceye:calibration_factor", "calibration_factor")
    if factor is None:
        no_calibration(path, "no calibration factor was found", "Put its JSON or XML file beside it")()
    angle = _number(path, metadata, "view:incidence_angle", "incidence_center")
    return _converted(path, factor**-0.5, native, quantity, angle)


def _converted(path: str, divisor: float, native: str, quantity: str, angle: float | None) -> Radiometry:
    """`divisor` gives the `native` quantity. Any other needs the incidence `angle`, in degrees."""
    if quantity == native:
        return Radiometry(Vectors.constant(divisor))
    if angle is None or angle >= 90:
        no_calibration(path, f"its factor gives {native}, and it states no incidence angle", f"Choose {native}")()
    wanted, given = (float(divisor_from_beta0(name, np.array(angle))) for name in (quantity, native))
    warning = (
        f"The factor of {path} gives {native}. For {quantity}, the incidence angle of its centre, {angle:.1f}°, is "
        f"taken for the whole scene. To avoid that, set the calibration to {native}."
    )
    return Radiometry(Vectors.constant(divisor * wanted / given), warnings=(warning,))
