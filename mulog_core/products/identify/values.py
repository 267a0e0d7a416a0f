"""Tests on sampled values, for what the names of bands do not say."""

from __future__ import annotations

import numpy as np

BLOCK = 16

_MOST_ZEROS = 0.1
_ROUNDING, _MOST_NEGATIVE = 1e-4, 0.05  # of a power's sum: its imaginary parts, and its negative values
_CHANCE = 4  # standard errors
_SIGN_BIAS, _LOCAL_SIGN_BIAS, _POWER_BIAS = 0.05, 0.2, 0.1
_INCIDENCE, _MOST_BEND = (5, 85), 0.02  # degrees


def known(values: np.ndarray) -> np.ndarray:
    """The values that are neither missing nor zero, in double precision."""
    return values[np.isfinite(values) & (values != 0)].astype(np.result_type(values, np.float64))


def blocks(patches: np.ndarray) -> np.ndarray:
    """The `(count, BLOCK, BLOCK)` blocks that have no gap and are not constant."""
    rows, columns = (side // BLOCK for side in patches.shape[1:])
    cut = patches[:, : rows * BLOCK, : columns * BLOCK].reshape(len(patches), rows, BLOCK, columns, BLOCK)
    cut = cut.swapaxes(2, 3).reshape(-1, BLOCK, BLOCK).astype(np.float64)
    cut = cut[np.isfinite(cut).all(axis=(1, 2))]
    return cut[(cut.std(axis=(1, 2)) > 0) & ((cut == 0).mean(axis=(1, 2)) < _MOST_ZEROS)]


def is_power(values: np.ndarray) -> bool:
    """Whether values are real and positive, apart from the few negatives that noise removal leaves."""
    values = known(values)
    negative, total = -values.real[values.real < 0].sum(), np.abs(values).sum()
    return bool(np.abs(values.imag).sum() <= _ROUNDING * total and negative <= _MOST_NEGATIVE * total)


def are_quadratures(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two real bands behave as I and Q: each sign as likely as the other, everywhere, and equal in power."""
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < BLOCK:
        return False
    i, q = first[both].astype(np.float64), second[both].astype(np.float64)
    slack = _CHANCE / np.sqrt(len(i))
    if max(abs(np.sign(i).mean()), abs(np.sign(q).mean()), abs(np.sign(i * q).mean())) > _SIGN_BIAS + slack:
        return False
    local = [np.abs(np.sign(blocks(part)).mean(axis=(1, 2))) for part in (first, second)]
    if any(len(bias) and np.median(bias) > _LOCAL_SIGN_BIAS for bias in local):
        return False
    return bool(abs(np.sign(np.abs(i) - np.abs(q)).mean()) < _POWER_BIAS + slack and i.any())


def coherences(first: np.ndarray, second: np.ndarray, cross: np.ndarray) -> np.ndarray:
    """|cross|² / (first · second) wherever both powers are positive. It is at most 1 in a covariance matrix."""
    usable = (first > 0) & (second > 0) & np.isfinite(first) & np.isfinite(second) & np.isfinite(cross)
    return np.abs(cross[usable].astype(np.complex128)) ** 2 / first[usable] / second[usable]


def is_smooth_angle(values: np.ndarray) -> bool:
    """Whether a band could be incidence angles: degrees that vary far too slowly to be a radar image."""
    angles, bends = known(values), np.abs(np.diff(values, 2, axis=2))
    return bool(
        np.isfinite(bends).any()
        and _INCIDENCE[0] < angles.min(initial=np.inf) < angles.max(initial=0) < _INCIDENCE[1]
        and np.nanmean(bends) < _MOST_BEND
    )
