"""The likelihood step as the paper prints it (equations 35, 36 and 45), in double precision.

The filter does not run it: it is the reference that the tests and the paper's Figure 4 are computed with.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mulog_core.fields.hermitian.packing import Layout, unpack


def unitary_basis(size: int) -> np.ndarray:
    """The `(D², D, D)` orthonormal Hermitian matrices behind K (equation 26), in the order of planes."""
    basis = unpack(np.eye(Layout.matrix(size).planes))
    return basis / np.linalg.norm(basis, axis=(1, 2), keepdims=True)


@dataclass(frozen=True)
class LikelihoodProblem:
    """Equation 42 for each pixel: minimise β/2·‖x − anchor‖² + L·tr(Ω(x) + C·exp(−Ω(x))).

    Vectors are `(..., D²)`, matrices `(..., D, D)`, and Ω(x) = Σ xᵢ·basis[i] + offset (equation 33).
    """

    observed: np.ndarray  # C
    anchor: np.ndarray
    looks: float
    beta: float
    basis: np.ndarray
    offset: np.ndarray | float = 0.0

    def log_matrix(self, x: np.ndarray) -> np.ndarray:
        return np.tensordot(x, self.basis, 1) + self.offset

    def update(self, x: np.ndarray, rectangles: int | None) -> np.ndarray:
        """Δ of equation 36. With `None`, the exact integral (equation 35); with 0, exp(log C − Ω(x)) for it."""
        integral = self._adjoint(self._integral(self.log_matrix(x), rectangles))
        identity = self._adjoint(np.eye(self.basis.shape[-1]))
        gradient = self.beta * (x - self.anchor) + self.looks * (identity - integral)
        return gradient / np.abs(self.beta + self.looks * integral)

    def solve(self, start: np.ndarray, rectangles: int | None = 1, iterations: int = 10) -> np.ndarray:
        """Equation 45. Its steps are not damped, so it needs a `start` near the minimum or a large β."""
        x = start
        for _ in range(iterations):
            x = x - self.update(x, rectangles)
        return x

    def _adjoint(self, matrices: np.ndarray) -> np.ndarray:
        return np.tensordot(matrices, self.basis.conj(), ([-2, -1], [1, 2])).real

    def _integral(self, log_matrix: np.ndarray, rectangles: int | None) -> np.ndarray:
        if rectangles == 0:
            return _spectral(np.exp, _spectral(np.log, self.observed) - log_matrix)
        # In Ω(x)'s eigenbasis, the integrand's element (i, j) is C's times exp(−(λᵢ + λⱼ)/2 + (u − ½)(λᵢ − λⱼ)).
        values, vectors = np.linalg.eigh(log_matrix)
        first, second = values[..., :, None], values[..., None, :]
        if rectangles is None:
            mean = np.sinc(1j * (first - second) / (2 * math.pi)).real
        else:
            mean = (
                sum(np.exp(((q + 0.5) / rectangles - 0.5) * (first - second)) for q in range(rectangles)) / rectangles
            )
        inverse = vectors.conj().swapaxes(-1, -2)
        return vectors @ (inverse @ self.observed @ vectors * np.exp(-(first + second) / 2) * mean) @ inverse


def _spectral(function: np.ufunc, matrices: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
