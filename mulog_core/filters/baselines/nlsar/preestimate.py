"""The full-rank matrices that NL-SAR compares. It averages the raw ones."""

from __future__ import annotations

import numpy as np

from ....fields.hermitian.packing import layout_of
from ....fields.neighbourhoods import smooth

SCALES = (1, 2, 3)  # the Gaussian of scale s has 2s − 1 taps, so the first one leaves the pixels as they are
MOST_KEPT = 0.999  # of a cross term, so that single precision resolves every determinant
DARKEST = 1e-12  # of a power's typical level


def preestimate(planes: np.ndarray, valid: np.ndarray, looks: float | np.ndarray, scale: int) -> np.ndarray:
    """`(D², rows, columns)` planes, smoothed at `scale`, with their cross terms times ∛min(looks/D, 1).

    Powers are about 1. Pixels that are not `valid` hold 0, and count for nothing.
    """
    layout = layout_of(planes)
    taps = np.exp(-np.pi * np.square(np.arange(1 - scale, scale) / (scale - 0.5))).tolist()
    smoothed = smooth(planes, taps) / np.maximum(smooth(valid.astype(np.float32), taps), DARKEST)
    powers = smoothed[layout.diagonal] + np.float32(DARKEST)
    smoothed *= np.minimum(np.cbrt(looks / layout.size), MOST_KEPT)
    smoothed[layout.diagonal] = powers
    return smoothed
