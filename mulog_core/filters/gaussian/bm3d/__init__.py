"""BM3D (Dabov, Foi, Katkovnik and Egiazarian, 2007) in numpy."""

from __future__ import annotations

import numpy as np

from .grid import PatchGrid
from .groups import filter_groups, hard_threshold, spectrum_variances, wiener
from .matching import find_groups

STEP, RADIUS, GROUP = 3, 14, 16
THRESHOLD, WIENER_FACTOR = 2.9, 0.6


def bm3d(image: np.ndarray, sigma: float) -> np.ndarray:
    """Remove white Gaussian noise of standard deviation `sigma` from a 2-D image: hard threshold, then Wiener."""
    if sigma <= 0:
        return np.array(image, np.float32)
    mean = np.mean(image, dtype=float)
    noisy = ((image - mean) / sigma).astype(np.float32)[None]
    variances = spectrum_variances(GROUP)
    groups = find_groups(noisy, PatchGrid.aligned(noisy.shape[1:], STEP, RADIUS, (0, 0), 1), GROUP)
    pilot = filter_groups(noisy, groups, [hard_threshold(THRESHOLD**2 * variances)])
    estimate = filter_groups(noisy, groups, [wiener(WIENER_FACTOR * variances)], pilot)
    return (estimate[0] * sigma + mean).astype(np.float32)
