"""The places in a scene at which filters differ most tellingly. They are chosen on the input, so none is favoured."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product

import numpy as np

from ..fields.hermitian.packing import Layout
from ..fields.windows import Window, square_around
from ..runtime.parallel import spans
from ..views.power import decibels, multilook

CELL = 64  # the side of the squares that are judged
SMOOTHING = 8, 2  # sides of the means that show edges, and targets
MOST_SHARED = 0.5  # of a crop, with an earlier one


def choose_crops(samples: Mapping[Window, np.ndarray], layout: Layout, area: Window, side: int) -> dict[str, Window]:
    """Squares of `side` in `area`, by what they show; a small area whole. `samples` are planes of the input."""
    if max(area.shape) <= 4 * side // 3:
        return {"The scene": area}
    cells = []
    for window, planes in samples.items():
        power = np.nansum(planes[layout.diagonal], axis=0)
        power[np.isnan(planes[layout.diagonal]).all(axis=0)] = np.nan
        for rows, columns in product(*(spans(length, CELL) for length in window.shape)):
            middle = window.row + (rows.start + rows.stop) // 2, window.column + (columns.start + columns.stop) // 2
            cells.append((square_around(middle, side, area), *_traits(power[None, rows, columns])))
    windows, valid, contrast, peak = zip(*cells)
    fullest = np.flatnonzero(np.array(valid) >= 0.9 * max(valid))
    crops: dict[str, Window] = {}
    for subject, merit in (("Edges", contrast), ("Bright targets", peak), ("Flat ground", np.negative(contrast))):
        for index in fullest[np.argsort(np.negative(merit)[fullest], kind="stable")]:
            if all(_shared(windows[index], crop) <= MOST_SHARED for crop in crops.values()):
                crops[subject] = windows[index]
                break
    return crops


def _traits(power: np.ndarray) -> tuple[float, float, float]:
    """The share with data; the spread of the local mean, and the brightest spot over its upper quartile, in dB."""
    coarse, fine = (decibels(multilook(power, *(min(size, side) for side in power.shape[1:]))) for size in SMOOTHING)
    coarse, fine = coarse[np.isfinite(coarse)], fine[np.isfinite(fine)]
    if not (coarse.size and fine.size):
        return 0.0, 0.0, 0.0
    return float(np.isfinite(power).mean()), float(coarse.std()), float(fine.max() - np.percentile(coarse, 75))


def _shared(first: Window, second: Window) -> float:
    rows, columns = second.relative_to(first).clipped(first.shape).shape
    return rows * columns / (first.rows * first.columns)
