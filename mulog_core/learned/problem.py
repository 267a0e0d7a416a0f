"""What a network is asked."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

REACH = 16  # pixels: no part of a problem depends on data farther away


class Problem(NamedTuple):
    """One estimate to make, as base + Σ gate × term, where the network gives each gate at each pixel.

    Every image is float32 `(..., rows, columns)`; `base` and `terms` may be complex64. The network sees `features`
    and `maps` alone, and none of them changes with a gain on the data. `maps` are smooth, or constant.
    """

    features: Sequence[np.ndarray]
    maps: Sequence[np.ndarray]
    base: np.ndarray
    terms: Sequence[np.ndarray]


# (the network's name, a function that states the problem, the images that it takes, the speckle's correlation)
Solver = Callable[[str, Callable[..., Problem], Sequence[np.ndarray], np.ndarray], np.ndarray]
