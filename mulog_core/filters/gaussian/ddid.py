"""Dual-domain image denoising (Knaus and Zwicker, ICIP 2013).

Around every pixel, a bilateral filter keeps the strong edges, and shrinking the Fourier coefficients of
what it leaves restores the faint detail. Three passes do this, each guided by the result of the last.

The windows are 21 pixels wide with a spatial sigma of 6, where the paper has 31 and 7: that takes a third
of the time, and costs a little on long regular textures only.

Windows are held as `(row in window, column in window, pixel)`, so that every pass over them is
contiguous and the Fourier transform is two stacks of small matrix products.
"""

from __future__ import annotations

import math
from functools import partial
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...runtime.parallel import each, spans

_RADIUS = 10
_SIDE = 2 * _RADIUS + 1
_SPATIAL_SIGMA = 6.0
_PASSES = ((100.0, 4.0), (8.7, 0.4), (0.7, 0.8))  # the range factor γr and the frequency factor γf

_BATCH = 256  # pixels at once: with more, BLAS starts threads of its own
_ROWS_PER_ITEM = 32
_LOWEST_EXPONENT = -30.0  # below it, products of weights turn denormal, which is slow


def _fourier_matrices() -> tuple[np.ndarray, np.ndarray]:
    """The centred transform in real numbers. A real window needs only the row frequencies from 0 up."""
    angles = 2 * np.pi / _SIDE * np.outer(np.arange(_SIDE), _OFFSETS)
    cos, sin = np.cos(angles), np.sin(angles)
    down = np.stack([cos, sin], axis=1)[: _RADIUS + 1].reshape(-1, _SIDE)
    across = np.stack([np.hstack([cos, -sin]), np.hstack([sin, cos])])  # real part, imaginary part
    return down.astype(np.float32), across[:, None].astype(np.float32)


_OFFSETS = np.arange(-_RADIUS, _RADIUS + 1)
_DOWN, _ACROSS = _fourier_matrices()
_SPATIAL_EXPONENT = (np.add.outer(_OFFSETS**2, _OFFSETS**2).reshape(-1, 1) / -(2 * _SPATIAL_SIGMA**2)).astype("f4")


def ddid(image: np.ndarray, sigma: float) -> np.ndarray:
    """Remove white Gaussian noise of standard deviation `sigma`."""
    if sigma == 0:
        return np.array(image, np.float32)
    mean = float(image.mean())
    guide = noisy = np.asarray((image - mean) / sigma, np.float32)
    items = list(product(spans(image.shape[0], _ROWS_PER_ITEM), spans(image.shape[1], _BATCH)))
    for range_factor, frequency_factor in _PASSES:
        # In these units the range weight is exp(−difference²).
        scale = range_factor**-0.5
        guide_windows = _windows(guide * scale)
        noisy_windows = guide_windows if guide is noisy else _windows(noisy * scale)
        guide = np.empty_like(noisy)
        each(partial(_filter_block, guide_windows, noisy_windows, frequency_factor * scale**2, guide), items)
        guide /= scale
    return guide * float(sigma) + mean


def _windows(image: np.ndarray) -> np.ndarray:
    return sliding_window_view(np.pad(image, _RADIUS, "symmetric"), image.shape)


def _filter_block(
    guide: np.ndarray, noisy: np.ndarray, threshold: float, result: np.ndarray, block: tuple[slice, slice]
) -> None:
    rows, columns = block
    batch = _Batch(columns.stop - columns.start)
    for row in range(rows.start, rows.stop):
        windows = guide[:, :, row, columns]
        result[row, columns] = batch.filter(windows, None if noisy is guide else noisy[:, :, row, columns], threshold)


class _Batch:
    """The buffers for a run of pixels, reused from row to row so that they stay in the cache."""

    def __init__(self, pixels: int) -> None:
        self.values, self.weights = np.empty((2, _SIDE**2, pixels), np.float32)
        self.half_done = np.empty((len(_DOWN), _SIDE, pixels), np.float32)
        self.spectrum = np.empty((2, _RADIUS + 1, _SIDE, pixels), np.float32)
        self.gains = np.empty_like(self.spectrum[0])
        self.floor = np.full(self.weights.size, _LOWEST_EXPONENT, np.float32)

    def filter(self, guide: np.ndarray, noisy: np.ndarray | None, threshold: float) -> np.ndarray:
        """The centre of each window, denoised. `noisy` is None when it is its own guide."""
        values, weights, gains, (real, imaginary) = self.values, self.weights, self.gains, self.spectrum
        values.reshape(guide.shape)[:] = guide
        np.subtract(values, guide[_RADIUS, _RADIUS], out=weights)
        np.subtract(_SPATIAL_EXPONENT, np.square(weights, out=weights), out=weights)
        _exponentiate(weights, self.floor)
        total = weights.sum(axis=0)

        base = self._split(total, parts=2)
        np.square(real, out=gains)
        gains += np.square(imaginary, out=imaginary)
        with np.errstate(divide="ignore", over="ignore"):  # an empty frequency gets the lowest gain
            np.divide(-threshold * np.einsum("wp,wp->p", weights, weights), gains, out=gains)
        _exponentiate(gains, self.floor)
        gains[0] /= 2  # the other row frequencies also stand for their mirror images

        if noisy is not None:
            values.reshape(noisy.shape)[:] = noisy
            base = self._split(total, parts=1)
        # At the window's centre, the inverse transform is the mean of the real parts.
        return base + np.einsum("uvp,uvp->p", gains, real) * (2 / _SIDE**2)

    def _split(self, total: np.ndarray, parts: int) -> np.ndarray:
        """Return the bilateral mean of `values`, and leave the transform of the weighted rest in `spectrum`."""
        base = np.einsum("wp,wp->p", self.values, self.weights) / total
        self.values -= base
        self.values *= self.weights
        np.matmul(_DOWN, self.values.reshape(_SIDE, _SIDE, -1).swapaxes(0, 1), out=self.half_done.swapaxes(0, 1))
        np.matmul(_ACROSS[:parts], self.half_done.reshape(_RADIUS + 1, 2 * _SIDE, -1), out=self.spectrum[:parts])
        return base


def _exponentiate(exponents: np.ndarray, floor: np.ndarray) -> None:
    """Approximate exp in place, to 4%, which is enough for weights: a float's bits are nearly linear in its log.

    numpy's own takes four times as long, and so does a maximum against a scalar `floor`.
    """
    np.maximum(exponents, floor[: exponents.size].reshape(exponents.shape), out=exponents)
    exponents *= 2**23 / math.log(2)
    exponents += 2**23 * (127 - 0.0573)  # the exponent's bias, less the mean error
    exponents.view(np.int32)[:] = exponents
