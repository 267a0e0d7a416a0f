"""Linear maps of planes, the same at every pixel."""

from __future__ import annotations

import numpy as np

from ...runtime.blas import SERIAL_PRODUCT
from ...runtime.parallel import spans
from ..neighbourhoods import DARKEST
from .packing import layout_of, pack, span, unpack

LEAST_OWN_SHARE = 1e-5  # of a channel's power: if no more is its own, that is rounding


def mix(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """`matrix` times each pixel's planes."""
    matrix = matrix.astype(planes.dtype, copy=False)
    if matrix.size == 1:
        return planes * matrix[0, 0]
    flat = planes.reshape(len(planes), -1)
    result = np.empty((len(matrix), flat.shape[1]), planes.dtype)
    for block in spans(flat.shape[1], max(SERIAL_PRODUCT // matrix.size, 64)):
        np.matmul(matrix, flat[:, block], out=result[:, block])
    return result.reshape(len(matrix), *planes.shape[1:])


def congruence(transform: np.ndarray) -> np.ndarray:
    """The matrix that takes the planes of C to those of T·C·T*."""
    units = unpack(np.eye(len(transform) ** 2))
    return pack(np.einsum("nik,lk->nil", np.einsum("ij,njk->nik", transform, units), transform.conj()), np.float64)


def independent_channels(pixels: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The channels that are neither empty nor a sum of earlier ones in all `(D², n)` pixels.

    Row i of the `(D, D)` matrix is the sum of these that gives any other channel i, and is 0 for these themselves.
    """
    mean = unpack((pixels / (np.abs(span(pixels, layout_of(pixels))) + DARKEST)).sum(axis=1).astype(float))
    kept, sums = [int(np.argmax(mean.diagonal().real > 0))], np.zeros_like(mean)
    for row in range(kept[0] + 1, len(mean)):
        weights = mean[row, kept] @ np.linalg.pinv(mean[np.ix_(kept, kept)])
        if abs(mean[row, row] - weights @ mean[kept, row]) > LEAST_OWN_SHARE * mean[row, row].real:
            kept.append(row)
        else:
            sums[row, kept] = weights
    return kept, sums
