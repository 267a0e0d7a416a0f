"""A user's array as a source."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..runtime.parallel import each, spans
from .hermitian.packing import Layout, pack, unpack
from .hermitian.stacks import real_parts
from .limits import check_limits
from .polarimetry import outer_product
from .windows import Window

HERMITIAN_TOLERANCE = 1e-3  # of a pixel's span; rounding stays far below
STRIP_VALUES = 2**16
SAFE_UNITS = 1e-30, 1e30  # beyond them, float32 data is divided in double precision


class ArraySource:
    """A user's array, checked, as a source of planes in which the largest value, `unit`, is 1.

    `decode` turns any part of it, given as floating-point numbers, into linear power with NaN for no data.
    """

    name, channels, thermal_noise = "The array", (), ()

    def __init__(self, data: np.ndarray, decode: Callable[[np.ndarray], np.ndarray] = lambda values: values) -> None:
        self.data, self._decode = np.asanyarray(data), decode
        self.single_look = self.data.dtype.kind == "c" and self.data.ndim < 4
        self.layout = self._layout()
        self.shape: tuple[int, int] = self.data.shape[0], self.data.shape[1]
        check_limits(self.name, self.shape, self.layout)
        self.result_type = np.result_type(self.data.dtype if self.data.dtype.kind in "fc" else float, np.float32)
        self.result_shape = self.data.shape + self.data.shape[2:] * self.single_look
        if len(self.result_shape) == 2:
            self.result_type = np.finfo(self.result_type).dtype
        # Dividing before the cast to float32 makes any scale, even one beyond its range, behave alike.
        self._peak = max(each(self._checked_peak, self._strips(Window.whole(self.shape)))) or 1.0
        self.unit = self._peak * self._peak if self.single_look else self._peak
        if not 0 < self.unit <= float(np.finfo(self.result_type).max):
            raise InputError(
                f"{self.name} reaches {self._peak:g}, whose square {self.result_type} cannot hold. Scale it."
            )

    def _layout(self) -> Layout:
        shape, kind = self.data.shape, self.data.dtype.kind
        if kind not in "fiuc":
            raise InputError(f"{self.name} holds {self.data.dtype} values. Give it as numbers.")
        if len(shape) == 4 and shape[2] == shape[3]:
            return Layout.matrix(shape[2])
        if len(shape) not in (2, 3):
            raise InputError(
                f"{self.name} has the shape {shape}. Give intensities as (rows, columns) or (rows, columns, bands), "
                "and matrices as (rows, columns, D, D). If the channels are elsewhere, give channel_axis."
            )
        if kind == "c" and len(shape) == 3:
            return Layout.matrix(shape[2])
        return Layout.intensities(math.prod(shape[2:]))

    def _values(self, rows: slice, columns: slice) -> np.ndarray:
        """A part of the data as floating-point numbers, with NaN for every kind of no data. It may be a view."""
        part = self.data[rows, columns]
        values = self._decode(np.ma.getdata(part).astype(np.result_type(part.dtype, np.float32), copy=False))
        if np.isfinite(real_parts(values)).all() and not np.ma.is_masked(part):
            return values
        missing = ~np.isfinite(values) | np.ma.getmask(part)
        if self.layout.cross_terms:
            missing = missing.any(axis=tuple(range(2, values.ndim)), keepdims=True)
        return np.where(missing, np.nan, values)

    def _checked_peak(self, rows: slice) -> float:
        values = np.ascontiguousarray(self._values(rows, slice(None)))
        if values.ndim == 4:
            with np.errstate(over="ignore"):
                asymmetry = np.abs(real_parts(values - values.swapaxes(2, 3).conj()))
                limits = sum(np.abs(HERMITIAN_TOLERANCE * values.real[..., i, i]) for i in range(self.layout.size))
            if asymmetry.any() and (asymmetry > np.asarray(limits)[..., None, None]).any():
                raise InputError(
                    f"{self.name} is not Hermitian: each element [j, i] must be the conjugate of [i, j]. "
                    "Build the matrices as k·conj(k)ᵀ, with both triangles filled."
                )
        return float(np.fmax.reduce(np.abs(real_parts(values)), axis=None, initial=0))

    def _strips(self, window: Window) -> list[slice]:
        return spans(window.rows, max(1, STRIP_VALUES // (window.columns * self.layout.planes)))

    def read(self, window: Window) -> np.ndarray:
        return outer_product(self._read(window)) if self.single_look else self._read(window)

    def read_unscaled(self, window: Window) -> np.ndarray:
        """The planes in the data's own units."""
        return self.read(window) * np.float32(self.unit)

    @property
    def read_complex(self) -> Callable[[Window], np.ndarray] | None:
        return self._read if self.single_look else None

    def _read(self, window: Window) -> np.ndarray:
        """Planes, or complex channels."""
        count, dtype = (self.layout.size, np.complex64) if self.single_look else (self.layout.planes, np.float32)
        planes = np.empty((count, *window.shape), dtype)
        unit = self._peak if SAFE_UNITS[0] < self._peak < SAFE_UNITS[1] else np.full(1, self._peak)
        for strip in self._strips(window):
            values = self._values(*window.strip(strip).slices)
            part = pack(values, values.real.dtype) if values.ndim == 4 else np.atleast_3d(values).transpose(2, 0, 1)
            planes[:, strip] = part * (1 / unit) if self.single_look else part / unit
        if self.data.ndim == 4:
            np.copyto(planes, np.float32(np.nan), where=np.isnan(planes[0]))
        return planes

    def relative_looks(self, window: Window) -> None:
        return None

    def store(self, planes: np.ndarray, result: np.ndarray) -> None:
        """Write `planes` to `result`, which has their size and the data's form and units."""
        precision = np.finfo(self.result_type).dtype

        def convert(strip: slice) -> None:
            values = planes[:, strip].astype(precision) * precision.type(self.unit)
            if result.ndim < 4:
                result[strip] = values.transpose(1, 2, 0).reshape(result[strip].shape)
            else:
                result[strip] = unpack(values) if self.result_type.kind == "c" else unpack(values).real

        each(convert, self._strips(Window(0, 0, *planes.shape[1:])))
