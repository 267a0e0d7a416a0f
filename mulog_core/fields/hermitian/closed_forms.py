"""Eigen-decomposition of 2×2 and 3×3 Hermitian matrices, element by element.

Both take `(D², pixels)` planes scaled to order 1, and give eigenvalues `(D, pixels)` in no particular order and
a stack whose columns are the eigenvectors.
"""

from __future__ import annotations

import numpy as np

from .stacks import squared_modulus, to_stack


def _rotation(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, ...]:
    """Eigenvalues of [[a, c], [c*, b]], then cosine and sine: its eigenvectors are (cos, sin*) and (−sin, cos)."""
    half_gap, coupling = 0.5 * (a - b), squared_modulus(c)
    # Taking the root with the gap's sign avoids cancellation; the offset makes equal eigenvalues give the identity.
    offset = np.finfo(a.dtype).eps ** 2
    inverse = 1 / (half_gap + np.copysign(np.sqrt(half_gap * half_gap + coupling) + offset, half_gap))
    shift = coupling * inverse
    cosine = 1 / np.sqrt(1 + shift * inverse)
    return a + shift, b - shift, cosine, c * (cosine * inverse)


def decompose_2x2(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first, second, cosine, sine = _rotation(planes[0], planes[3], to_stack(planes)[0, 1])
    return np.array([first, second]), np.array([[cosine, -sine], [sine.conj(), cosine]])


def decompose_3x3(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalue farthest from the other two is well conditioned: deflate it, and rotate the 2×2 rest."""
    diagonal = [0, 5, 8]
    mean = planes[diagonal].mean(axis=0)
    centred = planes.copy()
    centred[diagonal] -= mean
    centred[diagonal] -= centred[diagonal].mean(axis=0)  # what rounding left, which matters near the identity
    squares = np.square(centred)
    spread = np.sqrt((2 * squares.sum(axis=0) - squares[diagonal].sum(axis=0)) / 6)
    isotropic = spread < np.finfo(planes.dtype).eps ** 2
    centred *= 1 / (spread + isotropic)
    centred[diagonal] += np.outer(np.array([2, -1, -1], planes.dtype), isotropic)
    matrix = to_stack(centred)

    a, b, c = centred[diagonal]
    value, vector = _isolated_eigenpair(a, b, c, matrix[0, 1], matrix[0, 2], matrix[1, 2])
    u, v = _complement(vector)
    image = matrix[:, 0] * u[0] + matrix[:, 1] * u[1] + matrix[:, 2] * u[2]
    conjugate_image = image.conj()
    along_u = (conjugate_image * u).sum(axis=0).real
    first, second, cosine, sine = _rotation(along_u, -value - along_u, (conjugate_image * v).sum(axis=0))
    vectors = np.stack([vector, u * cosine + v * sine.conj(), v * cosine - u * sine], axis=1)
    return np.array([value, first, second]) * spread + mean, vectors


def _isolated_eigenpair(
    a: np.ndarray, b: np.ndarray, c: np.ndarray, ab: np.ndarray, ac: np.ndarray, bc: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For a traceless matrix of squared norm 6, given by its diagonal and its upper triangle."""
    ab2, ac2, bc2 = squared_modulus(ab), squared_modulus(ac), squared_modulus(bc)
    ab_bc, ac_cb, ba_ac = ab * bc, ac * bc.conj(), ab.conj() * ac
    determinant = a * b * c + 2 * (ab_bc.real * ac.real + ab_bc.imag * ac.imag) - a * bc2 - b * ac2 - c * ab2
    value = np.copysign(2 * np.cos(np.arccos(np.minimum(0.5 * np.abs(determinant), 1)) / 3), determinant)
    a, b, c = a - value, b - value, c - value
    # The adjugate of the shifted matrix is a positive multiple of v·v*: take its largest column.
    d0, d1, d2 = b * c - bc2, a * c - ac2, a * b - ab2
    m01, m02, m12 = ac_cb - c * ab, ab_bc - b * ac, ba_ac - a * bc
    vector = np.where(d0 >= d1, np.array([d0, m01.conj(), m02.conj()]), np.array([m01, d1, m12.conj()]))
    vector = np.where(d2 > np.maximum(d0, d1), np.array([m02, m12, d2]), vector)
    return value, vector * (1 / np.sqrt(squared_modulus(vector).sum(axis=0)))


def _complement(vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two unit vectors orthogonal to `vector` and to each other: columns of a Householder reflection."""
    modulus = np.sqrt(squared_modulus(vector[0]))
    vanishes = modulus < np.finfo(modulus.dtype).eps
    mirror = vector.copy()
    mirror[0] += (vector[0] + vanishes) * (1 / (modulus + vanishes))
    mirror *= -1 / (1 + modulus)
    u, v = mirror * vector[1].conj(), mirror * vector[2].conj()
    u[1] += 1
    v[2] += 1
    return u, v
