"""Bases of matrix fields, the names of their elements, and changes between them.

Element (i, j) is <k_i · conj(k_j)>, for the vector k of the basis:

====  =====================================================================
C2    two channels as measured, usually [co-polarised, cross-polarised]
T2    [HH + VV, HH − VV] / √2
C3    [HH, √2·HV, VV], HV being the mean of HV and VH
T3    [HH + VV, HH − VV, 2·HV] / √2
C4    [HH, HV, VH, VV]
T4    [HH + VV, HH − VV, HV + VH, j·(HV − VH)] / √2
C6    the C3 vectors of two passes, one after the other (PolInSAR)
T6    the T3 vectors of two passes
====  =====================================================================

The basis `STACK` holds one channel per pass, for any number of passes.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .hermitian.packing import Layout, pack, unpack

# Saved models store positions in this list: append only.
BASES = ("C2", "C3", "C4", "T2", "T3", "T4", "T6", "C6")
STACK = "stack"

_HALF = np.sqrt(0.5)
_PAULI = _HALF * np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1j, -1j, 0]])
_SYMMETRIC = np.array([[1, 0, 0, 0], [0, _HALF, _HALF, 0], [0, 0, 0, 1]])
# Orthonormal rows that make each basis's vector from [HH, HV, VH, VV], or from two such passes.
_ROWS = {
    "C2": np.eye(4)[[0, 3]],
    "T2": _PAULI[:2],
    "C3": _SYMMETRIC,
    "T3": _PAULI[:3],
    "C4": np.eye(4),
    "T4": _PAULI,
    "C6": np.kron(np.eye(2), _SYMMETRIC),
    "T6": np.kron(np.eye(2), _PAULI[:3]),
}
_CHANNELS = {
    "T2": ("HH+VV", "HH-VV"),
    "C3": ("HH", "HV", "VV"),
    "T3": ("HH+VV", "HH-VV", "HV"),
    "C4": ("HH", "HV", "VH", "VV"),
    "T4": ("HH+VV", "HH-VV", "HV+VH", "HV-VH"),
}
_ELEMENT = re.compile(r"([CT])(?:([1-9])([1-9])|(\d\d)_(\d\d))(?:_(real|imag))?", re.IGNORECASE)


class Element(NamedTuple):
    """A matrix element as a name gives it."""

    letter: str  # C or T
    row: int  # from 0
    column: int
    part: str  # "real", "imag" or ""


def size_of(basis: str) -> int:
    """The size D of the matrices in one of `BASES`."""
    return int(basis[1])


def default_channels(basis: str, size: int) -> tuple[str, ...]:
    """Names for the diagonal's elements, for a product that gives none."""
    if basis == STACK:
        return tuple(f"pass {number + 1}" for number in range(size))
    if size == 6:
        return tuple(f"{channel} {number}" for number in (1, 2) for channel in _CHANNELS[basis[0] + "3"])
    return _CHANNELS.get(basis, ("channel 1", "channel 2"))


def element_names(basis: str, size: int | None = None) -> list[str]:
    """The planes' names: C11, C12_real, C12_imag, ... and, from D = 10 on, C01_01, C01_02_real, ...

    Only `STACK`, whose letter is C, needs `size`.
    """
    size = size or size_of(basis)
    letter = "C" if basis == STACK else basis[0]
    names = []
    for i in range(1, size + 1):
        for j in range(i, size + 1):
            stem = f"{letter}{i}{j}" if size < 10 else f"{letter}{i:02}_{j:02}"
            names += [stem] if i == j else [f"{stem}_real", f"{stem}_imag"]
    return names


def parse_element(name: str) -> Element | None:
    """Parse a name like C11, T12_real or C01_10_imag; None for any other."""
    match = _ELEMENT.fullmatch(name)
    if match is None:
        return None
    i, j = int(match[2] or match[4]) - 1, int(match[3] or match[5]) - 1
    return Element(match[1].upper(), i, j, (match[6] or "").lower()) if 0 <= i <= j else None


def basis_matrix(source: str, target: str) -> np.ndarray:
    """The matrix A such that k_target = A·k_source. Between C2 and T2, the channels must be HH and VV."""
    if source in _ROWS and target in _ROWS:
        have, want = _ROWS[source], _ROWS[target]
        if have.shape[1] == want.shape[1] and len(want) <= len(have):
            return want @ have.conj().T
        if len(have) == 6 and len(want) <= 3:  # the first pass
            return want @ have[:, :4].conj().T
    raise InputError(f"A {source} matrix cannot be turned into {target}. Leave the basis as it is.")


def change_basis(planes: np.ndarray, source: str, target: str) -> np.ndarray:
    """Convert `(D², ...)` planes to a basis of the same size or smaller. From C6 or T6, that is the first pass."""
    return planes if source == target else transform(planes, basis_matrix(source, target))


def transform(planes: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Compute the planes of A·C·Aᴴ from the `(D², ...)` planes of C, for the E×D `matrix` A."""
    units = unpack(np.eye(len(planes)))
    weights = pack(np.einsum("ik,nkl,jl->nij", matrix, units, matrix.conj()), np.float64)
    result = np.zeros((len(weights), *planes.shape[1:]), planes.dtype)
    for row, column in zip(*np.nonzero(np.abs(weights) > 1e-12)):
        result[row] += planes[column] * planes.dtype.type(weights[row, column])
    return result


def outer_product(channels: np.ndarray) -> np.ndarray:
    """The single-look planes k·kᴴ of `(D, ...)` complex channels."""
    layout = Layout.matrix(len(channels))
    planes: np.ndarray = np.empty((layout.planes, *channels.shape[1:]), np.float32)
    for channel, plane in zip(channels, layout.diagonal):
        planes[plane] = channel.real**2 + channel.imag**2
    for i, j in layout.pairs:
        product = channels[i] * channels[j].conj()
        planes[layout.index(i, j)], planes[layout.index(i, j) + 1] = product.real, product.imag
    return planes
