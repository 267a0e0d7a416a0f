"""Matrices of several dates: what they have in common, and each date relative to that."""

from __future__ import annotations

import numpy as np

from ..fields.hermitian.packing import Layout, layout_of, load_diagonal, scale_powers, span
from ..fields.neighbourhoods import dilation, opening, tent
from ..filters.learned.factorisation import Moments, Step
from ..filters.steps.shared_structure import ABSENT, NEW_COVER, unchanged_shares

COVER_REACH = 18
LEAST_RESIDUAL = 1e-6  # of the span


def unchanged_mean(dates: np.ndarray, looks: float, correlation: np.ndarray) -> np.ndarray:
    """The mean of `(dates, planes, rows, columns)` matrices, without what is there on few dates only.

    The sides are even. `correlation` is the speckle's, at `NEAR_LAGS`. Where no date has data, the mean has none.
    """
    layout, count = layout_of(dates[0]), len(dates)
    powers = np.array([span(date, layout) for date in dates])
    present = ~np.isnan(powers)
    usual = np.nansum(powers, axis=0) / np.maximum(present.sum(axis=0), 1)
    powers = np.maximum(np.where(present, powers, usual), 0) / (np.abs(usual).mean() + 1e-30)
    weights = np.array(
        unchanged_shares(
            powers.astype(np.float32),
            np.full((count, 1, 1), looks, np.float32),
            np.tile(correlation, (count, 1)),
            np.maximum(present, np.float32(ABSENT)),
        )
    )
    weights = (weights + ABSENT) * present
    total = weights.sum(axis=0)
    return np.einsum("tprc,trc->prc", np.nan_to_num(dates), weights) / np.where(total > 0, total, np.float32(np.nan))


def new_cover(mean: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """From 0 to 1: whether a date shows another cover than the planes `mean`, as in a flood.

    `powers` are its despeckled whitened ones, at the level of the other dates. It looks COVER_REACH pixels far.
    """
    ratios = powers / span(mean, layout_of(mean))
    differs = opening((np.abs(np.log(ratios)) > NEW_COVER).any(axis=0), 5)
    return tent(dilation(differs, 15).astype(np.float32), 1, 2, 4)


def towards_identity(mean: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The planes `mean` with `shares` of their polarimetry removed, which whitening then leaves in a date."""
    layout = layout_of(mean)
    planes = mean * (1 - shares)
    planes[layout.diagonal] += shares * span(mean, layout) / layout.size
    return planes


class Whitening:
    """The change of basis at each pixel that turns the positive definite planes `mean` into their span times I.

    A date that is like the mean then has uncorrelated channels, which all show the ground's power.
    """

    def __init__(self, mean: np.ndarray) -> None:
        self._layout: Layout = layout_of(mean)
        size, total = self._layout.size, span(mean, self._layout)
        moments = Moments.from_planes(mean / total)
        self._steps = []
        for step in (
            Step(response, regressor, 0) for regressor in range(size) for response in range(regressor + 1, size)
        ):
            cross, power, _ = moments.of_step(step)
            self._steps.append((step, cross * (1 / np.maximum(power, LEAST_RESIDUAL))))
            moments.subtract(*self._steps[-1])
        self._powers = np.maximum(moments.powers, LEAST_RESIDUAL)

    def apply(self, planes: np.ndarray) -> np.ndarray:
        moments = Moments.from_planes(planes)
        for step, coefficient in self._steps:
            moments.subtract(step, coefficient)
        return scale_powers(moments.to_planes(), 1 / self._powers)

    def undo(self, planes: np.ndarray, powers: np.ndarray) -> np.ndarray:
        """Return to the first basis from whitened matrices that have the coherences of `planes`, and these `powers`."""
        diagonal = self._layout.diagonal
        moments = Moments.from_planes(scale_powers(planes.astype(float), self._powers * (powers / planes[diagonal])))
        for step, coefficient in reversed(self._steps):
            moments.subtract(step, -coefficient.astype(complex))
        result = moments.to_planes()
        load_diagonal(result, self._layout)
        return result
