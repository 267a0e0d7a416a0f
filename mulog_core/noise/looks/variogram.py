"""The contrast of pairs of intensities, by their offset, in the flattest parts of a scene.

The contrast of p and q is ((p − q)/(p + q))². It is bounded, so a bright point weighs little, and its mean is
1/(2L + 1) for independent samples of L looks. Powers are `(bands, windows, rows, columns)`, as `stacked` gives them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...fields.cells import CELL, block_sums, sums_around
from ...runtime.parallel import each, spans

RADIUS = 9
# (rows, columns), each pair of opposite offsets once. Far ones differ little, so half of them do.
OFFSETS = np.array(
    [
        (down, right)
        for down in range(RADIUS + 1)
        for right in range(-RADIUS if down else 1, RADIUS + 1)
        if down**2 + right**2 <= 26 or (down**2 + right**2 <= RADIUS**2 + 1 and (down + right) % 2 == 0)
    ]
)
OFFSETS_AT_ONCE = 24
ROUGHNESS_LAGS = 3, 6
FLAT_SHARES = 0.04, 0.4  # of the cells, at least and at most
FLAT_SPREAD = 1.3  # chance alone spreads the roughness of flat cells this much
MIN_CELLS = 64
MAX_CELLS = 1024, 256  # flat and rough, over all bands: more would add time and no accuracy


class Cells(NamedTuple):
    """Masks `(windows, cell rows, cell columns)`: the flattest cells, and those with moderate texture."""

    flat: np.ndarray
    rough: np.ndarray


class Variogram(NamedTuple):
    """The mean contrast at each of `OFFSETS`, and the number of pairs behind it."""

    contrasts: np.ndarray
    counts: np.ndarray


def positive(powers: np.ndarray) -> np.ndarray:
    """`powers` with NaN for zeros and negatives, which have no contrast."""
    return np.where(powers > 0, powers, np.float32(np.nan))


def _contrast(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    contrast = first - second
    contrast /= first + second
    return np.square(contrast, out=contrast)


def choose_cells(powers: np.ndarray) -> Cells:
    """Sort cells by the texture round them. `powers` are `positive`."""
    roughness = _roughness(powers)
    known = roughness[~np.isnan(roughness)]
    ranked = np.sort(known[known < 2] if (known < 2).any() else known)
    if not len(ranked):
        return Cells(*np.zeros((2, *roughness.shape), bool))
    fewest, most = (ranked[int(share * len(ranked))] for share in FLAT_SHARES)
    most = max(most, ranked[: 2 * MIN_CELLS][-1])  # a small image needs all the flat cells that it has
    limit = max(min(FLAT_SPREAD * fewest, most), ranked[: min(MIN_CELLS, max(len(ranked) // 2, 16))][-1])
    flat = roughness <= limit
    return Cells(flat, ~flat & (roughness <= ranked[: 4 * np.count_nonzero(flat)][-1]))


def _roughness(powers: np.ndarray) -> np.ndarray:
    """Long-range contrast in the cells round each cell: NaN for an empty cell, and 2 for a constant one.

    The cell's own contrast is left out, or lucky speckle would pass for flat.
    """
    sums, counts = np.zeros((2, *powers.shape[1:]), np.float32)
    for band in powers:
        for lag in ROUGHNESS_LAGS:
            for here, there in ((np.s_[:, :-lag], np.s_[:, lag:]), (np.s_[..., :-lag], np.s_[..., lag:])):
                contrast = _contrast(band[here], band[there])
                counts[here] += contrast >= 0
                sums[here] += np.fmax(contrast, 0, out=contrast)
    sums, counts = (block_sums(part, CELL, CELL).astype(float) for part in (sums, counts))
    total, count = (sums_around(part) - part for part in (sums, counts))
    roughness = np.where(count > 0, total / np.maximum(count, 1), 1.0)
    roughness[sums == 0] = 2.0  # saturated or painted areas hold no speckle: a last resort
    return np.where(block_sums((powers > 0).any(axis=0).astype(np.float32), CELL, CELL) > 0, roughness, np.nan)


def variograms(powers: np.ndarray, cells: Cells) -> list[Variogram]:
    """That of the flat cells, and that of the rough ones. `powers` are `positive`."""
    padded = np.pad(powers, ((0, 0), (0, 0), (0, RADIUS), (RADIUS, RADIUS)), constant_values=np.nan)
    around = sliding_window_view(padded, (1, 1, CELL + RADIUS, CELL + 2 * RADIUS))[:, :, ::CELL, ::CELL, 0, 0]

    def measure(chosen: np.ndarray, most: int) -> Variogram:
        places = np.argwhere(np.broadcast_to(chosen, around.shape[:4]))
        places = places[np.linspace(0, len(places) - 1, min(len(places), most)).astype(int)]
        patches = np.ascontiguousarray(around[tuple(places.T)].transpose(1, 2, 0))
        here = patches[:CELL, RADIUS : RADIUS + CELL].copy()
        zeros = np.zeros_like(here)

        def sum_and_count(offset: np.ndarray) -> tuple[float, int]:
            down, right = offset
            contrast = _contrast(here, patches[down : down + CELL, RADIUS + right : RADIUS + right + CELL])
            count = np.count_nonzero(contrast >= 0)
            return np.fmax(contrast, zeros, out=contrast).sum(), count

        parts = each(lambda part: [*map(sum_and_count, OFFSETS[part])], spans(len(OFFSETS), OFFSETS_AT_ONCE))
        sums, counts = np.concatenate(parts).T
        return Variogram(sums / np.maximum(counts, 1), counts)

    return [measure(chosen, most) for chosen, most in zip(cells, MAX_CELLS)]
