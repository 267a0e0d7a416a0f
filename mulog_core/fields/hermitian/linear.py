"""Linear maps of planes, the same at every pixel."""

from __future__ import annotations

import numpy as np

from ...runtime.blas import SERIAL_PRODUCT
from ...runtime.parallel import spans
from .packing import pack, unpack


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
