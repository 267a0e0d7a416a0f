"""The report's figures, from planes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..hermitian.packing import Layout, span, unpack
from ..parallel import each, spans
from ..speckle import figures
from ..views.power import ratio

_GAP = 16  # the figures' block size: no block or SSIM window then spans two samples
_PIECE_VALUES = 200_000


def mosaic(samples: Sequence[np.ndarray]) -> np.ndarray:
    """Stack the planes of several windows one under the other, with no data between them."""
    if len(samples) == 1:
        return samples[0]
    rows, columns = (max(planes.shape[axis] for planes in samples) for axis in (1, 2))
    joined = np.full((len(samples[0]), len(samples), rows + -rows % _GAP + _GAP, columns), np.nan, np.float32)
    for number, planes in enumerate(samples):
        joined[:, number, : planes.shape[1], : planes.shape[2]] = planes
    return joined.reshape(len(joined), -1, columns)


def channel_ratios(noisy: np.ndarray, result: np.ndarray, layout: Layout) -> np.ndarray:
    """Divide the input by the result, for each power. Each ratio follows the gamma law if the result is the truth."""
    return ratio(noisy[layout.diagonal], result[layout.diagonal])


def measure(noisy: np.ndarray, result: np.ndarray, truth: np.ndarray | None, layout: Layout) -> dict[str, float]:
    """Compute the report's figures from `(planes, rows, columns)` fields.

    ENL is the mean of each power's. Bias, PSNR and SSIM take a matrix's span, and average over bands.
    """

    def enl(planes: np.ndarray) -> float:
        return _mean(each(figures.enl, planes))

    def compare(figure: Callable[[np.ndarray, np.ndarray], float], first: np.ndarray, second: np.ndarray) -> float:
        pairs = [(span(first, layout), span(second, layout))] if layout.cross_terms else list(zip(first, second))
        return _mean(each(lambda pair: figure(*pair), pairs))

    ratios = channel_ratios(noisy, result, layout)
    known = ratios[np.isfinite(ratios)]
    numbers = {
        "enl_before": enl(noisy[layout.diagonal]),
        "enl_after": enl(result[layout.diagonal]),
        "bias": compare(figures.bias, result, noisy),
        "ratio_mean": float(known.mean(dtype=np.float64)) if known.size else math.nan,
        "ratio_enl": enl(ratios),
    }
    if truth is not None:
        for name, figure in (("psnr", figures.psnr), ("ssim", figures.ssim)):
            numbers[f"{name}_before"], numbers[name] = compare(figure, noisy, truth), compare(figure, result, truth)
        numbers["geodesic"] = _geodesic_error(result, truth, layout)
    return numbers


def _geodesic_error(result: np.ndarray, truth: np.ndarray, layout: Layout) -> float:
    """In pieces, each small and quick enough to cancel."""
    known = np.isfinite(result) & np.isfinite(truth)
    fields = [planes[:, known[0]] if layout.cross_terms else planes[known][None] for planes in (result, truth)]

    def error_of(piece: slice) -> float:
        return figures.geodesic_error(*(unpack(planes[:, None, piece]) for planes in fields))

    errors = each(error_of, spans(fields[0].shape[1], _PIECE_VALUES // len(fields[0])))
    return math.sqrt(_mean([error**2 for error in errors]))


def _mean(values: Sequence[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan
