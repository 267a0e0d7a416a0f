"""NL-SAR on one block: weighted sums over growing search windows, for every patch size and scale.

Each gives an estimate with its bias reduced, and the one with the most looks is chosen.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....fields.hermitian.packing import layout_of
from ....runtime.parallel import check_cancelled, spans
from .dissimilarity import PATCH_SIZES, SCALES, Dissimilarity, patch_reach, patch_sums, preestimate
from .kernel import TABLE_STEPS, Kernel

RADIUS = 12  # the search windows are discs, 3 to 25 pixels across
MARGIN = RADIUS + PATCH_SIZES[-1] // 2
HALO = MARGIN + SCALES[-1] - 1
RINGS = len(SCALES) * RADIUS  # that a block goes through
BATCH = 4  # pairs of neighbours that are added at once
FARTHEST = np.float32(2**20)  # beyond every table, and a patch of such pixels still fits 32 bits
BRIGHTEST = 1e17  # times a power's typical level: the sums of squares stay finite
TINY = np.finfo(np.float32).tiny


@cache
def half_ring(radius: int) -> list[tuple[int, int]]:
    """One of each two opposite offsets (rows, columns) whose length rounds to `radius`."""
    offsets = ((down, across) for down in range(radius + 1) for across in range(-radius, radius + 1))
    return [offset for offset in offsets if offset > (0, 0) and round(float(np.hypot(*offset))) == radius]


def filter_block(
    planes: np.ndarray, looks: np.ndarray, kernels: Sequence[Kernel], ring_done: Callable[[], None]
) -> tuple[np.ndarray, np.ndarray]:
    """The estimate and its `Selection.samples`, but for a rim of `HALO` pixels.

    `planes` are `(D², rows, columns)` with powers of about 1, and NaN for no data. `looks` is `(rows, columns)`.
    """
    valid = ~np.isnan(planes).any(axis=0)
    planes = np.where(valid, planes, np.float32(0))
    block = _Block(planes, valid)
    selection = Selection(block.moments[: len(planes), block.inner], block.flat(looks)[block.inner])
    for kernel in kernels:
        dissimilarity = Dissimilarity(block.flat(preestimate(planes, valid, looks, kernel.scale)))
        weights_at = partial(_weights, block, dissimilarity, block.flat(kernel.gain(looks)), kernel)
        sums = _Sums(block)
        for radius in range(1, RADIUS + 1):
            shifts = [down * block.width + across for down, across in half_ring(radius)]
            for batch in spans(len(shifts), BATCH):
                sums.add(weights_at, shifts[batch])
            for candidate in zip(sums.weights, sums.squared_weights, sums.moments):
                selection.offer(*candidate)
            ring_done()
    return block.image(selection.estimate), block.image(selection.samples)


class _Block:
    """A block and its `MARGIN` as flat images. `inner` runs from its first pixel to its last, margins between."""

    def __init__(self, planes: np.ndarray, valid: np.ndarray) -> None:
        self.rows, self.columns = (side - 2 * HALO for side in valid.shape)
        self.width = self.columns + 2 * MARGIN
        start = MARGIN * (self.width + 1)
        self.inner = slice(start, start + (self.rows - 1) * self.width + self.columns)
        self.valid = self.flat(valid).astype(np.float32)
        self.has_gaps = not self.valid.all()
        self.moments = moments(self.flat(planes))

    def flat(self, images: np.ndarray) -> np.ndarray:
        rim = HALO - MARGIN
        return images[..., rim:-rim, rim:-rim].reshape(*images.shape[:-2], -1)

    def image(self, inner: np.ndarray) -> np.ndarray:
        whole = np.pad(inner, [*[(0, 0)] * (inner.ndim - 1), (0, 2 * MARGIN)])
        return whole.reshape(*inner.shape[:-1], self.rows, self.width)[..., : self.columns]


def _weights(block: _Block, dissimilarity: Dissimilarity, gains: np.ndarray, kernel: Kernel, shift: int) -> np.ndarray:
    """`(patch sizes, pixels)` weights between each pixel and the one `shift` later, from `shift` before `inner` on."""
    reach = patch_reach(block.width)
    first = slice(block.inner.start - shift - reach, block.inner.stop + reach)
    second = slice(first.start + shift, first.stop + shift)
    pixels = dissimilarity.between(first, second)
    pixels *= np.minimum(gains[first], gains[second])
    np.minimum(pixels, FARTHEST, out=pixels)
    if block.has_gaps:  # a pair with no data speaks neither for nor against its patches
        known = block.valid[first] * block.valid[second]
        pixels *= known
        pixels += TABLE_STEPS * (1 - known)
    weights = np.empty((len(PATCH_SIZES), len(pixels) - 2 * reach), np.float32)
    for table, sums, row in zip(kernel.tables, patch_sums(pixels, block.width), weights):
        table.take(sums.astype(np.int32), out=row, mode="clip")
    if block.has_gaps:
        weights *= known[reach:-reach]
    return weights


class _Sums:
    """For each patch size and each pixel of `inner`, sums over the search window so far."""

    def __init__(self, block: _Block) -> None:
        self.moments = np.repeat(block.moments[None, :, block.inner], len(PATCH_SIZES), axis=0)
        self.weights, self.squared_weights = np.ones((2, *self.moments.shape[::2]), np.float32)
        self._batch = np.empty((2 * BATCH, *self.weights.shape), np.float32)
        self._start, self._shifted = block.inner.start, sliding_window_view(block.moments, self.weights.shape[1], 1)

    def add(self, weights_at: Callable[[int], np.ndarray], shifts: list[int]) -> None:
        """Add the neighbours that lie `shifts` before and after each pixel: a pair's weight serves both its pixels."""
        batch = self._batch[: 2 * len(shifts)]
        for before, after, shift in zip(batch[::2], batch[1::2], shifts):
            check_cancelled()
            weights = weights_at(shift)
            before[...], after[...] = weights[:, :-shift], weights[:, shift:]
        starts = [self._start + sign * shift for shift in shifts for sign in (-1, 1)]
        self.weights += batch.sum(axis=0)
        self.squared_weights += np.einsum("kpn,kpn->pn", batch, batch)
        for index, shifted in enumerate(self._shifted):  # einsum multiplies and adds in one pass
            self.moments[:, index] += np.einsum("kpn,kn->pn", batch, shifted[starts])


def moments(planes: np.ndarray) -> np.ndarray:
    """What is summed with the weights: the `(D², pixels)` planes, then the squares of their powers."""
    return np.concatenate([planes, np.square(np.minimum(planes[layout_of(planes).diagonal], BRIGHTEST))])


class Selection:
    """For each pixel of `(D², pixels)` planes, the best of the estimates offered so far.

    Attributes
    ----------
    samples
        How many pixels of equal weight would give the estimate's variance.
    """

    def __init__(self, planes: np.ndarray, looks: np.ndarray) -> None:
        self._planes, self._speckle_variance = planes, 1 / looks
        self.estimate, self.samples = planes.copy(), np.ones(planes.shape[1], np.float32)

    def offer(self, weights: np.ndarray, squared_weights: np.ndarray, sums: np.ndarray) -> None:
        """Take the sums of the weights, of their squares, and of the weighted `moments`. A pixel's own weight is 1.

        As in Lee's filter, the mean moves back to the pixel by the share α of the variance that speckle does not
        explain, in the channel where that is largest.
        """
        count, inverse = len(self._planes), 1 / weights
        squared_means = np.square(np.minimum(sums[layout_of(self._planes).diagonal] * inverse, BRIGHTEST))
        variances = np.maximum(sums[count:] * inverse - squared_means, TINY)
        alpha = (np.maximum(variances - squared_means * self._speckle_variance, 0) / variances).max(axis=0)
        shares = (1 - alpha) * inverse
        samples = 1 / (shares * (shares * squared_weights + 2 * alpha) + alpha * alpha)
        better = samples > self.samples
        np.copyto(self.estimate, shares * sums[:count] + alpha * self._planes, where=better)
        np.maximum(self.samples, samples, out=self.samples)
