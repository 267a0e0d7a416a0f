"""How large a job may be. Each limit is above any real product."""

from __future__ import annotations

from ..errors import InputError
from .hermitian.packing import Layout

MAX_MATRIX_SIZE = 16
MAX_BANDS = 256
MAX_SMALL_BANDS = 2048  # of an image so small that all of it fits the memory budget
SMALL_VALUES = 12_000_000
MAX_SIDE = 1_000_000


def check_limits(name: str, shape: tuple[int, int], layout: Layout) -> None:
    """Refuse a field of `(rows, columns)` that is empty, or beyond the limits."""
    if min(shape) < 1 or layout.size < 1:
        raise InputError(f"{name} is empty: it has {shape[0]} rows, {shape[1]} columns and {layout.size} channels.")
    if max(shape) > MAX_SIDE:
        raise InputError(
            f"{name} has {shape[0]} rows and {shape[1]} columns; the limit is {MAX_SIDE} a side. Cut it into parts."
        )
    if layout.cross_terms and layout.size > MAX_MATRIX_SIZE:
        raise InputError(
            f"{name} gives {layout.size}×{layout.size} matrices; the limit is {MAX_MATRIX_SIZE}×{MAX_MATRIX_SIZE}. "
            "Use fewer passes or channels."
        )
    if layout.size > (MAX_SMALL_BANDS if layout.size * shape[0] * shape[1] <= SMALL_VALUES else MAX_BANDS):
        raise InputError(
            f"{name} has {layout.size} bands; the limit is {MAX_BANDS}, or {MAX_SMALL_BANDS} if they hold at most "
            f"{SMALL_VALUES:,} values in all. Filter them in several runs."
        )
