"""The map of changes of a cube, block by block."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...fields.windows import Window, cut_evenly
from ...filters.settings import Settings
from ...runtime.parallel import workers
from ...series.change_test import check_change_test
from ...series.summaries import changes
from .cube import Batch, Cube, LayerReader
from .fitting import Fitted

CHANGE_MARGIN = 48  # half the test's window in the most oversampled data, and the reach of the search for fill
_BLOCK_VALUES = 2**23
_BLOCK_SIDES = 128, 1024


class FilteredBatch(NamedTuple):
    """A batch, with the functions that read its layers, and some of its filtered planes."""

    fitted: Fitted
    read: LayerReader
    planes: Callable[[slice, Window], np.ndarray]


@dataclass(frozen=True)
class ChangeTest:
    """The settings of a map of changes, checked."""

    false_alarm_rate: float
    min_change: float

    def __post_init__(self) -> None:
        check_change_test(self.false_alarm_rate, self.min_change)

    def tracks(self, cube: Cube) -> list[list[Batch]]:
        """The batches of each orbit that has several dates. Changes are sought before any strength is applied."""
        if not cube.joins_dates:
            cause = (
                "holds matrices" if cube.matrix else f"is filtered date by date by the method {cube.settings.method}"
            )
            raise InputError(f"{cube.name} {cause}. A cube's map of changes needs intensities, and MuLoG.")
        tracks = replace(cube, settings=replace(cube.settings, strength=Settings.strength)).tracks()
        if tracks := [track for track in tracks if sum(len(batch.dates) for batch in track) > 1]:
            return tracks
        raise InputError(f"{cube.name} has no two dates from one orbit, so nothing can change. Add more dates.")

    def blocks(self, track: Sequence[Batch]) -> list[Window]:
        """Parts of the map for which all dates fit in memory."""
        side = int(np.clip(math.isqrt(_BLOCK_VALUES // sum(len(batch.layers) for batch in track)), *_BLOCK_SIDES))
        return cut_evenly(Window.whole(track[0].cube.shape), (side, side))

    def map(self, batches: Sequence[FilteredBatch], block: Window) -> np.ndarray:
        """Float32 `(3, rows, columns)`: the count, and the date's number in the cube and the dB of the largest."""
        filled = [batch for batch in batches if batch.fitted.calibration]
        if not filled:
            return np.full((3, *block.shape), np.nan, np.float32)
        dates = [date for fitted, read, planes in filled for date in fitted.filtered_dates(read, planes)]
        numbers = [number for batch in filled for number in batch.fitted.batch.dates]
        with workers(1):
            return changes(dates, numbers, self.false_alarm_rate, block, self.min_change).astype(np.float32)
