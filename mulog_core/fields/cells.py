"""Windows of a scene as one array, and sums over their square cells."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .neighbourhoods import as_blocks

CELL = 8


def stacked(windows: Sequence[np.ndarray], multiple: int = CELL) -> np.ndarray:
    """`(..., rows, columns)` windows of any sizes as float32 `(..., windows, rows, columns)`.

    NaN pads them to one size, which is a whole number of cells of `multiple` pixels.
    """
    rows, columns = (-(-max(window.shape[axis] for window in windows) // multiple) * multiple for axis in (-2, -1))
    stack = np.full((*windows[0].shape[:-2], len(windows), rows, columns), np.nan, np.float32)
    for number, window in enumerate(windows):
        stack[..., number, : window.shape[-2], : window.shape[-1]] = window
    return stack


def block_sums(images: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Sums over blocks of the last two axes, whose lengths are multiples of the block's."""
    if rows > 1:
        images = images.reshape(*images.shape[:-2], images.shape[-2] // rows, rows, images.shape[-1]).sum(axis=-2)
    sums = images[..., ::columns].copy()
    for offset in range(1, columns):  # numpy is slow to sum along a short last axis
        sums += images[..., offset::columns]
    return sums


def sums_around(cells: np.ndarray) -> np.ndarray:
    """The sum of each cell and its eight neighbours, over the last two axes."""
    padded = np.pad(cells, [*[(0, 0)] * (cells.ndim - 2), (1, 1), (1, 1)])
    rows = padded[..., :-2, :] + padded[..., 1:-1, :] + padded[..., 2:, :]
    return rows[..., :-2] + rows[..., 1:-1] + rows[..., 2:]


def pixels_of(cells: np.ndarray) -> np.ndarray:
    """Each cell's value at all its pixels."""
    return as_blocks(cells, CELL)


def cut_cells(stack: np.ndarray, side: int) -> np.ndarray:
    """`(windows, rows, columns)` as `(windows, cell rows, cell columns, side²)`."""
    cells = stack.reshape(len(stack), -1, side, stack.shape[2] // side, side).swapaxes(2, 3)
    return cells.reshape(*cells.shape[:3], -1)
