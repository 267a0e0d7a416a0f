"""Where one of several bands or dates differs from the rest by more than its speckle explains."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Union

import numpy as np
from scipy.ndimage import find_objects, label

from ...fields.cells import block_sums
from ...fields.neighbourhoods import DARKEST, dilation, doubled, tent
from ...noise.tile_noise import NEAR_LAGS
from ...runtime.parallel import each

Images = Union[Sequence[np.ndarray], np.ndarray]  # one for each band

# The weights along each axis of the two windows that are tested: a block, and a tent of three blocks.
WINDOWS = (1, 1), (1, 1, 2, 2, 1, 1)
HALF_WEIGHT_DEVIANCE = 10.0  # speckle alone gets there in one window of 640
GROUND_VARIANCE = 0.01  # of the log: unchanged ground differs this much from date to date
ABSENT = 1e-6  # the share of a band where it has no data
ROUNDS = 2
NEW_COVER = 1.15  # of the log, 5 dB: a date this far from the others, as in a flood, has a texture of its own


def looks_of_mean(weights: Sequence[float], correlation: np.ndarray) -> float:
    """The looks of a separable weighted mean over those of a pixel, for speckle with `correlation` at `NEAR_LAGS`."""
    overlaps = np.pad(np.correlate(weights, weights, "full")[len(weights) - 1 :], (0, 2)) / np.sum(weights) ** 2
    lags = dict(zip(NEAR_LAGS, np.maximum(correlation, 0)))
    for down, right in ((1, 2), (2, 1)):  # the lags between them, as if the axes were independent
        lags[down, right] = lags[down, -right] = lags[down, 0] * lags[0, right]
    shared = sum(rho * overlaps[down] * overlaps[abs(right)] for (down, right), rho in lags.items())
    return float(1 / (overlaps[0] ** 2 + 2 * shared))


def gamma_deviance(log_ratios: np.ndarray) -> np.ndarray:
    """Twice the log likelihood ratio, for one look, of an intensity that is exp(`log_ratios`) times its mean.

    Times the looks, it is nearly χ² with one degree of freedom.
    """
    return 2 * (np.exp(np.minimum(log_ratios, 10)) - 1 - log_ratios)


def unchanged_shares(powers: Images, looks: Images, correlation: np.ndarray, present: Images) -> list[np.ndarray]:
    """For each band, how far it shows what most bands do: near 1 if it does, and near 0 where it changed.

    A slow change of level is no change. `powers` have even sides; `looks` and `present`, which is 1 where a band
    has data and `ABSENT` elsewhere, broadcast against them. `correlation` is as in `TileNoise`.
    """
    details = each(_details, powers)
    present = [share[::2, ::2] for share in present]
    variances = [
        [1 / (band[::2, ::2] * looks_of_mean(window, lags)) for window in WINDOWS]
        for band, lags in zip(looks, correlation)
    ]
    shares = present
    for _ in range(ROUNDS):
        inverse = 1 / sum(shares)
        usual = [sum(share * band[scale] for share, band in zip(shares, details)) * inverse for scale in range(2)]

        def tested(band: int, usual: list[Any] = usual) -> np.ndarray:
            # The mean of a log is too low by half its variance.
            deviances = (
                gamma_deviance(own - mean - variance / 2) / (variance + GROUND_VARIANCE)
                for own, mean, variance in zip(details[band], usual, variances[band])
            )
            excess = np.maximum(*deviances) * np.float32(1 / HALF_WEIGHT_DEVIANCE)
            return present[band] / (1 + excess * excess * excess)

        shares = each(tested, range(len(powers)))
    return [doubled(share) for share in shares]


def boxes_around(mask: np.ndarray, cell: int) -> list[tuple[slice, ...]]:
    """Rectangles of whole cells that hold all of `mask`, with a margin of one cell where the image has it."""
    padded = np.pad(mask, [(0, -side % cell) for side in mask.shape])
    rows = padded.reshape(len(padded) // cell, cell, -1).any(axis=1)
    cells = dilation(rows.reshape(len(rows), -1, cell).any(axis=2), 3)
    while True:
        boxes, filled = find_objects(label(cells)[0]), np.zeros_like(cells)
        for box in boxes:
            filled[box] = True
        if (filled == cells).all():  # no two overlap
            return [tuple(slice(part.start * cell, part.stop * cell) for part in box) for box in boxes]
        cells = filled


def _details(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each 2×2 block, the log of the mean in each of `WINDOWS` over the local level."""
    blocks = block_sums(power, 2, 2) + DARKEST
    near, middle = np.log(blocks), np.log(tent(blocks, 1))
    level = tent(middle, 2, 4)
    return near - level, middle - level
