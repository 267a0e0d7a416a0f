"""How unlike two pixels are, and two patches.

NL-SAR compares the full-rank matrices of `preestimate`, and averages the raw ones. The images that it compares are
flat, row after row, so that a shift is a contiguous slice.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....fields.hermitian.packing import layout_of
from ....fields.hermitian.stacks import to_stack
from ....fields.neighbourhoods import smooth

SCALES = (1, 2, 3)  # the Gaussian of scale s has 2s − 1 taps, so the first one leaves the pixels as they are
MOST_KEPT = 0.999  # of a cross term, so that single precision resolves every determinant
DARKEST = 1e-12  # of a power's typical level
PATCH_SIZES = (3, 5, 7, 9, 11)
LEAST_PIVOT = 1e-4  # of its power; only a matrix that resampling left indefinite has a smaller one


def preestimate(planes: np.ndarray, valid: np.ndarray, looks: float | np.ndarray, scale: int) -> np.ndarray:
    """`(D², rows, columns)` planes, smoothed at `scale`, with their cross terms times ∛min(looks/D, 1).

    Powers are about 1. Pixels that are not `valid` hold 0, and count for nothing.
    """
    layout = layout_of(planes)
    taps = np.exp(-np.pi * np.square(np.arange(1 - scale, scale) / (scale - 0.5))).tolist()
    smoothed = smooth(planes, taps) / np.maximum(smooth(valid.astype(np.float32), taps), DARKEST)
    powers = smoothed[layout.diagonal] + np.float32(DARKEST)
    smoothed *= np.minimum(np.cbrt(looks / layout.size), MOST_KEPT)
    smoothed[layout.diagonal] = powers
    return smoothed


class Dissimilarity:
    """log(|(A + B)/2|² / (|A|·|B|)) between the pixels of positive definite `(D², pixels)` planes.

    Times the looks, it is minus the log of the generalised likelihood ratio that A and B share one covariance.
    """

    def __init__(self, planes: np.ndarray) -> None:
        size = layout_of(planes).size
        self._rows = [planes] if size == 1 else [row[i:].copy() for i, row in enumerate(to_stack(planes))]
        self._own = log_determinant([2 * row for row in self._rows])

    def between(self, first: slice, second: slice) -> np.ndarray:
        """For each pixel in `first` and its counterpart in `second`."""
        result = log_determinant([row[:, first] + row[:, second] for row in self._rows])
        result += result
        result -= self._own[first]
        result -= self._own[second]
        return result


def log_determinant(rows: list[np.ndarray]) -> np.ndarray:
    """Of Hermitian matrices whose row i, from the diagonal on, is `(D − i, pixels)`. It overwrites the rows."""
    least = [LEAST_PIVOT * row[0].real for row in rows[1:]]
    pivot = rows[0][0].real
    total = np.log(pivot)
    with np.errstate(over="ignore", invalid="ignore"):
        for k, row in enumerate(rows[:-1]):  # Gaussian elimination
            factors = row[1:].conj() * (1 / pivot)
            for below, factor in enumerate(factors, 1):
                rows[k + below] -= factor * row[below:]
            pivot = np.fmin(np.fmax(rows[k + 1][0].real, least[k]), least[k] / LEAST_PIVOT)
            total += np.log(pivot)
    return total


def patch_sums(image: np.ndarray, width: int) -> Iterator[np.ndarray]:
    """For each of `PATCH_SIZES`, the sums over the square patches of a flat image whose rows are `width` long.

    The first sum is centred on the pixel `patch_reach(width)`, and the last is as far from the end.
    Each patch is the last one plus two strips. Unlike a summed-area table, this carries no rounding along the image.
    """

    def add(first: np.ndarray, second: np.ndarray, shift: int) -> np.ndarray:
        length = min(len(first), len(second) - shift)
        return first[:length] + second[shift : shift + length]

    reach = patch_reach(width)
    square, flat, upright = image, add(image, image, width), add(image, image, 1)  # 1×1, 2×1 and 1×2 pixels
    cell = add(flat, flat, 1)
    for size in PATCH_SIZES:
        last = size - 2
        if last > 1:
            upright = add(upright, cell, (last - 2) * width)
        flat = add(flat, cell, last)
        square = add(add(square, upright, last), flat, last * width)
        start = reach - size // 2 * (width + 1)
        yield square[start : start + len(image) - 2 * reach]


def patch_reach(width: int) -> int:
    """From the corner of the largest patch to its centre, in a flat image."""
    return PATCH_SIZES[-1] // 2 * (width + 1)
