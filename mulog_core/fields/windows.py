"""Walking a scene in bounded memory, for work that needs no calibration."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..feedback import Feedback
from .source import Source, Window

_BLOCK_VALUES = 3_000_000


def blocks(shape: tuple[int, int], values_per_pixel: int, feedback: Feedback) -> Iterator[Window]:
    """Windows that cover `shape` row by row. Reports progress and looks at Cancel between them."""
    side = 1024
    while side > 1 and side**2 * values_per_pixel > _BLOCK_VALUES:
        side //= 2
    for row in range(0, shape[0], side):
        for column in range(0, shape[1], side):
            feedback.check_cancelled()
            block = Window(row, column, side, side).clipped(shape)
            yield block
            feedback.progress((row * shape[1] + block.rows * (column + block.columns)) / (shape[0] * shape[1]))


def placed(block: Window, area: Window, steps: tuple[int, int] = (1, 1)) -> Window:
    """The scene's pixels under `block` of an output that covers `area`, one pixel for `steps` rows and columns."""
    down, across = steps
    return Window(
        area.row + block.row * down, area.column + block.column * across, block.rows * down, block.columns * across
    )


def read_around(source: Source, window: Window, margin: int) -> tuple[np.ndarray, tuple[slice, ...]]:
    """The planes of `window` with a margin, and the index that trims the margin off again."""
    outer = window.grown(margin).clipped(source.shape)
    return source.read(outer), (slice(None), *window.relative_to(outer).slices)


def spread_samples(
    source: Source, area: Window, values: int, feedback: Feedback
) -> Iterator[tuple[Window, np.ndarray]]:
    """Squares that hold data, spread over `area`, with about `values` values in all; a small area whole."""
    pixels = values // source.layout.planes
    side = max(area.shape) if area.rows * area.columns <= pixels else 128 if pixels >= 2**18 else 32
    down, across = (-(-length // side) for length in area.shape)
    for cell in np.random.default_rng(0).permutation(down * across).tolist():
        feedback.check_cancelled()
        window = placed(Window(cell // across * side, cell % across * side, side, side).clipped(area.shape), area)
        planes = source.read(window)
        if not np.isnan(planes).all():
            yield window, planes
            pixels -= side**2
            if pixels <= 0:
                return
