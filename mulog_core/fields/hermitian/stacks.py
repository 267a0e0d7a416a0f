"""Stacks: complex matrices as `(D, D, pixels)`, so that each element is one contiguous vector.

numpy's stacked `@` pays a BLAS call per pixel, and some OpenBLAS builds crash on its strided complex views.
"""

from __future__ import annotations

import numpy as np

from .packing import Layout, layout_of


def to_stack(planes: np.ndarray) -> np.ndarray:
    """`(D², ...)` planes as a complex `(D, D, ...)` stack."""
    layout = layout_of(planes)
    stack = np.empty((layout.size, layout.size, *planes.shape[1:]), np.result_type(planes, np.complex64))
    for i, plane in enumerate(layout.diagonal):
        stack[i, i] = planes[plane]
        row = slice(plane + 1, plane + 2 * (layout.size - i) - 1)
        real, imaginary = planes[row][::2], planes[row][1::2]
        stack.real[i, i + 1 :] = stack.real[i + 1 :, i] = real
        stack.imag[i, i + 1 :], stack.imag[i + 1 :, i] = imaginary, -imaginary
    return stack


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The matrix product of two stacks, pixel by pixel."""
    result = left[:, :1] * right[:1]
    for k in range(1, len(right)):
        result += left[:, k : k + 1] * right[k : k + 1]
    return result


def adjoint(stack: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each matrix."""
    return stack.conj().swapaxes(0, 1)


def hermitian_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The planes of a product known to be Hermitian. Only its upper triangle is computed."""
    layout = Layout.matrix(len(left))
    planes = np.empty((layout.planes, *left.shape[2:]), left.real.dtype)
    for i, plane in enumerate(layout.diagonal):
        row = product(left[i : i + 1], right[:, i:])[0]
        end = plane + 2 * len(row) - 1
        planes[plane] = row[0].real
        planes[plane + 1 : end : 2], planes[plane + 2 : end : 2] = row[1:].real, row[1:].imag
    return planes


def is_positive_definite(planes: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """For each pixel of `(D², ...)` planes, whether it is positive definite with each power lowered by that share."""
    stack = to_stack(planes)
    size, definite = len(stack), np.ones(planes.shape[1:], bool)
    stack[range(size), range(size)] *= 1 - margin
    with np.errstate(all="ignore"):
        for k in range(size):  # Gaussian elimination: all pivots are positive
            pivot = stack[k, k].real
            definite &= pivot > 0
            for row in range(k + 1, size):
                stack[row, row:] -= stack[k, row].conj() / pivot * stack[k, row:]
    return definite


def real_parts(values: np.ndarray) -> np.ndarray:
    """Complex values as pairs of real ones along the last axis, and real ones as they are. A view, if contiguous."""
    return np.ascontiguousarray(values).view(values.real.dtype) if np.iscomplexobj(values) else values


def squared_modulus(values: np.ndarray) -> np.ndarray:
    """|z|² of complex values, without the square root of `abs`."""
    return np.square(values.real) + np.square(values.imag)
