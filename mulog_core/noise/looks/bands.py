"""The speckle of each band of a scene, from samples that were prepared as tiles are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...fields.cells import CELL, pixels_of, stacked, sums_around
from ...fields.hermitian.packing import Layout
from ...fields.neighbourhoods import as_blocks
from ..maps import SceneMap
from ..model import BandSpeckle, PreparedTile
from ..speckle import Speckle
from .detail import Detail, between_bands, group_bands, scale_looks
from .estimate import estimate_speckle

MATRIX_CHANNELS = 3  # powers of a matrix whose detail is measured
ALIKE_WITHIN = 1.25  # where the looks vary, they are measured in the cells that are this near the typical ones
LEAST_ALIKE = 2048  # pixels
INTERPOLATION_LOOKS = 0.5  # interpolation fills in the darkest values, so cube roots show this many looks too many
MODE_VALUES = 2**14


class BandEstimates(NamedTuple):
    """The fields of `NoiseModel` that have these names."""

    bands: tuple[BandSpeckle, ...]
    between_bands: np.ndarray
    layer_reference: float | None


def pooled_channels(layout: Layout) -> list[slice]:
    """For each band of a noise model, the powers that show its speckle."""
    if layout.cross_terms:
        return [slice(None, None, -(-layout.size // MATRIX_CHANNELS))]
    return [slice(band, band + 1) for band in range(layout.size)]


def estimate_bands(
    tiles: Sequence[PreparedTile],
    layout: Layout,
    powers: np.ndarray,
    details: Sequence[Detail],
    maps: dict[int, SceneMap],
    layers: Sequence[np.ndarray],
    jitter: float,
) -> BandEstimates:
    """Estimate once for each group of similar bands. Those whose fine detail is unusual get their own looks.

    Parameters
    ----------
    powers
        `(powers, windows, rows, columns)`: those of `tiles`, as `stacked` gives them.
    details
        Of each band.
    maps
        The variance of the detail over the scene, for the bands in which it varies.
    layers
        The product's own layer of looks on each of `tiles`, if it has one.
    """
    levels = [_mode(maps[band].values) if band in maps else detail.typical for band, detail in enumerate(details)]
    layer_reference = _mode(stacked(layers)) if layers else None
    bands: dict[int, BandSpeckle] = {}
    between = np.eye(len(details))
    for group in sorted(group_bands(levels), key=len):
        windows = [tile.reduced[slice(None) if layout.cross_terms else group] for tile in tiles]
        if layer_reference:
            windows = _only_in(windows, _is_alike(stacked(layers) / layer_reference))
        elif relative := [_cells_of(maps[band], tiles) / levels[band] for band in group if band in maps]:
            # Not beside a step either, or the few cells beyond it would be the flattest.
            unlike = ~_is_alike(np.array(relative)).all(axis=0)
            windows = _only_in(windows, pixels_of(sums_around(unlike * 1) == 0))
        found = estimate_speckle(windows, layout if layout.cross_terms else Layout.intensities(len(group)), jitter)
        speckle, used = found.speckle, group if layout.cross_terms else [group[number] for number in found.numbers]
        inner = found.flat & details[used[0]].flat  # an edge may touch the tapered rim of a patch
        share, correlation = _on_input_grid(
            speckle, tiles, layout.diagonal[used[0]], inner if inner.any() else found.flat
        )
        if tiles[0].reduction.factors != (1, 1):
            excess = 1 + INTERPOLATION_LOOKS / speckle.looks
            table = np.where(speckle.autocorrelation < 1, speckle.autocorrelation / excess**0.25, 1)
            speckle, share = Speckle(speckle.looks / excess, table), share * excess
        measured, usual = (
            np.array([details[band].variance[found.flat] for band in used]),
            np.mean(np.take(levels, used)),
        )
        reference = float(np.nanmedian(measured)) if np.isfinite(measured).any() else usual
        for band in group:
            looks, ratio = SceneMap.constant(speckle.looks), np.full((1, 1), levels[band] / usual)
            if band in maps or not _is_alike(ratio).all():
                detail = maps[band].scaled(1 / reference) if band in maps else SceneMap(ratio)
                looks = SceneMap(scale_looks(speckle, detail.values), detail.cell)
            typical = Speckle(looks.typical, speckle.autocorrelation)
            bands[band] = BandSpeckle(typical, looks, share, correlation, found.caution)
    if not layout.cross_terms:  # by the largest group
        between = between_bands(powers, found._replace(numbers=used))
    return BandEstimates(tuple(bands[band] for band in sorted(bands)), between, layer_reference)


def _mode(values: np.ndarray) -> float:
    """The positive value that has the most others near it."""
    values = values[values > 0]
    logs = np.sort(np.log(values[:: len(values) // MODE_VALUES | 1]))
    near = np.searchsorted(logs, logs + 0.1) - np.searchsorted(logs, logs - 0.1)
    return float(np.exp(logs[near.argmax()]))


def _cells_of(values: SceneMap, tiles: Sequence[PreparedTile]) -> np.ndarray:
    """A map in each cell of the tiles, `(windows, cell rows, cell columns)`."""
    return stacked([values.at(tile.reduction.reduced_positions) for tile in tiles])[:, ::CELL, ::CELL]


def _is_alike(relative: np.ndarray) -> np.ndarray:
    return ~((relative > ALIKE_WITHIN) | (relative < 1 / ALIKE_WITHIN))


def _only_in(windows: list[np.ndarray], masks: np.ndarray) -> list[np.ndarray]:
    """`windows` with no data outside their `masks`, if enough remains."""
    parts = [mask[: planes.shape[1], : planes.shape[2]] for mask, planes in zip(masks, windows)]
    if sum(map(np.count_nonzero, parts)) < LEAST_ALIKE:
        return windows
    return [np.where(mask, planes, np.float32(np.nan)) for mask, planes in zip(parts, windows)]


def _on_input_grid(
    speckle: Speckle, tiles: Sequence[PreparedTile], plane: int, flat: np.ndarray
) -> tuple[float, tuple[float, float]]:
    """`BandSpeckle.input_share` and `input_correlation`, from what the blocks of the `flat` cells average away."""
    down, across = tiles[0].reduction.factors
    share, correlation = 1.0, np.array(speckle.correlation)
    if (down, across) != (1, 1):
        sums, counts = np.zeros((2, 3))
        for tile, mask in list(zip(tiles, pixels_of(flat)))[:: -(-len(tiles) // 32)]:
            fine, means = tile.reduction.padded(tile.distinct[plane]), tile.reduced[plane]
            means = np.where(mask[: means.shape[0], : means.shape[1]] & (means > 0), means, np.float32(np.nan))
            means = as_blocks(means, down, across)
            steps = np.diff(fine, axis=0) / means[1:], np.diff(fine, axis=1) / means[:, 1:]
            for number, ratios in enumerate((fine / means - 1, *steps)):
                sums[number] += np.nansum(np.square(np.clip(ratios, -3, 3)), dtype=float)
                counts[number] += np.count_nonzero(~np.isnan(ratios))
        within, *squared_steps = sums / np.maximum(counts, 1) * (1 + 1 / speckle.looks)
        variance = 1 / speckle.looks + within
        share, correlation = 1 / variance / speckle.looks, np.maximum(1 - np.array(squared_steps) / (2 * variance), 0)
    axes = [(tile.reduction.rows, tile.reduction.columns) for tile in tiles]
    distinct = np.mean(
        [
            [(len(axis.starts) - 1) / max(axis.length - 1, 1) if axis.has_repeats else 1 for axis in pair]
            for pair in axes
        ],
        axis=0,
    )
    rows, columns = 1 - (1 - correlation) * distinct
    return float(share), (float(rows), float(columns))
