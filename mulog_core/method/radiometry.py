"""Keeping power where it is: bright targets, and the local mean."""

from __future__ import annotations

import numpy as np

from ..hermitian.packing import Layout
from ..neighbourhoods import box_mean, smooth
from ..parallel import each

TARGET_CONTRAST = 300.0  # above the mean of its ring; speckle never comes near
RING = np.array([(i, j) for i in range(-4, 5) for j in range(-4, 5) if max(abs(i), abs(j)) > 2]).T
LOST_DEVIANCE = 14.0  # speckle exceeds it once in ten million pixels
LEVEL_WINDOW = 9
CELL, MEAN_CELLS = 4, 13  # the local mean is taken under a tent of this many cells of this many pixels


def find_targets(power: np.ndarray) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
    """Isolated bright pixels of an image, and for each a typical pixel near it that can stand in."""
    # Few pixels pass this cheap test: a target outshines what lies three pixels away on all four sides.
    padded = np.pad(power, 4, mode="reflect")
    around = padded[1:-7, 4:-4] + padded[7:-1, 4:-4] + padded[4:-4, 1:-7] + padded[4:-4, 7:-1]
    rows, columns = np.nonzero(power > np.maximum(around, 0) * (TARGET_CONTRAST / RING.shape[1]) * 2)
    ring = padded[rows[:, None] + 4 + RING[0], columns[:, None] + 4 + RING[1]]
    bright = power[rows, columns] > TARGET_CONTRAST * np.abs(ring).mean(axis=1)
    rows, columns = rows[bright], columns[bright]
    typical = ring[bright].argsort(axis=1, kind="stable")[:, RING.shape[1] // 2]
    unpadded = [np.pad(np.arange(side), 4, mode="reflect") for side in power.shape]
    return (rows, columns), (unpadded[0][rows + 4 + RING[0, typical]], unpadded[1][columns + 4 + RING[1, typical]])


def lost_share(ratio: np.ndarray, looks: float) -> np.ndarray:
    """From 0 to 1: how surely data `ratio` times its estimate is a point that the filter removed, and not speckle."""
    ratio = np.maximum(ratio, 1)
    return np.clip((ratio - 1 - np.log(ratio)) * (2 * looks / LOST_DEVIANCE) - 2, 0, 1)


def match_local_mean(estimate: np.ndarray, data: np.ndarray, layout: Layout) -> None:
    """Give each power of `estimate` the local mean of `data`, in place.

    A maximum-likelihood fit that follows the speckle even slightly comes out dark, by up to 0.3 dB in texture.
    """

    def gain(plane: int) -> np.ndarray:
        weights = 1 / box_mean(estimate[plane], LEVEL_WINDOW)  # or the brightest pixel would decide alone
        found, wanted = (_wide_sums(part[plane] * weights) for part in (estimate, data))
        gains = np.clip(wanted / found, 0.5, 2).repeat(CELL, axis=0).repeat(CELL, axis=1)
        return gains[: weights.shape[0], : weights.shape[1]]

    gains = each(gain, layout.diagonal)
    for plane, factor in zip(layout.diagonal, gains):
        estimate[plane] *= factor
    for i, j in layout.pairs:
        estimate[layout.term(i, j)] *= np.sqrt(gains[i] * gains[j])


def _wide_sums(image: np.ndarray) -> np.ndarray:
    image = np.pad(image, [(0, -side % CELL) for side in image.shape])
    strips = image.reshape(-1, CELL, image.shape[1]).sum(axis=1)
    return smooth(np.add.reduce([strips[:, i::CELL] for i in range(CELL)]), np.bartlett(MEAN_CELLS)[1:-1].tolist())
