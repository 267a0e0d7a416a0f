"""Arrays as people hold them: the channels on any axis, on any scale, and with a fill value."""

from __future__ import annotations

import os
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields.arrays import ArraySource
from ..fields.limits import MAX_MATRIX_SIZE
from ..products.scales import SCALE_NAMES, mask_markers, to_linear
from .options import as_scale

IMAGE_SIDE = 16  # a last axis of this length may be the columns of an image


def channels_last(data: Any, channel_axis: int | None, feedback: Feedback) -> np.ndarray:
    """A view of `data` with its bands, or the two axes of its matrices, at the end."""
    if isinstance(data, (str, os.PathLike)):
        raise InputError("A path was given in place of an array or a product. Open it with `read` first.")
    array = np.asanyarray(data)
    if channel_axis is None:
        _check_not_channels_first(array.shape, feedback)
        return array
    if array.ndim not in (3, 4):
        raise InputError(f"The array has the shape {array.shape}, with no axis of channels. Leave channel_axis out.")
    if not isinstance(channel_axis, Integral) or not -array.ndim <= int(channel_axis) < array.ndim:
        raise InputError(f"channel_axis must be an axis of the shape {array.shape}, not {channel_axis!r}.")
    return np.moveaxis(array, _channel_axes(array.ndim, channel_axis), range(2, array.ndim))


def channels_back(result: np.ndarray, channel_axis: int | None, given: int) -> np.ndarray:
    """A view of `result` with its channels where they were among the `given` number of axes."""
    if channel_axis is None or result.ndim == 2:
        return result
    return np.moveaxis(result, range(2, result.ndim), _channel_axes(result.ndim, channel_axis % given))


def _channel_axes(axes: int, channel_axis: int) -> range:
    first = min(channel_axis % axes, 2)
    return range(first, first + axes - 2)


def _check_not_channels_first(shape: tuple[int, ...], feedback: Feedback) -> None:
    """Refuse a shape like rasterio's `(bands, rows, columns)`, and warn of one that can be read both ways."""
    if len(shape) not in (3, 4) or shape[-1] < IMAGE_SIDE:
        return
    leading, (rows, columns) = max(shape[:-2]), shape[-2:]
    if len(shape) == 4 and min(rows, columns) > MAX_MATRIX_SIZE:
        raise InputError(
            f"The array has the shape {shape}, which does not end with matrices: their limit is {MAX_MATRIX_SIZE} a "
            "side. For (D, D, rows, columns), give channel_axis=0. For dates and bands, use despeckle_series."
        )
    if len(shape) == 4:
        return
    if 2 * leading <= min(rows, columns) or leading < rows == columns:
        raise InputError(
            f"The array has the shape {shape}, which looks like (bands, rows, columns). If it is, give channel_axis=0. "
            "If the bands come last, give channel_axis=-1."
        )
    if leading != rows and min(leading, rows) < 2 * columns:
        feedback.warn(
            f"The array of shape {shape} is taken for {leading} rows, {rows} columns and {columns} bands. Give "
            "channel_axis=0 if the bands come first, and channel_axis=-1 if they come last."
        )


def array_source(array: np.ndarray, scale: str, nodata: float | None) -> ArraySource:
    """The source of an `array` with its channels last, which is on `scale` and marks no data with `nodata`."""
    if nodata is not None and not isinstance(nodata, Real):
        raise InputError(f"The no-data value must be a number, not {nodata!r}.")
    scale = array_scale(scale)
    if scale != "intensity" and (array.dtype.kind == "c" or array.ndim == 4):
        raise InputError(f"Complex samples and matrices cannot be in {SCALE_NAMES[scale]}. Leave the scale out.")
    if scale == "intensity" and nodata is None:
        return ArraySource(array)

    def decode(values: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            if nodata is not None:
                filled = values == values.dtype.type(nodata)
                if values.ndim == 4:  # a cross term may be zero
                    filled = filled.all(axis=(2, 3), keepdims=True)
                values = np.where(filled, np.nan, values)
            elif scale == "db":
                values = mask_markers(values, scale)
            return to_linear(np.where(np.isinf(values), np.nan, values), scale)

    return ArraySource(array, decode)


def array_scale(scale: str) -> str:
    """The scale of an array, which has no unit to tell it by."""
    return "intensity" if as_scale(scale) == "auto" else as_scale(scale)


def on_scale(power: np.ndarray, scale: str) -> np.ndarray:
    """Convert linear `power` in place, and in its own precision."""
    if scale == "db":
        np.log10(np.maximum(power, np.finfo(power.dtype).tiny, out=power), out=power)
        power *= 10
    elif scale == "amplitude":
        np.sqrt(np.maximum(power, 0, out=power), out=power)
    return power
