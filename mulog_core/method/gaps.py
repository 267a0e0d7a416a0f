"""Stand-ins for missing pixels, so that the filters see a whole image."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..hermitian.packing import Layout


def typical_powers(powers: np.ndarray) -> np.ndarray:
    """The geometric mean of the positive values in each row of `(bands, pixels)`; a tiny level for a row with none."""
    known = [float(np.exp(np.log(row[row > 0]).mean())) if (row > 0).any() else 0.0 for row in powers]
    return np.array([level or 1e-6 * max(known) or 1e-20 for level in known])


def fill_gaps(planes: np.ndarray, layout: Layout, levels: np.ndarray) -> np.ndarray:
    """Replace each missing pixel by its mirror image across the nearest valid one. Whole `planes` are not copied.

    The copies carry real speckle at the local level, so the edge of the data is neither darker nor brighter.
    A band with no data at all takes its entry of `levels`.
    """
    missing = np.isnan(planes[0] if layout.cross_terms else planes)
    if not missing.any():
        return planes
    if layout.cross_terms:
        return _mirrored(planes, missing)
    bands = zip(planes, missing, levels)
    return np.array([np.full_like(band, level) if gaps.all() else _mirrored(band, gaps) for band, gaps, level in bands])


def _mirrored(images: np.ndarray, missing: np.ndarray) -> np.ndarray:
    nearest = distance_transform_edt(missing, return_distances=False, return_indices=True)[:, missing]
    gaps = np.array(np.nonzero(missing))
    mirrored = 2 * nearest - gaps + np.sign(gaps - nearest)  # about the edge itself, not its last pixel
    mirrored = np.clip(mirrored, 0, np.array(missing.shape)[:, None] - 1)
    rows, columns = np.where(missing[mirrored[0], mirrored[1]], nearest, mirrored)
    filled = images.copy()
    filled[..., missing] = images[..., rows, columns]
    return filled
