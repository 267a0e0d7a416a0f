"""The phase of ground with little coherence."""

from __future__ import annotations

import numpy as np

from ..hermitian.packing import Layout
from ..speckle.tile_noise import TileNoise


def borrow_phase(planes: np.ndarray, layout: Layout, noise: TileNoise) -> None:
    """Leave the phase as the filter gave it."""
