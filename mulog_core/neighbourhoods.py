"""Small sliding windows over the last two axes, mirrored at the borders."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter


def _shifted(images: np.ndarray, radius: int, axis: int) -> list[np.ndarray]:
    """The images moved by −radius to radius along `axis`, which is −2 or −1."""
    widths = [(0, 0)] * images.ndim
    widths[axis] = (radius, radius)
    padded, length = np.pad(images, widths, mode="symmetric"), images.shape[axis]
    trailing = (slice(None),) * (-1 - axis)
    return [padded[(..., slice(start, start + length), *trailing)] for start in range(2 * radius + 1)]


def smooth(images: np.ndarray, kernel: Sequence[float]) -> np.ndarray:
    """Separable weighted mean. Plain sums, as a running one would carry a bright point's rounding along the row."""
    weights = (np.asarray(kernel) / np.sum(kernel)).astype(images.dtype)
    for axis in (-2, -1):
        views = _shifted(images, len(weights) // 2, axis)
        images = weights[0] * views[0]
        for weight, view in zip(weights[1:], views[1:]):
            images += weight * view
    return images


def _reduce(images: np.ndarray, size: int, operation: np.ufunc) -> np.ndarray:
    for axis in (-2, -1):
        first, *rest = _shifted(images, size // 2, axis)
        images = first.copy()
        for view in rest:
            operation(images, view, out=images)
    return images


def box_mean(images: np.ndarray, size: int) -> np.ndarray:
    """The mean over the `size`×`size` square round each pixel; `size` is odd."""
    return _reduce(images, size, np.add) / size**2


def wide_mean(images: np.ndarray) -> np.ndarray:
    """The mean under a tent that is 41 pixels wide, for images with no extreme values."""
    size = [*[1] * (images.ndim - 2), 21, 21]
    return uniform_filter(uniform_filter(images, size), size)


def closing(images: np.ndarray) -> np.ndarray:
    """Fill pits narrower than three pixels to their rim. Peaks do not spread."""
    return _reduce(_reduce(images, 3, np.maximum), 3, np.minimum)


def opening(mask: np.ndarray, size: int) -> np.ndarray:
    """The pixels of `mask` that lie in a solid `size`×`size` square of it."""
    return _reduce(_reduce(mask, size, np.logical_and), size, np.logical_or)


def gaussian_kernel(width: float) -> list[float]:
    """Weights for `smooth`, with a standard deviation of `width` pixels."""
    radius = int(3 * width + 0.5)
    return [float(np.exp(-0.5 * (offset / width) ** 2)) for offset in range(-radius, radius + 1)]
