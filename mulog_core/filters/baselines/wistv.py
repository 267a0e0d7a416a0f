"""WisTV, the direct variational method (equation 25): the Wishart likelihood plus total variation, with no logarithm.

It descends to a local minimum of the sum over pixels of L·(log|Σ| + tr(Σ⁻¹·C)) + λ·‖∇Σ‖, in the Frobenius norm over
both directions. The likelihood's convex envelope would not do: it is flat above C, so a constant image minimises it.
Instead, each round replaces the likelihood by a convex quadratic at the current estimate R, and solves that problem
on its dual field P, by Beck and Teboulle's fast gradient projection:

    Σ = R + (C − R + λ/L·R·div(P)·R) / h,    ‖P‖ ≤ 1 at each pixel

h follows the likelihood's curvature. It sets the pace, and not where the rounds end.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from ...fields.hermitian.packing import Layout, layout_of, span
from ...fields.hermitian.spectral import decompose, pixel_blocks
from ...fields.hermitian.stacks import adjoint, hermitian_product, is_positive_definite, product, to_stack
from ...fields.neighbourhoods import box_mean
from ...noise.model import NoiseModel
from ...noise.tile_noise import TileNoise
from ...runtime.parallel import each
from ..interface import Filter, Progress
from ..mulog.start import log_bias

ROUNDS, STEPS = 30, 10
START_WINDOW = 5
LOADING = 1e-3  # of each power: the likelihood of a singular matrix has no minimum
DARKEST, BRIGHTEST = 1e-9, 1e9  # of the typical level
LEAST_KEPT = 0.25  # of the estimate, in any direction, from one round to the next
HALVINGS = 8
LONGEST_STEP = 1.0  # times the estimate, for a divergence of 1: a longer one would amplify the dual field's error


@dataclass(frozen=True, eq=False)
class WisTv(Filter):
    """Minimises equation 25. Bands of intensities are filtered one by one.

    It takes NaN for no data, and gives it back.

    Attributes
    ----------
    levels, weights
        For each band of intensities, or for the one matrix: its typical power, and λ in units of 1 / that power.
    """

    levels: np.ndarray
    weights: np.ndarray

    halo: ClassVar[int] = 64  # bright ground is flattened over such distances

    @classmethod
    def fitted(cls, model: NoiseModel, levels: np.ndarray) -> WisTv:
        """Choose λ for a scene with this noise, whose powers have the geometric means `levels`.

        λ is about the least that flattens simulated uniform ground at the scene's typical level.
        """
        looks, areas = np.array([(band.speckle.looks, band.speckle.area) for band in model.bands]).T
        size = model.layout.size // len(looks)
        typical = levels.reshape(len(looks), size).mean(axis=1) * np.exp(log_bias(looks))
        return cls(typical, size * (np.sqrt(looks) / 2 + math.sqrt(size)) * areas**0.25)

    def __call__(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> np.ndarray:
        bands = len(self.levels)
        fields = planes.reshape(bands, -1, *planes.shape[1:])
        looks, result = np.broadcast_to(noise.looks, (bands, *planes.shape[1:])), np.empty_like(fields)

        def report(band: int, done: float) -> None:
            progress((band + done) / bands)

        for band, (level, weight) in enumerate(zip(self.levels.tolist(), self.weights.tolist())):
            result[band] = level * minimise(fields[band] / level, weight / looks[band], partial(report, band))
        return result.reshape(planes.shape)


def minimise(planes: np.ndarray, weights: np.ndarray, progress: Progress, rounds: int = ROUNDS) -> np.ndarray:
    """The estimate for `(D², rows, columns)` planes whose level is about 1. `weights` is λ/L, `(rows, columns)`."""
    solver = _Solver(planes, weights)
    for done in range(rounds):
        solver.run_round()
        progress((done + 1) / rounds)
    return np.where(solver.valid, solver.estimate.reshape(planes.shape), np.float32(np.nan))


class _Solver:
    """Images are flat, row after row. The arrays that are read at a neighbour have a row of zeros on that side."""

    def __init__(self, planes: np.ndarray, weights: np.ndarray) -> None:
        self.layout, self.width = layout_of(planes), planes.shape[2]
        self.valid, count, pixels = ~np.isnan(planes).any(axis=0), len(planes), planes[0].size
        data = _positive_definite(np.where(self.valid, planes, np.float32(0)), self.layout)
        counts = np.maximum(box_mean(self.valid.astype(np.float32), START_WINDOW), START_WINDOW**-2)
        self.estimate = np.array([box_mean(plane, START_WINDOW) / counts for plane in data]).reshape(count, -1)
        self.data, self.weights = data.reshape(count, -1), weights.astype(np.float32).ravel()
        self.links = np.zeros((2, *self.valid.shape), bool)  # to the pixel below, and to the one on the right
        self.links[0, :-1] = self.valid[:-1] & self.valid[1:]
        self.links[1, :, :-1] = self.valid[:, :-1] & self.valid[:, 1:]
        self.blocks = pixel_blocks(self.data)
        self.dual = np.zeros((2, count, pixels), np.float32)
        self.ahead = np.zeros((2, count, self.width + pixels), np.float32)
        self.trial = np.zeros((count, pixels + self.width), np.float32)
        self.stiffness = np.zeros(pixels + self.width, np.float32)

    def run_round(self) -> None:
        """Replace the likelihood by its quadratic model, solve that, and move the estimate there."""
        models = list(zip(self.blocks, each(self._model, self.blocks)))
        own, below, right = (self.stiffness[shift:][: self.valid.size] for shift in (0, self.width, 1))
        links = self.links.reshape(2, 1, -1)
        steps = links / (4 * (own + np.maximum(below * links[0], right * links[1])))
        self.ahead[..., self.width :], pace = self.dual, 1.0
        for step in range(STEPS):
            each(self._primal, models)
            previous, pace = pace, (1 + math.sqrt(1 + 4 * pace**2)) / 2
            each(partial(self._ascend, steps, (previous - 1) / pace if step < STEPS - 1 else 0.0), self.blocks)
        each(self._primal, models)
        each(self._advance, self.blocks)

    def _model(self, block: slice) -> tuple[np.ndarray, np.ndarray]:
        """B and A of the model's minimiser for a dual field P, which is B + A·div(P)·A."""
        estimate, data = self.estimate[:, block], self.data[:, block]
        if self.layout.cross_terms:
            values, vectors = decompose(estimate)
            largest = values.max(axis=0)
            whitening = vectors / np.sqrt(np.maximum(values, 1e-6 * largest))
            whitened = hermitian_product(adjoint(whitening), product(to_stack(data), whitening))
            excess = np.sqrt(self.layout.multiplicity @ np.square(whitened))  # at least R⁻¹C's largest eigenvalue
        else:
            largest, excess = estimate[0], data[0] / estimate[0]
        curvature = np.maximum(np.maximum(2 * excess - 1, 1), self.weights[block] * largest / LONGEST_STEP)
        gain = np.sqrt(self.weights[block] / curvature)
        self.stiffness[block] = np.square(gain * largest)
        factor = to_stack(gain * estimate) if self.layout.cross_terms else self.stiffness[block]
        return estimate + (data - estimate) / curvature, factor

    def _primal(self, model: tuple[slice, tuple[np.ndarray, np.ndarray]]) -> None:
        block, (base, factor) = model
        own = _shifted(block, self.width)
        divergence = self.ahead[0, :, own] + self.ahead[1, :, own]
        divergence -= self.ahead[0, :, block]
        divergence -= self.ahead[1, :, _shifted(own, -1)]
        if self.layout.cross_terms:
            divergence = hermitian_product(product(factor, to_stack(divergence)), factor)
        else:
            divergence *= factor
        np.add(base, divergence, out=self.trial[:, block])

    def _ascend(self, steps: np.ndarray, momentum: float, block: slice) -> None:
        ahead, dual = self.ahead[..., _shifted(block, self.width)], self.dual[..., block]
        moved = np.empty_like(dual)
        for direction, shift in zip(moved, (self.width, 1)):
            np.subtract(self.trial[:, _shifted(block, shift)], self.trial[:, block], out=direction)
        moved *= steps[..., block]
        moved += ahead
        squares = np.square(moved[0]) + np.square(moved[1])
        norms = self.layout.multiplicity @ squares if self.layout.cross_terms else squares
        moved /= np.sqrt(np.maximum(norms, 1))
        np.subtract(moved, dual, out=ahead)
        ahead *= momentum
        ahead += moved
        dual[...] = moved

    def _advance(self, block: slice) -> None:
        """Move each pixel to the trial, or only part of the way if that would leave the cone of matrices."""
        estimate = self.estimate[:, block]
        change = self.trial[:, block] - estimate
        far = np.flatnonzero(~is_positive_definite((1 - LEAST_KEPT) * estimate + change))
        for _ in range(HALVINGS):
            change[:, far] /= 2
            far = far[~is_positive_definite((1 - LEAST_KEPT) * estimate[:, far] + change[:, far])]
        change[:, far] = 0
        estimate += change


def _positive_definite(planes: np.ndarray, layout: Layout) -> np.ndarray:
    """`planes`, changed in place so that they have an inverse and their squares stay within single precision."""
    powers = np.maximum(planes[layout.diagonal], 0)
    planes *= 1 - LOADING
    planes[layout.diagonal] = powers + DARKEST
    planes /= np.maximum(span(planes, layout) / BRIGHTEST, 1)
    return planes


def _shifted(block: slice, shift: int) -> slice:
    return slice(block.start + shift, block.stop + shift)
