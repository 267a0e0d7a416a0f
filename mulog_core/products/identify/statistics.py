"""Statistics of a band's sampled values that distinguish speckle from other noise, and one scale from another.

They also hold for resampled speckle, because each pixel is compared with pixels beyond its correlation length.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ..scales import MAX_DB, is_marker

_LAGS = (1, 2, 3, 4, 6, 8, 12)
_PLATEAU = 0.87  # of the mean difference at twice the lag
_NEAR_PLATEAU = 0.8  # the structure of a scene keeps speckle from reaching the plateau
_EVEN = 0.65
_EVEN_IN_DB = 0.8
_POOLED_PIXELS = 120_000
_FALLBACK_LAG = 3
_LEAST_PIXELS = 50
_RING = [(down, across) for down in (0, 1, 2) for across in (0, 1, 2) if (down, across) != (1, 1)]
_RING_VARIANCE = 1.1  # subtracting the mean of a homogeneous ring multiplies a pixel's variance by this


class Fluctuation(NamedTuple):
    """The moments of a pixel's difference from its surroundings, in homogeneous areas."""

    deviation: float
    skewness: float
    error: float  # the standard error of the skewness
    evenness: float  # its size there over that elsewhere: near 1 for noise, far less for the edges of a picture

    def skewed_above(self, value: float) -> bool:
        """Whether the skewness exceeds `value` by three standard errors."""
        return self.skewness - 3 * self.error > value

    def skewed_below(self, value: float) -> bool:
        """Whether the skewness is below `value` by three standard errors."""
        return self.skewness + 3 * self.error < value


@dataclass(frozen=True, eq=False)
class Patches:
    """Float32 `(patches, rows, columns)` of one band or of several alike, NaN where there is no data."""

    patches: np.ndarray

    @classmethod
    def of(cls, patches: np.ndarray) -> Patches:
        """Wrap the result of `sampling.sample`, with NaN for undeclared fill values."""
        patches = np.where(is_marker(patches), np.float32(np.nan), patches)
        if 0 < (patches < -3 * MAX_DB).sum() < (np.abs(patches) < MAX_DB).sum() and (patches > MAX_DB).sum() == 0:
            patches[patches < -3 * MAX_DB] = np.nan
        return cls(patches)

    @cached_property
    def ordered(self) -> np.ndarray:
        """The values that are neither missing nor zero, in ascending order."""
        return np.sort(self.patches[np.isfinite(self.patches) & (self.patches != 0)]).astype(np.float64)

    def quantile(self, share: float) -> float:
        """The value that this share of the values lies below; 0 if there are none."""
        return float(self.ordered[round(share * (len(self.ordered) - 1))]) if len(self.ordered) else 0.0

    @property
    def median(self) -> float:
        return self.quantile(0.5)

    @property
    def negative_share(self) -> float:
        return float(np.searchsorted(self.ordered, 0)) / max(len(self.ordered), 1)

    @property
    def is_positive(self) -> bool:
        """Whether the values are positive, apart from the few negatives that cubic resampling leaves."""
        return self.negative_share < 0.02

    @cached_property
    def is_whole(self) -> bool:
        """Whether every value is a whole number."""
        return bool((self.ordered == np.rint(self.ordered)).all())

    @cached_property
    def distinct(self) -> int:
        """The number of different values other than zero."""
        return int(np.count_nonzero(np.diff(self.ordered))) + bool(len(self.ordered))

    @cached_property
    def floor(self) -> float | None:
        """The lowest value, if so many pixels have it that they were clipped to it."""
        count = np.searchsorted(self.ordered, self.quantile(0), "right")
        return self.quantile(0) if count > 16 + 0.002 * len(self.ordered) else None

    @cached_property
    def values(self) -> np.ndarray:
        """The patches, with NaN also for zeros and for a floor."""
        kept = self.patches != 0 if self.floor is None else (self.patches != 0) & (self.patches > self.floor)
        return np.where(kept, self.patches, np.float32(np.nan))

    @cached_property
    def levels(self) -> np.ndarray:
        """The values on a scale where speckle would be as strong in bright areas as in dark ones.

        That is their logarithm if they are positive, or reach much further above zero than below, as powers do.
        """
        low, high = self.quantile(0.01), self.quantile(0.99)
        if not self.is_positive and high < -5 * low:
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

    @cached_property
    def _steps(self) -> dict[tuple[int, int], float]:
        return {}

    def roughness(self, lag: int) -> float:
        """The mean of `step` along both axes."""
        return (self.step(lag, 1) + self.step(lag, 2)) / 2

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
    def of_ratios(self) -> Fluctuation | None:
        """The moments of the ratio of a pixel to its surroundings, if `levels` are logarithms.

        Its skewness over its deviation is 2.2 for intensity, 1.7 for amplitude and 0.75 for symmetric noise.
        If the band is saturated, it is taken in the darker areas alone.
        """
        if self.levels is self.values:
            return self.of_levels
        top = max(self.quantile(0.99), 1e-30)
        scaled = np.exp(self.levels - np.float32(math.log(top)))
        saturated = self.is_positive and self.distinct > 6 and self.quantile(0.98) == self.quantile(1)
        darker = _moments(scaled, self.lags, True, below=self.quantile(0.3) / top) if saturated else None
        return darker or _moments(scaled, self.lags, True)

    @cached_property
    def of_stored(self) -> Fluctuation | None:
        """The moments of the values as they are. If a stretch clipped them, in the brighter areas alone."""
        if not self.is_positive or (self.floor is None and self.quantile(0.001) > 0.05 * self.median):
            return self.of_levels if self.levels is self.values else _moments(self.values, self.lags)
        clipped = np.nan_to_num(self.patches, nan=0) if np.isnan(self.patches).mean() < 0.05 else self.patches
        bright = _moments(clipped, self.lags, above=self.quantile(0.6))
        if bright and bright.skewness < 0 and (clear := self.quantile(0) + 4.5 * bright.deviation) < self.quantile(0.6):
            return _moments(clipped, self.lags, above=clear)  # all the areas whose speckle stays above the clip
        return bright or _moments(self.values, self.lags)

    @property
    def is_noisy(self) -> bool:
        """Whether the values fluctuate over a short correlation length, and about as much everywhere."""
        levels_off = self.correlation_length is not None or self.roughness(2) >= _NEAR_PLATEAU * self.roughness(4)
        return levels_off and self.of_levels is not None and (self.of_levels.evenness > _EVEN or self.is_stretched)

    @cached_property
    def is_stretched(self) -> bool:
        """Whether positive values have stationary noise that is skewed towards low values, as speckle in dB is.

        Saturation skews the bright areas of an amplitude that way too, but leaves its ratios skewed upwards.
        """
        ratios = self.of_ratios if self.is_positive else None
        if ratios is None or ratios.skewness > 0.75 * ratios.deviation or (stored := self.of_stored) is None:
            return False
        return stored.skewed_below(-0.05) and stored.evenness > _EVEN_IN_DB

    def resembles(self, other: Patches, tolerance: float) -> bool:
        """Whether both have the same sign and order of magnitude, and noise that agrees within a factor."""
        if (self.levels is self.values) != (other.levels is other.values):
            return False
        ours, theirs = (max(abs(sample.quantile(0.1)), abs(sample.quantile(0.9))) for sample in (self, other))
        if not ours < 30 * theirs < 900 * ours or (self.negative_share > 0.65) != (other.negative_share > 0.65):
            return False
        strength = self.roughness(2) / max(other.roughness(2), 1e-30)
        if other.is_stretched and self.of_stored and other.of_stored:  # its noise does not grow with its level
            strength = self.of_stored.deviation / other.of_stored.deviation
        return self.has_correlation_of(other) and 1 / tolerance < strength < tolerance

    def has_correlation_of(self, other: Patches, lag: int = 2) -> bool:
        """Whether both have a similar spatial correlation, judged by their variograms at 1 and `lag` pixels."""
        fine, coarse = (self.roughness(one) / max(other.roughness(one), 1e-30) for one in (1, lag))
        return 0.87 * coarse < fine < 1.15 * coarse


def pooled(samples: Sequence[Patches]) -> Patches:
    """Pool similar bands into one sample, which is no larger than its statistics need."""
    if len(samples) == 1:
        return samples[0]
    by_shape = [sample.patches for sample in samples if sample.patches.shape[1:] == samples[0].patches.shape[1:]]
    patches = np.concatenate(by_shape)
    count = min(len(patches), max(1, _POOLED_PIXELS // patches[0].size))
    return Patches(patches[np.linspace(0, len(patches) - 1, count).astype(int)])


def _moments(
    patches: np.ndarray,
    lags: tuple[int, int],
    relative: bool = False,
    above: float = -math.inf,
    below: float = math.inf,
) -> Fluctuation | None:
    """Compare each pixel with a ring of eight at `lags`. None if too few pixels have one.

    The ring is independent of its centre, so keeping the more homogeneous half of the rings avoids edges without
    biasing the centre's moments. The same holds for keeping those whose mean is `above` or `below` a value.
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
        if relative:
            spread, residual = spread / mean, residual / mean
    known = np.isfinite(residual) & np.isfinite(spread) & (mean > above) & (mean < below)
    if known.sum() < _LEAST_PIXELS:
        return None
    spread, residual = spread[known], residual[known].astype(np.float64)
    is_calm = spread <= np.median(spread[:: len(spread) // 5000 + 1])
    calm, busy = residual[is_calm], residual[~is_calm]
    size = np.abs(calm).mean()
    if not size or not busy.any():
        return None
    calm = calm[(calm < 5 * size) & (calm > -12 * size)]  # leave out bright targets
    calm = calm - calm.mean()
    deviation = math.sqrt((calm * calm).mean() / _RING_VARIANCE)
    if not deviation:
        return None
    standard = calm / deviation
    terms = standard * (standard * standard - 3 * _RING_VARIANCE)
    error = max(terms.std(), 2) / math.sqrt(len(calm) / max(1, 0.35 * lags[0] * lags[1]))
    return Fluctuation(deviation, float(terms.mean()), float(error), float(size / np.abs(busy).mean()))
