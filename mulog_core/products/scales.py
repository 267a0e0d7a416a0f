"""Intensity, amplitude and dB, and the conversions between them: intensity = amplitude² = 10^(dB/10)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..fields.source import Source

# Saved models store positions in these lists: append only.
SCALES = ("auto", "intensity", "amplitude", "db")
OUTPUT_SCALES = ("input", "intensity", "amplitude", "db")
SCALE_NAMES = {"intensity": "intensity", "amplitude": "amplitude", "db": "dB"}
MAX_DB = 150
UNDERFLOW_DB = -450  # less than any float32 power has
LARGEST = 9e36  # tools fill with the largest float32, and netCDF with 9.97e36
DB_PER_NEPER = float(10 / np.log(10))

_MARKERS = (-99, -999, -9999, -32767, -32768, -99999)
_LEAST_DB = -60  # in scaled dB, a fill value that decodes to more than this may be a measurement
_TINY = float(np.finfo(np.float32).tiny)
_DB_TO_LOG = float(np.log(10) / 10)


class DbScaling(NamedTuple):
    """How scaled or stretched dB are stored: dB = `factor` × value + `offset`."""

    factor: float
    offset: float


PLAIN_DB = DbScaling(1, 0)


def check_output_scale(scale: str) -> None:
    """Refuse what is not one of `OUTPUT_SCALES`."""
    if scale not in OUTPUT_SCALES:
        raise InputError(f"Unknown output scale {scale!r}. Choose one of: {', '.join(OUTPUT_SCALES)}.")


def check_scale(source: Source, scale: str) -> None:
    """Refuse an output scale that this source cannot be stored on."""
    check_output_scale(scale)
    if source.layout.cross_terms and scale in ("amplitude", "db"):
        raise InputError(
            f"{source.name} holds matrices, which are always stored in linear power. Leave the output scale as the "
            f"input, or filter the intensities alone (the kind intensity) to get them as {SCALE_NAMES[scale]}."
        )


def describe_scale(scale: str, scaling: DbScaling = PLAIN_DB) -> str:
    """The scale in words, for a log."""
    if scale != "db" or scaling == PLAIN_DB:
        return SCALE_NAMES[scale]
    return f"scaled dB (factor {scaling.factor:g}, offset {scaling.offset:g})"


def to_linear(values: np.ndarray, scale: str, scaling: DbScaling = PLAIN_DB) -> np.ndarray:
    """Convert stored values to linear power."""
    if scale == "db":
        decibels = values if scaling == PLAIN_DB else values * np.float32(scaling.factor) + np.float32(scaling.offset)
        return np.exp(decibels * np.float32(_DB_TO_LOG))
    return values * np.abs(values) if scale == "amplitude" else values  # resampling can undershoot below zero


def from_linear(power: np.ndarray, scale: str, scaling: DbScaling = PLAIN_DB) -> np.ndarray:
    """Convert linear power to the values to store."""
    if scale == "db":
        decibels = np.asarray(10 * np.log10(np.maximum(power, np.float32(_TINY))))
        return decibels if scaling == PLAIN_DB else (decibels - np.float32(scaling.offset)) / np.float32(scaling.factor)
    return np.sqrt(np.maximum(power, 0)) if scale == "amplitude" else power


def mask_markers(values: np.ndarray, scale: str, scaling: DbScaling = PLAIN_DB) -> np.ndarray:
    """`values` with NaN for the numbers that tools fill a power with and do not declare."""
    if scale != "db" and not (values <= _MARKERS[0]).any():
        return values
    marked = (values < -LARGEST) | np.isin(values, _MARKERS)
    if scale == "db":
        decibels = values * np.float32(scaling.factor) + np.float32(scaling.offset)
        marked = (marked & (decibels < _LEAST_DB)) | (decibels < UNDERFLOW_DB) | (decibels > MAX_DB)
        marked |= _is_snap_underflow(values)
    return np.where(marked, np.float32(np.nan), values)


def is_marker(values: np.ndarray) -> np.ndarray:
    """Mask the common fill values, in a band whose scale is not known."""
    return np.asarray((np.abs(values) > LARGEST) | np.isin(values, _MARKERS) | _is_snap_underflow(values))


def _is_snap_underflow(values: np.ndarray) -> np.ndarray:
    """SNAP writes -1e-30 for the dB of a power that is not positive."""
    return (values < 0) & (values > -1e-29)
