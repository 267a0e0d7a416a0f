"""Time series: filtering them, their changes and their profiles."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ..errors import InputError
from ..geodata.features import read_features
from ..pipeline import jobs
from ..pipeline.jobs.base import PathName
from ..pipeline.output.series import CHANGE_BANDS
from ..products.identify.choice import ReadOptions
from ..runtime.parallel import thread_count, workers
from ..series.profiles import ProfileRow, profiles_of
from ..series.reading import Series, read_dates, read_series
from ..tiling.engine import Engine
from .arrays import IMAGE_SIDE, array_scale
from .cubes import in_memory
from .cubes.changes import ChangeTest
from .cubes.cube import Cube, channel
from .options import (
    FilterOptions,
    Paths,
    ReadingOptions,
    ReportOptions,
    ValueOptions,
    as_window,
    refuse_unknown,
    settings_from,
    split_off,
)
from .reporting import reporting
from .results import JobRun, SeriesResult, View, paths_of
from .unsaved import bands_in_memory

if TYPE_CHECKING:
    from typing_extensions import Unpack


class StackOptions(FilterOptions, ValueOptions, total=False):
    """The keywords for an array of dates. `channel_axis` is that of the polarisations, if it has some."""

    channel_axis: int


class AreaOptions(FilterOptions, ReadingOptions, total=False):
    """The keywords for the files of a series."""

    output: PathName | None
    window: Sequence[int] | None
    aoi: PathName | None
    resume: bool


class SeriesOptions(AreaOptions, total=False):
    """Those keywords, and the other outputs of a series."""

    stack: bool
    mean: bool
    changes: bool
    false_alarm_rate: float
    min_change: float


class ChangeOptions(AreaOptions, StackOptions, total=False):
    """The keywords of `find_changes`."""


class DatesOptions(ReadingOptions, ReportOptions, total=False):
    """The keywords for dates that are measured, and not filtered."""


@overload
def despeckle_series(dates: np.ndarray, **options: Unpack[StackOptions]) -> np.ndarray: ...  # type: ignore[overload-overlap]
@overload
def despeckle_series(dates: Paths, **options: Unpack[SeriesOptions]) -> SeriesResult: ...
def despeckle_series(dates: np.ndarray | Paths, **options: Any) -> np.ndarray | SeriesResult:
    """Filter the dates of a time series together, as ``mulog-sar series`` does.

    Parameters
    ----------
    dates
        Files, their folder, a stack or a cube on disk, which give a `SeriesResult`. Or an array of intensities from
        one orbit, which gives an array of the same shape: ``(dates, rows, columns)``, or with an axis for the
        polarisations, which `channel_axis` names, as in ``(dates, bands, rows, columns)`` with ``channel_axis=1``.
    **options
        The settings of `despeckle`. For files, also those of `read`, and the command's other flags: `mean`, `changes`,
        `false_alarm_rate`, `min_change`, `stack`, `aoi` and `window`. `output` names the folder to write to in place
        of a temporary one.
    """
    if not isinstance(dates, np.ndarray):
        return _despeckle_files(read_series(dates, **split_off(ReadOptions, options)), options)
    axis = _channel_axis(dates, options.pop("channel_axis", None))
    result = np.empty(dates.shape, np.finfo(np.result_type(dates.dtype, np.float32)).dtype)
    _on_stack("despeckle_series", dates, axis, options, in_memory.despeckle_cube, _layers(result, axis))
    return result


def find_changes(
    dates: np.ndarray | Paths,
    false_alarm_rate: float = jobs.DespeckleSeries.false_alarm_rate,
    min_change: float = jobs.DespeckleSeries.min_change,
    **options: Unpack[ChangeOptions],
) -> View:
    """Map the changes of a series from one orbit that still has its speckle.

    The bands are "number of changes", "date of the largest" and "size of the largest", in dB. A date is YYYYMMDD, or
    else its number from 1. `false_alarm_rate` is the share of unchanged pixels that show a change, and `min_change` the
    least change to show, in dB. The other arguments are as for `despeckle_series`.
    """
    test, given = ChangeTest(false_alarm_rate, min_change), dict[str, Any](options)
    if isinstance(dates, np.ndarray):
        axis = _channel_axis(dates, given.pop("channel_axis", None))
        [planes] = _on_stack("find_changes", dates, axis, given, in_memory.map_changes, test)
        planes[1] += 1
        return View(bands_in_memory([name for name, _ in CHANGE_BANDS], planes), {"MULOG_VIEW": "changes"})
    series = read_series(dates, **split_off(ReadOptions, given))
    if len(series.tracks) > 1:
        raise InputError(
            f"The dates of {series.title} make {len(series.tracks)} sets, as from several orbits, and each has its own "
            "map. Use despeckle_series with changes=True."
        )
    given.update(changes=True, false_alarm_rate=false_alarm_rate, min_change=min_change)
    if maps := _despeckle_files(series, given).changes:
        return maps[0]
    raise InputError(f"Only one date of {series.title} covers the area, so nothing can change. Choose another area.")


def _despeckle_files(series: Series, options: dict[str, Any]) -> SeriesResult:
    settings, window = settings_from(options), options.pop("window", None)
    windows = None if window is None else [as_window(window)] * len(series.tracks)
    run = JobRun(options)
    written = run(jobs.DespeckleSeries, series, run.named or run.temporary(), settings, windows=windows).written
    kinds = {
        kind: [one for key, one in written.items() if key.partition(":")[0] == kind]
        for kind in ("date", "mean", "changes", "stack")
    }
    dates, means = (tuple(map(run.product, kinds[kind])) for kind in ("date", "mean"))
    return SeriesResult(dates, means, *(tuple(map(run.view, kinds[kind])) for kind in ("changes", "stack")))


def _channel_axis(dates: np.ndarray, axis: int | None) -> int | None:
    if dates.dtype.kind not in "fiuc" or 0 in dates.shape or dates.ndim != 3 + (axis is not None):
        raise InputError(
            f"The array holds {dates.dtype} in the shape {dates.shape}. Give a series as numbers in (dates, rows, "
            "columns). If it has a fourth axis for the polarisations, and only then, name that with channel_axis."
        )
    if axis not in (None, 1, 2, 3, -1, -2, -3):
        raise InputError(f"The dates come first, so channel_axis must be 1, 2 or 3, not {axis!r}.")
    return axis


def _layers(dates: np.ndarray, axis: int | None) -> in_memory.Layers:
    images = dates[:, None] if axis is None else np.moveaxis(dates, axis, 1)
    return lambda date, number: images[date, number]


def _on_stack(
    name: str, dates: np.ndarray, axis: int | None, options: dict[str, Any], function: Callable[..., Any], argument: Any
) -> Any:
    """Call one of the functions on cubes in memory, with the `argument` that is its own."""
    settings, layers = settings_from(options), _layers(dates, axis)
    reading = ReadOptions(scale=array_scale(options.pop("scale", "auto")), nodata=options.pop("nodata", None))
    engine, output_scale = (
        Engine(options.pop("threads", None), options.pop("scheduler", None)),
        options.pop("output_scale", "input"),
    )
    shown = reporting(options.pop("feedback", None), options.pop("progress", False))
    refuse_unknown(name, options)
    count, shape = 1 if axis is None else dates.shape[axis], layers(0, 0).shape
    if min(shape) < IMAGE_SIDE and max(len(dates), count) >= max(2 * min(shape), IMAGE_SIDE):
        raise InputError(
            f"The array has the shape {dates.shape}, which would be {len(dates)} dates with {count} band(s) of "
            f"{shape[0]} by {shape[1]} pixels. Put the dates first, as numpy.moveaxis does, and check channel_axis."
        )
    channels = tuple(channel(f"band {number + 1}", dates.dtype, (shape[0], shape[1])) for number in range(count))
    cube = Cube("The array", channels, (None,) * len(dates), ({},) * len(dates), settings, reading, output_scale)
    with shown as feedback, workers(thread_count(engine.threads), feedback.check_cancelled):
        return function(replace(cube, is_labelled=False), layers, argument, engine, feedback)


def profile(
    dates: SeriesResult | Paths,
    areas: PathName,
    *,
    name_field: str | None = None,
    output: PathName | None = None,
    chart: PathName | None = None,
    **options: Unpack[DatesOptions],
) -> list[ProfileRow]:
    """The mean backscatter of each point or polygon of the vector file `areas` on each date.

    `pandas.DataFrame` takes the rows as they are. `name_field` is the field that names the areas. `output` and `chart`
    name files for the table and its chart, as for ``mulog-sar profile``. `options` may be those of `read`.
    """
    features, given = read_features(areas, name_field), dict[str, Any](options)
    opened, run = read_dates(paths_of(dates), **split_off(ReadOptions, given)), JobRun(given)
    refuse_unknown("profile", given)
    products = [date.product for date in opened.dates]
    with reporting(**run.reporting) as feedback:
        if output is None and chart is None:
            for warning in filter(None, (*opened.warnings, products[0].uncalibrated)):
                feedback.warn(warning)
        else:
            jobs.Profile(opened, features, output or run.temporary("profile.csv"), chart).run(feedback)
        rows = profiles_of(opened.dates, features, feedback)
    for product in products:
        product.versions.check()
        product.close()
    return rows
