"""Detect from its values that a raw file was read in the wrong byte order."""

from __future__ import annotations

import numpy as np

from ...fields.windows import spread_windows
from .stores import Store

_LEAST_VALUES = 16


def is_swapped(store: Store, shape: tuple[int, int], dtype: str) -> bool:
    """Whether the values only make sense in the other byte order. `dtype` is that of a stored number."""
    stored = np.dtype(dtype).newbyteorder("=")
    if stored.itemsize == 1:
        return False
    for count in (3, 12):  # the second for scenes that are mostly empty
        with np.errstate(all="ignore"):
            values = np.concatenate([store.read(window).ravel() for window in spread_windows(shape, count)])
            values = (values if stored.kind == "c" else values.real).astype(stored)
        values = values.view(values.real.dtype)
        swapped = values.byteswap()
        kept = (values != 0) & ~np.isnan(values) & ~np.isnan(swapped)
        if kept.sum() >= _LEAST_VALUES:
            test = _floats_are_swapped if values.dtype.kind == "f" else _integers_are_swapped
            return test(values[kept], swapped[kept])
    return False


def _floats_are_swapped(values: np.ndarray, swapped: np.ndarray) -> bool:
    """Detect swapped floats. Their exponent comes from the last bits of the mantissa, so it is random or zero."""
    varying = (values[1:] != values[:-1]).nonzero()  # one fill value may be most of the file
    if len(varying[0]) < _LEAST_VALUES:
        varying = (np.arange(len(values)),)
    as_read, other = (
        np.mean((size > 2.0**-64) & (size < 2.0**64)) for size in map(np.abs, (values[varying], swapped[varying]))
    )
    return bool(as_read < 0.75 and other > 0.95)


def _integers_are_swapped(values: np.ndarray, swapped: np.ndarray) -> bool:
    """Detect swapped integers, which jump over their whole range from one pixel to the next."""
    if len(values) < 500 or not (values % 256).any():  # bytes read 256 times too large keep their order
        return False
    as_read, other = (np.abs(np.diff(one.astype(np.float64))).mean() for one in (values, swapped))
    return bool(as_read > 2.0 ** (8 * values.itemsize) / 16 and as_read > 2 * other)
