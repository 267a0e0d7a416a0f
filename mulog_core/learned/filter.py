"""The learned filter on one tile of intensities, bands or matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..hermitian.packing import Layout
from ..parallel import each
from ..speckle.tile_noise import NEAR_LAGS, TileNoise
from .architecture import ARCHITECTURES
from .factorisation import Moments
from .intensity import MAX_LOG, Band, common_band, filter_band, guided_band
from .matrices import NO_FLOOR, decorrelate, recompose, total_power
from .network import Network
from .problem import REACH, Problem
from .weights import trained_arrays

STRIDE = max(architecture.stride for architecture in ARCHITECTURES.values())
CORRELATION_RANGE = -0.1, 0.9  # that of training


class Effort(NamedTuple):
    """What a preset spends."""

    alone: tuple[str, ...]  # the networks, round by round, for a single intensity
    common: tuple[str, ...]  # for the common power of several bands
    regressions: int  # rounds for each coefficient of a matrix
    views: int  # the mean is taken over the tile turned and flipped in so many ways


EFFORTS = {
    "fast": Effort(("light",), ("light",), 1, 1),
    "default": Effort(("first",), ("first",), 2, 1),
    "best": Effort(("first", "second"), ("first", "second"), 2, 4),
}


def filter_learned(
    planes: np.ndarray,
    layout: Layout,
    noise: TileNoise,
    origin: tuple[int, int],
    preset: str,
    partners: Sequence[int] = (),
) -> np.ndarray:
    """The reflectivity, noise floor included, of finite `planes` whose powers are at least 0 and typically 1.

    `origin` is the tile's corner in the scene. Matrices need `partners`, from `choose_partners`.
    """
    # The networks' cells lie on the scene's grid, wherever a tile starts.
    sides = planes.shape[1:]
    margins = [(at % STRIDE, max(-(at + side) % STRIDE, 0)) for at, side in zip(origin, sides)]
    margins = [(low, high + max(REACH - low - side - high, 0)) for (low, high), side in zip(margins, sides)]

    def padded(images: np.ndarray) -> np.ndarray:
        if images is not planes and images.shape[1:] == (1, 1):
            return images
        images = np.broadcast_to(images, (len(images), *sides))
        return np.pad(images, [(0, 0), *margins], "symmetric") if np.any(margins) else images

    data, looks, floor = padded(planes), padded(noise.looks), padded(noise.floor)
    effort, correlation = EFFORTS[preset], np.clip(noise.correlation, *CORRELATION_RANGE)
    if layout.cross_terms:
        result = _filter_matrices(data, looks[0], correlation[0], partners, effort)
    else:
        bands = [Band(*parts) for parts in zip(data, looks, floor)]
        result = np.array(_filter_bands(bands, correlation, noise.between_bands, effort))
    return result[(slice(None), *(slice(low, low + side) for (low, _), side in zip(margins, sides)))]


def _filter_bands(bands: list[Band], correlation: np.ndarray, between: np.ndarray, effort: Effort) -> list[np.ndarray]:
    solve = _NumpySolver(effort.views)
    if len(bands) == 1:
        return [_exponential(filter_band(bands[0], correlation[0], solve, effort.alone))]
    common = common_band(bands, between.tolist())
    guide = filter_band(common, correlation.mean(axis=0), solve, effort.common)
    return each(lambda item: _exponential(guided_band(item[0], common, guide, item[1], solve)), zip(bands, correlation))


def _filter_matrices(
    planes: np.ndarray, looks: np.ndarray, correlation: np.ndarray, partners: Sequence[int], effort: Effort
) -> np.ndarray:
    solve = _NumpySolver(effort.views)
    guide = total_power(planes, looks, correlation, solve, effort.alone[0])
    moments, level = Moments.from_planes(planes * np.exp(-guide)), np.exp(guide)
    steps = decorrelate(moments, partners, looks, guide, correlation, solve, effort.regressions)
    residuals = [Band(power * level, looks, NO_FLOOR) for power in moments.powers]
    size = len(residuals)
    del moments
    return recompose(_filter_bands(residuals, np.tile(correlation, (size, 1)), np.eye(size), effort), steps)


def _exponential(logs: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(logs, -MAX_LOG, MAX_LOG, out=logs), out=logs)


class _NumpySolver(NamedTuple):
    """A `Solver` that takes the mean of the estimates from up to four `views` of the images."""

    views: int

    def __call__(
        self, network: str, state: Callable[..., Problem], images: Sequence[np.ndarray], correlation: np.ndarray
    ) -> np.ndarray:
        total = _network(network, tuple(correlation)).solve(state, images)
        for down, across, transposed in ((-1, -1, False), (1, -1, True), (-1, 1, True))[: self.views - 1]:
            flipped = [image[::down, ::across] for image in images]
            turned = [np.ascontiguousarray(image.T if transposed else image) for image in flipped]
            lags = [(b * down, a * across) if transposed else (a * down, b * across) for a, b in NEAR_LAGS]
            order = [NEAR_LAGS.index(lag if lag in NEAR_LAGS else (-lag[0], -lag[1])) for lag in lags]
            estimate = _network(network, tuple(correlation[order])).solve(state, turned)
            total += (estimate.T if transposed else estimate)[::down, ::across]
        return total / self.views if self.views > 1 else total


@lru_cache(maxsize=16)
def _network(name: str, correlation: tuple[float, ...]) -> Network:
    return Network(ARCHITECTURES[name], trained_arrays(name), np.array(correlation, np.float32))
