"""How much finer a scene's grid is than its data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...fields.cells import block_sums, stacked
from ...fields.hermitian.packing import Layout
from ...fields.source import Sample
from ...runtime.parallel import each
from ..looks.estimate import estimate_speckle
from .copies import copied_share, copy_area, repeated_lines

MAX_FACTOR = 12
ALIGNED_SHARE = 0.98  # of the copies lie in wholly repeated rows or columns
MIN_JITTERED = 0.004  # of the neighbours along an axis are copies
MIN_REPEATED = 0.02  # of the rows or columns
MIN_COPIED = 0.15  # of the neighbours along an axis; turning a grid without refining it copies fewer
# The variogram of a Gaussian grain exp(−k²/w²) grows by this factor from k = w/1.64 to twice that. Texture, which
# has edges, grows by 2 at most.
SMOOTH_GROWTH = 2.5
DIRECTIONS = (1, 0), (0, 1), (1, 1), (1, -1)  # along which a grain is measured
LAGS = np.array([1, 2, 3, 4, 6, 8, 12])
WANTED_WIDTH = 1.45  # w on the reduced grid: neighbours then correlate by 0.62, a little more than in a GRD product
WIDEST = 1.7  # a grain up to this w, where neighbours correlate by 0.7, is filtered as it is
SENSOR_WIDTH = 1.29  # w of a GRD product, against which oversampling is reported
# Copies of correlated samples make a wider grain than copies of independent ones, whose variogram ends with them.
COPIED_WIDTHS, CORRELATED_GROWTH = (0.9, 1.35), 1.4
WIDE_FROM = 0.6  # the correlation of neighbours in any interpolated speckle
ROUNDING_LOOKS = 2000  # weaker noise is that of rounding
BLOCK = 32
FLAT_SHARE = 0.3


@dataclass(frozen=True)
class Repeats:
    """Nearest-neighbour enlargement along one axis: the distinct line at scene index i is number `rate`·i + `phase`."""

    rate: float
    phase: float


@dataclass(frozen=True)
class Oversampling:
    """How to reach the data's own resolution. Pairs are (rows, columns).

    Attributes
    ----------
    repeats
        Along each axis, how whole lines are repeated, if they are. Those are dropped first.
    factors
        The size of the blocks that are then averaged.
    copy_area
        On a turned grid, the pixels that are copies of one sample; 1 where there are no such copies.
    zoom
        Pixels of the grid for one of the sensor's, roughly.
    jitter
        How far nearest-neighbour turning moved the reduced grid's samples, roughly, in its pixels.
    """

    repeats: tuple[Repeats | None, Repeats | None] = (None, None)
    factors: tuple[int, int] = (1, 1)
    copy_area: float = 1.0
    zoom: tuple[float, float] = (1.0, 1.0)
    jitter: float = 0.0

    @property
    def steps(self) -> tuple[float, float]:
        """Rows and columns of the scene for one of the reduced grid."""
        rows, columns = (factor / (line.rate if line else 1) for line, factor in zip(self.repeats, self.factors))
        return rows, columns

    @property
    def found(self) -> bool:
        return self.steps != (1, 1) or self.copy_area > 1


def estimate_oversampling(samples: Sequence[Sample], layout: Layout) -> Oversampling:
    """Find repeated lines, copies on a turned grid, and grains wider than a sensor's."""
    bands = layout.diagonal[:: -(-layout.size // 3)]
    few = [Sample(sample.window, sample.planes[bands]) for sample in samples[:: -(-len(samples) * len(bands) // 32)]]
    powers = [sample.planes for sample in few]
    shares = [copied_share(powers, axis) for axis in (0, 1)]
    repeats = [_repeats(few, axis, share) for axis, share in enumerate(shares)]
    for axis in (0, 1):
        if repeats[axis]:
            powers = [planes.compress(~repeated_lines(planes, axis), axis + 1) for planes in powers]
            shares[axis] = 0.0
    area = copy_area(powers) if max(shares) > MIN_COPIED else 1.0
    # Where a turned grid crosses from one copy to the next says little of their size, but it gives their shape.
    stretch = math.sqrt((1 - shares[1]) / (1 - shares[0])) if area > 1 else 1.0
    copies = math.sqrt(area) * stretch, math.sqrt(area) / stretch

    jittered = max(shares) > MIN_JITTERED
    stack = np.concatenate(stacked(powers, BLOCK))
    # Amplitudes, in which bright structure weighs less, raised above what noise removal left below zero.
    stack = np.sqrt(stack - 1.2 * np.fmin.reduce(stack, axis=(1, 2), keepdims=True, initial=0))
    ways = list(zip(DIRECTIONS, (*copies, min(copies), min(copies)), (False, False, True, True)))
    widths = widths_to_reduce(each(lambda way: _grain_width(stack, *way), ways))
    if area == 1 and max(widths) > WIDEST:  # smooth texture has such a variogram too, but finer speckle lies over it
        finest = estimate_speckle(powers, Layout.intensities(len(bands)), 0.5 * jittered).speckle
        if max(finest.correlation) < WIDE_FROM and finest.looks < ROUNDING_LOOKS:
            widths = [0, 0]
    down, across = map(block_factor, widths)
    rows, columns = (
        max(copy, width / SENSOR_WIDTH if factor > 1 else 1) / (line.rate if line else 1)
        for copy, width, factor, line in zip(copies, widths, (down, across), repeats)
    )
    jitter = 0.5 * jittered / max(down, across)
    return Oversampling((repeats[0], repeats[1]), (down, across), area, (rows, columns), jitter)


def _repeats(samples: Sequence[Sample], axis: int, copied: float) -> Repeats | None:
    if copied < MIN_REPEATED:
        return None
    distinct, lines = [], 0
    for window, planes in samples:
        has_data = ~np.isnan(planes).all(axis=(0, 2 - axis))
        judged = np.append(False, has_data[1:] & has_data[:-1])
        distinct.append(window[axis] + np.flatnonzero(judged & ~repeated_lines(planes, axis)))
        lines += np.count_nonzero(judged)
    starts = np.concatenate(distinct)
    rate = len(starts) / max(lines, 1)
    if 1 - rate < max(ALIGNED_SHARE * copied, MIN_REPEATED) or rate < 1 / (4 * MAX_FACTOR):
        return None
    # The first lines of all runs share one phase at the true rate, however far apart they lie.
    starts = np.unique(starts)[:1024]
    count = min(int(np.ptp(starts)) // 2 + 1, 2048)
    rates = np.append(1 / round(1 / rate), rate + np.linspace(-0.02, 0.02, count))
    sums = np.exp(2j * np.pi * np.outer(rates, starts)).sum(axis=1)
    best = int(np.argmax(np.abs(sums) * (rates < 1) + 1e-6 * (rates == rates[0])))
    return Repeats(float(rates[best]), float(-np.angle(sums[best]) / (2 * np.pi)))


def _growth(images: np.ndarray, step: tuple[int, int], lag: int) -> float:
    """The variogram at twice `lag` times `step`, over that at `lag` times `step`, in the flattest blocks."""
    if any(side <= 3 * lag * abs(along) for side, along in zip(images.shape[1:], step)):
        return 0.0

    def moved(times: int) -> tuple[slice, ...]:
        margins = (lag * abs(along) for along in step)
        parts = zip(margins, step, images.shape[1:])
        return slice(None), *(
            slice(gap + times * lag * along, side - gap + times * lag * along) for gap, along, side in parts
        )

    before, middle, after = (images[moved(times)] for times in (-1, 0, 1))
    sums = np.zeros((4, *images.shape), np.float32)
    inner = sums[(slice(None), *moved(0))]
    inner[0], inner[1] = np.square(after - before), (np.square(after - middle) + np.square(middle - before)) / 2
    inner[2], inner[3] = np.square(middle), 1
    np.copyto(inner, 0, where=np.isnan(inner[1]))
    side = BLOCK if lag > 2 else BLOCK // 2
    far, near, power, count = block_sums(sums, side, side)
    usable = (near > 0) & (count >= max(count.max() / 2, 2 * side))
    if not usable.any():
        return 0.0
    far, near = far[usable] / power[usable], near[usable] / power[usable]
    flattest = np.argsort(far)[: max(int(FLAT_SHARE * len(far)), 4)]
    return float(np.median(far[flattest] / near[flattest]))


def _width(growth: float, lag: int) -> float:
    """The w of a Gaussian grain whose variogram has this `growth`: 1 + ρ + ρ² + ρ³, with ρ its correlation at `lag`."""
    rho = np.linspace(0.01, 0.95, 95)
    return lag / math.sqrt(-math.log(np.interp(growth, 1 + rho + rho**2 + rho**3, rho)))


def _grain_width(images: np.ndarray, step: tuple[int, int], copy: float, smooth_only: bool) -> float:
    """The w of the grain, in units of `step`, or 0 if it is no wider than a sensor's.

    Copies are `copy` pixels long. They count as a grain of their own, unless `smooth_only`.
    """
    width = 0.0
    if copy > 1 and not smooth_only:  # within a copy, the variogram is a straight line
        width = copy * COPIED_WIDTHS[_growth(images, step, round(copy)) > CORRELATED_GROWTH]
    for lag in LAGS[round(copy) <= LAGS].tolist():
        growth = _growth(images, step, lag)
        if growth < SMOOTH_GROWTH:
            return (width + min(_width(growth, lag), 1.64 * lag)) / 2 if width and lag > round(copy) else width
        width = _width(growth, lag)
    return width


def widths_to_reduce(widths: Sequence[float]) -> list[float]:
    """For the rows and the columns, from a grain's `widths` along `DIRECTIONS`.

    A long grain at an angle is wide along neither axis, and only blocks along both can shorten it.
    """
    return [max(width, *widths[2:]) for width in widths[:2]]


def block_factor(width: float) -> int:
    """The block whose means have the grain nearest to `WANTED_WIDTH`."""
    factors = np.arange(1, MAX_FACTOR + 1)
    reduced = np.sqrt(width**2 + (factors**2 - 1) / 3) / factors
    return max(int(factors[np.abs(np.log(reduced / WANTED_WIDTH)).argmin()]), 2) if width > WIDEST else 1
