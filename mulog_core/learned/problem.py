"""What a network is asked, and the smoothing that its inputs are made with."""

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


def tent(images: np.ndarray, *gaps: int) -> np.ndarray:
    """Means with the weights (1, 2, 1) along both axes, once for each of `gaps` between the taps.

    The gaps 1, 2, 4, ... give a tent that is 3, 7, 15, ... pixels wide. Borders are mirrored.
    """
    for gap in gaps:
        images = _binomial(_binomial(images.swapaxes(-1, -2), gap).swapaxes(-1, -2), gap)
    images *= np.float32(16.0 ** -len(gaps))
    return images


def _binomial(images: np.ndarray, gap: int) -> np.ndarray:
    """Sums with the weights (1, 2, 1) along the last axis, which has at least `gap` entries."""
    sums = images + images
    sums[..., gap:] += images[..., :-gap]
    sums[..., :-gap] += images[..., gap:]
    sums[..., :gap] += images[..., :gap][..., ::-1]
    sums[..., -gap:] += images[..., -gap:][..., ::-1]
    return sums
