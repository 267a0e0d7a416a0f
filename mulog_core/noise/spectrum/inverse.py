"""The filter that undoes a spectral window, and where it is applied.

A processor tapers the spectrum to lower the sidelobes of bright targets, which also makes neighbouring samples alike.
Undoing the taper gives more independent looks, and would give the sidelobes back. So it is undone only where no
bright target would leak, and where the channels of a matrix keep their coherence.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...fields.bounds import clipped
from ...fields.cells import CELL, block_sums
from ...fields.hermitian.stacks import real_parts
from ...fields.neighbourhoods import as_blocks, dilation, doubled, halved, tent, tent_along
from ...fields.windows import Window, mirrored, padded, whole_cells
from ...runtime.parallel import each, spans
from .centres import AXES, PATCH, TINY, lag_products, local_centres

REACH = 2  # taps on each side: more add nothing
STRIP_PIXELS = 2**17
# Weights of ever wider tents, in blocks of 2×2 pixels. Their sum falls as the square of the distance, as sidelobes do.
SIDELOBES = {(1, 2): 0.72, (4,): 0.14, (8,): 0.08, (16,): 0.06}
MOST_LEAK = 3.0  # times that of plain speckle
MOST_SHIFT = 0.06, 0.5  # of the sum in `_shift`: in all, and as a share of the decorrelation


class Flattened(NamedTuple):
    """New `samples`, with NaN for no data, and the `amount` from 0 to 1 by which each pixel was flattened."""

    samples: np.ndarray
    amount: np.ndarray


class InverseWindow(NamedTuple):
    """A separable filter for the channels of one matrix, or for one band.

    Attributes
    ----------
    taps
        `(2, REACH + 1)`: from the middle outwards, between rows and between columns, for a centred spectrum.
        They keep the power of speckle.
    change
        The power of what they add to speckle of the power 1.
    """

    taps: np.ndarray
    change: float

    def apply(self, samples: np.ndarray, origin: tuple[int, int]) -> Flattened:
        """For complex64 `(channels, rows, columns)` whose first pixel lies at `origin` in the scene."""
        tile, gaps = Window(0, 0, *samples.shape[1:]), np.isnan(samples.real)
        frame = whole_cells(origin, tile.shape, CELL)
        given = np.ascontiguousarray(mirrored(np.nan_to_num(samples) if gaps.any() else samples, tile, frame))
        flat = flattened(given, self.taps, each(partial(local_centres, given), AXES))
        powers, flat_powers, changes = _block_powers(given, flat)
        level = np.exp(tent(np.log(tent(powers, 1) + TINY), 1, 2))  # which a bright target hardly raises

        # Right beside a shore the level is still too high, so each block also heeds its neighbours.
        amount = _below(dilation((_leak(changes) / level).max(axis=0), 3), MOST_LEAK * self.change)
        if len(given) > 1:
            amount *= as_blocks(_below(_shift(given), 1), CELL // 2)
        top, left, rows, columns = tile.relative_to(frame)
        for lines, start, length in ((amount, top, rows), (amount.T, left, columns)):  # the taps reach beyond these
            lines[: (start + REACH + 1) // 2] = lines[max(start + length - REACH, 0) // 2 :] = 0

        # Water and noise have spectra of their own, whose power the taps do not quite keep.
        cells = np.array([halved(halved(part * amount)) for part in (powers, flat_powers)])
        wanted, found = tent(cells / (tent(cells.sum(axis=0), 1) + TINY), 1, 2, 4) + np.float32(1e-3)
        norm = 1 / np.sqrt(1 - amount * (1 - amount) * self.change)
        _blend(flat, as_blocks(np.sqrt(wanted / found), CELL // 2) * (amount * norm), given, (1 - amount) * norm)
        result = tile.relative_to(frame).of(flat)
        if gaps.any():
            result[gaps] = np.nan
        return Flattened(result, tile.relative_to(frame).of(doubled(tent(amount, 1))))


def flattened(samples: np.ndarray, taps: np.ndarray, centres: Sequence[np.ndarray]) -> np.ndarray:
    """`samples` in whole cells, filtered everywhere by `taps` that are moved to the `local_centres` of each axis."""
    (count, rows, columns), result = samples.shape, np.empty_like(samples)

    def run(patches: slice) -> None:
        top, bottom = patches.start * PATCH, patches.stop * PATCH
        lines = padded(samples, Window(top - REACH, 0, bottom - top + 2 * REACH, columns))
        between = np.zeros((count, bottom - top, columns + 2 * REACH), np.complex64)
        shifts = [slice(start, start - 2 * REACH or None) for start in range(2 * REACH + 1)]
        _convolve([lines[:, shift] for shift in shifts], centres[0][patches], taps[0], between[..., shifts[REACH]])
        _convolve([between[..., shift] for shift in shifts], centres[1][patches], taps[1], result[:, top:bottom])

    each(run, spans(rows // PATCH, max(STRIP_PIXELS // (count * PATCH * columns), 2)))
    return result


def _convolve(moved: list[np.ndarray], centres: np.ndarray, taps: np.ndarray, result: np.ndarray) -> None:
    """`moved` holds the samples from REACH before each pixel to REACH after it."""
    shape = len(result), len(centres), PATCH, -1
    np.multiply(moved[REACH], np.complex64(taps[0]), out=result)
    for distance in range(1, REACH + 1):
        weights = as_blocks(reduce(np.multiply, [centres] * distance, taps[distance]), 1, PATCH)[:, None]
        result += (moved[REACH - distance].reshape(shape) * weights).reshape(result.shape)
        result += (moved[REACH + distance].reshape(shape) * weights.conj()).reshape(result.shape)


def _strips(samples: np.ndarray) -> list[tuple[slice, slice]]:
    """Rows of blocks of 2×2 pixels that stay in the cache, each with its rows of pixels."""
    blocks = spans(samples.shape[1] // 2, max(STRIP_PIXELS // samples[:, :2].size, 1))
    return [(part, slice(2 * part.start, 2 * part.stop)) for part in blocks]


def _block_powers(given: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """The mean power in blocks of 2×2 pixels of each, and of their difference."""
    powers = np.empty((3, len(given), given.shape[1] // 2, given.shape[2] // 2), np.float32)

    def run(strip: tuple[slice, slice]) -> None:
        blocks, rows = strip
        for index, part in enumerate((given[:, rows], flat[:, rows], flat[:, rows] - given[:, rows])):
            squares = np.square(real_parts(part))
            pairs = (squares[:, ::2] + squares[:, 1::2]).reshape(-1, 4)  # a product is quicker than a short sum
            powers[index, :, blocks] = (pairs @ np.full(4, 0.25, np.float32)).reshape(len(part), -1, powers.shape[3])

    each(run, _strips(given))
    return powers


def _blend(flat: np.ndarray, own: np.ndarray, given: np.ndarray, other: np.ndarray) -> None:
    """Make `flat` the sum of itself and `given`, with these weights for each block of 2×2 pixels."""

    def run(strip: tuple[slice, slice]) -> None:
        blocks, rows = strip
        flat[:, rows] *= doubled(own[:, blocks])
        flat[:, rows] += given[:, rows] * doubled(other[blocks])

    each(run, _strips(given))


def _leak(changes: np.ndarray) -> np.ndarray:
    """The mean of `changes` along the row or the column, whichever is higher, with the weights of sidelobes."""

    def along(axis: int) -> np.ndarray:
        means, total = changes, np.zeros_like(changes)
        for gaps, weight in SIDELOBES.items():
            means = tent_along(means, axis, *gaps)
            total += means * np.float32(weight)
        return total

    return np.maximum(*each(along, AXES))


def _shift(samples: np.ndarray) -> np.ndarray:
    """For each cell, how far two channels see different parts of the ground's spectrum, over what may be allowed.

    Fringes and unlike centres shift one pass against another. What they do not share lies at the edges of the band,
    which the taps raise, so coherence would fall. The sum is about the squared coherence times the shift in radians.
    """
    centres = [[halved(local_centres(channel[None], axis)) for axis in AXES] for channel in samples]

    def of_pair(pair: tuple[int, int]) -> np.ndarray:
        phases = samples[pair[0]] * samples[pair[1]].conj()
        phases *= 1 / (np.abs(phases) + TINY)
        shifts = []
        for axis, one, other in zip(AXES, centres[pair[0]], centres[pair[1]]):
            sums = block_sums(lag_products(phases, axis), CELL // 2, CELL) * one.conj() * other
            sums = tent(sums, 1, 2) * (2 / CELL**2)
            shifts.append(np.abs(sums.imag) / np.minimum(MOST_SHIFT[0], MOST_SHIFT[1] * (1.001 - np.abs(sums))))
        return np.maximum(*shifts)

    return np.max(each(of_pair, combinations(range(len(samples)), 2)), axis=0)


def _below(values: np.ndarray, limit: float) -> np.ndarray:
    """1 up to `limit`, and falling to 0 at twice that."""
    return clipped(2 - values * np.float32(1 / limit), 0, 1)
