"""Figures that judge an estimate. No one of them is enough alone.

Fields are intensity `(rows, columns)` or Hermitian `(rows, columns, D, D)`. A pixel that is NaN in either
field takes no part, and a figure with no pixel to go on is NaN.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..errors import InputError

_BLOCK = 16
_SSIM_WINDOW = 7
_SMALLEST_RATIO = 1e-12  # keeps the error of a singular estimate finite


def psnr(estimate: np.ndarray, truth: np.ndarray) -> float:
    """In dB, on amplitude, with the truth's 99th percentile as the peak. Sees bright targets."""
    amplitude, true_amplitude, peak = _amplitudes(estimate, truth)
    error = _mean((amplitude - true_amplitude) ** 2)
    return 10 * math.log10(peak**2 / error) if error else peak * math.inf


def ssim(estimate: np.ndarray, truth: np.ndarray) -> float:
    """Structural similarity of the amplitudes, over the 7×7 windows that are wholly valid. Sees structure."""
    amplitude, true_amplitude, peak = _amplitudes(estimate, truth)
    first, second = amplitude / peak, true_amplitude / peak
    whole = ndimage.minimum_filter(np.isfinite(first), _SSIM_WINDOW, mode="constant")

    def local_mean(image: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter(np.nan_to_num(image), _SSIM_WINDOW)[whole]

    means = local_mean(first), local_mean(second)
    product, squares = means[0] * means[1], means[0] ** 2 + means[1] ** 2
    unbiased = _SSIM_WINDOW**2 / (_SSIM_WINDOW**2 - 1)
    covariance = unbiased * (local_mean(first * second) - product)
    variances = unbiased * (local_mean(first**2 + second**2) - squares)
    return _mean((2 * product + 0.01**2) / (squares + 0.01**2) * (2 * covariance + 0.03**2) / (variances + 0.03**2))


def geodesic_error(estimate: np.ndarray, truth: np.ndarray) -> float:
    """RMS of the log eigenvalues of truth⁻¹·estimate. Sees dark areas, phase, coherence and polarimetry.

    Pixels whose truth is singular take no part.
    """
    valid = np.isfinite(_powers(estimate, truth)[0])
    estimate, truth = np.asarray(estimate)[valid], np.asarray(truth)[valid]
    if truth.ndim == 1:
        ratios = estimate[truth > 0].astype(np.float64) / truth[truth > 0]
    else:
        values, vectors = np.linalg.eigh(truth.astype(np.complex128))
        regular = values[:, 0] > _SMALLEST_RATIO * values[:, -1]
        whitening = vectors[regular] / np.sqrt(values[regular])[:, None, :]
        ratios = np.linalg.eigvalsh(whitening.conj().swapaxes(1, 2) @ estimate[regular] @ whitening)
    return math.sqrt(_mean(np.log(np.maximum(ratios, _SMALLEST_RATIO)) ** 2))


def bias(estimate: np.ndarray, reference: np.ndarray) -> float:
    """In dB: the median over 16×16 blocks of mean power, estimate over reference. Sees radiometry.

    The reference is the truth or, as speckle keeps the mean, the noisy input.
    """
    sums, reference_sums = (np.nansum(_blocks(power), axis=1) for power in _powers(estimate, reference))
    usable = (sums > 0) & (reference_sums > 0)
    return _median(10 * np.log10(sums[usable] / reference_sums[usable]))


def enl(field: np.ndarray) -> float:
    """Equivalent number of looks: the median over 16×16 blocks of the power's mean² / variance.

    Texture lowers it, so it compares a scene before and after, and does not measure the sensor's looks.
    """
    looks = block_looks(field)
    return _median(looks[~np.isnan(looks)])


def block_looks(field: np.ndarray) -> np.ndarray:
    """An image of the power's mean² / variance in each 16×16 block. It is NaN where most of a block has no data."""
    power = _power(field)
    blocks = _blocks(power)
    counts, looks = np.isfinite(blocks).sum(axis=1), np.full(len(blocks), np.nan)
    full = counts >= max(2, counts.max(initial=0) / 2)
    means, variances = np.nanmean(blocks[full], axis=1), np.nanvar(blocks[full], axis=1, ddof=1)
    with np.errstate(divide="ignore"):
        looks[full] = np.where(means > 0, means, np.nan) ** 2 / variances
    return looks.reshape([side // max(1, min(_BLOCK, side)) for side in power.shape])


def _power(field: np.ndarray) -> np.ndarray:
    """Intensity or span in double precision, NaN where any element is not finite."""
    field = np.asarray(field)
    if field.ndim == 2:
        return np.where(np.isfinite(field), field.astype(np.float64), np.nan)
    return np.where(np.isfinite(field).all(axis=(2, 3)), np.einsum("...ii", field.real, dtype=np.float64), np.nan)


def _powers(estimate: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if np.shape(estimate) != np.shape(truth):
        raise InputError(f"Cannot compare shape {np.shape(estimate)} with {np.shape(truth)}. Give the same scene.")
    power, true_power = _power(estimate), _power(truth)
    missing = np.isnan(power) | np.isnan(true_power)
    power[missing] = true_power[missing] = np.nan
    return power, true_power


def _amplitudes(estimate: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    amplitude, true_amplitude = (np.sqrt(np.maximum(power, 0)) for power in _powers(estimate, truth))
    known = true_amplitude[np.isfinite(true_amplitude)]
    peak = float(np.quantile(known, 0.99)) if known.size else 0
    return amplitude, true_amplitude, peak or math.nan


def _blocks(image: np.ndarray) -> np.ndarray:
    """One row per whole block. Blocks shrink to fit a small image."""
    height, width = (max(1, min(_BLOCK, side)) for side in image.shape)
    down, across = image.shape[0] // height, image.shape[1] // width
    blocks = image[: down * height, : across * width].reshape(down, height, across, width)
    return blocks.swapaxes(1, 2).reshape(-1, height * width)


def _mean(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(values.mean()) if values.size else math.nan


def _median(values: np.ndarray) -> float:
    return float(np.median(values)) if values.size else math.nan
