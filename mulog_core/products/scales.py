"""Intensity, amplitude and dB: converting between them."""

from __future__ import annotations

import numpy as np

# Saved models store positions in this list: append only.
SCALES = ("auto", "intensity", "amplitude", "db")
SCALE_NAMES = {"intensity": "intensity", "amplitude": "amplitude", "db": "dB"}

_MARKERS = (-99, -999, -9999, -32767, -32768, -99999)
_TINY = float(np.finfo(np.float32).tiny)
_DB_TO_LOG = float(np.log(10) / 10)
MAX_DB = 150


def to_linear(values: np.ndarray, scale: str) -> np.ndarray:
    if scale == "db":
        return np.exp(values * np.float32(_DB_TO_LOG))
    return values * np.abs(values) if scale == "amplitude" else values  # resampling can undershoot below zero


def from_linear(power: np.ndarray, scale: str) -> np.ndarray:
    if scale == "db":
        return np.asarray(10 * np.log10(np.maximum(power, np.float32(_TINY))))
    return np.sqrt(np.maximum(power, 0)) if scale == "amplitude" else power


def mask_markers(values: np.ndarray, scale: str) -> np.ndarray:
    """`values` with NaN for the numbers that tools fill a power with and do not declare."""
    if scale != "db" and not (values <= _MARKERS[0]).any():
        return values
    marked = (values < -3e38) | np.isin(values, _MARKERS)
    if scale == "db":  # SNAP writes -1e-30 for the dB of a power that is not positive
        marked |= (values < -3 * MAX_DB) | ((values < 0) & (values > -1e-29))
    return np.where(marked, np.float32(np.nan), values)
