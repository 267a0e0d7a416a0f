"""The public functions on arrays. They take the same route as files: calibrate once, then tile."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from .errors import InputError
from .feedback import Feedback
from .hermitian.packing import Layout, pack, unpack
from .limits import check_limits
from .method.settings import Settings
from .parallel import spans
from .pipeline.tiling.calibrate import calibrate
from .pipeline.tiling.measure import measure_speckle
from .pipeline.tiling.tiles import plan_tiles, run_tiles
from .source import Window

HERMITIAN_TOLERANCE = 1e-3  # of a pixel's largest element; rounding stays far below
CHECK_VALUES = 2**20


def despeckle(
    data: np.ndarray,
    looks: float | None = None,
    denoiser: str | Callable[[np.ndarray, float], np.ndarray] = "learned",
    *,
    preset: str = "default",
    method: str = "mulog",
    assume_white: bool = False,
    boxcar_size: int = 7,
    noise_floor: float | Sequence[float] | str = "auto",
    threads: int | None = None,
    scheduler: str | None = None,
    feedback: Feedback | None = None,
) -> np.ndarray:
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
        ``"mulog"``, or a baseline: ``"homomorphic"`` (equation 7, intensities only) or ``"boxcar"``.
    assume_white
        Ignore the speckle's correlation, as the paper does. Oversampled data is then filtered on its own grid.
    boxcar_size
        The side of the boxcar's window, an odd number of pixels.
    noise_floor
        The thermal noise that the provider subtracted: ``"auto"`` to estimate it, ``"off"``, or its level in dB
        (10·log₁₀ of a power of `data`), as one number or one for each band.
    threads
        All cores when left out. The result does not depend on it.
    scheduler
        The address of a Dask scheduler, whose workers then filter the tiles.
    feedback
        Receives messages and progress, and may cancel.

    Returns
    -------
    numpy.ndarray
        The same shape and quantity, positive (definite), with NaN where there was no data.

    Raises
    ------
    InputError
        A `ValueError` that says what is wrong with the data or a setting.
    """
    settings = Settings(looks, denoiser, preset, method, assume_white, boxcar_size, noise_floor)
    source, feedback = ArraySource(data), feedback or Feedback()
    calibration = calibrate(source, settings, feedback, threads)
    tiles = plan_tiles(source.shape, calibration)
    if scheduler is None:
        filtered = run_tiles(source, calibration, tiles, feedback, threads)
    else:
        from .pipeline.tiling.cluster import run_tiles_on_cluster

        filtered = run_tiles_on_cluster(source, calibration, tiles, feedback, scheduler)
    result = np.empty(source.data.shape, source.result_type)
    for tile, planes in filtered:
        result[tile.inner.slices] = source.as_data(planes)
    return result


def estimate_looks(data: np.ndarray) -> float:
    """The equivalent number of looks of `data`, which is as for `despeckle`. Correlated speckle is allowed for."""
    return measure_speckle(ArraySource(data), Feedback()).looks


class ArraySource:
    """A user's array, checked, as a source of planes in which the largest value, `unit`, is 1."""

    name = "The array"

    def __init__(self, data: np.ndarray) -> None:
        self.data = np.asanyarray(data)
        self.layout = self._layout()
        self.shape: tuple[int, int] = self.data.shape[0], self.data.shape[1]
        check_limits(self.name, self.shape, self.layout)
        self.result_type = np.result_type(self.data.dtype if self.data.dtype.kind in "fc" else float, np.float32)
        # Dividing before the cast to float32 makes any scale, even one beyond its range, behave alike.
        strips = spans(self.shape[0], max(1, CHECK_VALUES // self.data[0].size))
        self.unit = max(self._checked_peak(self._values(strip, slice(None))) for strip in strips) or 1.0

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
        """A part of the data in double precision, with NaN for every kind of no data."""
        part = self.data[rows, columns]
        values = np.ma.getdata(part).astype(np.result_type(part.dtype, float))
        missing = ~np.isfinite(values) | np.ma.getmaskarray(part)
        values[missing.any(axis=(2, 3)) if values.ndim == 4 else missing] = np.nan
        return values

    def _checked_peak(self, values: np.ndarray) -> float:
        magnitudes = np.fmax(np.abs(values.real), np.abs(values.imag))
        if values.ndim == 4:
            asymmetry = values - values.conj().swapaxes(2, 3)
            limits = HERMITIAN_TOLERANCE * magnitudes.max(axis=(2, 3), keepdims=True)
            if (np.maximum(np.abs(asymmetry.real), np.abs(asymmetry.imag)) > limits).any():
                raise InputError(
                    f"{self.name} is not Hermitian: each element [j, i] must be the conjugate of [i, j]. "
                    "Build the matrices as k·conj(k)ᵀ, with both triangles filled."
                )
        return float(np.fmax.reduce(magnitudes, axis=None, initial=0))

    def read(self, window: Window) -> np.ndarray:
        values = self._values(*window.slices) / self.unit
        if values.ndim < 4:
            return np.ascontiguousarray(np.atleast_3d(values).transpose(2, 0, 1), np.float32)
        planes = pack(values)
        planes[:, np.isnan(planes[0])] = np.nan
        return planes

    def as_data(self, planes: np.ndarray) -> np.ndarray:
        planes = planes.astype(float) * self.unit
        if self.data.ndim < 4:
            return planes.transpose(1, 2, 0).reshape(*planes.shape[1:], *self.data.shape[2:])
        return unpack(planes) if self.result_type.kind == "c" else unpack(planes).real
