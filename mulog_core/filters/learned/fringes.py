"""The phase of fringes, from the peaks of a complex image's local spectra."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...fields.hermitian.stacks import squared_modulus
from ...runtime.parallel import each, spans

STEP = 16  # between windows, which are twice as wide
NOISE_LIMIT = 9.0  # times the median of a spectrum: noise alone gets there in one bin of 512
PEAK_LIMIT = 0.01  # of the highest peak
STRIP_PIXELS = 40_000

_SINE = np.sin(np.pi * (np.arange(2 * STEP) + 0.5) / (2 * STEP))
_TAPER = np.outer(_SINE, _SINE).astype(np.complex64)


def fringe_phasors(images: np.ndarray) -> np.ndarray:
    """exp(i·phase) of complex64 `(..., rows, columns)`, whose sides are multiples of STEP."""
    if images.ndim > 2:
        return np.array([fringe_phasors(image) for image in images])
    windows = sliding_window_view(np.pad(images, STEP), _TAPER.shape)[::STEP, ::STEP]

    def peaks(strip: slice) -> np.ndarray:
        spectra = fft.fft2(windows[strip] * _TAPER, overwrite_x=True)
        power = squared_modulus(spectra)
        some = power[..., ::3, ::3].reshape(*power.shape[:2], -1)
        median = np.partition(some, some.shape[-1] // 2)[..., some.shape[-1] // 2]
        limits = (np.maximum(NOISE_LIMIT * median, PEAK_LIMIT * power.max(axis=(2, 3))) + 1e-20)[..., None, None]
        gains = 1 - limits / np.maximum(power, limits)
        gains[..., 0, 0] += 0.01  # without a peak, the mean decides
        spectra *= gains
        return fft.ifft2(spectra, overwrite_x=True) * _TAPER

    found = np.concatenate(each(peaks, spans(len(windows), max(STRIP_PIXELS // (STEP * images.shape[1]), 1))))
    total = found[1:, 1:, :STEP, :STEP] + found[1:, :-1, :STEP, STEP:]
    total += found[:-1, 1:, STEP:, :STEP]
    total += found[:-1, :-1, STEP:, STEP:]
    total = total.swapaxes(1, 2).reshape(images.shape)
    return total * (1 / np.sqrt(squared_modulus(total) + 1e-30))
