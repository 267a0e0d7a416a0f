"""Planes: the one way a field is held in memory.

A field is a real array `(planes, ...)` in linear power, with NaN for no data. A D×D Hermitian field has
D² planes, its upper triangle row by row: 11, 12_real, 12_imag, ..., 22, 23_real, ... A stack of
intensities has one plane per band.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import isqrt

import numpy as np


@dataclass(frozen=True)
class Layout:
    """`size` channels: a full `size`×`size` matrix if `cross_terms`, else that many intensities."""

    size: int
    cross_terms: bool

    @classmethod
    def matrix(cls, size: int) -> Layout:
        return cls(size, size > 1)

    @classmethod
    def intensities(cls, bands: int) -> Layout:
        return cls(bands, False)

    @property
    def planes(self) -> int:
        return self.size**2 if self.cross_terms else self.size

    @property
    def diagonal(self) -> list[int]:
        """The planes that hold powers."""
        return [self.index(i, i) for i in range(self.size)]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Row and column of each stored cross term."""
        return [(i, j) for i in range(self.size) for j in range(i + 1, self.size) if self.cross_terms]

    @property
    def multiplicity(self) -> np.ndarray:
        """How many elements each plane stands for, so that tr(AB) is the sum of multiplicity × a × b."""
        counts = np.full(self.planes, 2, np.float32)
        counts[self.diagonal] = 1
        return counts

    def term(self, i: int, j: int) -> slice:
        """The real and the imaginary plane of a cross term."""
        return slice(self.index(i, j), self.index(i, j) + 2)

    def index(self, i: int, j: int) -> int:
        """The plane of element (i, j), i ≤ j. A cross term's imaginary part is the next plane."""
        if not self.cross_terms:
            return i
        return i * (2 * self.size - i) + max(0, 2 * (j - i) - 1)


def layout_of(planes: np.ndarray) -> Layout:
    """The layout of planes known to hold a full matrix."""
    return Layout.matrix(isqrt(len(planes)))


def pack(matrices: np.ndarray, dtype: type | np.dtype = np.float32) -> np.ndarray:
    """`(..., D, D)` Hermitian matrices as `(D², ...)` planes."""
    layout = Layout.matrix(matrices.shape[-1])
    planes: np.ndarray = np.empty((layout.planes, *matrices.shape[:-2]), dtype)
    for i, plane in enumerate(layout.diagonal):
        planes[plane] = matrices[..., i, i].real
    for i, j in layout.pairs:
        planes[layout.index(i, j)] = matrices[..., i, j].real
        planes[layout.index(i, j) + 1] = matrices[..., i, j].imag
    return planes


def unpack(planes: np.ndarray) -> np.ndarray:
    """`(D², ...)` planes as `(..., D, D)` complex matrices of the same precision."""
    layout = layout_of(planes)
    matrices = np.empty((*planes.shape[1:], layout.size, layout.size), np.result_type(planes, np.complex64))
    for i, plane in enumerate(layout.diagonal):
        matrices[..., i, i] = planes[plane]
    for i, j in layout.pairs:
        real, imaginary = planes[layout.index(i, j)], planes[layout.index(i, j) + 1]
        matrices.real[..., i, j] = matrices.real[..., j, i] = real
        matrices.imag[..., i, j], matrices.imag[..., j, i] = imaginary, -imaginary
    return matrices


def span(planes: np.ndarray, layout: Layout) -> np.ndarray:
    """Total power: the trace, or the sum of the bands."""
    return planes[layout.diagonal].sum(axis=0)


def amplitude_products(planes: np.ndarray, layout: Layout) -> np.ndarray:
    """√(Cᵢᵢ·Cⱼⱼ) for each plane of element (i, j)."""
    products = planes.copy()
    for i, j in layout.pairs:
        products[layout.term(i, j)] = np.sqrt(planes[layout.diagonal[i]] * planes[layout.diagonal[j]])
    return products


def scale_powers(planes: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """`planes`, changed in place, with each power times its gain and every coherence as it was."""
    layout, roots = layout_of(planes), np.sqrt(gains)
    planes[layout.diagonal] *= gains
    for i, j in layout.pairs:
        planes[layout.term(i, j)] *= roots[i] * roots[j]
    return planes


def load_diagonal(planes: np.ndarray, layout: Layout) -> None:
    """Raise the powers of matrices slightly, in place, so that they stay positive definite in float32."""
    if layout.cross_terms:
        planes[layout.diagonal] *= 1 + 1e-6 * layout.size
