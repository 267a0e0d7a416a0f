"""What a network is asked."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

REACH = 16  # pixels: no part of a problem depends on data farther away


class GatedSum(NamedTuple):
    """An image to estimate, as base + Σ gate × term, where the network gives each gate at each pixel."""

    base: np.ndarray
    terms: Sequence[np.ndarray]


class Problem(NamedTuple):
    """What a network sees, and the `sums` whose gates it sets.

    Every image is float32 and broadcasts to `(..., rows, columns)`; those of a sum may be complex64. None of `features`
    and `maps` changes with a gain on the data. `maps` are smooth, or constant.
    """

    features: Sequence[np.ndarray]
    maps: Sequence[np.ndarray]
    sums: Sequence[GatedSum]


# (the network's name, a function that states the problem, the images that it takes, the speckle's correlation),
# to the estimate of each sum
Solver = Callable[[str, Callable[..., Problem], Sequence[np.ndarray], np.ndarray], Sequence[np.ndarray]]
