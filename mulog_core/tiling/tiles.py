"""The tiles of a scene: their size, their halo, and filtering one of them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..feedback import Feedback
from ..fields.source import Source
from ..fields.windows import Window, cut_evenly
from ..filters.calibration import HALO, Calibration
from ..runtime.memory import MEMORY_BUDGET
from ..runtime.parallel import thread_count, workers

SIDE_MULTIPLE = 64
MAX_TILE_SIDE = 1024
FOREIGN_TILE_SIDE = 512  # another's denoiser cannot be interrupted, so it gets less at a time
BYTES_PER_PIXEL, BYTES_PER_VALUE = 120, 64  # at the filter's peak
INPUT_BYTES_PER_PIXEL, INPUT_BYTES_PER_VALUE = 48, 24  # more, on the input's grid, if that is oversampled
SCRATCH_BYTES = 32 * 2**20  # for a tile's blocks in progress


class Tile(NamedTuple):
    """A window of the result, and the same with its halo."""

    inner: Window  # what the tile gives
    outer: Window  # what it reads


class TileValues(NamedTuple):
    """The `planes` to filter, and what else `Calibration.apply` needs with them."""

    planes: np.ndarray
    relative_looks: np.ndarray | None = None
    delivered: np.ndarray | None = None
    looks_share: np.ndarray | None = None


def tile_bytes(pixels: int, calibration: Calibration) -> int:
    """The most memory that a tile of so many pixels takes, halo included."""
    return SCRATCH_BYTES + pixels * _calibrated_bytes(calibration)


def _pixel_bytes(planes: int, reduction: float = 1, is_oversampled: bool = False) -> int:
    core = math.ceil((BYTES_PER_PIXEL + BYTES_PER_VALUE * planes) / reduction)
    return core + (INPUT_BYTES_PER_PIXEL + INPUT_BYTES_PER_VALUE * planes) * is_oversampled


def _calibrated_bytes(calibration: Calibration) -> int:
    return _pixel_bytes(calibration.layout.planes, math.prod(calibration.steps), calibration.model.oversampling.found)


def plan_tiles(shape: tuple[int, int], calibration: Calibration, window: Window | None = None) -> list[Tile]:
    """Tiles that cover `window`, row by row. Their size follows the memory budget, and never the machine."""
    wanted = MAX_TILE_SIDE if calibration.filter.thread_safe else FOREIGN_TILE_SIDE
    wanted = round(wanted * math.sqrt(math.prod(calibration.steps)))
    halo = calibration.halo + calibration.strength().margin
    return _tiles(shape, window, _calibrated_bytes(calibration), halo, wanted)


def usual_tiles(shape: tuple[int, int], planes: int) -> list[Tile]:
    """The tiles that most scenes of this size get, for a plan that is made before any pixel is read."""
    return _tiles(shape, None, _pixel_bytes(planes), HALO, MAX_TILE_SIDE)


def _tiles(shape: tuple[int, int], window: Window | None, pixel_bytes: int, halo: int, wanted: int) -> list[Tile]:
    side = math.isqrt((MEMORY_BUDGET // 2 - SCRATCH_BYTES) // pixel_bytes)
    halo = min(halo, max(side // 3, 1))
    most = max(min(wanted, side - 2 * halo) // SIDE_MULTIPLE, 1) * SIDE_MULTIPLE
    inners = cut_evenly(window or Window.whole(shape), (most, most), SIDE_MULTIPLE)
    return [Tile(inner, inner.grown(halo).clipped(shape)) for inner in inners]


def filter_tile(
    planes: np.ndarray,
    tile: Tile,
    calibration: Calibration,
    feedback: Feedback,
    threads: int | None,
    relative_looks: np.ndarray | None = None,
    delivered: np.ndarray | None = None,
    looks_share: np.ndarray | None = None,
) -> np.ndarray:
    """The filtered planes of `tile.inner`, from what `read_tile` gives."""
    rows, columns = tile.inner.relative_to(tile.outer).slices
    if not np.isnan(planes[:, rows, columns]).all():
        with workers(thread_count(threads), feedback.check_cancelled):
            planes = calibration.apply(
                planes, tile.outer[:2], relative_looks, feedback.progress, delivered, looks_share
            )
    return np.ascontiguousarray(planes[:, rows, columns])


def read_tile(source: Source, tile: Tile, calibration: Calibration) -> TileValues:
    """What the filter needs of `tile.outer`."""
    if calibration.flat:
        planes, share = calibration.flat.read(source, tile.outer)
        return TileValues(planes, None, None if calibration.settings.strength == 1 else source.read(tile.outer), share)
    has_layer = calibration.model.layer_reference is not None
    return TileValues(source.read(tile.outer), source.relative_looks(tile.outer) if has_layer else None)
