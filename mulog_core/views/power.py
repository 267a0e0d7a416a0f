"""Powers as they are shown: in decibels, averaged, or divided by one another."""

from __future__ import annotations

import numpy as np

_CLIPPED_PERCENT = 2


def decibels(power: np.ndarray) -> np.ndarray:
    """Convert linear power to dB. Zeros and negatives, which are valid dark samples, give −inf."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(np.maximum(power, 0))


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divide, with NaN where the denominator is not positive."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(denominator > 0, numerator / denominator, np.nan)


def multilook(planes: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The mean of the valid pixels in each `rows`×`columns` block. Blocks cut by the far edges are dropped."""
    if rows == columns == 1:
        return planes
    height, width = planes.shape[1] // rows, planes.shape[2] // columns
    blocks = planes[:, : height * rows, : width * columns].reshape(len(planes), height, rows, width, columns)
    valid = ~np.isnan(blocks)
    total = np.sum(blocks, axis=(2, 4), where=valid, dtype=np.float64)
    return ratio(total, valid.sum(axis=(2, 4))).astype(planes.dtype)


def display_range(values: np.ndarray) -> tuple[float, float]:
    """A range of some width that holds all but the extremes of the finite `values`."""
    values = values[np.isfinite(values)]
    if not values.size:
        return 0.0, 1.0
    low, high = (float(limit) for limit in np.percentile(values, [_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT]))
    margin = 0.0 if high - low > 1e-5 * abs(high) else (abs(high) / 10 or 0.5)
    return low - margin, high + margin
