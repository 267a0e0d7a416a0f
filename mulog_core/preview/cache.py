"""The windows that are already filtered, so that a pan only costs what comes into view."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np

from ..fields.windows import Overlap, Window, overlap

CELL = 16  # windows are made of whole cells, but for the scene's far edges
BUDGET = 256 << 20


class WindowCache:
    """Planes by window of a scene of `shape`, under a key for their settings. Those unused for longest go first."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._planes: dict[tuple[Hashable, Window], np.ndarray] = {}

    def add(self, key: Hashable, window: Window, planes: np.ndarray) -> None:
        """Keep the planes of a window that `missing` gave, or of a part of it."""
        self._planes[key, window] = planes
        while sum(planes.nbytes for planes in self._planes.values()) > BUDGET:
            del self._planes[next(iter(self._planes))]

    def read(self, key: Hashable, window: Window, planes: int) -> np.ndarray:
        """New planes of `window`, with NaN where nothing is kept."""
        found = np.full((planes, *window.shape), np.nan, np.float32)
        for shared, kept in self._overlapping(key, window):
            shared.in_first.of(found)[:] = shared.in_second.of(kept)
        return found

    def missing(self, key: Hashable, window: Window, halo: int) -> list[Window]:
        """Windows that cover what `window` lacks: rectangles, or one round them all if that and its halo is less."""
        top, left = window.row // CELL, window.column // CELL
        bottom, right = (-(-part.stop // CELL) for part in window.slices)
        whole = Window(top * CELL, left * CELL, (bottom - top) * CELL, (right - left) * CELL)
        lacking = np.ones((bottom - top, right - left), bool)
        for shared, _ in self._overlapping(key, whole):
            lacking[tuple(slice(part.start // CELL, -(-part.stop // CELL)) for part in shared.in_first.slices)] = False
        if not lacking.any():
            return []
        rows, columns = (np.flatnonzero(lacking.any(axis=axis)).tolist() for axis in (1, 0))
        around = Window(rows[0], columns[0], rows[-1] + 1 - rows[0], columns[-1] + 1 - columns[0])

        def in_pixels(cells: list[Window]) -> list[Window]:
            moved = (cell._replace(row=cell.row + top, column=cell.column + left) for cell in cells)
            return [Window(*(CELL * number for number in cell)).clipped(self._shape) for cell in moved]

        choices = in_pixels([around]), in_pixels(list(_rectangles(lacking)))
        return min(choices, key=lambda parts: sum((part.rows + 2 * halo) * (part.columns + 2 * halo) for part in parts))

    def _overlapping(self, key: Hashable, window: Window) -> Iterator[tuple[Overlap, np.ndarray]]:
        for entry in list(self._planes):
            if entry[0] == key and (shared := overlap(window, entry[1])):
                self._planes[entry] = self._planes.pop(entry)
                yield shared, self._planes[entry]


def _rectangles(mask: np.ndarray) -> Iterator[Window]:
    """Cut what is set in `mask` into rectangles, each as wide and then as tall as it can be."""
    mask = np.pad(mask, ((0, 1), (0, 1)))
    while mask.any():
        row, column = divmod(int(mask.argmax()), mask.shape[1])
        columns = int(mask[row, column:].argmin())
        found = Window(row, column, int(mask[row:, column : column + columns].all(axis=1).argmin()), columns)
        mask[found.slices] = False
        yield found
