"""NL-SAR, fitted to a scene's speckle, and run on a tile block by block."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, product
from typing import ClassVar

import numpy as np

from ....fields.hermitian.packing import Layout, layout_of, scale_powers
from ....fields.windows import Window, cut_evenly, padded
from ....noise.model import NoiseModel
from ....noise.tile_noise import TileNoise
from ....runtime.parallel import each
from ...interface import Filter, Progress
from .dissimilarity import DARKEST
from .kernel import Kernel, learn_kernels
from .search import HALO, RINGS, filter_block

BLOCK_VALUES = 2**17  # of a block's planes
BLOCK_ROWS, BLOCK_COLUMNS = 64, (64, 512)
MOST_BLOCKS, MOST_PLANES = 8, 512  # in progress, whatever the threads: that bounds the memory


@dataclass(frozen=True, eq=False)
class NlSar(Filter):
    """Averages the pixels whose patches are alike. Bands of intensities are filtered one by one.

    It takes NaN for no data, and gives it back.

    Attributes
    ----------
    kernels, areas
        For each band of intensities, or for the one matrix: its kernels, and its pixels per independent sample.
    levels
        A typical value of each power.
    """

    kernels: tuple[tuple[Kernel, ...], ...]
    areas: tuple[float, ...]
    levels: np.ndarray

    halo: ClassVar[int] = HALO

    @classmethod
    def fitted(cls, model: NoiseModel, levels: np.ndarray) -> NlSar:
        """Learn the kernels for a scene with this noise, whose powers have these typical `levels`."""
        size = model.layout.size if model.layout.cross_terms else 1
        # Rounded, so that the bands of a long stack share their kernels.
        kinds = [
            (float(f"{band.speckle.looks:.3g}"), *(round(value, 2) for value in band.speckle.correlation))
            for band in model.bands
        ]
        learned = {kind: learn_kernels(size, kind[0], (kind[1], kind[2]), model.looks_vary) for kind in set(kinds)}
        return cls(tuple(learned[kind] for kind in kinds), tuple(band.speckle.area for band in model.bands), levels)

    def __call__(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> np.ndarray:
        return self.with_looks(planes, layout, noise, origin, progress)[0]

    def with_looks(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """The filtered planes, and their equivalent looks: `(bands, rows, columns)`, with one band for a matrix."""
        shape, bands = (planes.shape[1], planes.shape[2]), len(self.kernels)
        fields, input_looks = planes.reshape(bands, -1, *shape), np.broadcast_to(noise.looks, (bands, *shape))
        result, looks = np.full(fields.shape, np.nan, np.float32), np.full((bands, *shape), np.nan, np.float32)
        valid, blocks = ~np.isnan(fields).any(axis=1), _blocks(shape, fields.shape[1])
        jobs = [(band, block) for band, block in product(range(bands), blocks) if valid[band][block.slices].any()]
        lanes = min(len(jobs), MOST_BLOCKS, MOST_PLANES // fields.shape[1])
        lock, done = threading.Lock(), count(1)

        def ring_done() -> None:
            with lock:
                progress(next(done) / (RINGS * len(jobs)))

        def run(lane: int) -> None:
            for band, block in jobs[lane::lanes]:
                at = (band, ..., *block.slices)
                estimate, gain = self._on_block(band, fields[band], input_looks[band], block, ring_done)
                np.copyto(result[at], estimate, where=valid[at])
                np.copyto(looks[at], input_looks[at] * gain, where=valid[at])

        each(run, range(lanes))
        return result.reshape(planes.shape), looks

    def _on_block(
        self, band: int, field: np.ndarray, looks: np.ndarray, block: Window, ring_done: Callable[[], None]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The estimate in `block`, and its looks over those of the input."""
        levels = self.levels.astype(np.float32).reshape(len(self.kernels), -1, 1, 1)[band]
        outer = block.grown(HALO)
        planes = scale_powers(padded(field, outer, constant_values=np.nan), 1 / levels)
        diagonal = layout_of(planes).diagonal
        planes[diagonal] = np.maximum(planes[diagonal], DARKEST)
        estimate, samples = filter_block(planes, padded(looks, outer, mode="edge"), self.kernels[band], ring_done)
        return scale_powers(estimate, levels), 1 + (samples - 1) / self.areas[band]


def _blocks(shape: tuple[int, int], planes: int) -> list[Window]:
    """Wide blocks, since the margins between a block's rows are computed too."""
    columns = min(max(BLOCK_VALUES // (BLOCK_ROWS * planes), BLOCK_COLUMNS[0]), BLOCK_COLUMNS[1])
    return cut_evenly(Window.whole(shape), (BLOCK_ROWS, columns))
