"""Follow fringes that are too dense and curved for a filter of covariance matrices.

Such a filter averages across them. In a small window they are still one or two peaks of the spectrum.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...fields.hermitian.stacks import squared_modulus
from ...fields.windows import Window, padded, whole_cells
from ...noise.interferogram.samples import TINY, WIDE, mean_where, unit
from ...runtime.parallel import check_cancelled

STEP, OVERLAP = 4, 3  # pixels between windows, and the windows over each pixel along an axis
NOISE_LIMIT = 7.5  # times the median power of a spectrum, which is taken off each bin
PEAK_SHARE = 0.02  # of the highest peak, which is kept even if it is below that
DENSE_BETWEEN = 0.1, 0.7  # radians per pixel
OWN_NOISE = 0.02  # the mean square by which the peaks' phase differs from a good one, over the variance of a pixel
# How well nearby steps of the peaks' phase agree, at most, in noise that is white and that is strongly correlated.
STEADY_NOISE, STEADY_MARGIN = (0.62, 0.82), 0.15


def follow_dense_fringes(phasors: np.ndarray, data: np.ndarray, area: float, origin: tuple[int, int]) -> np.ndarray:
    """Turn the filtered `phasors` towards the spectral peaks of `data`, where fringes are dense and the two disagree.

    The arguments are as for `smooth_phase`. The mean modulus of `data` is 1, and `origin` is its corner in the scene.
    """
    valid, gaps = (phasors != 0).astype(np.float32), (*WIDE, 8)
    frame = whole_cells(origin, data.shape, STEP)  # all tiles share their windows
    peaks = Window(0, 0, *data.shape).relative_to(frame).of(_peaks(padded(data, frame))) * valid
    steps = [mean_where(np.roll(peaks, -1, axis) * peaks.conj(), valid, WIDE) for axis in (0, 1)]
    rate, steadiness = np.hypot(*np.angle(steps)), np.abs(steps).min(axis=0)
    residual = data * peaks.conj()
    fit, variance = (mean_where(image, valid, gaps) for image in (residual.real, np.square(residual.imag)))
    difference = mean_where(np.square(np.angle(peaks * phasors.conj() + TINY)), valid, gaps)
    excess = difference * np.square(fit) / (variance * np.float32(OWN_NOISE * area) + 1e-12)
    least = STEADY_NOISE[1] - (STEADY_NOISE[1] - STEADY_NOISE[0]) / area
    share = _ramp(rate, *DENSE_BETWEEN) * _ramp(excess, 1, 2) * _ramp(steadiness, least, least + STEADY_MARGIN)
    return unit(phasors + share * (peaks - phasors))


def _ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.clip((values - low) / (high - low), 0, 1)


def _peaks(data: np.ndarray) -> np.ndarray:
    """The phasors of what stands out from the noise in each window's spectrum. The sides are whole steps."""
    side, margin = STEP * OVERLAP, STEP * (OVERLAP - 1)
    sine = np.sin(np.pi * (np.arange(side) + 0.5) / side).astype(np.float32)
    taper, framed = np.outer(sine, sine), np.pad(data, margin)
    total = np.zeros_like(framed)
    for row, windows in enumerate(sliding_window_view(framed, taper.shape)[::STEP, ::STEP]):
        check_cancelled()
        spectra = fft.fft2(windows * taper, overwrite_x=True)
        power = squared_modulus(spectra) + TINY
        median = np.partition(power.reshape(len(power), -1), side**2 // 2)[:, side**2 // 2, None, None]
        highest = power.max(axis=(1, 2), keepdims=True)
        spectra *= 1 - np.minimum(NOISE_LIMIT * median, power) / power + PEAK_SHARE * (power / highest)
        parts = (fft.ifft2(spectra, overwrite_x=True) * taper).swapaxes(0, 1)
        for start in range(0, side, STEP):
            part = parts[..., start : start + STEP].reshape(side, -1)
            total[row * STEP : row * STEP + side, start : start + part.shape[1]] += part
    return unit(total[margin:-margin, margin:-margin])
