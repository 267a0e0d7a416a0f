"""`despeckle` and `estimate_looks`. Arrays take the same route as files: calibrate once, then tile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..feedback import Feedback
from ..fields.arrays import ArraySource
from ..filters.settings import Settings
from ..noise.measure import measure_speckle
from ..pipeline import jobs
from ..pipeline.jobs.base import PathName
from ..products import Product
from ..products.scales import check_scale
from ..runtime.parallel import thread_count, workers
from ..tiling.engine import Engine
from ..tiling.tiles import plan_tiles
from .arrays import array_scale, array_source, channels_back, channels_last, on_scale
from .options import Denoiser, MethodOptions, OutputOptions, ValueOptions, refuse_unknown
from .reporting import StandardFeedback, reporting
from .results import JobRun, View

if TYPE_CHECKING:
    from typing_extensions import Unpack


class ArrayOptions(MethodOptions, ValueOptions, total=False):
    """The keywords of `despeckle` for an array."""

    channel_axis: int | None


class ProductOptions(MethodOptions, OutputOptions, total=False):
    """The keywords of `despeckle` for a product."""

    aoi: PathName | None
    pairs: str
    min_coherence: float
    output_basis: str
    reference_phase: PathName | None
    pauli: PathName | None
    phase: PathName | None
    coherence: PathName | None
    reflectivity: PathName | None
    log_channels: PathName | None
    polsarpro: PathName | None
    resume: bool


@overload
def despeckle(
    data: ArrayLike,
    looks: float | None = ...,
    denoiser: Denoiser = ...,
    *,
    return_looks: Literal[False] = ...,
    **options: Unpack[ArrayOptions],
) -> np.ndarray: ...
@overload
def despeckle(
    data: ArrayLike,
    looks: float | None = ...,
    denoiser: Denoiser = ...,
    *,
    return_looks: Literal[True],
    **options: Unpack[ArrayOptions],
) -> tuple[np.ndarray, np.ndarray]: ...
@overload
def despeckle(
    data: ArrayLike,
    looks: float | None = ...,
    denoiser: Denoiser = ...,
    *,
    return_looks: bool,
    **options: Unpack[ArrayOptions],
) -> np.ndarray | tuple[np.ndarray, np.ndarray]: ...
@overload
def despeckle(
    data: Product,
    looks: float | None = ...,
    denoiser: Denoiser = ...,
    *,
    return_looks: Literal[False] = ...,
    **options: Unpack[ProductOptions],
) -> Product: ...
@overload
def despeckle(
    data: Product,
    looks: float | None = ...,
    denoiser: Denoiser = ...,
    *,
    return_looks: Literal[True],
    **options: Unpack[ProductOptions],
) -> tuple[Product, View]: ...
def despeckle(
    data: ArrayLike | Product,
    looks: float | None = None,
    denoiser: Denoiser = "learned",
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
    scheduler: Any = None,
    feedback: Feedback | None = None,
    return_looks: bool = False,
    keep_spectral_window: bool = False,
    channel_axis: int | None = None,
    scale: str = "intensity",
    nodata: float | None = None,
    progress: bool = False,
    lee_rule: str = "published",
    **options: Any,
) -> np.ndarray | tuple[np.ndarray, np.ndarray] | Product | tuple[Product, View]:
    """Remove speckle with MuLoG (Deledalle, Denis, Tabti and Tupin, 2017).

    Parameters
    ----------
    data
        A `Product`, as `read` gives it, or an array: intensities ``(rows, columns)``, bands of them to filter jointly
        ``(rows, columns, bands)``, or Hermitian matrices ``(rows, columns, D, D)``. Or complex samples: one image
        ``(rows, columns)``, which gives its power, or the channels of a matrix ``(rows, columns, D)``, which give the
        matrix. NaN, infinite and masked values mark no data.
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
    lee_rule
        Whether the Lee filters follow their papers, ``"published"``, or ``"snap"``.
    noise_floor
        The thermal noise that the provider subtracted: ``"auto"`` to estimate it, ``"off"``, or its level in dB
        (10·log₁₀ of a power of `data`), as one number or one for each band.
    strength
        From 0 to 4. Below 1, that share of the result is mixed with the input, which keeps texture and speckle.
        Above 1, the result is smoothed further, but not across edges. The mean stays at every value.
    output_scale
        ``"input"`` for the scale of `data`, ``"intensity"``, ``"amplitude"`` or ``"db"``. Matrices are always linear.
    threads
        All cores when left out. The result does not depend on it.
    scheduler
        The address of a Dask scheduler, whose workers then filter the tiles.
    feedback
        Receives messages and progress, and may cancel. Without it, warnings are issued as `MulogWarning`, and the
        log goes to the logger ``mulog_core``.
    return_looks
        With ``"nlsar"``, return the result and its equivalent looks, before any strength: float32 in the shape of
        intensities, and ``(rows, columns)`` for matrices. A product gives them as a `View`.
    keep_spectral_window
        Filter complex samples as they are. By default, MuLoG first undoes the taper of their spectrum.
    channel_axis
        The axis of an array's bands, such as 0 for rasterio's ``(bands, rows, columns)``; for matrices, the first of
        their two axes. The result has them in the same place. Without it they come last, and a shape that plainly
        has them first is refused.
    scale
        How an array's values are stored: ``"intensity"`` (linear power), ``"amplitude"`` or ``"db"``.
    nodata
        A value of an array that marks no data. Without it, common fill values such as -9999 do so in dB.
    progress
        Show a progress bar on standard error.
    **options
        For a product: ``window=(row, column, rows, columns)``, ``aoi``, and the other flags of ``mulog-sar despeckle``,
        such as ``phase="phase.tif"``. ``output`` names the file to write in place of a temporary one.

    Returns
    -------
    numpy.ndarray or Product
        A product for a product, which `write` stores, and else a plain array.
        Power or matrices on the same grid, positive (definite) unless in dB, with NaN where there was no data. The
        boxcar and the Lee filters average the values as they are, so zeros and negatives may remain.

    Raises
    ------
    InputError
        A `ValueError` that says what is wrong with the data or a setting.
    """
    later = lee_window, lee_sigma, lee_target_window, keep_spectral_window, lee_rule
    settings = Settings(looks, denoiser, preset, method, assume_white, boxcar_size, noise_floor, strength, *later)
    if isinstance(data, Product):
        _refuse_array_options(data, channel_axis, scale, nodata)
        options.update(output_scale=output_scale, threads=threads, scheduler=scheduler)
        run = JobRun({**options, "feedback": feedback, "progress": progress})
        return _despeckle_product(data, settings, return_looks, run)
    refuse_unknown("despeckle", options)
    with reporting(feedback, progress) as feedback, workers(thread_count(threads), feedback.check_cancelled):
        array = channels_last(data, channel_axis, feedback)
        source = array_source(array, scale, nodata)
        settings.check(source, return_looks)
        check_scale(source, output_scale)
        result, reached = _filtered(source, settings, bool(return_looks), Engine(threads, scheduler), feedback)
    result = on_scale(result, array_scale(scale) if output_scale == "input" else output_scale)
    result = channels_back(result, channel_axis, array.ndim)
    if return_looks:
        return result, channels_back(reached if result.ndim == 3 else reached[..., 0], channel_axis, array.ndim)
    return result


def _filtered(
    source: ArraySource, settings: Settings, with_looks: bool, engine: Engine, feedback: Feedback
) -> tuple[np.ndarray, np.ndarray]:
    """The result in linear power, and its equivalent looks, which have no band unless they are asked for."""
    calibration = replace(engine.calibrate(source, settings, feedback), with_looks=with_looks)
    result = np.empty(source.result_shape, source.result_type)
    reached = np.empty((*source.shape, calibration.planes - source.layout.planes), np.float32)
    with engine.run(source, calibration, plan_tiles(source.shape, calibration), feedback) as filtered:
        for tile, planes in filtered:
            field, tile_looks = calibration.split(planes)
            source.store(field, result[tile.inner.slices])
            reached[tile.inner.slices] = tile_looks.transpose(1, 2, 0)
    return result, reached


def _despeckle_product(
    product: Product, settings: Settings, with_looks: bool, run: JobRun
) -> Product | tuple[Product, View]:
    looks = {"equivalent_looks": run.temporary("equivalent_looks.tif")} if with_looks else {}
    written = run(jobs.Despeckle, product, run.output(product, "despeckled"), settings, **looks).written
    result = run.product(written["output"])
    return (result, run.view(written["equivalent_looks"])) if with_looks else result


def _refuse_array_options(product: Product, channel_axis: int | None, scale: str, nodata: float | None) -> None:
    if (channel_axis, scale, nodata) != (None, "intensity", None):
        raise InputError(
            f"{product.name} is a product, and channel_axis, scale and nodata describe arrays. Give the scale and the "
            "no-data value to `read`."
        )


def estimate_looks(
    data: ArrayLike | Product, *, channel_axis: int | None = None, scale: str = "intensity", nodata: float | None = None
) -> float:
    """The equivalent number of looks of `data`. The arguments are as for `despeckle`.

    Correlated speckle is allowed for.
    """
    feedback = StandardFeedback()
    if isinstance(data, Product):
        _refuse_array_options(data, channel_axis, scale, nodata)
        return JobRun({})(jobs.EstimateLooks, data).numbers["looks"]
    return measure_speckle(array_source(channels_last(data, channel_axis, feedback), scale, nodata), feedback).looks
