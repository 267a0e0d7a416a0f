"""The part of a scene that a job needs, so that the rest is neither read nor filtered."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np
from scipy import ndimage

from ..fields.source import Derived, Source, shifted_tables
from ..fields.windows import Window

CELL = 64
MARGIN_CELLS = 2  # for the filter's halo, and to estimate the noise of a small area from


@dataclass(frozen=True, eq=False)
class Region:
    """A `window` of a scene, and which of its `cells` of `CELL` × `CELL` pixels are needed."""

    window: Window
    cells: np.ndarray

    @classmethod
    def around(cls, wanted: np.ndarray, shape: tuple[int, int]) -> Region:
        """The `wanted` cells of a scene of `shape`, of which there must be some, with a margin."""
        cells = ndimage.maximum_filter(wanted, 2 * MARGIN_CELLS + 1, mode="constant")
        rows, columns = (np.flatnonzero(cells.any(axis=axis)).tolist() for axis in (1, 0))
        part = Window(rows[0], columns[0], rows[-1] + 1 - rows[0], columns[-1] + 1 - columns[0])
        return cls(Window.whole(shape).under(part, (CELL, CELL)).clipped(shape), part.of(cells))

    @classmethod
    def around_window(cls, window: Window, shape: tuple[int, int]) -> Region:
        """A `window` of a scene of `shape`, with a margin."""
        wanted = no_cells(shape)
        _cells_over(window).of(wanted)[:] = True
        return cls.around(wanted, shape)

    @property
    def key(self) -> str:
        """A text that differs between regions."""
        return f"{tuple(self.window)} {hashlib.sha256(self.cells.tobytes()).hexdigest()}"

    def of(self, source: Source) -> Derived:
        """The window of `source`, with no data outside the cells."""
        samples = source.read_complex
        return Derived.like(
            source,
            shape=self.window.shape,
            read=partial(self._read, source.read, source.layout.planes, "f4"),
            thermal_noise=shifted_tables(source.thermal_noise, self.window.row, self.window.column),
            relative_looks=lambda window: source.relative_looks(self.window.under(window)),
            read_complex=samples and partial(self._read, samples, source.layout.size, "c8"),
        )

    def _read(self, read: Callable[[Window], np.ndarray], planes: int, dtype: str, window: Window) -> np.ndarray:
        over = _cells_over(window)
        if over.of(self.cells).all():
            return read(self.window.under(window))
        values, top = np.full((planes, *window.shape), np.nan, dtype), over.row
        for _, alike in groupby(over.of(self.cells), np.ndarray.tobytes):  # so that each read is a large rectangle
            first, *others = alike
            for left, right in np.flatnonzero(np.diff(np.r_[False, first, False])).reshape(-1, 2).tolist():
                run = Window(*(CELL * n for n in (top, over.column + left, 1 + len(others), right - left)))
                part = run.relative_to(window).clipped(window.shape)
                part.of(values)[:] = read(self.window.under(window.under(part)))
            top += 1 + len(others)
        return values


def no_cells(shape: tuple[int, int]) -> np.ndarray:
    """A flag for each cell of a scene of `shape`, with none set."""
    return np.zeros(_cells_over(Window.whole(shape)).shape, bool)


def _cells_over(window: Window) -> Window:
    """The cells that `window` reaches into."""
    top, left = window.row // CELL, window.column // CELL
    bottom, right = (-(-part.stop // CELL) for part in window.slices)
    return Window(top, left, bottom - top, right - left)
