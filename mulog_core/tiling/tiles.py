"""The tiles of a scene: their size, their halo, and filtering them on the threads of this process."""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from ..feedback import Feedback
from ..fields.source import Source
from ..fields.windows import Window, cut_evenly
from ..filters.calibration import Calibration
from ..runtime.memory import MEMORY_BUDGET, reuse_freed_arrays
from ..runtime.parallel import thread_count, workers
from ..runtime.progress import Watcher

SIDE_MULTIPLE = 64
MAX_TILE_SIDE = 1024
FOREIGN_TILE_SIDE = 512  # another's denoiser cannot be interrupted, so it gets less at a time
BYTES_PER_PIXEL, BYTES_PER_VALUE = 120, 64  # at the filter's peak
INPUT_BYTES_PER_PIXEL, INPUT_BYTES_PER_VALUE = 48, 24  # more, on the input's grid, if that is oversampled
SCRATCH_BYTES = 32 * 2**20  # for a tile's blocks in progress
POLL_SECONDS = 0.1


class Tile(NamedTuple):
    """A window of the result, and the same with its halo."""

    inner: Window  # what the tile gives
    outer: Window  # what it reads


def tile_bytes(pixels: int, calibration: Calibration) -> int:
    """The most memory that a tile of so many pixels takes, halo included."""
    return SCRATCH_BYTES + pixels * _pixel_bytes(calibration)


def _pixel_bytes(calibration: Calibration) -> int:
    planes, reduction = calibration.layout.planes, math.prod(calibration.steps)
    core = math.ceil((BYTES_PER_PIXEL + BYTES_PER_VALUE * planes) / reduction)
    return core + (INPUT_BYTES_PER_PIXEL + INPUT_BYTES_PER_VALUE * planes) * (calibration.model.oversampling.found)


def plan_tiles(shape: tuple[int, int], calibration: Calibration, window: Window | None = None) -> list[Tile]:
    """Tiles that cover `window`, row by row. Their size follows the memory budget, and never the machine."""
    side = math.isqrt((MEMORY_BUDGET // 2 - SCRATCH_BYTES) // _pixel_bytes(calibration))
    halo = min(calibration.halo + calibration.strength().margin, max(side // 3, 1))
    wanted = MAX_TILE_SIDE if calibration.filter.thread_safe else FOREIGN_TILE_SIDE
    most = min(round(wanted * math.sqrt(math.prod(calibration.steps))), side - 2 * halo)
    most = max(most // SIDE_MULTIPLE, 1) * SIDE_MULTIPLE

    inners = cut_evenly(window or Window.whole(shape), (most, most), SIDE_MULTIPLE)
    return [Tile(inner, inner.grown(halo).clipped(shape)) for inner in inners]


def filter_tile(
    planes: np.ndarray,
    tile: Tile,
    calibration: Calibration,
    feedback: Feedback,
    threads: int | None,
    relative_looks: np.ndarray | None = None,
) -> np.ndarray:
    """The filtered planes of `tile.inner`, from the planes of `tile.outer` and the product's layer of looks there."""
    rows, columns = tile.inner.relative_to(tile.outer).slices
    if not np.isnan(planes[:, rows, columns]).all():
        with workers(thread_count(threads), feedback.check_cancelled):
            planes = calibration.apply(planes, tile.outer[:2], relative_looks, feedback.progress)
    return np.ascontiguousarray(planes[:, rows, columns])


def read_layer(source: Source, tile: Tile, calibration: Calibration) -> np.ndarray | None:
    """The product's own layer of looks in `tile.outer`, if the filter uses it."""
    return None if calibration.model.layer_reference is None else source.relative_looks(tile.outer)


def run_tiles(
    source: Source, calibration: Calibration, tiles: Sequence[Tile], feedback: Feedback, threads: int | None = None
) -> Generator[tuple[Tile, np.ndarray], None, None]:
    """Each tile with its filtered planes, in order. The next tiles run while the caller writes this one."""
    if not tiles:
        return
    reuse_freed_arrays()
    threads, stop = thread_count(threads), threading.Event()
    fitting = MEMORY_BUDGET // tile_bytes(max(math.prod(tile.outer.shape) for tile in tiles), calibration)
    at_once = max(1, min(threads, fitting, len(tiles) // 2)) if calibration.filter.thread_safe else 1

    def run(tile: Tile, watcher: Feedback) -> np.ndarray:
        watcher.check_cancelled()
        # The last tiles have the machine to themselves.
        sharing = 1 if tile is tiles[-1] else at_once
        planes, layer = source.read(tile.outer), read_layer(source, tile, calibration)
        return filter_tile(planes, tile, calibration, watcher, -(-threads // sharing), layer)

    running: deque[tuple[Future[np.ndarray], Watcher]] = deque()
    with ThreadPoolExecutor(at_once, "mulog-tile") as pool:
        try:
            for done, tile in enumerate(tiles):
                for ahead in tiles[done + len(running) : done + at_once + 1]:
                    watcher = Watcher(stop.is_set)
                    running.append((pool.submit(run, ahead, watcher), watcher))
                while not wait([running[0][0]], POLL_SECONDS).done:
                    feedback.check_cancelled()
                    feedback.progress((done + sum(watcher.done for _, watcher in running)) / len(tiles))
                planes = running.popleft()[0].result()
                feedback.progress((done + 1 + sum(watcher.done for _, watcher in running)) / len(tiles))
                feedback.check_cancelled()
                yield tile, planes
        finally:
            stop.set()
