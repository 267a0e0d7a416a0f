"""Checks that a job's settings suit its input. They read no pixels, so a dialog can call them."""

from __future__ import annotations

from ..errors import InputError
from ..fields.source import Source
from ..fields.windows import Window
from ..products.scales import SCALE_NAMES, check_output_scale


def check_window(source: Source, window: Window | None) -> Window:
    """The part of `window` that lies in the image; all of the image for None."""
    if window is None:
        return Window.whole(source.shape)
    inside = window.clipped(source.shape)
    if 0 in inside.shape:
        rows, columns = source.shape
        raise InputError(
            f"{source.name}: the window of {window.columns} columns by {window.rows} rows at column {window.column}, "
            f"row {window.row} holds no pixel. Choose one within the image's {columns} columns and {rows} rows."
        )
    return inside


def check_scale(source: Source, scale: str) -> None:
    """Refuse an output scale that this source cannot be stored on."""
    check_output_scale(scale)
    if source.layout.cross_terms and scale in ("amplitude", "db"):
        raise InputError(
            f"{source.name} holds matrices, which are always stored in linear power. Leave the output scale as the "
            f"input, or filter the intensities alone (the kind intensity) to get them as {SCALE_NAMES[scale]}."
        )
