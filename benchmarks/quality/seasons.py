"""A series with a known truth: fields with seasonal backscatter, a flood on two dates, and ships on single dates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mulog_core.simulate.speckle import simulate

WATER = 0.008
FLOOD_DATES = [5, 6]
SHIPS = {date: np.s_[10 + 4 * date : 12 + 4 * date, 12:14] for date in (1, 3, 8)}


class Seasons(NamedTuple):
    """`truth` and `noisy` are (rows, columns, dates)."""

    truth: np.ndarray
    noisy: np.ndarray
    flooded: np.ndarray


def ground(side: int, seed: int = 0) -> np.ndarray:
    """The textured background that all dates share."""
    random = np.random.default_rng(seed)
    fine, coarse = (ndimage.gaussian_filter(random.normal(size=(side, side)), width) for width in (1.5, 5))
    return 0.1 * np.exp(0.3 * fine / fine.std() + 0.4 * coarse / coarse.std())


def seasons(looks: float = 1, correlation: float = 0, dates: int = 12, side: int = 128, seed: int = 0) -> Seasons:
    """Simulate the series. It needs at least 9 dates to hold every ship."""
    random = np.random.default_rng(seed)
    rows, columns = np.indices((side, side))
    centres = random.uniform(0, side, (14, 2))
    parcels = np.hypot(rows[..., None] - centres[:, 0], columns[..., None] - centres[:, 1]).argmin(axis=-1)
    swings = random.uniform(0, 3, (14, 1)) * np.sin(random.uniform(0, 7, (14, 1)) + np.linspace(0, 6, dates))
    truth = ground(side, seed)[..., None] * 10 ** ((swings + random.normal(0, 0.5, swings.shape))[parcels] / 10)
    flooded = np.hypot(rows - 0.7 * side, 0.6 * (columns - 0.6 * side)) < 0.16 * side
    for date in FLOOD_DATES:
        truth[flooded, date] = WATER
    truth[: side // 2, :28] = WATER
    for date, place in SHIPS.items():
        truth[(*place, date)] = 100 * WATER
    noisy = [simulate(truth[..., date], looks, correlation, seed=seed + date) for date in range(dates)]
    return Seasons(truth, np.dstack(noisy), flooded)


def log_error(estimate: np.ndarray, truth: np.ndarray | float) -> float:
    """The RMS of the natural log of their ratio."""
    return float(np.sqrt(np.mean(np.log(estimate / truth) ** 2)))
