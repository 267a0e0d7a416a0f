"""Rectangles of pixels: how a scene is cut into them, and how samples are spread over it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..feedback import Feedback

BLOCK_VALUES = 3_000_000
PATCH_SIDE = 64

Item = TypeVar("Item")


class Window(NamedTuple):
    """A rectangle of pixels: its upper-left corner, then its size."""

    row: int
    column: int
    rows: int
    columns: int

    @classmethod
    def whole(cls, shape: tuple[int, int]) -> Window:
        """The window that covers an image of `shape`."""
        return cls(0, 0, *shape)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def slices(self) -> tuple[slice, slice]:
        """Its rows and columns, to index an array with."""
        return slice(self.row, self.row + self.rows), slice(self.column, self.column + self.columns)

    def grown(self, margin: int) -> Window:
        """The window with `margin` more pixels on every side."""
        return Window(self.row - margin, self.column - margin, self.rows + 2 * margin, self.columns + 2 * margin)

    def clipped(self, shape: tuple[int, int]) -> Window:
        """The part inside an image of `shape`; it may be empty."""
        row, column = max(self.row, 0), max(self.column, 0)
        bottom, right = min(self.row + self.rows, shape[0]), min(self.column + self.columns, shape[1])
        return Window(row, column, max(bottom - row, 0), max(right - column, 0))

    def relative_to(self, outer: Window) -> Window:
        """The same pixels, counted from the corner of `outer`."""
        return Window(self.row - outer.row, self.column - outer.column, self.rows, self.columns)

    def under(self, block: Window, steps: tuple[int, int] = (1, 1)) -> Window:
        """The scene's pixels under `block` of an image of this window that has one pixel for `steps` of them."""
        down, across = steps
        corner = self.row + block.row * down, self.column + block.column * across
        return Window(*corner, block.rows * down, block.columns * across)

    def strip(self, rows: slice) -> Window:
        """Its `rows`, counted from its top, at its full width."""
        return self._replace(row=self.row + rows.start, rows=rows.stop - rows.start)

    def of(self, images: np.ndarray) -> np.ndarray:
        """A view of its pixels in the last two axes of `images`."""
        return images[(..., *self.slices)]


class Overlap(NamedTuple):
    """The pixels that two windows of one grid share, counted from the corner of each."""

    in_first: Window
    in_second: Window


def overlap(first: Window, second: Window) -> Overlap | None:
    """None if they share no pixel."""
    in_first = second.relative_to(first).clipped(first.shape)
    return None if 0 in in_first.shape else Overlap(in_first, first.relative_to(second).clipped(second.shape))


def padded(images: np.ndarray, window: Window, **padding: Any) -> np.ndarray:
    """A copy of `window` of `images`, padded as by `np.pad` where it leaves them."""
    inside = window.clipped((images.shape[-2], images.shape[-1]))
    top, left, rows, columns = inside.relative_to(window)
    widths = [(top, window.rows - rows - top), (left, window.columns - columns - left)]
    return np.pad(inside.of(images), [*[(0, 0)] * (images.ndim - 2), *widths], **padding)


def whole_cells(origin: tuple[int, int], shape: tuple[int, ...], cell: int) -> Window:
    """The cells of the scene's own grid that cover an image at `origin`, counted from it. Tiles agree on those."""
    top, left = (at % cell for at in origin)
    return Window(-top, -left, *(-(-(before + side) // cell) * cell for before, side in zip((top, left), shape)))


def mirrored(images: np.ndarray, tile: Window, frame: Window) -> np.ndarray:
    """`(planes, rows, columns)` of `tile`, mirrored out to `frame`. A map of one value for all pixels stays so."""
    if images.shape[1:] == (1, 1) != tile.shape or frame == tile:
        return images
    return padded(np.broadcast_to(images, (len(images), *tile.shape)), frame, mode="symmetric")


def square_around(middle: tuple[int, int], side: int, area: Window) -> Window:
    """The square of `side` pixels in `area` that is nearest to being centred on `middle`. A small area cuts it."""
    rows, columns = (min(side, length) for length in area.shape)
    row = min(max(middle[0] - rows // 2, area.row), area.row + area.rows - rows)
    column = min(max(middle[1] - columns // 2, area.column), area.column + area.columns - columns)
    return Window(row, column, rows, columns)


def cut(area: Window, size: tuple[int, int]) -> list[Window]:
    """Windows of `size` that cover `area` row by row. The last ones of each row and column may be smaller."""
    return [
        area.under(Window(row, column, *size).clipped(area.shape))
        for row in range(0, area.rows, size[0])
        for column in range(0, area.columns, size[1])
    ]


def cut_evenly(area: Window, most: tuple[int, int], multiple: int = 1) -> list[Window]:
    """As `cut`, into the fewest windows of at `most` that size, with nearly equal sides that `multiple` divides."""
    rows, columns = (
        multiple * math.ceil(length / math.ceil(length / side) / multiple) for length, side in zip(area.shape, most)
    )
    return cut(area, (rows, columns))


def blocks(shape: tuple[int, int], values_per_pixel: int, feedback: Feedback) -> Iterator[Window]:
    """Cut an image into windows that fit in memory. Reports progress and looks at Cancel between them."""
    side = 1024
    while side > 1 and side**2 * values_per_pixel > BLOCK_VALUES:
        side //= 2
    for block in cut(Window.whole(shape), (side, side)):
        feedback.check_cancelled()
        yield block
        feedback.progress((block.row * shape[1] + block.rows * (block.column + block.columns)) / math.prod(shape))


def spread(shape: tuple[int, int], size: tuple[int, int], count: int) -> list[Window]:
    """About `count` windows of `size` on an even grid over an image of `shape`, none overlapping."""
    most = [max(1, length // side) for length, side in zip(shape, size)]
    down = min(most[0], max(1, round(math.sqrt(count * most[0] / most[1]))), count)
    across = min(most[1], max(1, count // down))
    tops, lefts = (
        [max(0, (2 * i + 1) * length // (2 * number) - side // 2) for i in range(number)]
        for length, number, side in zip(shape, (down, across), size)
    )
    return [Window(top, left, *size) for top in tops for left in lefts]


def spread_windows(shape: tuple[int, int], count: int) -> list[Window]:
    """`spread` for up to `count` × `count` small patches. Those of a small image grow to cover it."""
    rows, columns = (side // max(1, side // PATCH_SIDE) if side < PATCH_SIDE * count else PATCH_SIDE for side in shape)
    return spread(shape, (rows, columns), count**2)


def spread_order(count: int) -> list[int]:
    """The numbers below `count`, ordered by the golden ratio so that any first few lie evenly over a grid."""
    return np.argsort(np.arange(count) * 0.6180339887 % 1).tolist()


def thinned(items: Sequence[Item], count: int) -> list[Item]:
    """At most `count` of `items`, picked evenly and kept in order."""
    return [items[number] for number in sorted(spread_order(len(items))[:count])]
