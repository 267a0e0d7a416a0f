"""Speckle as providers deliver it: mosaicked from swaths, with thermal noise subtracted, and resampled.

The truth lies on the delivered grid. The sensor sees it on a grid of its own, which may be coarser and rotated.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..fields.hermitian.packing import Layout, pack, unpack
from ..fields.windows import Window
from .speckle import check_pair, check_speckle, simulate

# Saved models store positions in these lists: append only.
RESAMPLINGS = ("bilinear", "nearest", "cubic")
NEGATIVES = ("keep", "clip", "nodata")

MAX_ZOOM = 16
CLIP_SHARE = 1e-3  # of the noise floor: where clipped powers end up
_BAND_SEEDS = 2**64
_FIRST_PIXEL = 2**21  # the sensor's index of the scene's corner, so that no index is negative at any angle


@dataclass(frozen=True)
class Delivery:
    """What a provider does to the sensor's image. By default, nothing.

    Attributes
    ----------
    zoom
        Delivered pixels per sensor pixel, 1 or more: one number, or one for each axis of the sensor's grid.
    angle
        Degrees by which the sensor's grid is rotated.
    resampling, in_db
        One of `RESAMPLINGS`, and whether it interpolates decibels instead of power.
    noise_floor
        Thermal noise in dB, which is speckled with the signal and then subtracted from each power.
    negatives
        What becomes of the powers that this leaves negative: one of `NEGATIVES`.
    second_looks
        The looks of a second swath, which covers the right half of the scene.
    """

    zoom: float | Sequence[float] = 1.0
    angle: float = 0.0
    resampling: str = "bilinear"
    in_db: bool = False
    noise_floor: float | None = None
    negatives: str = "keep"
    second_looks: float | None = None

    def check(self, layout: Layout) -> None:
        """Refuse what cannot be done to a field of this layout."""
        check_pair("zoom", self.zoom, 1, MAX_ZOOM)
        if not (isinstance(self.angle, Real) and math.isfinite(self.angle)):
            raise InputError(f"The angle must be a number of degrees, not {self.angle!r}.")
        floor = self.noise_floor
        if not (floor is None or (isinstance(floor, Real) and abs(float(floor)) < 300)):
            raise InputError(f"The noise floor must be a level in dB, such as -24, not {floor!r}.")
        for what, choices in (("resampling", RESAMPLINGS), ("negatives", NEGATIVES)):
            if (value := getattr(self, what)) not in choices:
                raise InputError(f"Unknown choice {value!r} for {what}. Choose one of: {', '.join(choices)}.")
        if layout.cross_terms and (self.in_db or self.negatives != "keep"):
            raise InputError("A matrix can be neither resampled in dB nor clipped. Simulate intensities for that.")
        if self.in_db and self.noise_floor is not None and self.negatives == "keep":
            raise InputError("Decibels cannot hold negative powers. Set the negatives to clip or nodata.")
        if self.second_looks is not None:
            check_speckle(layout.size if layout.cross_terms else 1, self.second_looks, 0.0, 0)

    @property
    def zooms(self) -> np.ndarray:
        return np.broadcast_to(np.asarray(self.zoom, float), 2)

    @property
    def resampled(self) -> bool:
        return bool(np.any(self.zooms != 1) or self.angle)

    def describe(self) -> list[str]:
        """A phrase for each step that is taken."""
        phrases = [] if self.second_looks is None else [f"second swath of {self.second_looks:g} looks"]
        if self.noise_floor is not None:
            phrases.append(f"noise floor {self.noise_floor:g} dB, negatives {self.negatives}")
        if self.resampled:
            zoom = ",".join(f"{value:g}" for value in np.ravel(self.zoom))
            phrases.append(f"zoom {zoom}, angle {self.angle:g}, {self.resampling}{' in dB' * self.in_db}")
        return phrases


class Delivered(NamedTuple):
    """A speckled product, and its mean: the truth as the sensor's grid and the resampling blur it."""

    speckled: np.ndarray
    truth: np.ndarray


@dataclass(frozen=True)
class SimulatedProduct:
    """A delivered scene of `shape`, of which any window can be made on its own.

    `read_truth` gives the float32 planes of a window. The speckle's settings are those of `simulate`, on the
    sensor's grid.
    """

    read_truth: Callable[[Window], np.ndarray]
    shape: tuple[int, int]
    layout: Layout
    looks: float
    correlation: float | Sequence[float]
    seed: int
    delivery: Delivery

    def read(self, window: Window) -> Delivered:
        """The `(planes, rows, columns)` of `window`."""
        if not self.delivery.resampled:
            truth = self.read_truth(window)
            return Delivered(self._observed(truth, window[:2], window.column + np.arange(window.columns)), truth)
        to_sensor = self._to_sensor()
        places = np.tensordot(to_sensor, np.mgrid[window.slices] + 0.5, 1) - 0.5
        first = np.floor(places.min(axis=(1, 2))).astype(int) - 1
        last = np.floor(places.max(axis=(1, 2))).astype(int) + 3
        centres = np.mgrid[first[0] : last[0], first[1] : last[1]] + 0.5
        truth = self._seen(centres, np.linalg.inv(to_sensor))
        columns = np.tensordot(np.linalg.inv(to_sensor)[1], centres, 1) - 0.5
        observed = self._observed(truth, (int(first[0]) + _FIRST_PIXEL, int(first[1]) + _FIRST_PIXEL), columns)
        places -= first[:, None, None]
        return Delivered(self._resampled(observed, places), self._resampled(truth, places))

    def _to_sensor(self) -> np.ndarray:
        cosine, sine = (function(math.radians(self.delivery.angle)) for function in (math.cos, math.sin))
        return np.diag(1 / self.delivery.zooms) @ [[cosine, -sine], [sine, cosine]]

    def _seen(self, centres: np.ndarray, to_scene: np.ndarray) -> np.ndarray:
        """The mean of the truth over each of the sensor's pixels. Outside the scene, its edge pixels are repeated."""
        counts = np.ceil(self.delivery.zooms).astype(int)
        offsets = [(np.array(index) + 0.5) / counts - 0.5 for index in np.ndindex(*counts)]
        limits = np.array(self.shape)[:, None, None] - 1
        pixels = [
            np.clip(np.floor(np.tensordot(to_scene, centres + offset[:, None, None], 1) + 1e-6), 0, limits).astype(int)
            for offset in offsets
        ]
        first, last = np.min(pixels, axis=(0, 2, 3)), np.max(pixels, axis=(0, 2, 3))
        planes = self.read_truth(Window(*first.tolist(), *(last + 1 - first).tolist()))
        return np.mean([planes[:, rows - first[0], columns - first[1]] for rows, columns in pixels], axis=0)

    def _observed(self, truth: np.ndarray, corner: tuple[int, int], columns: np.ndarray) -> np.ndarray:
        """The sensor's image of `truth`, which lies in these `columns` of the scene, with thermal noise subtracted."""
        delivery, diagonal = self.delivery, self.layout.diagonal
        floor = np.zeros((len(truth), 1, 1), np.float32)
        if delivery.noise_floor is not None:
            floor[diagonal] = 10 ** (delivery.noise_floor / 10)
        observed = self._speckled(truth + floor, self.looks, corner)
        if delivery.second_looks is not None:
            second = self._speckled(truth + floor, delivery.second_looks, corner)
            observed = np.where(columns + 0.5 >= self.shape[1] / 2, second, observed)
        observed -= floor
        if delivery.noise_floor is None or delivery.negatives == "keep":
            return observed
        if delivery.negatives == "clip":
            return np.maximum(observed, CLIP_SHARE * floor)
        return np.where(observed > 0, observed, np.float32(np.nan))

    def _speckled(self, planes: np.ndarray, looks: float, corner: tuple[int, int]) -> np.ndarray:
        if self.layout.cross_terms:
            return pack(simulate(unpack(planes), looks, self.correlation, self.seed, corner))
        seeds = range(self.seed, self.seed + len(planes) * _BAND_SEEDS, _BAND_SEEDS)
        return np.stack([simulate(plane, looks, self.correlation, seed, corner) for plane, seed in zip(planes, seeds)])

    def _resampled(self, planes: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Interpolate `planes` at `(2, rows, columns)` fractional indices."""
        if self.delivery.resampling == "nearest":
            rows, columns = np.floor(places + 0.5 + 1e-6).astype(int)
            return planes[:, rows, columns]
        values = np.log(np.maximum(planes, 1e-30)) if self.delivery.in_db else planes
        rows, columns = before = np.floor(places).astype(int)
        t = (places - before).astype(np.float32)
        weights = {0: 1 - t, 1: t}
        if self.delivery.resampling == "cubic":  # Keys' kernel, as in GDAL
            bend = t * (1 - t) / 2
            weights = {-1: -bend * (1 - t), 0: 1 - t + bend * (2 - 3 * t), 1: t + bend * (3 * t - 1), 2: -bend * t}
        total = np.zeros((len(planes), *rows.shape), np.float32)
        for down, vertical in weights.items():
            for right, horizontal in weights.items():
                total += values[:, rows + down, columns + right] * (vertical[0] * horizontal[1])
        return np.exp(total) if self.delivery.in_db else total


def deliver(
    truth: np.ndarray, looks: float, correlation: float | Sequence[float], delivery: Delivery, seed: int = 0
) -> Delivered:
    """Simulate a delivered product from `(rows, columns)` intensities or `(rows, columns, D, D)` matrices.

    Both results have the shape of `truth`. The other arguments are those of `simulate`.
    """
    truth = np.asarray(truth)
    if truth.ndim not in (2, 4):
        raise InputError(f"The truth must have shape (rows, columns) or (rows, columns, D, D), not {truth.shape}.")
    layout = Layout.matrix(truth.shape[2] if truth.ndim == 4 else 1)
    delivery.check(layout)
    planes, shape = pack(truth) if truth.ndim == 4 else truth[None].astype(np.float32), (len(truth), truth.shape[1])
    product = SimulatedProduct(lambda window: window.of(planes), shape, layout, looks, correlation, seed, delivery)
    return Delivered(*(unpack(part) if truth.ndim == 4 else part[0] for part in product.read(Window.whole(shape))))
