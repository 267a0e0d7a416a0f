"""Regions, such as fields, whose pixels rise and fall together over the dates.

One date hardly shows the edge between two fields that differ by a decibel, but all dates together do. Each pixel is
taken to follow one of the profiles that start on a grid round it. Expectation-maximisation finds which, and the
profiles, under the gamma likelihood of all dates at once.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...fields.cells import block_sums
from ...fields.neighbourhoods import DARKEST, dilation, doubled, tent
from ...runtime.parallel import each, spans

CELL = 8  # pixels between the profiles' starting points
REACH = 1  # cells
SPREAD = 14.0  # pixels: the deviation of the prior on how far a pixel lies from its profile's starting point
ROUNDS = 3
BLOCK_WEIGHT, PIXEL_WEIGHT = 2.5, 3.5  # how many pixels' evidence a local mean counts as
PRIOR_LOOKS = 8.0  # by which a profile is drawn to the local level
LEAST_LOOKS = 0.01
TARGET_RATIO = 10.0  # to the level round it: a brighter block holds a target, which is no part of a region
STRIP_CELLS = 1024

_SIDE = 2 * REACH + 1


def region_ratios(powers: Sequence[np.ndarray], common: np.ndarray, looks: Sequence[np.ndarray]) -> np.ndarray:
    """The `(dates, rows, columns)` log of the mean of each date over `common`, in the region that a pixel lies in.

    The sides of `powers` are multiples of CELL. `looks` broadcast against them, allow for the speckle's
    correlation, and are nearly 0 where a date has no data.
    """
    count, (rows, columns) = len(powers), common.shape
    pixels = np.empty((count, rows, columns), np.float32)
    blocks, near = np.empty((2, count, rows // 2, columns // 2), np.float32)
    levels, weights = np.empty((2, rows // CELL, columns // CELL, count), np.float32)
    middle = np.s_[CELL // 4 :: CELL // 2, CELL // 4 :: CELL // 2]

    def prepare(date: int) -> None:
        ratio = powers[date] / common
        means = block_sums(ratio, 2, 2) * np.float32(0.25)
        level = tent(np.log(tent(means, 1) + DARKEST), 2)
        wide = np.exp(tent(level, 2, 4))
        if (targets := means > TARGET_RATIO * wide).any():
            targets = dilation(targets, 3)
            means = np.where(targets, wide, means)
            ratio = np.where(doubled(targets), doubled(wide), ratio)
            level = tent(np.log(tent(means, 1) + DARKEST), 2)
        blocks[date] = means
        near[date] = (blocks[date] + tent(blocks[date], 1)) * np.float32(0.5)
        pixels[date] = tent(ratio, 1)
        levels[..., date] = np.exp(level[middle])
        weights[..., date] = np.broadcast_to(looks[date], (rows, columns))[CELL // 2 :: CELL, CELL // 2 :: CELL]

    each(prepare, range(count))
    blocks, near = _cells(blocks, CELL // 2), _cells(near, CELL // 2)
    profiles = blocks.mean(axis=-1) + DARKEST
    strips = spans(len(profiles), max(STRIP_CELLS // profiles.shape[1], 1))
    for _ in range(ROUNDS):
        profiles = _refitted(profiles, blocks, near, weights, levels, strips)
    around = _around(profiles)

    def assign(strip: slice) -> None:
        part, candidates = pixels[:, strip.start * CELL : strip.stop * CELL], _flat(around[strip])
        chances = _memberships(candidates, _cells(part, CELL), PIXEL_WEIGHT * weights[strip])
        means = np.log(candidates) @ chances
        part[:] = means.reshape(*means.shape[:3], CELL, CELL).transpose(2, 0, 3, 1, 4).reshape(part.shape)

    each(assign, strips)
    return pixels


def _refitted(
    profiles: np.ndarray,
    blocks: np.ndarray,
    near: np.ndarray,
    weights: np.ndarray,
    levels: np.ndarray,
    strips: list[slice],
) -> np.ndarray:
    """One round. The means `near` each block decide where it belongs, and the `blocks` themselves are averaged."""
    around, (rows, columns, count) = _around(profiles), profiles.shape

    def gather(strip: slice) -> np.ndarray:
        chances = _memberships(_flat(around[strip]), near[strip], BLOCK_WEIGHT * weights[strip])
        own = 4 * weights[strip, :, None]
        parts = np.array([chances @ blocks[strip].swapaxes(2, 3) * own, chances.sum(axis=3)[..., None] * own])
        sums = np.zeros((2, len(chances) + 2 * REACH, columns + 2 * REACH, count), np.float32)
        for index, (down, right) in enumerate(np.ndindex(_SIDE, _SIDE)):
            sums[:, down : down + len(chances), right : right + columns] += parts[:, :, :, index]
        return sums

    total = np.zeros((2, rows + 2 * REACH, columns + 2 * REACH, count), np.float32)
    for strip, sums in zip(strips, each(gather, strips)):
        total[:, strip.start : strip.stop + 2 * REACH] += sums
    sums, looks = total[:, REACH:-REACH, REACH:-REACH]
    means = (np.maximum(sums, 0) + LEAST_LOOKS * levels) / (looks + LEAST_LOOKS)
    return levels * (means / levels) ** (looks / (looks + PRIOR_LOOKS))


def _memberships(candidates: np.ndarray, means: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The chance `(..., profiles, places)` that each place of a cell follows each `(..., dates, profiles)` one."""
    side = round(means.shape[-1] ** 0.5)
    offsets = ((np.arange(_SIDE)[:, None] - REACH) * CELL - ((np.arange(side) + 0.5) / side - 0.5) * CELL) ** 2
    prior = ((offsets[:, None, :, None] + offsets[None, :, None]) / (2 * SPREAD**2)).reshape(_SIDE**2, -1)
    costs = (weights[..., None] / candidates).swapaxes(2, 3) @ means
    costs += (weights[..., None, :] @ np.log(candidates)).swapaxes(2, 3)
    costs += prior.astype(np.float32)
    np.subtract(costs.min(axis=2, keepdims=True), costs, out=costs)
    chances = np.exp(np.maximum(costs, -30, out=costs), out=costs)
    chances *= 1 / chances.sum(axis=2, keepdims=True)
    return chances


def _cells(images: np.ndarray, side: int) -> np.ndarray:
    """`(dates, rows, columns)` as `(cell rows, cell columns, dates, places in a cell)`."""
    count, rows, columns = images.shape
    cells = images.reshape(count, rows // side, side, columns // side, side).transpose(1, 3, 0, 2, 4)
    return cells.reshape(*cells.shape[:3], -1)


def _around(profiles: np.ndarray) -> np.ndarray:
    padded = np.pad(profiles, [(REACH,), (REACH,), (0,)], "edge")
    return sliding_window_view(padded, (_SIDE, _SIDE, 1))[..., 0]


def _flat(around: np.ndarray) -> np.ndarray:
    return around.reshape(*around.shape[:3], -1)
