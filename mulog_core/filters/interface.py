"""What every filter is fitted to, and how it is called."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..feedback import Feedback
from ..fields.hermitian.packing import Layout
from ..fields.source import Sample
from ..noise.model import NoiseModel
from ..noise.tile_noise import TileNoise

Progress = Callable[[float], None]  # takes the share done, from 0 to 1


class Scene(NamedTuple):
    """What a filter is fitted to. `levels` holds a typical value of each power."""

    model: NoiseModel
    levels: np.ndarray
    samples: list[Sample]
    feedback: Feedback

    def reduced_samples(self, most: int) -> list[np.ndarray]:
        """The planes of at `most` so many samples, at the data's own resolution and with their noise floor."""
        few = self.samples[:: -(-len(self.samples) // most)]
        return [self.model.prepare(planes, window[:2]).reduced for window, planes in few]


class Filter(ABC):
    """A filter that is fitted to one scene. It must survive pickling, as it travels to a cluster's workers."""

    @abstractmethod
    def __call__(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> np.ndarray:
        """Estimate the mean of float32 `(planes, rows, columns)`, as new planes in the same units.

        `origin` is the row and column of their corner on the scene's grid. The function of `tile.py` that runs the
        filter says which grid that is, and whether the planes may hold NaN or negative powers.
        """

    def with_looks(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and its `(bands, rows, columns)` equivalent looks, for a method that `counts_looks`."""
        raise NotImplementedError

    def for_tiles(self, scene: Scene) -> Filter:
        """The same filter, with whatever it would decide in each tile decided once for the whole `scene`."""
        return self

    @property
    def halo(self) -> int:
        """The margin that it needs, in pixels of the grid that it runs on."""
        return 20

    @property
    def thread_safe(self) -> bool:
        """Whether several tiles may run at once."""
        return True

    @property
    def facts(self) -> dict[str, str]:
        """What a result records of it, beside or in place of the settings."""
        return {}
