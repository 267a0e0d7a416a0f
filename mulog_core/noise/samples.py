"""Reading the parts of a scene from which its noise is estimated, in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields.limits import check_limits
from ..fields.source import Sample, Source
from ..fields.windows import Window, cut, cut_evenly, spread, thinned
from .maps import MapGrid

SAMPLE_SIDE = 64  # on the reduced grid
SAMPLE_VALUES = 2**22  # pixels × planes in all the windows, once reduced
READ_VALUES = 2**24  # and as they are read
SAMPLE_COUNTS = 64, 256  # the more in a large scene, where they cost little
SEARCH_VALUES = 2**22
STRIP_ROWS, STRIP_COUNTS = 32, (4, 128)  # on the reduced grid
SURVEY_VALUES = 2**21, 2**24  # read whole up to the first; the second bounds the strips of a larger scene
MAP_CELL, MAP_COLUMNS = 8, 512


class EmptySourceError(InputError):
    """A source has no valid pixel."""


class _Sampling(NamedTuple):
    """The `windows` to look at, of which so many are `wanted` with data. `size` is that of each in a large scene."""

    windows: list[Window]
    wanted: int
    size: tuple[int, int]


def _plan_samples(source: Source, steps: tuple[float, float]) -> _Sampling:
    (rows, columns), area = source.shape, steps[0] * steps[1]
    pixels = min(SAMPLE_VALUES * area, READ_VALUES) / source.layout.planes
    side = min(SAMPLE_SIDE, math.sqrt(pixels / area / 4))
    size = math.ceil(side * steps[0]), math.ceil(side * steps[1])
    fewest, most = SAMPLE_COUNTS
    wanted = max(round(min(max(rows * columns / (8 * math.prod(size)), fewest), most, pixels / math.prod(size))), 4)
    is_small = rows * columns <= wanted * math.prod(size)
    windows = [Window.whole(source.shape)] if is_small else spread(source.shape, size, 2 * wanted)
    return _Sampling([window.clipped(source.shape) for window in windows], wanted, size)


def sample_windows(source: Source, steps: tuple[float, float] = (1, 1)) -> list[Window]:
    """The windows that `read_samples` looks at, unless the data is a sliver of the grid."""
    return _plan_samples(source, steps).windows


def read_samples(source: Source, feedback: Feedback, steps: tuple[float, float] = (1, 1)) -> list[Sample]:
    """Windows with data, spread evenly over the scene; a small scene whole.

    `steps` are the rows and columns that will be reduced to one.
    """
    check_limits(source.name, source.shape, source.layout)
    windows, wanted, size = _plan_samples(source, steps)

    def read(window: Window) -> Sample:
        feedback.check_cancelled()
        return Sample(window, source.read(window))

    first = thinned(windows, wanted)
    samples = _with_data([read(window) for window in first])
    if len(samples) < 0.75 * wanted:
        samples += _with_data([read(window) for window in sorted(set(windows) - set(first))])
    if windows != [Window.whole(source.shape)] and len(samples) < min(wanted, SAMPLE_COUNTS[0]) / 8:
        samples = []  # the data is a sliver of the grid: look everywhere
        block = math.isqrt(SEARCH_VALUES // source.layout.planes // 4)
        for part in cut_evenly(Window.whole(source.shape), (block, block)):
            samples += [around_data(found, (2 * size[0], 2 * size[1])) for found in _with_data([read(part)])]
            if part.column + part.columns == source.shape[1]:
                samples = thinned(samples, wanted)
        wanted = max(wanted // 4, 1)
    if not samples:
        raise EmptySourceError(f"{source.name} has no valid pixel. Check its nodata value and its mask.")
    return thinned(samples, wanted)


def around_data(sample: Sample, size: tuple[int, int]) -> Sample:
    """A copy of the part of `sample`, of at most `size`, about its middle valid pixel."""
    valid, shape = ~np.isnan(sample.planes).all(axis=0), sample.window.shape
    up_to = np.cumsum([np.count_nonzero(line) for line in valid])
    row = int(np.searchsorted(up_to, up_to[-1] // 2, "right"))
    middle = row, int(np.flatnonzero(valid[row])[up_to[-1] // 2 - up_to[row]])
    top, left = (max(0, min(at - side // 2, length - side)) for at, side, length in zip(middle, size, shape))
    part = Window(top, left, *size).clipped(shape)
    return Sample(sample.window.under(part), part.of(sample.planes).copy())


def _with_data(samples: list[Sample]) -> list[Sample]:
    return [sample for sample in samples if not np.isnan(sample.planes).all()]


class Survey(NamedTuple):
    """Windows that show all of a scene well enough to map it, and the grid of such a map."""

    windows: list[Window]
    grid: MapGrid

    def read(self, source: Source, feedback: Feedback) -> Iterator[Sample]:
        """Those that have data, one at a time."""
        for window in self.windows:
            feedback.check_cancelled()
            yield from _with_data([Sample(window, source.read(window))])


def plan_survey(source: Source, steps: tuple[float, float]) -> Survey:
    """All of a small scene; of a large one, strips across it, which meet the edges of swaths at right angles."""
    (rows, columns), planes = source.shape, source.layout.planes
    height, whole, most = math.ceil(STRIP_ROWS * steps[0]), *SURVEY_VALUES
    count = round(min(max(whole, rows * columns * planes / 16), most) / (height * columns * planes))
    count = min(max(count, STRIP_COUNTS[0]), STRIP_COUNTS[1])
    width = max(MAP_CELL * steps[1], columns / MAP_COLUMNS)
    if count * height >= rows:
        pitch, height = MAP_CELL * steps[0], 8 * height
        tops = list(range(0, rows, height))
    else:
        pitch = rows / count
        tops = [int((strip + 0.5) * pitch - height / 2) for strip in range(count)]
    length = math.ceil(STRIP_ROWS * steps[1]) * max(1, int(whole / 4 / (planes * height * STRIP_ROWS * steps[1])))
    strips = (Window(top, 0, height, columns).clipped(source.shape) for top in tops)
    windows = [window for strip in strips for window in cut(strip, (height, length))]
    return Survey(windows, MapGrid((math.ceil(rows / pitch), math.ceil(columns / width)), (pitch, width)))
