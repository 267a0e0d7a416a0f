"""How the looks differ between bands and over a scene, from the finest detail of each cell.

The detail of a 2×2 block is (a − b − c + d)/(a + b + c + d). Smooth ground and edges along the axes leave it alone,
and under speckle its variance is nearly proportional to 1/L. A cell is flat if its coarse structure, relative to that
detail, is no more than speckle gives. That holds at any number of looks, so few looks do not pass for texture.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter, minimum_filter

from ...fields.cells import CELL, block_sums, pixels_of, sums_around
from ..maps import MapGrid, SceneMap, best_levels, weighted_quantiles
from ..speckle import MAX_LOOKS, MIN_LOOKS, Speckle
from .estimate import Estimate

FLAT_SPREAD = 2.0  # a flat cell's structure is at most this many times that of the lower quartile
ALWAYS_FLAT = 2.5  # so little structure adds no detail, even where white speckle alone would give less
MOST_SKEW = 0.12  # of the fourth root
EDGE_FROM = 4.0  # between the quarters of a cell; one look reaches it in about one cell of ten
SIMILAR_WITHIN = 1.8  # bands whose detail differs by less share one estimate
VARIES_FROM = 1.7  # between the smoothest and the roughest part of a scene
VOTE_WIDTH = 0.3  # by chance, the log of one cell's detail is off by about this
LEVEL_STEP = 0.15
MAP_WIDTH = 3.0  # in cells
STEP_REACH = 4  # cells by which a step may be moved
TEXTURE_ALLOWANCE = 0.1  # of a step: texture only ever adds detail
SHARED_FROM = 0.1  # texture alone correlates the detail of two bands up to this


class Detail(NamedTuple):
    """For each cell: the variance of its detail, and the structure round it. Both are NaN where there is no speckle."""

    variance: np.ndarray
    structure: np.ndarray

    @property
    def flat(self) -> np.ndarray:
        known = self.structure[np.isfinite(self.structure)]
        return self.structure <= max(FLAT_SPREAD * np.quantile(known, 0.25) if len(known) else 0, ALWAYS_FLAT)

    @property
    def typical(self) -> float:
        """The median variance of all cells; NaN if none has speckle."""
        return float(np.nanmedian(self.variance)) if np.isfinite(self.variance).any() else np.nan


def _detail(images: np.ndarray) -> np.ndarray:
    """The detail of the block that starts at each pixel; NaN where the block leaves the data."""
    images = np.maximum(images, 0)
    steps, sums = images[..., 1:, :] - images[..., :-1, :], images[..., 1:, :] + images[..., :-1, :]
    detail = np.full_like(images, np.nan)
    with np.errstate(invalid="ignore"):
        np.divide(steps[..., 1:] - steps[..., :-1], sums[..., 1:] + sums[..., :-1], out=detail[..., :-1, :-1])
    return detail


def _sums_and_counts(squares: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    known = (squares >= 0).astype(np.float32)
    return block_sums(np.fmax(squares, 0), side, side), block_sums(known, side, side)


def measure_detail(images: np.ndarray) -> Detail:
    """Pool `(channels, windows, rows, columns)` powers of whole cells into `(windows, cell rows, cell columns)`."""
    fine, fine_counts = (part.sum(axis=0) for part in _sums_and_counts(np.square(_detail(images)), CELL))
    blocks = np.maximum(block_sums(images, CELL // 2, CELL // 2), 0)
    contrasts = np.full((2, *blocks.shape), np.nan, np.float32)
    with np.errstate(invalid="ignore", divide="ignore"):
        contrasts[0, ..., 1:, :] = np.diff(blocks, axis=-2) / (blocks[..., 1:, :] + blocks[..., :-1, :])
        contrasts[1, ..., 1:] = np.diff(blocks, axis=-1) / (blocks[..., 1:] + blocks[..., :-1])
        coarse, coarse_counts = (part.sum(axis=(0, 1)) for part in _sums_and_counts(np.square(contrasts), 2))
        usable = (fine_counts >= CELL**2 / 2) & (fine > 0)
        around = sums_around(fine) / sums_around(fine_counts)
        structure = sums_around(coarse) / sums_around(coarse_counts) / around
        structure[(_skewness(images) > MOST_SKEW) | _has_edge(blocks)] = np.inf
        return Detail(*(np.where(usable, part, np.nan) for part in (fine / fine_counts, structure)))


def _has_edge(blocks: np.ndarray) -> np.ndarray:
    """Whether the quarters of a cell differ as they do at a shore, which adds detail and structure alike."""
    quarters = np.array([blocks[..., down::2, right::2] for down, right in np.ndindex(2, 2)])
    return (np.fmax.reduce(quarters) > EDGE_FROM * np.fmin.reduce(quarters)).mean(axis=0) >= 0.5


def _skewness(images: np.ndarray) -> np.ndarray:
    """That of the fourth root round each cell. It is under 0 for speckle of any looks, and well above it in a town."""
    roots = np.sqrt(np.sqrt(np.maximum(images, 0)))
    sums, counts = _sums_and_counts(roots, CELL)
    deviations = np.nan_to_num(roots / pixels_of(sums / counts) - 1, copy=False)
    squares = np.square(deviations)
    parts = counts, block_sums(squares, CELL, CELL), block_sums(squares * deviations, CELL, CELL)
    count, second, third = (sums_around(part.sum(axis=0)) for part in parts)
    return third * np.sqrt(count) / second**1.5


def group_bands(levels: list[float]) -> list[list[int]]:
    """The bands' numbers in groups that have similar looks, from the variance of each band's detail."""
    groups: list[list[int]] = []
    for band in np.argsort(levels).tolist():  # bands with no speckle come last, and join the last group
        if not groups or levels[band] > SIMILAR_WITHIN * levels[groups[-1][0]]:
            groups.append([])
        groups[-1].append(band)
    return [sorted(group) for group in groups]


def between_bands(images: np.ndarray, found: Estimate) -> np.ndarray:
    """`(bands, bands)`: how the speckle of `(bands, windows, rows, columns)` correlates where it was `found`."""
    flat = found.flat
    if len(images) == 1 or not flat.any():
        return np.eye(len(images))
    cells = images.reshape(*images.shape[:2], -1, CELL, images.shape[3] // CELL, CELL).swapaxes(3, 4)[:, flat]
    details = np.nan_to_num(_detail(cells[:, :: -(-cells.shape[1] // 256)])).reshape(len(images), -1).astype(float)
    products = details @ details.T
    scales = np.sqrt(np.maximum(np.diag(products), 1e-30))
    correlation = products / np.outer(scales, scales)
    if found.gap:  # what the compared bands share beyond their speckle is texture, and all bands hold it
        unshared = 1 - correlation[found.numbers[found.gap :], found.numbers[: -found.gap]].mean()
        correlation = 1 - (1 - correlation) * found.unshared / max(unshared, 1e-9)
    correlation[correlation < SHARED_FROM] = 0
    np.fill_diagonal(correlation, 1)
    return correlation


def may_vary(detail: Detail) -> bool:
    """Whether the flat cells of some patches of 4×4 cells have clearly more detail than those of others."""
    logs = np.log(np.where(detail.flat, detail.variance, np.nan))
    logs = np.pad(logs, [(0, 0), *((0, -side % 4) for side in logs.shape[1:])], constant_values=np.nan)
    sums, counts = block_sums(np.nan_to_num(logs), 4, 4), block_sums(1.0 - np.isnan(logs), 4, 4)
    means = sums[counts >= 4] / counts[counts >= 4]
    return len(means) >= 6 and bool(np.ptp(np.quantile(means, [0.05, 0.95])) > np.log(VARIES_FROM))


def map_detail(detail: Detail, rows: np.ndarray, columns: np.ndarray, grid: MapGrid) -> SceneMap | None:
    """The variance of the detail over the scene, from cells at these places; None unless it clearly varies."""
    flat = detail.flat
    logs = np.log(detail.variance[flat])
    if len(logs) < 32:
        return None
    low, high = np.clip(np.quantile(logs, [0.005, 0.995]), np.median(logs) - 3, np.median(logs) + 3)
    levels = np.arange(low - LEVEL_STEP, high + 2 * LEVEL_STEP, LEVEL_STEP, dtype=np.float32)
    votes = grid.sums(rows[flat], columns[flat], np.exp(-0.5 * ((logs - levels[:, None]) / VOTE_WIDTH) ** 2))
    found = np.interp(best_levels(votes, MAP_WIDTH), np.arange(len(levels)), levels)
    low, high = weighted_quantiles(found, votes.max(axis=0), [0.06, 0.94])
    if high - low < np.log(VARIES_FROM):
        return None
    known = detail.variance > 0
    sums, counts = grid.sums(rows[known], columns[known], np.array([np.log(detail.variance[known]), known[known]]))
    found = _with_steps_placed(np.clip(found, low - 0.05, high + 0.05), sums / np.maximum(counts, 1), counts > 0)
    return SceneMap(np.exp(found).astype(np.float32), grid.cell)


def _with_steps_placed(levels: np.ndarray, measured: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Move each step in a map of log `levels` to where the `measured` ones of all `known` cells have it.

    Flat cells alone give the levels, but may be too few to place the edge of a swath.
    """
    size = 2 * STEP_REACH + 1
    near_step = maximum_filter(maximum_filter(levels, 3) - minimum_filter(levels, 3), size - 2) > np.log(VARIES_FROM)
    low, high = minimum_filter(levels, size), maximum_filter(levels, size)
    middle = (low + high) / 2
    sides = gaussian_filter(np.sign(measured - middle - TEXTURE_ALLOWANCE * (high - low)) * known, 1.0)
    misplaced = near_step & (sides * (levels - middle) < 0)
    return np.where(misplaced, np.where(sides > 0, high, low), levels)


def scale_looks(speckle: Speckle, ratio: np.ndarray) -> np.ndarray:
    """The looks at which the detail has `ratio` times the variance that it has under `speckle`.

    That variance goes with (1 + c/L)/L. The ratio of sums adds detail that correlated speckle itself lacks, so c
    grows with the correlation; its rule is fitted to simulated speckle.
    """
    excess = 0.68 / (1 - min(float(np.mean(speckle.correlation)), 0.8)) - 0.9
    looks = np.geomspace(MAX_LOOKS, MIN_LOOKS, 200)
    logs = np.sign(excess) * np.log1p(abs(excess) / looks) - np.log(looks)
    reference = np.interp(-np.log(speckle.looks), -np.log(looks), logs)
    return np.exp(np.interp(reference + np.log(ratio), logs, np.log(looks))).astype(np.float32)
