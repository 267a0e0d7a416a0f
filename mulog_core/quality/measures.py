"""The report's figures, from planes; and what several results agree on, and where they do not."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from ..fields.hermitian.packing import Layout, span, unpack
from ..fields.hermitian.spectral import map_eigenvalues
from ..fields.windows import Window
from ..runtime.parallel import each, spans
from ..views.power import ratio
from . import figures

_GAP = 16  # the figures' block size: no block or SSIM window then spans two samples
_FLAT_SHARE = 0.1
_LEAST_FLAT = 5  # blocks
_NEIGHBOURS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
_PIECE_VALUES = 200_000
_TINY = np.finfo(np.float32).tiny
_ROUNDING = 1e-7


def mosaic(samples: Sequence[np.ndarray]) -> np.ndarray:
    """Stack the planes of several windows one under the other, with no data between them."""
    if len(samples) == 1:
        return samples[0]
    rows, columns = (max(planes.shape[axis] for planes in samples) for axis in (1, 2))
    joined = np.full((len(samples[0]), len(samples), rows + -rows % _GAP + _GAP, columns), np.nan, np.float32)
    for number, planes in enumerate(samples):
        joined[:, number, : planes.shape[1], : planes.shape[2]] = planes
    return joined.reshape(len(joined), -1, columns)


def coverage(windows: Sequence[Window], shape: tuple[int, int]) -> str:
    """In words, how much of an area of `shape` the figures come from."""
    pixels, total = sum(window.rows * window.columns for window in windows), shape[0] * shape[1]
    if pixels == total:
        return "every valid pixel"
    return f"{len(windows)} windows spread over the scene, {100 * pixels / total:.2g}% of its pixels"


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
    before, after = zip(*each(lambda plane: flat_looks(noisy[plane], result[plane]), layout.diagonal))
    numbers = {
        "enl_before": _mean(before),
        "enl_after": _mean(after),
        "scene_enl_before": enl(noisy[layout.diagonal]),
        "scene_enl_after": enl(result[layout.diagonal]),
        "bias": compare(figures.bias, result, noisy),
        "ratio_mean": float(known.mean(dtype=np.float64)) if known.size else math.nan,
        "ratio_enl": enl(ratios),
    }
    if truth is not None:
        for name, figure in (("psnr", figures.psnr), ("ssim", figures.ssim)):
            numbers[f"{name}_before"], numbers[name] = compare(figure, noisy, truth), compare(figure, result, truth)
        numbers["geodesic"] = _geodesic_error(result, truth, layout)
    return numbers


def flat_looks(noisy: np.ndarray, result: np.ndarray) -> tuple[float, float]:
    """The ENL of an image and of its result, in the tenth of the 16×16 blocks whose neighbours are flattest.

    Only the input decides that, so every filter is measured in the same blocks. A block's own pixels have no say:
    they would choose those in which the speckle is weak by chance, which flatters any filter.
    """
    before, after = (figures.block_looks(np.where(np.isnan(noisy + result), np.nan, one)) for one in (noisy, result))
    usable = np.isfinite(before) & ~np.isnan(after)
    if not usable.any():
        return math.nan, math.nan
    logs = np.log(np.where(usable, before, 1))
    total, count = (ndimage.convolve(image, _NEIGHBOURS, mode="constant")[usable] for image in (logs, 1.0 * usable))
    flattest = np.argsort(-ratio(total, count), kind="stable")[: max(math.ceil(_FLAT_SHARE * len(total)), _LEAST_FLAT)]
    return float(np.median(before[usable][flattest])), float(np.median(after[usable][flattest]))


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


def consensus(results: Sequence[np.ndarray], layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The planes exp(mean(log C)) of the results, and an image of their RMS distance from it in dB per channel."""
    valid = ~np.isnan(results[0])
    logs = np.stack([_log(planes, valid, layout) for planes in results])
    mean = logs.mean(axis=0)
    squares = np.einsum("p,p...->...", layout.multiplicity, logs.var(axis=0))
    channels = valid[layout.diagonal].sum(axis=0)
    spread = 10 / np.log(10) * np.sqrt(squares / np.where(channels, channels, np.nan))
    linear = map_eigenvalues(mean, np.exp) if layout.cross_terms else np.exp(mean)
    return np.where(valid, linear, np.nan), spread.astype(np.float32)


def _log(planes: np.ndarray, valid: np.ndarray, layout: Layout) -> np.ndarray:
    def floored_log(values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values, np.maximum(_ROUNDING * values.max(axis=0), _TINY)))

    filled = np.where(valid, planes, 0)
    logs = map_eigenvalues(filled, floored_log) if layout.cross_terms else np.log(np.maximum(filled, _TINY))
    return np.where(valid, logs, 0)
