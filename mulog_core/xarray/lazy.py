"""The Dask graphs of a cube. Building them reads no pixel.

Each batch of dates has one task that estimates its noise, and then one task for each block. Which windows the estimate
needs depends on what it finds, so that task computes them itself. The chunks for the blocks are made to wait for it:
otherwise idle threads would load the whole cube meanwhile.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.utils import SerializableLock

from ..api.cubes.changes import CHANGE_MARGIN, ChangeTest, FilteredBatch
from ..api.cubes.cube import Batch, Cube
from ..api.cubes.fitting import MARGIN, Fitted, blocks_of, fit
from ..api.reporting import StandardFeedback
from ..errors import MulogWarning
from ..feedback import Feedback
from ..fields.windows import Window
from ..products.decode.fill import REACH
from ..runtime.memory import release_freed_arrays, reuse_freed_arrays
from ..runtime.parallel import workers
from ..tiling.engine import Engine
from .graphs import Cutout, Image, Inputs, arrays_of, as_array, cutouts, on_worker

_STRIP_VALUES = 2**25  # that are fetched at once when the estimate asks for a window that was not foreseen
_ONE_BLOCK = threading.Lock()  # for a denoiser that is not thread-safe

Layers = Callable[[int, int], Image]  # that of a date and a channel


def despeckled(cube: Cube, given: Layers, feedback: Feedback | None) -> dict[tuple[int, int], Image]:
    """The filtered layer of each date and channel, in the form of the input."""
    results, inputs = dict[tuple[int, int], Image](), _inputs(cube, given)
    for batch in (batch for track in cube.tracks() for batch in track):
        fitted, images = _fitted(batch, given, inputs, feedback)
        stored = _by_block(_stored_block, blocks_of(batch), MARGIN, [images], [fitted], len(images))
        results.update(zip(batch.layers, _images_of(stored)))
    return results


def change_maps(cube: Cube, given: Layers, test: ChangeTest, feedback: Feedback | None) -> Any:
    """`(orbits, 3, rows, columns)`, as `ChangeTest.map` gives them."""
    maps, inputs = [], _inputs(cube, given)
    for track in test.tracks(cube):
        stacks, fits = [], []
        for batch in track:
            fitted, images = _fitted(batch, given, inputs, feedback)
            planes = _by_block(_linear_block, blocks_of(batch), MARGIN, [images], [fitted], len(images))
            stacks += [images, _images_of(planes)]
            fits.append(fitted)
        maps.append(_by_block(partial(_change_block, test), test.blocks(track), CHANGE_MARGIN, stacks, fits, 3))
    return da.stack(maps)


def _inputs(cube: Cube, given: Layers) -> Inputs:
    return Inputs(arrays_of(given(0, number) for number in range(len(cube.channels))))


def _images_of(array: Any) -> list[Image]:
    return [Image(array, (number,)) for number in range(len(array))]


def _fitted(batch: Batch, given: Layers, inputs: Inputs, feedback: Feedback | None) -> tuple[Delayed, list[Image]]:
    """The task that fits a batch, and its layers, which are not computed until that is done."""
    images = [given(*layer) for layer in batch.layers]
    key = f"estimate-noise-{uuid4().hex}"
    fitted = Delayed(key, {key: (_Fitting(batch, inputs.alone(images), feedback, SerializableLock(inputs.token)),)})
    return fitted, inputs.after(images, fitted)


@dataclass(eq=False)
class _Fitting:
    """The task that fits a batch. It keeps its result, so that one process estimates the noise only once."""

    batch: Batch
    images: list[Image]
    feedback: Feedback | None
    turn: Any  # the lock that the batches of a cube share
    fitted: Fitted | None = None

    def __call__(self) -> Fitted:
        # A fit uses all cores itself. On a cluster, it would wait for the threads that wait for it.
        with nullcontext() if on_worker() else self.turn:
            self.fitted = self.fitted or self._fit()
            release_freed_arrays()
        return self.fitted

    def _fit(self) -> Fitted:
        feedback, samples = self.feedback or _TaskFeedback(), _Samples(self.images)
        fitted = fit(self.batch, samples.read, Engine(), feedback, samples.prefetch)
        with workers(1):
            fitted.check_ratio(samples.read, feedback)
        return fitted


class _TaskFeedback(StandardFeedback):
    def warn(self, message: str) -> None:
        if on_worker():
            from distributed import warn

            warn(message, MulogWarning)  # reaches the user's process
        else:
            super().warn(message)


def _computed(lazy: Delayed) -> Any:
    """Compute from within a task: on a cluster with its client, since the cluster may hold the data."""
    if not on_worker():  # a task on the main thread belongs to a scheduler that uses no others
        return lazy.compute(scheduler="sync" if threading.current_thread() is threading.main_thread() else None)
    from distributed import get_client

    return lazy.compute(scheduler=get_client())


@dataclass(eq=False)
class _Samples:
    """Reads windows of lazy images. Those that it is told of beforehand cost one pass over the chunks together."""

    images: list[Image]
    held: list[Cutout] = field(default_factory=list)
    last: Cutout | None = None
    strip: Cutout | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.images[0].array.shape[-2:]

    def prefetch(self, windows: Sequence[Window]) -> None:
        grown = (window.grown(REACH).clipped(self.shape) for window in windows)
        self.held = self._fetch(list(dict.fromkeys(grown)))

    def read(self, layer: int, window: Window) -> np.ndarray:
        found = next((one for one in (self.last, self.strip, *self.held) if one and one.holds(window)), None)
        if found is None:
            layers, (rows, columns) = len(self.images), self.shape
            height = max(_STRIP_VALUES // (layers * columns), window.rows + 2 * REACH)
            width = max(_STRIP_VALUES // (layers * height), window.columns + 2 * REACH)
            left = max(min(window.column - REACH, columns - width), 0)
            [found] = self._fetch([Window(window.row - REACH, left, height, width).clipped((rows, columns))])
            self.strip = found
        self.last = found
        return found.read(layer, window)

    def _fetch(self, windows: list[Window]) -> list[Cutout]:
        name = f"sample-{uuid4().hex}"
        graph, keys = cutouts(name, self.images, windows)
        graph[name] = (list, keys)
        lazy = Delayed(name, HighLevelGraph.from_collections(name, graph, arrays_of(self.images)))
        return list(_computed(lazy))


def _by_block(
    function: Callable[..., np.ndarray],
    blocks: list[Window],
    margin: int,
    stacks: Sequence[Sequence[Image]],
    fits: Sequence[Delayed],
    planes: int,
) -> Any:
    """The array whose chunks are `function(block, fits, cutouts)`, with a cutout of each stack around the block."""
    arrays = arrays_of(image for images in stacks for image in images)
    name = f"filter-{uuid4().hex}"
    windows, graph, keys = [block.grown(margin).clipped(arrays[0].shape[-2:]) for block in blocks], {}, []
    for number, images in enumerate(stacks):
        tasks, own = cutouts(f"{name}-{number}", images, windows)
        graph.update(tasks)
        keys.append(own)
    rows, columns = {block.row: block.rows for block in blocks}, {block.column: block.columns for block in blocks}
    for number, (block, *own) in enumerate(zip(blocks, *keys)):
        graph[name, 0, number // len(columns), number % len(columns)] = (
            partial(function, block),
            [one.key for one in fits],
            own,
        )
    return as_array(name, graph, [*arrays, *fits], [(planes,), tuple(rows.values()), tuple(columns.values())], "f4")


def _linear_block(block: Window, fits: list[Fitted], held: list[Cutout]) -> np.ndarray:
    """The filtered planes, followed by an empty one for each layer that passes through."""
    [fitted], [cutout] = fits, held
    reuse_freed_arrays()
    is_safe = fitted.calibration is None or fitted.calibration.filter.thread_safe
    with nullcontext() if is_safe else _ONE_BLOCK, workers(1):
        planes = fitted.filtered(cutout.read, block)
    missing = len(cutout.values) - len(planes)
    return np.pad(planes, ((0, missing), (0, 0), (0, 0)), constant_values=np.nan) if missing > 0 else planes


def _stored_block(block: Window, fits: list[Fitted], held: list[Cutout]) -> np.ndarray:
    layers = fits[0].stored(_linear_block(block, fits, held), held[0].read, block)
    return np.array(layers, np.result_type(held[0].values.dtype, np.float32))


def _change_block(test: ChangeTest, block: Window, fits: list[Fitted], held: list[Cutout]) -> np.ndarray:
    batches = zip(fits, held[::2], held[1::2])
    return test.map([FilteredBatch(fitted, given.read, filtered.read) for fitted, given, filtered in batches], block)
