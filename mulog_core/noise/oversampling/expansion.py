"""From the reduced grid back to the input's, as sharp as the input was."""

from __future__ import annotations

import numpy as np

from ...fields.cells import block_sums
from ...fields.hermitian.packing import Layout, span
from ...fields.neighbourhoods import as_blocks, box_mean
from ..maps import interpolate
from .copies import label_copies
from .reduction import Reduction

ALL_KEPT = 0.85  # a filter that lets this much through has found no speckle
MOST_KEPT = 0.99  # of the input's finest detail, so that the result stays positive
TINY = np.float32(1e-30)


def expand_blocks(
    filtered: np.ndarray, observed: np.ndarray, distinct: np.ndarray, layout: Layout, reduction: Reduction
) -> np.ndarray:
    """Interpolate `filtered` block means to the pixels of `distinct`, of which `observed` are the block means.

    Each block keeps its filtered power. Where the filter let the differences between blocks through, as it does at
    a bright point, the input's detail within the blocks comes through in the same share.
    """
    if reduction.factors == (1, 1):
        return filtered
    fine = reduction.padded(distinct)
    if not layout.cross_terms:
        powers = [_expand_power(*band, reduction.factors) for band in zip(filtered, observed, fine)]
        return reduction.unpadded(np.array(powers))
    power = _expand_power(span(filtered, layout), span(observed, layout), span(fine, layout), reduction.factors)
    result = _bilinear(filtered, reduction.factors)  # its weights are positive, so matrices stay positive definite
    result *= power / np.maximum(span(result, layout), TINY)
    return reduction.unpadded(result)


def _expand_power(filtered: np.ndarray, observed: np.ndarray, fine: np.ndarray, factors: tuple[int, int]) -> np.ndarray:
    filtered = np.maximum(filtered, TINY)
    logs, observed_logs = np.log(filtered), np.log(np.maximum(observed, 0.01 * filtered))
    kept, given = logs - box_mean(logs, 3), observed_logs - box_mean(observed_logs, 3)
    share = box_mean(kept * given, 3) / (box_mean(given * given, 3) * np.float32(ALL_KEPT) + np.float32(1e-12))
    share = np.clip(share, 0, MOST_KEPT)
    detail = np.maximum(fine, 0) * np.exp(-_cubic(observed_logs, factors)) - 1
    result = np.exp(_cubic(logs, factors))
    result *= 1 + _bilinear(share * share, factors) * np.nan_to_num(detail, copy=False)
    gains = filtered * np.float32(factors[0] * factors[1]) / block_sums(result, *factors)
    return result * as_blocks(gains, *factors)


def _centres(blocks: int, factor: int) -> np.ndarray:
    """Where the pixels of so many blocks lie, counted in blocks."""
    return (np.arange(blocks * factor) + 0.5) / factor - 0.5


def _bilinear(images: np.ndarray, factors: tuple[int, int]) -> np.ndarray:
    return interpolate(images, *map(_centres, images.shape[-2:], factors))


def _cubic(image: np.ndarray, factors: tuple[int, int]) -> np.ndarray:
    """Catmull-Rom interpolation, held between the two nearest values so that edges do not ring."""
    for factor in factors[::-1]:
        image = np.ascontiguousarray(image.T)
        if factor == 1:
            continue
        padded, count = np.pad(image, ((2, 2), (0, 0)), mode="edge"), len(image)
        finer = np.empty((count, factor, image.shape[1]), np.float32)
        for phase, offset in enumerate(_centres(1, factor).tolist()):
            first, t = (0, offset + 1) if offset < 0 else (1, offset)
            a, b, c, d = (padded[first + i : first + i + count] for i in range(4))
            value = b + t * (c - b) + 0.5 * t * (1 - t) * ((1 - t) * (2 * b - a - c) + t * (2 * c - b - d))
            np.clip(value, np.minimum(b, c), np.maximum(b, c), out=finer[:, phase])
        image = finer.reshape(count * factor, -1)
    return image


def share_among_copies(result: np.ndarray, planes: np.ndarray, layout: Layout, zoom: tuple[float, float]) -> None:
    """Give the pixels of `planes` that are copies of one sample the mean of their `result`, in place.

    Equal areas much larger than `zoom` rows by columns are clipped or saturated, and are left alone.
    """
    largest = 2 * (zoom[0] + 1) * (zoom[1] + 1)
    for bands in [range(layout.planes)] if layout.cross_terms else [[band] for band in range(layout.size)]:
        labels = label_copies(planes[bands[0]]).astype(np.intp)
        counts = np.bincount(labels.ravel())
        copied = (counts <= largest)[labels]
        for band in bands:
            means = np.bincount(labels.ravel(), result[band].ravel()) / np.maximum(counts, 1)
            np.copyto(result[band], means.astype(np.float32)[labels], where=copied)
