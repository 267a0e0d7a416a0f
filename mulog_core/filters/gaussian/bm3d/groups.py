"""Collaborative filtering: transform the groups, shrink, transform back, average the overlaps.

The vertical DCT is done once per pixel, before grouping, and undone once, after averaging. A patch is then eight
consecutive rows of that table. Spectra are laid out `(blocks, horizontal frequency, member, reference × vertical
frequency)`, which makes the other two transforms stacks of products too small for BLAS to start its own threads.

Neither of the two rules that shrink a group's spectrum touches its mean, so both commute with adding a constant.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct

from ....runtime.parallel import each, spans
from .grid import BLOCK, PATCH
from .matching import Groups

DCT = dct(np.eye(PATCH), norm="ortho", axis=0).astype(np.float32)
TAPER = np.kaiser(PATCH, 2.0).astype(np.float32)
TAPERED_INVERSE = np.ascontiguousarray(TAPER[:, None] * DCT.T)
CHUNK_PATCHES = 4096  # spectra that stay in the cache; smaller chunks make threads wait for the interpreter

# Takes the spectra of an image and of its pilots, scales the first in place, and gives each group's weight.
Shrinkage = Callable[[Sequence[np.ndarray]], np.ndarray]
REFERENCES = BLOCK**2
MEANS = (..., 0, 0, slice(None, None, PATCH))
BY_REFERENCE = np.eye(REFERENCES, dtype=np.float32).repeat(PATCH, axis=0)
LEAST = 0.02  # of the variance along an axis: the measured correlation cannot resolve less
WEIGHT_POWER = -0.7  # a group counts less the more noise it lets through


@cache
def haar(size: int) -> np.ndarray:
    if size == 1:
        return np.ones((1, 1), np.float32)
    rows = np.vstack([np.kron(haar(size // 2), [1, 1]), np.kron(np.eye(size // 2), [1, -1])])
    return (rows / np.sqrt(2)).astype(np.float32)


def filter_groups(
    images: np.ndarray, groups: Groups, shrinkages: Sequence[Shrinkage], pilots: np.ndarray | None = None
) -> np.ndarray:
    """Each of the `(channels, rows, columns)` images, filtered with its own shrinkage."""
    grid, cells = groups.grid, groups.grid.cells()
    padded = [grid.pad(stack) for stack in (images, pilots) if stack is not None]

    def run(item: tuple[int, int]) -> np.ndarray:
        channel, cell = item
        parts = [stack[channel][cells[cell].area] for stack in padded]
        return _filter_cell(parts, groups.positions[cell], shrinkages[channel])

    items = list(itertools.product(range(len(images)), range(len(cells))))
    totals = np.zeros((len(images), 2, *padded[0].shape[1:]), np.float32)
    for (channel, cell), part in zip(items, each(run, items)):
        rows, columns = cells[cell].area
        totals[channel, :, rows, columns] += part
    rows, columns = grid.image
    return totals[:, 0, rows, columns] / totals[:, 1, rows, columns]


def _filter_cell(images: list[np.ndarray], positions: np.ndarray, shrink: Shrinkage) -> np.ndarray:
    """The weighted sum of the filtered patches, and the sum of the weights."""
    blocks, size, references = positions.shape
    tables = [(sliding_window_view(image, PATCH, axis=0) @ DCT.T).reshape(-1, PATCH) for image in images]
    rows = positions[:, None] + np.arange(PATCH)[:, None, None]
    across = haar(size)
    patches = np.empty((blocks, PATCH, size, references * PATCH), np.float32)
    weights = np.empty((blocks, references), np.float32)
    chunk_blocks = CHUNK_PATCHES // (size * references)
    buffers = np.empty((len(images) + 1, chunk_blocks, *patches.shape[1:]), np.float32)
    for chunk in spans(blocks, chunk_blocks):
        count = chunk.stop - chunk.start
        scratch, *spectra = buffers[:, :count]
        for table, spectrum in zip(tables, spectra):
            table.take(rows[chunk].ravel(), axis=0, out=spectrum.reshape(-1, PATCH), mode="clip")
            np.matmul(DCT, spectrum.reshape(count, PATCH, -1), out=scratch.reshape(count, PATCH, -1))
            np.matmul(across, scratch, out=spectrum)
        weights[chunk] = shrink(spectra)
        np.matmul(across.T, spectra[0], out=scratch)
        np.matmul(TAPERED_INVERSE, scratch.reshape(count, PATCH, -1), out=patches[chunk].reshape(count, PATCH, -1))
    return _aggregate(patches.reshape(-1, PATCH), rows, weights, images[0].shape)


def _aggregate(patches: np.ndarray, rows: np.ndarray, weights: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    height, width = shape[0] - PATCH + 1, shape[1]
    spread = np.broadcast_to(weights[:, None, None], rows.shape).ravel()
    from scipy.sparse import csc_matrix  # here, so that commands that do not use BM3D start sooner

    scatter = csc_matrix(
        (spread, rows.ravel().astype(np.int32), np.arange(rows.size + 1, dtype=np.int32)), (height * width, rows.size)
    )
    columns = TAPERED_INVERSE @ (scatter @ patches).reshape(height, width, PATCH).swapaxes(1, 2)
    at_corners = np.bincount(rows[:, 0].ravel(), spread.reshape(rows.shape)[:, 0].ravel(), height * width)
    along_rows = np.convolve(at_corners.astype(np.float32), TAPER)[: height * width].reshape(height, width)
    totals = np.zeros((2, *shape), np.float32)
    for i in range(PATCH):
        totals[0, i : i + height] += columns[:, i]
        totals[1, i : i + height] += TAPER[i] * along_rows
    return totals


def spectrum_variances(size: int, autocorrelation: np.ndarray | None = None, common: float = 1.0) -> np.ndarray:
    """The variances, laid out as a block's spectra, of unit noise in groups of `size`.

    `autocorrelation` is `(2·PATCH − 1, 2·PATCH − 1)`, with the offset 0 at its centre; None means white noise.
    Matching favours patches with similar noise, so the variance of the group's mean patch is multiplied by `common`.
    """
    variances = np.ones((PATCH, size, REFERENCES, PATCH), np.float32)
    if autocorrelation is not None:
        overlaps = np.array([np.correlate(wave, wave, "full") for wave in DCT])
        down, across = (np.maximum(overlaps @ axis[PATCH - 1], LEAST) for axis in (autocorrelation.T, autocorrelation))
        least = LEAST * np.maximum.outer(across, down)
        variances[:] = np.maximum(overlaps @ autocorrelation.T @ overlaps.T, least)[:, None, None]
    variances[:, 0] *= common
    return variances.reshape(PATCH, size, -1)


def _per_group(spectra: np.ndarray) -> np.ndarray:
    rows = spectra.reshape(len(spectra), -1, REFERENCES * PATCH)
    return (np.ones(rows.shape[1], np.float32) @ rows) @ BY_REFERENCE


def hard_threshold(limits: np.ndarray) -> Shrinkage:
    """Keep the coefficients whose square exceeds `limits`."""
    limits = limits.copy()
    limits[MEANS] = -1

    def shrink(spectra: Sequence[np.ndarray]) -> np.ndarray:
        (spectrum,) = spectra
        kept = np.square(spectrum)
        np.greater(kept, limits, out=kept, casting="unsafe")
        spectrum *= kept
        return _per_group(kept) ** WEIGHT_POWER

    return shrink


def wiener(variances: np.ndarray, flat_boost: float = 0.0, flat_energy: float = 1.0) -> Shrinkage:
    """Scale each coefficient by the pilot's share of its energy.

    Homogeneous areas need a strong filter and towns a weak one: a group's `variances` grow by up to `flat_boost` times
    as its pilot's energy falls below `flat_energy` times that of the noise.
    """
    flat_level = flat_energy * float(variances.sum()) / REFERENCES

    def shrink(spectra: Sequence[np.ndarray]) -> np.ndarray:
        spectrum, gain = spectra
        np.square(gain, out=gain)
        gain[MEANS] = 0
        factors = 1 + flat_boost / (1 + _per_group(gain) / flat_level)
        total = variances * factors.repeat(PATCH, axis=1)[:, None, None]
        total += gain
        gain /= total
        gain[MEANS] = 1
        spectrum *= gain
        return _per_group(gain) ** WEIGHT_POWER

    return shrink
