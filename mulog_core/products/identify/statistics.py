"""Statistics of a band's sampled values that distinguish speckle from other noise, and one scale from another.

They also hold for resampled speckle, because each pixel is compared with pixels beyond its correlation length.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

LOW, HIGH = 0.01, 0.99  # the quantiles that stand for the ends of a band's range
TAILS = (0.005, 0.05, 0.5, 0.95, 0.995)
TINY = 1e-30
FINE_LAG = 4  # pixels; speckle is seldom correlated beyond it

_LAGS = (1, 2, 3, 4, 6, 8, 12)
_FALLBACK_LAG = 3
_PLATEAU = 0.87  # of the mean difference at twice the lag
_NEAR_PLATEAU = 0.8  # the structure of a scene keeps speckle from reaching the plateau
_EVEN = 0.65
_LEAST_PIXELS = 50
_UNDERSHOOT = 0.02  # the share of negative values that cubic resampling leaves
_POWER_REACH = 5  # a power less its noise reaches this many times further above zero than below
_PILE_PIXELS, _PILE_SHARE = 16, 0.002
_DEEPEST_FADE, _BRIGHTEST_PEAK = 12, 5  # mean deviations; what lies beyond is a gap or a target
_CELL_SHARE = 0.35  # of the area between a pixel and its ring, that holds one independent sample
_SAME_MAGNITUDE, _SAME_NOISE, _SAME_CORRELATION = 30, 1.5, 1.15  # ratios
_RING = [(down, across) for down in (0, 1, 2) for across in (0, 1, 2) if (down, across) != (1, 1)]
_RING_VARIANCE = 1.1  # subtracting the mean of a homogeneous ring multiplies a pixel's variance by this


class Fluctuation(NamedTuple):
    """The moments of a pixel's difference from its surroundings, in homogeneous areas."""

    deviation: float
    skewness: float
    error: float  # the standard error of the skewness
    evenness: float  # its size there over that elsewhere: near 1 for noise, far less for the edges of a picture
    growth: float  # its size in the brighter half of the scene over that in the darker half
    contrast: float  # the difference between those halves, in deviations
    bright_skewness: float  # in the brighter half, which a floor does not clip
    tails: tuple[float, ...]  # the quantiles `TAILS`, in deviations


@dataclass(frozen=True, eq=False)
class Patches:
    """Float32 `(patches, rows, columns)` of one band, NaN where there is no data."""

    patches: np.ndarray
    _steps: dict[tuple[int, int], float] = field(default_factory=dict, init=False)

    @cached_property
    def ordered(self) -> np.ndarray:
        """The values that are neither missing nor zero, in ascending order."""
        return np.sort(self.patches[np.isfinite(self.patches) & (self.patches != 0)]).astype(np.float64)

    def quantile(self, share: float) -> float:
        """The value that this share of the values lies below; 0 if there are none."""
        return float(self.ordered[round(share * (len(self.ordered) - 1))]) if len(self.ordered) else 0.0

    def share_of(self, value: float) -> float:
        """The share of the values that are exactly `value`."""
        return np.count_nonzero(self.ordered == value) / max(len(self.ordered), 1)

    @property
    def median(self) -> float:
        return self.quantile(0.5)

    @property
    def negative_share(self) -> float:
        return float(np.searchsorted(self.ordered, 0)) / max(len(self.ordered), 1)

    @property
    def is_positive(self) -> bool:
        """Whether the values are positive, apart from the few negatives that cubic resampling leaves."""
        return self.negative_share < _UNDERSHOOT

    @cached_property
    def is_whole(self) -> bool:
        """Whether every value is a whole number."""
        return bool((self.ordered == np.rint(self.ordered)).all())

    @cached_property
    def distinct(self) -> int:
        """The number of different values other than zero."""
        return int(np.count_nonzero(np.diff(self.ordered))) + bool(len(self.ordered))

    @cached_property
    def values(self) -> np.ndarray:
        """The patches, with NaN also for zeros, and for the lowest value if pixels were clipped to it."""
        kept, lowest = self.patches != 0, self.quantile(0)
        if (self.share_of(lowest) - _PILE_SHARE) * len(self.ordered) > _PILE_PIXELS:
            kept &= self.patches > lowest
        return np.where(kept, self.patches, np.float32(np.nan))

    @cached_property
    def levels(self) -> np.ndarray:
        """The values on a scale where speckle would be as strong in bright areas as in dark ones.

        That is their logarithm if they are positive, or reach much further above zero than below, as powers do.
        """
        low, high = self.quantile(LOW), self.quantile(HIGH)
        if not self.is_positive and high < -_POWER_REACH * low:
            return self.values
        shifted = self.values - np.float32(0 if self.is_positive else 2 * low)
        return np.log(np.where(shifted > 0, shifted, np.float32(np.nan)))

    def step(self, lag: int, axis: int) -> float:
        """The mean difference between levels that lie `lag` rows (axis 1) or columns (axis 2) apart; NaN if none do."""
        if (lag, axis) not in self._steps:
            levels = self.levels.swapaxes(1, axis)
            steps = np.abs(levels[:, lag:] - levels[:, :-lag])
            steps = steps[np.isfinite(steps)]
            self._steps[lag, axis] = float(steps.mean(dtype=np.float64)) if len(steps) >= _LEAST_PIXELS else math.nan
        return self._steps[lag, axis]

    def roughness(self, lag: int) -> float:
        """The mean of `step` along both axes."""
        return (self.step(lag, 1) + self.step(lag, 2)) / 2

    @cached_property
    def repeats(self) -> float:
        """The share of pixels that equal their neighbour, along the axis where more do."""
        steps = [np.diff(self.values, axis=axis) for axis in (1, 2)]
        return max(float((step == 0).sum() / max(np.isfinite(step).sum(), 1)) for step in steps)

    @cached_property
    def correlation_length(self) -> tuple[int, int] | None:
        """The correlation length in rows and columns, where the variogram stops rising. None if it keeps rising."""
        down, across = (
            next((lag for lag in _LAGS if self.step(lag, axis) >= _PLATEAU * self.step(2 * lag, axis) > 0), 0)
            for axis in (1, 2)
        )
        return (down, across) if down and across else None

    @property
    def lags(self) -> tuple[int, int]:
        """The distance, in rows and columns, from a pixel to the ring that it is compared with."""
        return self.correlation_length or (_FALLBACK_LAG, _FALLBACK_LAG)

    @cached_property
    def of_levels(self) -> Fluctuation | None:
        """The moments of the levels; None if too few pixels can be measured."""
        return _moments(self.levels, self.lags)

    @cached_property
    def of_stored(self) -> Fluctuation | None:
        """The moments of the values as they are."""
        return self.of_levels if self.levels is self.values else _moments(self.values, self.lags)

    @cached_property
    def of_neighbours(self) -> Fluctuation | None:
        """The moments of the levels between adjacent pixels, which differ least by texture."""
        return self.of_levels if self.lags == (1, 1) else _moments(self.levels, (1, 1))

    @property
    def is_noisy(self) -> bool:
        """Whether the values fluctuate over a short correlation length, and about as much everywhere."""
        levels_off = self.correlation_length is not None or self.roughness(2) >= _NEAR_PLATEAU * self.roughness(
            FINE_LAG
        )
        return levels_off and any(one is not None and one.evenness > _EVEN for one in (self.of_levels, self.of_stored))

    def resembles(self, other: Patches) -> bool:
        """Whether both could be of one product: they agree in sign, type, magnitude, noise and correlation."""
        if len({(one.levels is one.values, one.median < 0, one.is_whole) for one in (self, other)}) > 1:
            return False
        fine, coarse = (self.roughness(lag) / max(other.roughness(lag), TINY) for lag in (1, 2))
        size = abs(self.median) / max(abs(other.median), TINY)
        ratios = (coarse, _SAME_NOISE), (fine / max(coarse, TINY), _SAME_CORRELATION), (size, _SAME_MAGNITUDE)
        return all(1 / most < ratio < most for ratio, most in ratios)


def _moments(patches: np.ndarray, lags: tuple[int, int]) -> Fluctuation | None:
    """Compare each pixel with a ring of eight at `lags`. None if too few pixels have one.

    The ring is independent of its centre, so keeping the more homogeneous half of the rings avoids edges without
    biasing the centre's moments. The same holds for keeping the brighter ones.
    """
    rows, columns = (side - 2 * lag for side, lag in zip(patches.shape[1:], lags))
    if min(rows, columns) < 1:
        return None

    def shifted(down: int, across: int) -> np.ndarray:
        return patches[:, down * lags[0] :, across * lags[1] :][:, :rows, :columns]

    ring = [shifted(*place) for place in _RING]
    with np.errstate(all="ignore"):
        mean = reduce(np.add, ring) / np.float32(len(ring))
        spread, residual = reduce(np.add, (np.abs(part - mean) for part in ring)), shifted(1, 1) - mean
    known = np.isfinite(residual) & np.isfinite(spread)
    if known.sum() < _LEAST_PIXELS:
        return None
    mean, spread, residual = mean[known].astype(np.float64), spread[known], residual[known].astype(np.float64)
    is_calm, is_bright = spread <= np.median(spread), mean > np.median(mean)
    calm, busy, bright, dark = (residual[where] for where in (is_calm, ~is_calm, is_bright, ~is_bright))
    if not all(len(part) and np.ptp(part) for part in (calm, busy, bright, dark)):
        return None
    (deviation, terms), (_, bright_terms) = _skewness_terms(calm), _skewness_terms(bright)
    independent = len(terms) / max(1, _CELL_SHARE * lags[0] * lags[1])
    return Fluctuation(
        deviation=deviation,
        skewness=float(terms.mean()),
        error=float(max(terms.std(), 2) / math.sqrt(independent)),
        evenness=float(np.abs(calm).mean() / np.abs(busy).mean()),
        growth=float(np.abs(bright).mean() / np.abs(dark).mean()),
        contrast=float(mean[is_bright].mean() - mean[~is_bright].mean()) / deviation,
        bright_skewness=float(bright_terms.mean()),
        tails=tuple(np.quantile(calm, TAILS) / deviation),
    )


def _skewness_terms(residual: np.ndarray) -> tuple[float, np.ndarray]:
    """The deviation of the residuals without their outliers, and terms whose mean is their skewness."""
    size = np.abs(residual).mean()
    kept = residual[(residual < _BRIGHTEST_PEAK * size) & (residual > -_DEEPEST_FADE * size)]
    kept = kept - kept.mean()
    deviation = math.sqrt((kept * kept).mean() / _RING_VARIANCE) or float(size)
    standard = kept / deviation
    return deviation, standard * (standard * standard - 3 * _RING_VARIANCE)
