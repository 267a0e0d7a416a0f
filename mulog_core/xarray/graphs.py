"""Dask graphs that cut windows out of images in any chunks, and that make chunks wait for another task."""

from __future__ import annotations

import math
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.core import get_dependencies, istask, subs
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull

from ..fields.windows import Window, overlap
from ..runtime.spill import Spilled, put_aside

Graph = dict[Hashable, Any]


class Image(NamedTuple):
    """The last two axes of a Dask `array`, at a `position` along the others."""

    array: Any
    position: tuple[int, ...]


class Cutout(NamedTuple):
    """The `(images, rows, columns)` values of a window."""

    window: Window
    values: np.ndarray

    def holds(self, window: Window) -> bool:
        inner = window.relative_to(self.window)
        return inner.clipped(self.window.shape) == inner

    def read(self, images: int | slice, window: Window) -> np.ndarray:
        """A copy of a part. What lies outside the cutout is no data."""
        values = self.values[images]
        part = np.full((*values.shape[:-2], *window.shape), np.nan, np.result_type(values.dtype, np.float32))
        if shared := overlap(window, self.window):
            shared.in_first.of(part)[:] = shared.in_second.of(values)
        return part


def arrays_of(images: Iterable[Image]) -> list[Any]:
    """The distinct arrays that hold the images."""
    return list({image.array.name: image.array for image in images}.values())


def as_array(name: str, graph: Graph, needs: Sequence[Any], chunks: Sequence[Sequence[int]], dtype: Any) -> Any:
    """The Dask array `name`, whose `graph` refers to the collections in `needs`."""
    meta = np.empty((0,) * len(chunks), dtype)
    return da.Array(HighLevelGraph.from_collections(name, graph, needs), name, chunks, meta=meta)


def parts(sizes: Sequence[int], wanted: slice) -> list[tuple[int, slice, slice]]:
    """Each chunk of one axis that `wanted` reaches into, with that part of it, and where it lies in `wanted`."""
    edges, found = np.cumsum([0, *sizes]), []
    first, last = np.searchsorted(edges, [wanted.start, wanted.stop - 1], "right").tolist()
    for number in range(first - 1, last):
        edge = int(edges[number])
        start, stop = max(edge, wanted.start), min(edge + sizes[number], wanted.stop)
        found.append((number, slice(start - edge, stop - edge), slice(start - wanted.start, stop - wanted.start)))
    return found


def _by_chunk(images: Sequence[Image]) -> dict[tuple[Any, ...], dict[int, tuple[int, ...]]]:
    """For the start of each chunk's key: the numbers of the images in such chunks, with their positions in them."""
    groups: dict[tuple[Any, ...], dict[int, tuple[int, ...]]] = {}
    for number, (array, position) in enumerate(images):
        found = [parts(sizes, slice(at, at + 1))[0] for sizes, at in zip(array.chunks, position)]
        key = array.name, *(chunk for chunk, _, _ in found)
        groups.setdefault(key, {})[number] = tuple(within.start for _, within, _ in found)
    return groups


def cutouts(name: str, images: Sequence[Image], windows: Sequence[Window]) -> tuple[Graph, list[Hashable]]:
    """A graph that gives a `Cutout` of the images for each window, and their keys.

    Each piece is copied out of its chunk by a task of its own, so that the chunk can be released at once. The pieces
    then wait for those of the other chunks. Their number grows with the width of the image, so many wait on disk.
    """
    groups, arrays = _by_chunk(images), {array.name: array for array in arrays_of(images)}
    graph: Graph = {}
    keys: list[Hashable] = []
    for window in windows:
        pieces, places = list[Hashable](), []
        reached = {key: list(product(*map(parts, one.chunks[-2:], window.slices))) for key, one in arrays.items()}
        for start, members in groups.items():
            for (row, rows, down), (column, columns, across) in reached[start[0]]:
                pieces.append((f"piece-{name}", len(keys), len(pieces)))
                graph[pieces[-1]] = partial(_piece, list(members.values()), rows, columns), (*start, row, column)
                places.append((list(members), down, across))
        keys.append((f"cutout-{name}", len(keys)))
        graph[keys[-1]] = partial(_assembled, window, len(images), places), pieces
    return graph, keys


def _piece(positions: list[tuple[int, ...]], rows: slice, columns: slice, chunk: Any) -> np.ndarray | Spilled:
    images = [chunk[(*position, rows, columns)] for position in positions]
    piece = np.array([np.where(one.mask, np.nan, one.data) if np.ma.isMaskedArray(one) else one for one in images])
    return piece if on_worker() else put_aside(piece, dask.config.get("temporary-directory", None))


def on_worker() -> bool:
    """Whether this is a task on a cluster, whose workers manage their own memory."""
    with suppress(KeyError, AttributeError, ValueError):  # it is not imported, or not fully, or has no worker
        return sys.modules["distributed"].get_worker() is not None
    return False


def _assembled(window: Window, count: int, places: list[tuple[Any, ...]], pieces: list[Any]) -> Cutout:
    values = np.empty((count, *window.shape), np.result_type(*{piece.dtype for piece in pieces}))
    for place, piece in zip(places, pieces):
        values[place] = np.asarray(piece)
    return Cutout(window, values)


def with_images(array: Any, images: Mapping[tuple[int, ...], Image], dtype: np.dtype) -> Any:
    """`array` as `dtype` and in its own chunks, with these `images` in place of those at the same positions."""
    name = f"despeckle-{tokenize(array.name, [(at, one.array.name, one.position) for at, one in images.items()])}"
    edges = [np.cumsum([0, *sizes]).tolist() for sizes in array.chunks]
    spans = [[range(start, stop) for start, stop in zip(own, own[1:])] for own in edges]
    windows = [Window(rows.start, columns.start, len(rows), len(columns)) for rows, columns in product(*spans[-2:])]
    graph: Graph = {}
    for number, chunk in enumerate(np.ndindex(*array.numblocks[:-2])):
        ranges = [own[at] for own, at in zip(spans, chunk)]
        members = [images.get(position) or Image(array, position) for position in product(*ranges)]
        tasks, keys = cutouts(f"{name}-{number}", members, windows)
        graph.update(tasks)
        for place, key in zip(np.ndindex(*array.numblocks[-2:]), keys):
            graph[(name, *chunk, *place)] = partial(_as_chunk, tuple(map(len, ranges)), dtype), key
    kept = [array] * (len(images) < math.prod(array.shape[:-2]))
    return as_array(name, graph, [*kept, *arrays_of(images.values())], array.chunks, dtype)


def _as_chunk(leading: tuple[int, ...], dtype: np.dtype, cutout: Cutout) -> np.ndarray:
    values = cutout.values if dtype.kind == "c" else cutout.values.real
    return values.astype(dtype, copy=False).reshape(*leading, *cutout.window.shape)


class Inputs:
    """The optimised graphs of the arrays of a cube, from which each batch takes what it needs."""

    def __init__(self, arrays: Iterable[Any]) -> None:
        self._graphs = {array.name: _optimised(array) for array in arrays}
        self.token = tokenize(list(self._graphs))

    def alone(self, images: Sequence[Image]) -> list[Image]:
        """The same images, in arrays that hold no more than the tasks for them."""
        return self._rebuilt(images, None)

    def after(self, images: Sequence[Image], first: Delayed) -> list[Image]:
        """The same images, from copies of their tasks that do not start until `first` is done."""
        return self._rebuilt(images, first)

    def _rebuilt(self, images: Sequence[Image], first: Delayed | None) -> list[Image]:
        starts, arrays = list(_by_chunk(images)), {}
        for array in arrays_of(images):
            places = list(np.ndindex(*array.numblocks[-2:]))
            keys = [(*start, *place) for start in starts if start[0] == array.name for place in places]
            graph, name = cull(self._graphs[array.name], keys)[0], array.name
            if first is not None:
                name = f"load-{tokenize(array.name, first.key)}"
                graph = _waiting(graph, {key: (name, *key[1:]) for key in keys}, first.key)
            arrays[array.name] = as_array(name, graph, [] if first is None else [first], array.chunks, array.dtype)
        return [Image(arrays[array.name], position) for array, position in images]


def _optimised(array: Any) -> Graph:
    """The graph of `array`. Optimising drops the futures of data that a cluster holds, so they are put back."""
    futures = sys.modules["distributed"].futures_of(array) if "distributed" in sys.modules else ()
    return {**dask.optimize(array)[0].__dask_graph__(), **{future.key: future for future in futures}}


def _waiting(graph: Graph, outputs: Mapping[Any, Hashable], first: Hashable) -> Graph:
    """`graph` with a copy of each task under a new key, as `outputs` gives it for some. The earliest wait for `first`.

    `dask.graph_manipulation.bind` does the same, but loses keys in the graphs of newer releases.
    """
    token = tokenize(first, next(iter(outputs.values())))
    tasks = [key for key, task in graph.items() if istask(task) or get_dependencies(graph, key) - {key}]
    renamed = {key: (f"input-{token}", number) for number, key in enumerate(tasks)} | dict(outputs)
    copies: Graph = {new: (_once_done, first, key) for key, new in outputs.items()}  # for data in the graph itself
    is_task = set(tasks).__contains__
    for key in tasks:
        task, needed = graph[key], {old: renamed[old] for old in filter(is_task, get_dependencies(graph, key))}
        if hasattr(task, "substitute"):
            task = task.substitute(needed, key=renamed[key])
        else:
            for old, new in needed.items():
                task = subs(task, old, new)
        copies[renamed[key]] = task if needed else (_once_done, first, task)
    return cull({**graph, **copies}, list(outputs.values()))[0]


def _once_done(_: object, value: Any) -> Any:
    return value
