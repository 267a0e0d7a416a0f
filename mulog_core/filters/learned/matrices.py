"""The learned filter for covariance matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...fields.bounds import at_most
from ...fields.hermitian.packing import Layout, layout_of, scale_powers
from ...fields.neighbourhoods import dilation, doubled, halved, tent
from ...runtime.parallel import each, each_divisible, spans
from .bands import common_band
from .factorisation import Moments, Step, plan_steps
from .intensity import NO_FLOOR, Intensity, filter_band
from .networks.problem import Solver
from .regression import Pair

STRIP_PIXELS = 16384
CELL_MEAN, IN_STEP = (1, 1, 2), (4, 4, 8, 8)  # gaps for a mean over 4 pixels, and over every fourth of 25
SHOWN_FROM = 2.0  # over the looks: a pattern of this squared amplitude in the data is 4 standard errors of speckle
EDGE_FROM = 1.5  # times the contrast along a line, that across it makes it an edge


def total_power(
    planes: np.ndarray, looks: np.ndarray, correlation: np.ndarray, solve: Solver, network: str
) -> np.ndarray:
    """The log of a first estimate of the power that all channels have in common."""
    moments = Moments.from_planes(planes)
    size = len(moments.powers)
    between = [each(partial(moments.squared_coherence, row), range(row)) for row in range(size)]
    common = common_band([Intensity(power, looks, NO_FLOOR) for power in moments.powers], between)
    return filter_band(common, correlation, solve, network)


def decorrelate(
    moments: Moments, partners: Sequence[int], regress: Callable[[Pair], np.ndarray]
) -> list[tuple[Step, np.ndarray]]:
    """Each step with the coefficient that `regress` estimates for it. `moments` become those of the residuals."""
    taken: list[tuple[Step, np.ndarray]] = []
    for group in plan_steps(partners):
        coefficients = each_divisible(lambda step: regress(moments.of_step(step)), group)
        for step, coefficient in zip(group, coefficients):
            moments.subtract(step, coefficient)
            taken.append((step, coefficient))
    return taken


def recompose(powers: np.ndarray, steps: Sequence[tuple[Step, np.ndarray]]) -> np.ndarray:
    """The planes of the matrices that `steps` turn into uncorrelated channels of these `powers`."""
    rows, columns = powers[0].shape
    layout = Layout.matrix(len(powers))
    planes = np.empty((layout.planes, rows, columns), np.float32)

    def run(strip: slice) -> None:
        moments = Moments([power[strip].astype(float) for power in powers], {})
        for step, coefficient in reversed(steps):
            moments.subtract(step, -coefficient[strip].astype(complex))
        planes[:, strip] = moments.to_planes()

    each(run, spans(rows, max(STRIP_PIXELS // columns, 1)))
    return planes


def remove_cell_pattern(result: np.ndarray, data: np.ndarray, looks: np.ndarray) -> None:
    """Take off each power of `result` what repeats every 2 or 4 pixels along an edge, unless `data` shows it too.

    The networks treat each place in their cells a little differently, which turns a straight edge into a zip.
    """

    def gain(plane: int) -> np.ndarray:
        logs, change = np.log(result[plane]), np.zeros_like(result[plane])
        steps = (np.diff(logs, axis=axis, append=logs.take([-1], axis)) for axis in (0, 1))
        contrasts = [tent(halved(step * step), 1, 2) + 1e-9 for step in steps]
        for axis in (0, 1):
            edge = doubled(1 / (1 + np.square(EDGE_FROM * contrasts[axis] / contrasts[1 - axis])))
            smooth = _along(logs, axis, CELL_MEAN)
            ratio = data[plane] * np.exp(-smooth)
            shown = np.square(_along(ratio - _along(ratio, axis, CELL_MEAN), axis, IN_STEP)) * (looks / SHOWN_FROM)
            change -= edge * _along(edge * (logs - smooth), axis, IN_STEP) / (1 + np.square(at_most(shown, 1e6)))
        return np.exp(change)

    scale_powers(result, np.array(each(gain, layout_of(result).diagonal)))


def _along(image: np.ndarray, axis: int, gaps: Sequence[int]) -> np.ndarray:
    """Means along one `axis` of two pixels that are each of `gaps` apart."""
    lines = np.pad(image.swapaxes(0, axis), [(sum(gaps) // 2,) * 2, (0, 0)], "reflect")
    for gap in gaps:
        lines = lines[gap:] + lines[:-gap]
    return lines.swapaxes(0, axis) * np.float32(0.5 ** len(gaps))


def limit_powers(result: np.ndarray, data: np.ndarray) -> None:
    """Keep each power of the planes `result` under twice the brightest of `data` near it, in place. Coherence is kept.

    Where one channel is far brighter than in the pixels round it, their coefficient would carry that into the others.
    """
    layout = layout_of(result)
    limits = each(lambda plane: 2 * dilation(data[plane], 5), layout.diagonal)
    over = np.any([(result[plane] > limit) & (limit > 0) for plane, limit in zip(layout.diagonal, limits)], axis=0)
    pixels, limits = result[:, over], [limit[over] for limit in limits]
    gains = np.minimum(np.where(np.equal(limits, 0), np.inf, limits) / pixels[layout.diagonal], 1)
    result[:, over] = scale_powers(pixels, gains)
