"""Several bands or dates under ADMM, which would remove a feature of only one of them as noise.

Changed pixels are kept out of the joint run, and each band is filtered alone there. The same is done where another
band has no data, since the pixels that fill its gaps would lend their structure.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...fields.neighbourhoods import box_mean, dilation, local_level
from ...noise.tile_noise import TileNoise
from ..interface import Progress
from ..steps.shared_structure import ABSENT, NEW_COVER, boxes_around, unchanged_shares

CHANGED_UNDER = 0.1  # of a band's share
SPREAD = 5  # the side of the square round a changed pixel that is filtered alone
MARGIN = 16
JOINT_SHARE = 0.7  # of the time


def filter_keeping_changes(
    jointly: Callable[[np.ndarray, TileNoise, tuple[int, int], Progress], np.ndarray],
    singly: Callable[[int, np.ndarray, TileNoise, tuple[int, int]], np.ndarray],
    levels: np.ndarray,
    planes: np.ndarray,
    noise: TileNoise,
    origin: tuple[int, int],
    progress: Progress,
) -> np.ndarray:
    """Filter two or more bands, whose typical values are `levels`: `jointly`, and where they differ, `singly`."""
    relative = planes / levels.astype(np.float32)[:, None, None]
    present = np.ones(planes.shape, bool) if noise.missing is None else ~noise.missing
    shares, local = _shares(relative, noise, present, origin), local_level(relative)
    changed = alone = shares < CHANGED_UNDER
    joint = planes
    if len(planes) > 2:
        usual = (shares * relative * np.exp(-local)).sum(axis=0) / shares.sum(axis=0)
        joint = np.where(changed, usual * np.exp(local) * levels[:, None, None], planes).astype(np.float32)
        alone = (changed & present) | (np.abs(local - np.median(local, axis=0)) > NEW_COVER)
    alone = dilation(alone & present, SPREAD)
    if noise.missing is not None:  # too few bands are left to stand in for the missing ones
        gaps = box_mean(noise.missing.astype(np.float32), SPREAD) > 0.5
        alone |= gaps.any(axis=0) & (np.count_nonzero(~gaps, axis=0) < 3)
    result = jointly(joint, noise, origin, lambda done: progress(JOINT_SHARE * done))
    for band, where in enumerate(alone & present):
        for rows, columns in boxes_around(where, MARGIN):
            corner, own = (origin[0] + rows.start, origin[1] + columns.start), noise.of_band(band).within(rows, columns)
            part = singly(band, planes[None, band, rows, columns], own, corner)
            np.copyto(result[band, rows, columns], part[0], where=where[rows, columns])
        progress(JOINT_SHARE + (1 - JOINT_SHARE) * (band + 1) / len(planes))
    return result


def _shares(powers: np.ndarray, noise: TileNoise, present: np.ndarray, origin: tuple[int, int]) -> np.ndarray:
    """`unchanged_shares`, on the scene's own blocks of 2×2 pixels."""
    shape = powers.shape
    margins = [(0, 0), *((at % 2, (at + side) % 2) for at, side in zip(origin, shape[1:]))]
    powers, looks, present = (
        np.pad(np.broadcast_to(images, shape), margins, "symmetric")
        for images in (powers, noise.looks, np.maximum(present, np.float32(ABSENT)))
    )
    shares = np.array(unchanged_shares(powers, looks, noise.correlation, present))
    return shares[:, margins[1][0] :, margins[2][0] :][:, : shape[1], : shape[2]]
