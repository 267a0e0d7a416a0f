"""Cloude and Pottier's eigenvalue decomposition, and the zones of its H/alpha plane."""

from __future__ import annotations

from itertools import product

import numpy as np

from ..fields.hermitian.packing import layout_of, span
from ..fields.hermitian.spectral import eigh
from .ramps import Category

# Below this share of the span, an eigenvalue of float32 planes is rounding error.
_NEGLIGIBLE = 1e-6
_ENTROPY_LIMITS = 0.5, 0.9
_ALPHA_LIMITS = np.array([[42.5, 47.5], [40, 50], [40, 55]])  # in degrees, for low, medium and high entropy

# The hues are Pauli's, and they pale as the entropy rises.
ZONES = (
    Category(1, "Z1 high-entropy multiple scattering", "#f7b6a8"),
    Category(2, "Z2 high-entropy vegetation", "#a8dd8f"),
    Category(3, "Z3 high-entropy surface (not feasible)", "#c3d9f5"),
    Category(4, "Z4 medium-entropy multiple scattering", "#ee5a3c"),
    Category(5, "Z5 medium-entropy vegetation", "#38a844"),
    Category(6, "Z6 medium-entropy surface", "#5a9be6"),
    Category(7, "Z7 low-entropy multiple scattering", "#a50f15"),
    Category(8, "Z8 low-entropy dipole", "#0b5d2a"),
    Category(9, "Z9 low-entropy surface", "#173a9c"),
)
# Two channels cannot tell the mechanisms apart, so these names only say where a zone lies.
DUAL_POL_ZONES = tuple(
    zone._replace(label=f"Z{zone.value} {entropy} entropy, {alpha} alpha")
    for zone, (entropy, alpha) in zip(ZONES, product(("high", "medium", "low"), repeat=2))
)


def decompose(planes: np.ndarray) -> np.ndarray:
    """Span, entropy, anisotropy and mean alpha in degrees, as four planes.

    `planes` hold T3, T2, or C2 with the co-polar channel first. Entropy is to base D, so from 0 to 1.
    Anisotropy compares the two smallest eigenvalues. A pixel without power has a span and nothing else.
    """
    layout = layout_of(planes)
    result = np.full((4, *planes.shape[1:]), np.nan, np.float32)
    result[0] = power = span(planes, layout)
    lit = power > 0
    if not lit.any():
        return result
    values, vectors = eigh(planes[:, lit].astype(np.float64) / power[lit])
    values = np.where(values > _NEGLIGIBLE, values, 0)
    shares = values / values.sum(axis=-1, keepdims=True)
    entropy = (shares * np.log(1 / np.maximum(shares, _NEGLIGIBLE**2))).sum(axis=-1) / np.log(layout.size)
    anisotropy = (shares[:, 1] - shares[:, 0]) / np.maximum(shares[:, 1] + shares[:, 0], _NEGLIGIBLE**2)
    alpha = (shares * np.degrees(np.arccos(np.minimum(abs(vectors[:, 0, :]), 1)))).sum(axis=-1)
    result[1:, lit] = np.minimum(entropy, 1), anisotropy, alpha
    return result


def zones(entropy: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """The number of each pixel's zone in the H/alpha plane, as in `ZONES`; NaN where it has no entropy."""
    column = np.digitize(entropy, _ENTROPY_LIMITS)
    row = (alpha[..., None] >= _ALPHA_LIMITS[column]).sum(axis=-1)
    return np.where(np.isnan(entropy), np.nan, 9 - 3 * column - row).astype(np.float32)
