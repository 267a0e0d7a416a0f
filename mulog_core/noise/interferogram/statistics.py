"""The moments of a multilooked interferogram, by its coherence and its looks.

For passes of unit power, the interferogram is γ·g + √((1 − γ²)·g/L)·w, where g is the first pass's speckle, of L looks,
and w is circular Gaussian noise. Given g it is Rician, so each moment is a closed form, averaged over g.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, i0e, i1e

COHERENCES = np.sin(np.linspace(0, np.pi / 2, 129)[:-1])
_QUANTILES = (np.arange(256) + 0.5) / 256


class Moments(NamedTuple):
    """For each of `COHERENCES`: the means of cos Δ and cos 2Δ, where Δ is the phase noise, and of the modulus."""

    cosine: np.ndarray
    double_cosine: np.ndarray
    modulus: np.ndarray

    def coherence(self, cosine: np.ndarray) -> np.ndarray:
        """The coherence whose phase noise has this mean `cosine`."""
        return np.interp(cosine, self.cosine, COHERENCES).astype(np.float32)

    def mean_modulus(self, coherence: np.ndarray) -> np.ndarray:
        """The mean modulus of the interferogram at this `coherence`, over the power of its passes."""
        return np.interp(coherence, COHERENCES, self.modulus).astype(np.float32)


@lru_cache(64)
def moments(looks: float) -> Moments:
    """Tabulate the moments for these looks."""
    speckle = gammaincinv(looks, _QUANTILES)
    speckle, squared = speckle / speckle.mean(), COHERENCES[:, None] ** 2
    ratio = np.maximum(looks * speckle * squared / (1 - squared), 1e-12)  # of signal to noise
    even, odd = i0e(ratio / 2), i1e(ratio / 2)
    cosine = np.sqrt(np.pi * ratio) / 2 * (even + odd)
    modulus = np.sqrt(np.pi * (1 - squared) * speckle / looks) / 2 * ((1 + ratio) * even + ratio * odd)
    return Moments(*(part.mean(axis=1) for part in (cosine, 1 + np.expm1(-ratio) / ratio, modulus)))
