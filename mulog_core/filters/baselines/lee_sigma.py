"""The improved Lee sigma filter: Lee's estimate from the neighbours that speckle alone could have made of the pixel.

J.-S. Lee, J.-H. Wen, T. L. Ainsworth, K.-S. Chen and A. J. Chen, "Improved sigma filter for speckle filtering of SAR
imagery", IEEE TGRS 47(1), 2009.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from ...fields.hermitian.packing import Layout, layout_of, span
from ...runtime.parallel import each
from .lee import TINY, LeeFilter, gain, square_sums, trimmed

WIDEST, HALVINGS = 700.0, 60  # of the search for a range
BRIGHT_PERCENTILE = 98
TARGET_PIXELS = 5  # so many bright ones in the target window round a bright one are a target
SNAP_TARGET_PIXELS = 6


class SigmaRange(NamedTuple):
    """Limits for speckle of mean 1, and the variance of the speckle between them."""

    low: float
    high: float
    variance: float


def sigma_range(looks: float, share: float) -> SigmaRange:
    """The range that holds `share` of the gamma law of these looks, and in which the mean is still 1.

    The mean stays if low·exp(−low) = high·exp(−high). A range of width w then starts at w / (exp(w) − 1).
    """

    def limits(width: float) -> np.ndarray:
        return width * math.exp(-width) / -math.expm1(-width) + np.array([0, width])

    def mass(width: float, shape: float) -> float:
        return float(np.diff(gammainc(shape, looks * limits(width)))[0])

    narrow, width = 0.0, WIDEST
    for _ in range(HALVINGS):  # scipy.optimize would slow every start, and loads a second BLAS
        middle = (narrow + width) / 2
        narrow, width = (middle, width) if mass(middle, looks) < share else (narrow, middle)
    low, high = limits(width).tolist()
    return SigmaRange(low, high, max((1 + 1 / looks) * mass(width, looks + 2) / mass(width, looks) - 1, 0.0))


def _searched(planes: np.ndarray, as_snap: bool) -> np.ndarray:
    """The powers of a matrix, or of one band, in which targets are sought."""
    layout = layout_of(planes)
    return planes[layout.diagonal] if as_snap else span(planes, layout)[None]


@dataclass(frozen=True)
class LeeSigma(LeeFilter):
    """The improved Lee sigma filter. Each tuple has an entry for each band of intensities, or one for a matrix.

    Attributes
    ----------
    bright
        The scene's 98th percentile of each power that is searched for targets.
    target_window
        The side of the square in which targets are sought, and the prior mean is estimated.
    as_snap
        Whether a target needs six bright pixels, not five, and is sought in each power of a matrix, not in its span.
    """

    looks: tuple[float, ...]
    ranges: tuple[SigmaRange, ...]
    bright: tuple[tuple[float, ...], ...]
    window: int = 7
    target_window: int = 3
    as_snap: bool = False

    @classmethod
    def fitted(
        cls,
        samples: Sequence[np.ndarray],
        layout: Layout,
        looks: tuple[float, ...],
        window: int,
        sigma: float,
        target_window: int,
        as_snap: bool = False,
    ) -> LeeSigma:
        """For the scene of which `samples` are planes."""

        def percentiles(band: int) -> tuple[float, ...]:
            own = slice(None) if layout.cross_terms else slice(band, band + 1)
            powers = np.concatenate([_searched(s[own].reshape(len(s[own]), -1), as_snap) for s in samples], axis=1)
            known = powers[:, ~np.isnan(powers[0])]
            return tuple(float(np.percentile(one, BRIGHT_PERCENTILE)) if one.size else math.inf for one in known)

        ranges = tuple(sigma_range(one, sigma) for one in looks)
        return cls(looks, ranges, tuple(each(percentiles, range(len(looks)))), window, target_window, as_snap)

    @property
    def halo(self) -> int:
        return max(self.window // 2, self.target_window - 1)

    def _filter(self, band: int, planes: np.ndarray) -> np.ndarray:
        valid, planes = ~np.isnan(planes[0]), np.where(np.isnan(planes), np.float32(0), planes)
        power = span(planes, layout_of(planes))
        estimate, count = self._estimate(planes, power, self._prior(power, valid, self.looks[band]), self.ranges[band])
        kept = count == 0
        for searched, bright in zip(_searched(planes, self.as_snap), self.bright[band]):
            kept |= self._targets(valid & (searched > bright))
        return np.where(kept, trimmed(planes, self.halo), estimate)

    def _prior(self, power: np.ndarray, valid: np.ndarray, looks: float) -> np.ndarray:
        """Lee's estimate of the power in the target window."""

        def sums(images: np.ndarray) -> np.ndarray:
            return square_sums(trimmed(images, self.halo - self.target_window // 2), self.target_window)

        count, power = np.maximum(sums(valid.astype(np.int16)), 1), power.astype(np.float64)
        mean = sums(power) / count
        share = gain(mean, sums(power * power) / count, 1 / looks)
        return (mean + share * (trimmed(power, self.halo) - mean)).astype(np.float32)

    def _estimate(
        self, planes: np.ndarray, power: np.ndarray, prior: np.ndarray, limits: SigmaRange
    ) -> tuple[np.ndarray, np.ndarray]:
        """Lee's estimate from the pixels whose power lies in the range round `prior`, and how many those are.

        Pixels with no data are zeros here, and lie below every range.
        """
        prior = np.maximum(prior, np.float32(TINY))
        low, high = np.maximum(prior * np.float32(limits.low), np.float32(TINY)), prior * np.float32(limits.high)
        inverse, radius = 1 / prior, self.window // 2  # relative to the prior, no square overflows
        count, total, squares = np.zeros((3, *prior.shape), np.float32)
        sums = np.zeros((len(planes), *prior.shape), np.float32)
        for offset in product(range(-radius, radius + 1), repeat=2):
            neighbour = trimmed(power, self.halo, *offset)
            inside = ((neighbour >= low) & (neighbour <= high)).astype(np.float32)
            count += inside
            if len(planes) > 1:
                sums += trimmed(planes, self.halo, *offset) * inside
            inside *= inverse
            inside *= neighbour
            total += inside
            inside *= inside
            squares += inside
        divisor = np.maximum(count, 1)
        means = sums / divisor if len(planes) > 1 else (total / divisor * prior)[None]
        share = gain(total / divisor, squares / divisor, limits.variance)
        return means + share * (trimmed(planes, self.halo) - means), count

    def _targets(self, bright: np.ndarray) -> np.ndarray:
        """The bright pixels in the target window of any bright pixel that has enough of them there."""
        size, least = self.target_window, SNAP_TARGET_PIXELS if self.as_snap else TARGET_PIXELS
        bright = trimmed(bright, self.halo - (size - 1))
        centres = trimmed(bright, size // 2) & (square_sums(bright.astype(np.uint8), size) >= least)
        return trimmed(bright, size - 1) & (square_sums(centres.astype(np.uint8), size) > 0)
