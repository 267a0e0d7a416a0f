"""The public functions on arrays. They take the same route as files: calibrate once, then tile."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .errors import InputError
from .feedback import Feedback
from .fields.hermitian.packing import Layout, pack, unpack
from .fields.hermitian.stacks import real_parts
from .fields.limits import check_limits
from .fields.windows import Window
from .filters.settings import Settings
from .noise.measure import measure_speckle
from .products.scales import check_scale
from .runtime.parallel import each, spans, thread_count, workers
from .tiling.engine import Engine
from .tiling.tiles import plan_tiles

HERMITIAN_TOLERANCE = 1e-3  # of a pixel's span; rounding stays far below
STRIP_VALUES = 2**16
SAFE_UNITS = 1e-30, 1e30  # beyond them, float32 data is divided in double precision


def despeckle(
    data: np.ndarray,
    looks: float | None = None,
    denoiser: str | Callable[[np.ndarray, float], np.ndarray] = "learned",
    *,
    preset: str = "default",
    method: str = "mulog",
    assume_white: bool = False,
    boxcar_size: int = 7,
    lee_window: int = 7,
    lee_sigma: float = 0.9,
    lee_target_window: int = 3,
    noise_floor: float | Sequence[float] | str = "auto",
    strength: float = 1.0,
    output_scale: str = "input",
    threads: int | None = None,
    scheduler: str | None = None,
    feedback: Feedback | None = None,
    return_looks: bool = False,
) -> Any:
    """Remove speckle with MuLoG (Deledalle, Denis, Tabti and Tupin, 2017).

    Parameters
    ----------
    data
        Linear power: intensities ``(rows, columns)``, bands of them to filter jointly ``(rows, columns, bands)``,
        or Hermitian matrices ``(rows, columns, D, D)``. NaN, infinite and masked values mark no data.
    looks
        The equivalent number of looks of `data`'s pixels, above 0, for all bands and everywhere. When it is left
        out, it is estimated for each band, and mapped if it varies.
    denoiser
        ``"learned"``, networks that were trained on speckle; or, for the paper's ADMM,
        ``"bm3d"``, ``"tv"``, ``"ddid"``, ``"nlmeans"``, ``"wavelet"``, ``"bm3d-pypi"``, a registered name, or any
        ``f(image, sigma) -> image`` that removes white Gaussian noise.
    preset
        ``"default"``, ``"fast"`` or ``"best"``.
    method
        ``"mulog"``, or a baseline: ``"homomorphic"`` (equation 7, intensities only), ``"boxcar"``,
        ``"nlsar"``, ``"wistv"`` (equation 25), ``"refined-lee"`` or ``"lee-sigma"``.
        A setting that the method does not use is ignored, with a warning.
    assume_white
        Ignore the speckle's correlation, as the paper does. Oversampled data is then filtered on its own grid.
    boxcar_size
        The side of the boxcar's window, an odd number of pixels.
    lee_window
        The side of the window of both Lee filters: odd, from 5 to 31.
    lee_sigma, lee_target_window
        For Lee sigma: the share of the speckle that its range holds, from 0.5 to 0.99, and the side of the window
        in which it seeks targets, 3 or 5.
    noise_floor
        The thermal noise that the provider subtracted: ``"auto"`` to estimate it, ``"off"``, or its level in dB
        (10·log₁₀ of a power of `data`), as one number or one for each band.
    strength
        From 0 to 4. Below 1, that share of the result is mixed with the input, which keeps texture and speckle.
        Above 1, the result is smoothed further, but not across edges. The mean stays at every value.
    output_scale
        ``"input"`` or ``"intensity"`` for linear power, ``"amplitude"`` or ``"db"``. Matrices are always linear.
    threads
        All cores when left out. The result does not depend on it.
    scheduler
        The address of a Dask scheduler, whose workers then filter the tiles.
    feedback
        Receives messages and progress, and may cancel.
    return_looks
        With ``"nlsar"``, return the result and its equivalent looks, before any strength: float32 in the shape of
        intensities, and ``(rows, columns)`` for matrices.

    Returns
    -------
    numpy.ndarray
        The same shape, positive (definite) unless in dB, with NaN where there was no data. The boxcar and the Lee
        filters average the values as they are, so zeros and negatives may remain.

    Raises
    ------
    InputError
        A `ValueError` that says what is wrong with the data or a setting.
    """
    lee = lee_window, lee_sigma, lee_target_window
    settings = Settings(looks, denoiser, preset, method, assume_white, boxcar_size, noise_floor, strength, *lee)
    feedback, engine = feedback or Feedback(), Engine(threads, scheduler)
    with workers(thread_count(threads), feedback.check_cancelled):
        source = ArraySource(data)
        settings.check(source, return_looks)
        check_scale(source, output_scale)
        calibration = replace(engine.calibrate(source, settings, feedback), with_looks=bool(return_looks))
        result = np.empty(source.data.shape, source.result_type)
        # The equivalent looks have no band unless the calibration asks for them.
        reached = np.empty((*source.shape, calibration.planes - source.layout.planes), np.float32)
        with engine.run(source, calibration, plan_tiles(source.shape, calibration), feedback) as filtered:
            for tile, planes in filtered:
                field, tile_looks = calibration.split(planes)
                source.store(field, result[tile.inner.slices])
                reached[tile.inner.slices] = tile_looks.transpose(1, 2, 0)
    if output_scale == "db":  # in place, and in the result's own precision
        np.log10(np.maximum(result, np.finfo(result.dtype).tiny, out=result), out=result)
        result *= 10
    elif output_scale == "amplitude":
        np.sqrt(np.maximum(result, 0, out=result), out=result)
    return (result, reached if source.data.ndim == 3 else reached[..., 0]) if return_looks else result


def estimate_looks(data: np.ndarray) -> float:
    """The equivalent number of looks of `data`, which is as for `despeckle`. Correlated speckle is allowed for."""
    return measure_speckle(ArraySource(data), Feedback()).looks


class ArraySource:
    """A user's array, checked, as a source of planes in which the largest value, `unit`, is 1."""

    name, channels, single_look = "The array", (), False

    def __init__(self, data: np.ndarray) -> None:
        self.data = np.asanyarray(data)
        self.layout = self._layout()
        self.shape: tuple[int, int] = self.data.shape[0], self.data.shape[1]
        check_limits(self.name, self.shape, self.layout)
        self.result_type = np.result_type(self.data.dtype if self.data.dtype.kind in "fc" else float, np.float32)
        # Dividing before the cast to float32 makes any scale, even one beyond its range, behave alike.
        self.unit = max(each(self._checked_peak, self._strips(Window.whole(self.shape)))) or 1.0

    def _layout(self) -> Layout:
        shape, kind = self.data.shape, self.data.dtype.kind
        if kind not in "fiuc":
            raise InputError(f"{self.name} holds {self.data.dtype} values. Give it as numbers.")
        if len(shape) == 4 and shape[2] == shape[3]:
            return Layout.matrix(shape[2])
        if len(shape) not in (2, 3):
            raise InputError(
                f"{self.name} has the shape {shape}. Give intensities as (rows, columns) or (rows, columns, bands), "
                "and matrices as (rows, columns, D, D)."
            )
        if kind == "c":
            raise InputError(f"{self.name} holds complex samples. Give their intensity, abs(data) ** 2, or matrices.")
        return Layout.intensities(math.prod(shape[2:]))

    def _values(self, rows: slice, columns: slice) -> np.ndarray:
        """A part of the data as floating-point numbers, with NaN for every kind of no data. It may be a view."""
        part = self.data[rows, columns]
        values = np.ma.getdata(part).astype(np.result_type(part.dtype, np.float32), copy=False)
        if np.isfinite(real_parts(values)).all() and not np.ma.is_masked(part):
            return values
        missing = ~np.isfinite(values) | np.ma.getmask(part)
        return np.where(missing.any(axis=(2, 3), keepdims=True) if values.ndim == 4 else missing, np.nan, values)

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
        planes = np.empty((self.layout.planes, *window.shape), np.float32)
        unit = self.unit if SAFE_UNITS[0] < self.unit < SAFE_UNITS[1] else np.full(1, self.unit)
        for strip in self._strips(window):
            values = self._values(*window.strip(strip).slices)
            part = pack(values, values.real.dtype) if values.ndim == 4 else np.atleast_3d(values).transpose(2, 0, 1)
            planes[:, strip] = part / unit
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
            if self.data.ndim < 4:
                result[strip] = values.transpose(1, 2, 0).reshape(result[strip].shape)
            else:
                result[strip] = unpack(values) if self.result_type.kind == "c" else unpack(values).real

        each(convert, self._strips(Window(0, 0, *planes.shape[1:])))
