"""What whole matrices say about the looks, beyond their diagonals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...fields.hermitian.packing import pack, unpack
from ...fields.hermitian.spectral import decompose
from ...fields.hermitian.stacks import adjoint, product, squared_modulus

PAIR_VALUES = 40_000  # pairs × D²: each pair gives D² − 1 samples
NULL = 2e-6  # an eigenvalue below this share of the trace is float32 rounding


def matrix_looks(
    samples: Sequence[np.ndarray], flat: Sequence[np.ndarray], reach: tuple[int, int], from_powers: float
) -> float:
    """Looks from pairs of `flat` pixels that are `reach` apart, given the estimate from the powers alone."""
    first, second = _pairs(samples, flat, [(reach[0], 0), (0, reach[1])])
    if len(first) == 0:
        return from_powers
    first, second = _within_range(first, second)
    size = first.shape[-1]
    if size == 1:
        return from_powers
    values = decompose(pack(first, np.float64))[0]
    rank = int(np.median((values > NULL * values.sum(axis=0)).sum(axis=0)))
    if rank < size:
        # The rank counts the samples averaged, which are worth fewer looks if they were correlated.
        return from_powers if rank > 1 and from_powers < 0.85 * rank else float(max(rank, 1))
    # Changes of the scene only lower either estimate, and each is blind to some: texture here, fringes there.
    return max(from_powers, _from_shapes(first, second))


def _pairs(
    samples: Sequence[np.ndarray], flat: Sequence[np.ndarray], offsets: Sequence[tuple[int, int]]
) -> list[np.ndarray]:
    every = max(1, len(offsets) * sum(int(mask.sum()) for mask in flat) * len(samples[0]) // PAIR_VALUES)
    ends: tuple[list[np.ndarray], ...] = ([], [])
    for planes, mask in zip(samples, flat):
        usable = planes[0] > 0
        for down, right in offsets:
            far = usable[down:, right:]
            near = (usable & mask)[: far.shape[0], : far.shape[1]]
            rows, columns = (axis[::every] for axis in np.nonzero(near & far))
            ends[0].append(planes[:, rows, columns])
            ends[1].append(planes[:, rows + down, columns + right])
    return [unpack(np.concatenate(end, axis=1).astype(float)) for end in ends]


def _within_range(first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    """Both, with channels of equal power, and without the directions that the whole scene lacks (HV = VH)."""
    powers = np.abs(np.einsum("nii->ni", first).real)
    typical = (powers / powers.sum(axis=1, keepdims=True)).mean(axis=0)
    gains = 1 / np.sqrt(np.where(typical > 0, typical, 1))
    values, vectors = np.linalg.eigh((first / powers.sum(axis=1)[:, None, None]).mean(axis=0) * np.outer(gains, gains))
    basis = gains[:, None] * vectors[:, values > 10 * NULL * values.sum()]
    return [np.einsum("ia,nib->nab", basis.conj(), np.einsum("nij,jb->nib", end, basis)) for end in (first, second)]


def _from_shapes(first: np.ndarray, second: np.ndarray) -> float:
    """Z = (A + B)⁻¹(A − B) does not depend on Σ. With n = 2L, tr Z² − (tr Z)²/D has the mean n(D² − 1)/(n² − 1)."""
    size = first.shape[-1]
    values, vectors = decompose(pack(first + second, np.float64))
    whitening = vectors / np.sqrt(np.maximum(values, 1e-12 * values.max(axis=0)))
    ratio = product(adjoint(whitening), product((first - second).transpose(1, 2, 0), whitening))
    spread = squared_modulus(ratio).sum(axis=(0, 1)) - np.trace(ratio).real ** 2 / size
    mean = max(float(np.clip(spread, 0, size).mean()) / (size**2 - 1), 1e-12)
    return float((1 + np.sqrt(1 + 4 * mean**2)) / (4 * mean))
