"""Cloude and Pottier's eigenvalue decomposition."""

from __future__ import annotations

import numpy as np

from ..fields.hermitian.packing import layout_of, span
from ..fields.hermitian.spectral import eigh

# Below this share of the span, an eigenvalue of float32 planes is rounding error.
_NEGLIGIBLE = 1e-6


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
