"""Filter a cube whose layers are arrays in memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...feedback import Feedback
from ...fields.windows import Window
from ...runtime.progress import Stage, WarningOnce
from ...tiling.engine import CALIBRATION_SHARE, Engine
from .changes import ChangeTest, FilteredBatch
from .cube import Batch, Cube, LayerReader
from .fitting import Fitted, blocks_of, fit

_FILTER_SHARE = 0.8  # of the time of a map of changes

Layers = Callable[[int, int], np.ndarray]  # the image of a date and a channel, as a view


def despeckle_cube(cube: Cube, given: Layers, results: Layers, engine: Engine, feedback: Feedback) -> None:
    """Fill `results` with the filtered layers, in the form of those `given`."""
    for batch, stage in _stages([batch for track in cube.tracks() for batch in track], feedback):
        read = partial(_read, batch, given)
        fitted = fit(batch, read, engine, Stage(stage, 0, CALIBRATION_SHARE))
        for window, planes in _filtered(fitted, read, engine, stage):
            for layer, values in zip(batch.layers, fitted.stored(planes, read, window)):
                target = window.of(results(*layer))
                target[:] = values if target.dtype.kind == "c" else values.real


def map_changes(cube: Cube, given: Layers, test: ChangeTest, engine: Engine, feedback: Feedback) -> np.ndarray:
    """`(orbits, 3, rows, columns)`, as `ChangeTest.map` gives them."""
    tracks = test.tracks(cube)
    maps = np.empty((len(tracks), 3, *cube.shape), np.float32)
    for number, track in enumerate(tracks):
        part, batches = Stage(feedback, number / len(tracks), (number + 1) / len(tracks)), []
        for batch, stage in _stages(track, Stage(part, 0, _FILTER_SHARE)):
            read = partial(_read, batch, given)
            fitted = fit(batch, read, engine, Stage(stage, 0, CALIBRATION_SHARE))
            whole = np.empty((sum(map(len, fitted.terms)), *cube.shape), np.float32)
            for window, planes in _filtered(fitted, read, engine, stage):
                window.of(whole)[:] = planes
            batches.append(FilteredBatch(fitted, read, partial(_some_planes, whole)))
        for done, block in enumerate(blocks := test.blocks(track), 1):
            part.check_cancelled()
            block.of(maps[number])[:] = test.map(batches, block)
            Stage(part, _FILTER_SHARE, 1).progress(done / len(blocks))
    return maps


def _stages(batches: Sequence[Batch], feedback: Feedback) -> Iterator[tuple[Batch, Feedback]]:
    feedback = WarningOnce(feedback, 0, 1)
    for done, batch in enumerate(batches):
        yield batch, Stage(feedback, done / len(batches), (done + 1) / len(batches))


def _read(batch: Batch, given: Layers, layer: int, window: Window) -> np.ndarray:
    values = window.of(given(*batch.layers[layer]))
    return np.where(np.ma.getmask(values), np.nan, np.ma.getdata(values)) if np.ma.isMaskedArray(values) else values


def _some_planes(whole: np.ndarray, planes: slice, window: Window) -> np.ndarray:
    return window.of(whole[planes]).copy()


def _filtered(
    fitted: Fitted, read: LayerReader, engine: Engine, feedback: Feedback
) -> Iterator[tuple[Window, np.ndarray]]:
    blocks = blocks_of(fitted.batch)
    if fitted.calibration is None:
        yield from ((block, fitted.filtered(read, block)) for block in blocks)
        return
    tiles = [tile for block in blocks for tile in fitted.tiles(block)]
    with engine.run(fitted.source(read), fitted.calibration, tiles, Stage(feedback, CALIBRATION_SHARE, 1)) as results:
        yield from ((tile.inner, planes) for tile, planes in results)
