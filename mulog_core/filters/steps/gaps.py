"""Fill pixels that have no data, so that the filters see a complete image."""

from __future__ import annotations

import numpy as np

from ...fields.hermitian.packing import Layout

FAR = 2**28  # pixels


def typical_powers(powers: np.ndarray) -> np.ndarray:
    """The geometric mean of the positive values in each row of `(bands, pixels)`; a tiny level for a row with none."""
    known = [float(np.exp(np.log(row[row > 0]).mean())) if (row > 0).any() else 0.0 for row in powers]
    return np.array([level or 1e-6 * max(known) or 1e-20 for level in known])


def fill_gaps(planes: np.ndarray, layout: Layout, levels: np.ndarray) -> np.ndarray:
    """Replace each missing pixel by its mirror image across the nearest valid one in its row or column.

    The copies have real speckle and the local mean, so the edge of the data comes out neither darker nor brighter.
    A band with no data at all takes its entry of `levels`. `planes` with no gap are returned as they are.
    """
    missing = np.isnan(planes[0] if layout.cross_terms else planes)
    if not missing.any():
        return planes
    if layout.cross_terms:
        return _mirrored(planes, missing)
    bands = zip(planes, missing, levels)
    return np.array([np.full_like(band, level) if gaps.all() else _mirrored(band, gaps) for band, gaps, level in bands])


def _mirrored(images: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Fill the `missing` pixels; at least one must be valid. A distance transform would cost half a filter run."""
    (height, width), gaps = missing.shape, np.flatnonzero(missing)
    if not len(gaps):
        return images
    down, across = _to_nearest_in_row(missing.T).T[missing], _to_nearest_in_row(missing)[missing]
    vertical = np.abs(down) < np.abs(across)
    steps = np.where(vertical, down, across)
    reached = np.abs(steps) < FAR
    gaps, vertical, steps = gaps[reached], vertical[reached], steps[reached]
    places, strides = np.where(vertical, gaps // width, gaps % width), np.where(vertical, width, 1)
    # Mirror about the boundary between pixels, not about the last valid pixel.
    moves = np.clip(2 * steps - np.sign(steps), -places, np.where(vertical, height, width) - 1 - places)
    sources = gaps + strides * np.where(missing.ravel()[gaps + strides * moves], steps, moves)
    filled, left = images.copy().reshape(*images.shape[:-2], -1), missing.flatten()
    filled[..., gaps], left[gaps] = filled[..., sources], False
    return _mirrored(filled.reshape(images.shape), left.reshape(missing.shape))


def _to_nearest_in_row(missing: np.ndarray) -> np.ndarray:
    """The signed offset from each pixel to the nearest valid one in its row; at least `FAR` if there is none."""
    index = np.arange(missing.shape[1], dtype=np.int32)
    away = missing * np.int32(2 * FAR)
    before = np.maximum.accumulate(index - away, axis=1) - index
    after = np.minimum.accumulate((index + away)[:, ::-1], axis=1)[:, ::-1] - index
    return np.where(after < -before, after, before)
