"""Eigen-decomposition, and functions of Hermitian matrices (equations 27 and 28)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...runtime.parallel import each, spans
from .closed_forms import decompose_2x2, decompose_3x3
from .packing import layout_of, unpack
from .stacks import adjoint, hermitian_product

BLOCK_VALUES = 65536  # per block of pixels: a few such stacks fit in the cache


def pixel_blocks(planes: np.ndarray) -> list[slice]:
    """Slices of `(planes, pixels)` that fit in the cache."""
    return spans(planes.shape[1], BLOCK_VALUES // len(planes))


def decompose(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues `(D, pixels)`, unordered, and the stack of eigenvectors, of finite `(D², pixels)` planes."""
    size = layout_of(planes).size
    if size == 1:
        return planes.copy(), np.ones((1, *planes.shape), np.result_type(planes, np.complex64))
    if size > 3:
        values, vectors = np.linalg.eigh(unpack(planes))
        return np.ascontiguousarray(values.T), np.ascontiguousarray(vectors.transpose(1, 2, 0))
    scale = np.maximum(np.abs(planes).max(axis=0), np.finfo(planes.dtype).tiny)
    values, vectors = (decompose_2x2 if size == 2 else decompose_3x3)(planes / scale)
    return values * scale, vectors


def map_eigenvalues(planes: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Finite `planes` with each pixel's eigenvalues replaced: `function` maps `(D, pixels)` to the same."""
    if not planes.size:
        return planes
    flat = planes.reshape(len(planes), -1)
    result = np.empty_like(flat)

    def run(block: slice) -> None:
        values, vectors = decompose(flat[:, block])
        result[:, block] = hermitian_product(vectors * function(values), adjoint(vectors))

    each(run, pixel_blocks(flat))
    return result.reshape(planes.shape)


def semidefinite(planes: np.ndarray) -> np.ndarray:
    """The nearest matrices with no negative eigenvalue, in double precision."""
    return map_eigenvalues(planes.astype(float), lambda values: np.maximum(values, 0))


def eigh(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `numpy.linalg.eigh` of the unpacked planes: ascending `(..., D)` values and `(..., D, D)` vectors."""
    values, vectors = decompose(planes.reshape(len(planes), -1))
    order = values.argsort(axis=0)
    values, vectors = np.take_along_axis(values, order, 0), np.take_along_axis(vectors, order[None], 1)
    shape, size = planes.shape[1:], len(values)
    return values.T.reshape(*shape, size), vectors.transpose(2, 0, 1).reshape(*shape, size, size)
