"""Small patches spread over a scene, to judge its bands by."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...fields.windows import PATCH_SIDE, spread_windows
from .bands import Band, Mask

_ENOUGH_PIXELS = 3 * PATCH_SIDE**2


def sample(bands: Sequence[Band]) -> list[np.ndarray]:
    """For each band, the same `(patches, rows, columns)` of the scene, NaN where declared."""
    counts = (5, 24) if len(bands) <= 4 else (3, 16) if len(bands) <= 32 else (2, 8)
    for count in counts:  # the second for scenes that are mostly empty
        patches: list[tuple[np.ndarray, ...]] = []
        found = 0
        for window in spread_windows(bands[0].grid.shape, count):
            masks: dict[Mask, np.ndarray] = {}
            values, zeros = zip(*(band.read(window, masks) for band in bands))
            empty = np.logical_and.reduce([zero | ~np.isfinite(value) for value, zero in zip(values, zeros)])
            for value in values:
                value[empty | ~np.isfinite(value)] = np.nan
            if not empty.all() or not patches:
                patches.append(values)
                found += int((~empty).sum())
        if found >= min(_ENOUGH_PIXELS, math.prod(bands[0].grid.shape) // 8):
            break
    return [np.stack(band) for band in zip(*patches)]
