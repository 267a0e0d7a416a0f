"""Block matching as matrix products.

A patch is compared by its sixteen 2×2 sums. One product compares all references of a block with all candidates of
its region. Each distance then carries its candidate's index in its low bits, so a plain minimum and a short sort
replace a partial sort of a thousand candidates.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ....fields.neighbourhoods import smooth
from ....runtime.blas import SERIAL_PRODUCT
from ....runtime.parallel import each
from .grid import BLOCK, PATCH, Cell, PatchGrid

BINS = 61  # a group takes one patch per bin at most; a prime spreads every straight edge over the bins
SAMPLES = PATCH // 2
NUMBER_BITS = 12
OUTSIDE = 1e9  # added to the distance of a patch that leaves the image


@dataclass(frozen=True)
class Groups:
    """For each cell of `grid`, its patches' flat positions in the cell: `(blocks, group size, references)`."""

    grid: PatchGrid
    positions: list[np.ndarray]


def find_groups(guides: np.ndarray, grid: PatchGrid, size: int, covariance: np.ndarray | None = None) -> Groups:
    """The `size` patches most like each reference, itself first, judged on all `(channels, rows, columns)` guides.

    Where their noise is correlated, give its `covariance` by offset, centred on 0 and summed over the guides.
    """
    penalty = None if covariance is None or np.count_nonzero(covariance) < 2 else _shared_noise(covariance, grid)
    padded = grid.pad(guides - guides.mean(axis=(1, 2), keepdims=True))
    sums = padded[:, 1:] + padded[:, :-1]
    sums = sums[:, :, 1:] + sums[:, :, :-1]
    energy = np.square(sums).sum(axis=0)
    energy = energy[:-6] + energy[2:-4] + energy[4:-2] + energy[6:]
    energy = energy[:, :-6] + energy[:, 2:-4] + energy[:, 4:-2] + energy[:, 6:]
    rows, columns = (slice(part.start, max(part.start, part.stop - PATCH + 1)) for part in grid.image)
    cost = energy + np.float32(OUTSIDE)
    cost[rows, columns] = energy[rows, columns]

    def match(cell: Cell) -> np.ndarray:
        return _match_cell(
            sums[(slice(None), *cell.area)], energy[cell.area], cost[cell.area], cell, grid, size, penalty
        )

    return Groups(grid, each(match, grid.cells()))


def _shared_noise(covariance: np.ndarray, grid: PatchGrid) -> np.ndarray:
    """How much correlated noise lowers the distance of each candidate to each reference, laid out as the distances."""
    of_sums = 16 * smooth(np.pad(covariance, grid.region), [1, 2, 1])
    offsets = np.arange(grid.region)[:, None] - grid.references + len(of_sums) // 2
    closeness = 2 * SAMPLES**2 * of_sums[offsets[:, None, :, None], offsets[:, None]].reshape(grid.region**2, -1)
    return closeness[: len(closeness) // BINS * BINS].reshape(-1, BINS, BLOCK**2).astype(np.float32)


def _match_cell(
    sums: np.ndarray,
    energy: np.ndarray,
    cost: np.ndarray,
    cell: Cell,
    grid: PatchGrid,
    size: int,
    penalty: np.ndarray | None,
) -> np.ndarray:
    region, (high, wide), features = grid.region, cell.blocks, len(sums) * SAMPLES**2
    folds = region**2 // BINS
    numbers = np.arange(folds * BINS, dtype=np.int32).repeat(BLOCK**2).reshape(-1, BLOCK**2)
    offsets = grid.references
    own = (offsets[:, None] * region + offsets).ravel()

    def regions(image: np.ndarray) -> np.ndarray:
        down, right = image.strides
        return as_strided(image, (high, wide, region, region), (grid.pitch * down, grid.pitch * right, down, right))

    channel, down, right = sums.strides
    samples = as_strided(
        sums,
        (high, wide, len(sums), SAMPLES, SAMPLES, region, region),
        (grid.pitch * down, grid.pitch * right, channel, 2 * down, 2 * right, down, right),
    )
    # |c − r|² = (c, |c|², 1) · (−2r, 1, |r|²)
    candidates = np.ones((wide, features + 2, region**2), np.float32)
    references = np.ones((wide, 1, features + 2, BLOCK**2), np.float32)
    work = references[0].size * folds * BINS
    parts = next(n for n in range(1, folds + 1) if folds % n == 0 and work <= n * SERIAL_PRODUCT)
    folded = candidates[:, :, : folds * BINS].reshape(wide, features + 2, parts, -1).transpose(0, 2, 3, 1)
    distances = np.empty((wide, folds, BINS, BLOCK**2), np.float32)
    keys = distances.view(np.int32).reshape(wide, -1, BLOCK**2)
    best = np.empty((high, wide, BINS, BLOCK**2), np.int32)
    costs = regions(cost)
    own_energy = regions(energy)[:, :, offsets[:, None], offsets].reshape(high, wide, -1)
    for row in range(high):
        candidates[:, :features].reshape(samples.shape[1:])[...] = samples[row]
        candidates[:, features] = costs[row].reshape(wide, -1)
        references[:, 0, :features] = -2 * candidates[:, :features, own]
        references[:, 0, -1] = own_energy[row]
        np.matmul(folded, references, out=distances.reshape(wide, parts, -1, BLOCK**2))
        if penalty is not None:
            distances += penalty
        keys &= 2**31 - 2**NUMBER_BITS  # also drops the sign that rounding can give
        keys |= numbers
        keys[:, own, np.arange(BLOCK**2)] = own - 2**NUMBER_BITS
        keys.reshape(distances.shape).min(axis=1, out=best[row])

    ranked = np.ascontiguousarray(best.swapaxes(2, 3))
    ranked.sort()
    chosen = ranked[..., :size].swapaxes(2, 3) & (2**NUMBER_BITS - 1)
    width = grid.extent(wide)
    within = (np.arange(region)[:, None] * width + np.arange(region)).ravel()
    corners = grid.pitch * (np.arange(high)[:, None] * width + np.arange(wide))
    return (within[chosen] + corners[..., None, None]).reshape(high * wide, size, BLOCK**2)
