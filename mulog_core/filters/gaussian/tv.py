"""Isotropic total variation, by Beck and Teboulle's fast gradient projection on the dual problem."""

from __future__ import annotations

from itertools import product
from math import ceil, sqrt

import numpy as np

from ...fields.windows import Window
from ...runtime.parallel import each, spans

LAMBDA = 0.7  # the paper's weight, for noise of unit variance
_ITERATIONS_PER_SIGMA = 20  # leaves about 2% of sigma between the result and the exact minimiser
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 8, 200
_BLOCK = 320
_HALO = 12


def tv(image: np.ndarray, sigma: float) -> np.ndarray:
    """argmin over x of ‖x − image‖² / (2·sigma²) + LAMBDA·Σ‖∇x‖."""
    weight = LAMBDA * sigma**2
    result = np.array(image, np.float32)
    if weight == 0:
        return result
    height, width = image.shape
    iterations = min(max(ceil(_ITERATIONS_PER_SIGMA * sigma), _FEWEST_ITERATIONS), _MOST_ITERATIONS)

    def denoise(block: tuple[slice, slice]) -> None:
        rows, columns = block
        inner = Window(rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start)
        outer = inner.grown(_HALO).clipped((height, width))
        correction = _correction(image[outer.slices] / weight, iterations)
        result[block] += weight * correction[inner.relative_to(outer).slices]

    each(denoise, product(spans(height, _BLOCK), spans(width, _BLOCK)))
    return result


def _correction(image: np.ndarray, iterations: int) -> np.ndarray:
    """What the minimiser with a weight of 1 adds to `image`: the divergence of the dual field."""
    width = image.shape[1]
    # Flat arrays keep every pass contiguous. The dual field is zero across the last row and column.
    flat = np.asarray(image - image.mean(), np.float32).ravel()
    dual, ahead, scratch = np.zeros((3, 2, flat.size), np.float32)
    estimate, ones = np.empty_like(flat), np.ones_like(flat)

    def divergence(field: np.ndarray) -> np.ndarray:
        np.add(field[0], field[1], out=estimate)
        estimate[width:] -= field[0, :-width]
        estimate[1:] -= field[1, :-1]
        return estimate

    pace = 1.0
    for _ in range(iterations):
        np.add(divergence(ahead), flat, out=estimate)
        estimate *= 1 / 8  # the step: ‖∇‖² is at most 8
        ahead -= estimate
        ahead[0, :-width] += estimate[width:]
        ahead[1, :-1] += estimate[1:]
        ahead[0, -width:] = ahead[1, width - 1 :: width] = 0

        np.square(ahead, out=scratch)
        np.add(scratch[0], scratch[1], out=estimate)
        np.maximum(estimate, ones, out=estimate)  # against an array, numpy is several times faster
        ahead /= np.sqrt(estimate, out=estimate)

        previous, pace = pace, (1 + sqrt(1 + 4 * pace**2)) / 2
        dual -= ahead
        dual *= (1 - previous) / pace
        dual += ahead
        dual, ahead = ahead, dual
    return divergence(dual).reshape(image.shape)
