"""Tests on sampled values, for what the names of bands do not say."""

from __future__ import annotations

import numpy as np

from .statistics import Patches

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
    """Whether values are real and positive, apart from the few negatives that noise removal leaves."""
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


def has_fringes(patches: np.ndarray) -> bool:
    """Whether a complex band's phase is as coherent over 8 pixels as between neighbours. That of speckle is not."""
    if not np.nan_to_num(patches.imag).any():
        return False
    phasors = np.nan_to_num(patches / np.maximum(np.abs(patches), np.float32(1e-30)))
    (near, _), (far, error) = (_phase_order(phasors, lag) for lag in (1, 8))
    return far > max(0.005, 5 * error, 0.25 * near)


def _phase_order(phasors: np.ndarray, lag: int) -> tuple[float, float]:
    """How well adjacent blocks agree on the phase step over `lag` columns, and the standard error of that."""
    steps = phasors[:, :, lag:] * phasors[:, :, :-lag].conj()
    rows, columns = steps.shape[1] // 8, steps.shape[2] // 8
    if rows < 2 or len(steps) * (rows - 1) * columns < 12:
        return 0.0, 1.0
    means = steps[:, : 8 * rows, : 8 * columns].reshape(len(steps), rows, 8, columns, 8).mean(axis=(2, 4))
    products = (means[:, 1:] * means[:, :-1].conj()).real
    return float(products.mean()), float(products.std() / np.sqrt(products.size))


def has_orderly_phase(patches: np.ndarray) -> bool:
    """Whether a complex band's phase has as little curvature over two pixels as over one, at any fringe rate."""
    phasors = np.nan_to_num(patches / np.maximum(np.abs(patches), np.float32(1e-30)))
    near, far = (
        (phasors[..., 2 * lag :] * phasors[..., lag:-lag].conj() ** 2 * phasors[..., : -2 * lag]).real for lag in (1, 2)
    )
    return bool(far.size and far.mean() > max(0.02, 8 / np.sqrt(far.size), 0.3 * near.mean()))


def has_product_modulus(patches: np.ndarray) -> bool:
    """Whether a complex band's modulus is too uniform for an SLC, or has deeper fades, as an interferogram has.

    The third cumulant of its logarithm is -0.3 in an SLC whatever its texture, and -0.6 to -2.4 in an interferogram.
    """
    sample = Patches(np.abs(patches))
    if len(sample.ordered) < 2000 or not np.nan_to_num(patches.imag).any():
        return False
    if sample.median < 10 and Patches(patches.real).is_whole:  # rounding changes the fades
        return False
    if (moments := sample.of_levels) is None:
        return sample.quantile(0.99) < 1.01 * sample.quantile(0.01)
    return moments.deviation < 0.45 or moments.skewed_below(-0.45 / moments.deviation**3)


def is_single_look(patches: np.ndarray) -> bool:
    """Whether a complex band's modulus varies as a single-look amplitude does: by 0.64 in its logarithm."""
    moments = Patches(np.abs(patches)).of_levels
    return moments is not None and 0.56 < moments.deviation < 0.72
