"""Fringes: the peaks of a complex image's local spectra that noise does not explain.

Every spectrum of noise has a highest peak. A fringe differs in that it runs on, at about the same frequency, in the
windows round it. So the test is on a bin's support: its mean with its neighbours in place and frequency, over noise.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..fields.hermitian.stacks import squared_modulus
from ..fields.neighbourhoods import tent
from ..runtime.parallel import each, spans
from .tile_noise import NEAR_LAGS

STEP = 16  # pixels between windows, which are twice as wide
SIGNIFICANT = {1: (2.4, 2.9), 2: (2.2, 2.7)}  # by cell: noise has the lesser support in about one window of 1,000
NOISE_LIMIT, PEAK_LIMIT = 7.0, 0.01  # of a spectrum's median and highest power: the greater is taken off each bin
STRIP_VALUES = 2**17


def find_fringes(image: np.ndarray, correlation: np.ndarray, cell: int = 1) -> np.ndarray:
    """The fringes in complex64 `(..., rows, columns)`, whose sides are whole steps, and 0 where there are none.

    Each value is the mean of `cell`×`cell` pixels, whose speckle has the `correlation` of `TileNoise`.
    """
    if image.ndim > 2:
        return np.array([find_fringes(*one, cell) for one in zip(image, np.resize(correlation, (len(image), 8)))])
    step, (least, sure), colour = STEP // cell, SIGNIFICANT[cell], _noise_spectrum(correlation, cell)
    sine, bins = np.sin(np.pi * (np.arange(2 * step) + 0.5) / (2 * step)), np.eye(2 * step, dtype=np.float32)
    taper, near = np.outer(sine, sine).astype(np.complex64), bins + np.roll(bins, 1, 0)
    near = near @ near.T / 16  # the weights (1, 2, 1), and the scale of two sums of two windows
    windows = sliding_window_view(np.pad(image, step), taper.shape)[::step, ::step]
    spectra, supports = np.empty(windows.shape, np.complex64), np.empty(windows.shape, np.float32)
    heights = np.ones((len(windows) + 2, windows.shape[1] + 2, *taper.shape), np.float32)

    def measure(strip: slice) -> None:
        spectra[strip] = fft.fft2(windows[strip] * taper, overwrite_x=True)
        power = squared_modulus(spectra[strip])
        # Unlike the median, the mean is the level of the noise whatever its spectrum, and however bright a pixel is.
        power *= 1 / (power.mean(axis=(2, 3), keepdims=True) + np.float32(1e-20))
        np.divide(power, colour, out=heights[1:-1, 1:-1][strip])

    def pool(strip: slice) -> np.ndarray:
        support = heights[strip.start : strip.stop + 2]
        for _ in range(2):
            support = support[1:] + support[:-1]
            support = support[:, 1:] + support[:, :-1]
        return np.matmul(near @ support, near, out=supports[strip]).max(axis=(2, 3))

    def keep_peaks(strip: slice) -> None:
        own, some = spectra[strip], evidence[strip] > 0
        peaks, gains = own[some], np.clip(supports[strip][some] * (2 / least) - 1, 0, 1)
        gains *= evidence[strip][some, None, None] ** 2
        power = squared_modulus(peaks)
        median = np.partition(power[:, ::2, ::2].reshape(-1, step**2), step**2 // 2)[:, step**2 // 2]
        limits = np.maximum(NOISE_LIMIT * median, PEAK_LIMIT * power.max(axis=(1, 2)))[:, None, None] + 1e-20
        peaks *= gains * (1 - limits / np.maximum(power, limits))
        own[~some], own[some] = 0, fft.ifft2(peaks, overwrite_x=True) * taper

    strips = spans(len(windows), max(STRIP_VALUES // windows[0].size, 1))
    each(measure, strips)
    highest = np.concatenate(each(pool, strips))
    evidence = np.minimum((np.minimum(highest, tent(highest, 1)) - least) / (sure - least), 1)  # noise peaks alone
    each(keep_peaks, strips)
    total = spectra[1:, 1:, :step, :step] + spectra[1:, :-1, :step, step:]
    total += spectra[:-1, 1:, step:, :step]
    total += spectra[:-1, :-1, step:, step:]
    return total.swapaxes(1, 2).reshape(image.shape)


def _noise_spectrum(correlation: np.ndarray, cell: int) -> np.ndarray:
    """Over its mean, and at least 1. The product of two unrelated images is correlated as their intensities are."""
    profiles = np.insert(correlation[[[4, 0, 0, 4], [5, 1, 1, 5]],], 2, 1, axis=1)  # their product fills unknown lags
    lags = np.outer(profiles[0], profiles[1])
    for (down, across), value in zip(NEAR_LAGS, correlation):
        lags[2 + down, 2 + across] = lags[2 - down, 2 - across] = value
    lags = lags if cell == 1 else tent(lags, 1)[::2, ::2]
    return np.maximum(np.abs(fft.fft2(lags / lags.max(), [2 * STEP // cell] * 2)), 1).astype(np.float32)
