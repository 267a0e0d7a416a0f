"""Undeclared fill: areas of zeros, as opposed to dark samples that happen to be zero.

A zero is fill if it lies in a solid square, a long straight run, or a run that starts at the image's edge, or
within two steps of those through other zeros. All of it is decided within `REACH` pixels, so the answer does not
depend on the window that is read.
"""

from __future__ import annotations

import numpy as np

_SQUARE = 4
_RUN = 16
_GROWTH = 2
REACH = _RUN + _GROWTH


def zero_areas(zero: np.ndarray) -> np.ndarray:
    """Find the zeros that are fill. Within `REACH` of a side that is not the image's, the answer is unsure."""
    if zero.all():
        return zero
    if not ((zero[1:] & zero[:-1]).any() or (zero[:, 1:] & zero[:, :-1]).any()):
        return np.zeros_like(zero)
    fill = _covered(zero, _SQUARE, _SQUARE) | _covered(zero, _RUN, 1) | _covered(zero, 1, _RUN)
    for turns in range(4):
        from_edge = np.logical_and.accumulate(np.rot90(zero, turns)[:_RUN])
        if len(from_edge) > 1:
            np.rot90(fill, turns)[:_RUN] |= from_edge & from_edge[1]
    for _ in range(_GROWTH):
        grown = fill.copy()
        for turns in range(4):
            np.rot90(grown, turns)[1:] |= np.rot90(fill, turns)[:-1]
        fill = grown & zero
    return fill


def _covered(zero: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The pixels of every rectangle of zeros of that size; both sides are powers of two."""
    steps = [(1 << i, 0) for i in range(rows.bit_length() - 1)] + [(0, 1 << i) for i in range(columns.bit_length() - 1)]
    covered = np.zeros_like(zero)
    if rows > zero.shape[0] or columns > zero.shape[1]:
        return covered
    corners = zero
    for down, right in steps:
        corners = corners[down:, right:] & corners[: len(corners) - down, : corners.shape[1] - right]
    if corners.any():
        covered[: len(corners), : corners.shape[1]] = corners
        for down, right in steps:
            covered[down:, right:] |= covered[: len(covered) - down, : covered.shape[1] - right].copy()
    return covered
