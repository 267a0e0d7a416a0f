"""Tests on sampled values, for what the names of bands do not say."""

from __future__ import annotations

import numpy as np

BLOCK = 16


def known(values: np.ndarray) -> np.ndarray:
    """The values that are neither missing nor zero, in double precision."""
    return values[np.isfinite(values) & (values != 0)].astype(np.result_type(values, np.float64))


def blocks(patches: np.ndarray) -> np.ndarray:
    """The `(count, BLOCK, BLOCK)` blocks that have no gap and are not constant."""
    rows, columns = (side // BLOCK for side in patches.shape[1:])
    cut = patches[:, : rows * BLOCK, : columns * BLOCK].reshape(len(patches), rows, BLOCK, columns, BLOCK)
    cut = cut.swapaxes(2, 3).reshape(-1, BLOCK, BLOCK).astype(np.float64)
    cut = cut[np.isfinite(cut).all(axis=(1, 2))]
    return cut[(cut.std(axis=(1, 2)) > 0) & ((cut == 0).mean(axis=(1, 2)) < 0.1)]


def is_power(values: np.ndarray) -> bool:
    """Real and positive, but for the few negatives that noise removal leaves."""
    values = known(values)
    negative, total = -values.real[values.real < 0].sum(), np.abs(values).sum()
    return bool(np.abs(values.imag).sum() <= 1e-4 * total and negative <= 0.05 * total)


def are_quadratures(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two real bands behave as I and Q: each sign as likely as the other, everywhere, and equal in power."""
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < 16:
        return False
    i, q = first[both].astype(np.float64), second[both].astype(np.float64)
    slack = 4 / np.sqrt(len(i))
    if max(abs(np.sign(i).mean()), abs(np.sign(q).mean()), abs(np.sign(i * q).mean())) > 0.05 + slack:
        return False
    local = [np.abs(np.sign(blocks(part)).mean(axis=(1, 2))) for part in (first, second)]
    if any(len(bias) and np.median(bias) > 0.2 for bias in local):
        return False
    return bool(abs(np.sign(np.abs(i) - np.abs(q)).mean()) < 0.1 + slack and i.any())


def coherences(first: np.ndarray, second: np.ndarray, cross: np.ndarray) -> np.ndarray:
    """|cross|² / (first · second) wherever both powers are positive. It is at most 1 in a covariance matrix."""
    usable = (first > 0) & (second > 0) & np.isfinite(first) & np.isfinite(second) & np.isfinite(cross)
    return np.abs(cross[usable].astype(np.complex128)) ** 2 / first[usable] / second[usable]


def is_smooth_angle(values: np.ndarray) -> bool:
    """Whether a band could be incidence angles: degrees that vary far too slowly to be a radar image."""
    angles, bends = known(values), np.abs(np.diff(values, 2, axis=2))
    return bool(
        np.isfinite(bends).any()
        and 5 < angles.min(initial=90) < angles.max(initial=0) < 85
        and np.nanmean(bends) < 0.02
    )
