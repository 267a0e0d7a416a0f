"""Square patches around bright peaks, in which targets are detected and outlined. Stacks are `(n, SIDE, SIDE)`."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...fields.cells import block_sums

RADIUS = 8  # a target ends within this many pixels of its peak
SIDE = 2 * RADIUS + 1
MAX_PIXELS = 80
# The clutter power is a high quantile of a ring around the peak, which the target's own pixels hardly affect.
RING_DISTANCES, RING_QUANTILE = (4, 6), 0.8
PIXELS_PER_PEAK = 128  # at least, which bounds the memory
BATCH = 2048
MOST_RIVALS = 3

DISTANCES = np.abs(np.mgrid[-RADIUS : RADIUS + 1, -RADIUS : RADIUS + 1]).max(axis=0)
IN_RING = (RING_DISTANCES[0] <= DISTANCES) & (RING_DISTANCES[1] >= DISTANCES)
_RING_RANK = int(RING_QUANTILE * np.count_nonzero(IN_RING))


def find_peaks(power: np.ndarray, contrasts: np.ndarray) -> np.ndarray:
    """Find the `(2, n)` local maxima that exceed `contrasts` times their clutter, the brightest first."""
    padded = np.pad(power, [(RADIUS, RADIUS + -side % 4) for side in power.shape], mode="reflect")
    peaks = _candidates(padded, power.shape, float(contrasts.min()))
    heights, width = power[tuple(peaks)], padded.shape[1]
    limits, corners = heights / np.broadcast_to(contrasts, power.shape)[tuple(peaks)], peaks[0] * width + peaks[1]
    ring, chosen = np.dot([width, 1], np.nonzero(IN_RING))[:, None], heights > 0
    for batch in (slice(start, start + BATCH) for start in range(0, len(heights), BATCH)):
        chosen[batch] &= (padded.take(ring + corners[batch]) < limits[batch]).sum(axis=0) > _RING_RANK
    order = np.argsort(-heights[chosen], kind="stable")[: max(power.size // PIXELS_PER_PEAK, 16)]
    return peaks[:, chosen][:, order]


def patches_of(power: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The patch around each of `peaks`, mirrored at the image's borders."""
    return sliding_window_view(np.pad(power, RADIUS, mode="reflect"), (SIDE, SIDE))[tuple(peaks)]


def _candidates(padded: np.ndarray, shape: tuple[int, ...], contrast: float) -> np.ndarray:
    """`(2, n)` local maxima that outshine the clutter on two opposite sides: a cheap test that few pixels pass."""
    sums = block_sums(padded, 4, 4)
    sides = np.minimum(sums[:-4, 2:-2] + sums[4:, 2:-2], sums[2:-2, :-4] + sums[2:-2, 4:])
    limits = (np.maximum(sides, 0) * (0.85 * contrast / 32)).repeat(4, axis=1)[:, None]
    inner, width = padded[RADIUS:-RADIUS, RADIUS:-RADIUS], padded.shape[1]
    rows, columns = np.divmod(np.flatnonzero(inner.reshape(-1, 4, inner.shape[1]) > limits), inner.shape[1])
    centres = (rows + RADIUS) * width + columns + RADIUS
    heights, chosen = padded.take(centres), (rows < shape[0]) & (columns < shape[1])
    for step in (1, width - 1, width, width + 1):
        chosen &= heights >= np.maximum(padded.take(centres - step), padded.take(centres + step))
    return np.array([rows[chosen], columns[chosen]])


def clutter_of(patches: np.ndarray) -> np.ndarray:
    """The clutter power around each peak, as `(n, 1, 1)`."""
    return np.maximum(np.partition(patches[:, IN_RING], _RING_RANK, axis=1)[:, _RING_RANK, None, None], 0)


def is_unrivalled(patches: np.ndarray, outlined: np.ndarray, contrast: float) -> np.ndarray:
    """Whether each peak is `contrast` times as bright as all but a few pixels outside its `outlined` target.

    On a line or in a town it is not. The result is `(n, 1, 1)`.
    """
    rivals = (patches >= patches[:, RADIUS, RADIUS, None, None] / contrast) & ~outlined
    return count(rivals) <= MOST_RIVALS


def count(masks: np.ndarray) -> np.ndarray:
    """The pixels of each mask, as `(n, 1, 1)`."""
    return np.einsum("nk->n", masks.reshape(len(masks), SIDE * SIDE).view(np.uint8), dtype=np.int16)[:, None, None]


def compact_part(masks: np.ndarray) -> np.ndarray:
    """The part of each mask that is connected to its centre; nothing if that part is not small."""
    rows = _as_bits(masks)
    bridged = rows.copy()  # one dark pixel of speckle must not split a target
    bridged[1:] |= rows[:-1]
    bridged |= (bridged << 1) & _WHOLE_ROW
    reached, growing = rows & _as_bits(DISTANCES[None] == 0), np.arange(len(masks))
    while len(growing):
        before = reached[:, growing]
        after = before | (before << 1) | (before >> 1)
        after[1:] |= after[:-1].copy()
        after[:-1] |= after[1:].copy()
        reached[:, growing] = after = after & bridged[:, growing]
        growing = growing[(after != before).any(axis=0) & ~(after & rows[:, growing] & _EDGE).any(axis=0)]
    reached &= rows
    reached *= ~(reached & _EDGE).any(axis=0)
    octets = np.ascontiguousarray(reached.T, "<u4").view(np.uint8)
    parts = np.unpackbits(octets, bitorder="little").reshape(-1, SIDE, 32)[..., :SIDE].astype(bool)
    parts[count(parts)[:, 0, 0] > MAX_PIXELS] = False
    return parts


def _as_bits(masks: np.ndarray) -> np.ndarray:
    """Each row of each mask as one number, in `(SIDE, n)`. A fill then takes a step in all masks at once."""
    wide = np.zeros((len(masks), SIDE, 32), bool)
    wide[..., :SIDE] = masks
    return np.packbits(wide, bitorder="little").view("<u4").reshape(-1, SIDE).T.copy()


_WHOLE_ROW, _EDGE = np.uint32(2**SIDE - 1), _as_bits(DISTANCES[None] == RADIUS)


def mirrored(pixels: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Mirror `(2, ...)` rows and columns that lie up to `RADIUS` outside an image into it, as `patches_of` does."""
    return np.array([np.pad(np.arange(side), RADIUS, mode="reflect")[at + RADIUS] for side, at in zip(shape, pixels)])


def unique_pixels(
    masks: np.ndarray, peaks: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """The `(2, n)` image pixels that `masks` around `peaks` cover, and for each its index in the first such mask."""
    index = np.array(np.unravel_index(np.flatnonzero(masks), (max(len(masks), 1), SIDE, SIDE)))
    pixels = peaks[:, index[0]] + index[1:] - RADIUS
    inside = np.flatnonzero(((pixels >= 0) & (pixels < np.array(shape)[:, None])).all(axis=0))
    places, claims = (pixels[0] * shape[1] + pixels[1])[inside], np.empty(shape[0] * shape[1], np.int32)
    claims[places[::-1]] = inside[::-1]  # reversed, because the last assignment wins
    first = inside[claims[places] == inside]
    return pixels[:, first], tuple(index[:, first])
