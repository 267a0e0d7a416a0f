"""Windows, and anything that gives a field by window."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from .hermitian.packing import Layout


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


class Sample(NamedTuple):
    """A window of a scene, and its `(planes, rows, columns)` values."""

    window: Window
    planes: np.ndarray


class Source(Protocol):
    """A field too large to hold: a product on disk, or an array."""

    @property
    def name(self) -> str:
        """What error messages call it."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def layout(self) -> Layout: ...

    def read(self, window: Window) -> np.ndarray:
        """New float32 planes of `window`, NaN where there is no data. Any thread may call it."""


def read_relative_looks(source: Source, window: Window) -> np.ndarray | None:
    """The float32 `(rows, columns)` layer of looks that a product carries, or None if `source` has none."""
    read = getattr(source, "relative_looks", None)
    return None if read is None else read(window)
