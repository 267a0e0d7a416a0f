"""Bands or dates under ADMM, which would take what is in one of them only for noise.

What changed is kept out of the joint run, and there each band is filtered alone. So it is where another band ends,
whose stand-ins would lend it their structure. The learned filter does all this by itself.
"""

from __future__ import annotations

import numpy as np

from ...fields.hermitian.packing import Layout
from ...fields.neighbourhoods import box_mean, dilation, local_level
from ...noise.tile_noise import TileNoise
from ..interface import Core, Progress
from ..steps.shared_structure import ABSENT, NEW_COVER, boxes_around, unchanged_shares

CHANGED_UNDER = 0.1  # of a band's share
SPREAD = 5  # the side of the square round a changed pixel that is filtered alone
MARGIN = 16
JOINT_SHARE = 0.7  # of the time


def filter_keeping_changes(
    core: Core,
    levels: np.ndarray,
    planes: np.ndarray,
    layout: Layout,
    noise: TileNoise,
    origin: tuple[int, int],
    progress: Progress,
) -> np.ndarray:
    """Run `core` on two or more bands, whose typical values are `levels`. The other arguments are a `Core`'s."""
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
    result = core(joint, layout, noise, origin, lambda done: progress(JOINT_SHARE * done))
    for band, where in enumerate(alone & present):
        for rows, columns in boxes_around(where, MARGIN):
            corner, own = (origin[0] + rows.start, origin[1] + columns.start), noise.of_band(band).within(rows, columns)
            part = core.of_band(band)(planes[None, band, rows, columns], Layout.intensities(1), own, corner, _ignore)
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


def _ignore(done: float) -> None:
    pass
