"""`import mulog_core.xarray` adds the accessor `.mulog` to xarray's DataArray and Dataset."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

try:
    import xarray as xr
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f'{error}. The accessor needs an extra: pip install "mulog-sar[xarray]"', name=error.name
    ) from error

from ..api.cubes.changes import ChangeTest
from ..api.cubes.cube import Cube
from ..api.options import Denoiser, MethodOptions, ValueOptions, as_scale, refuse_unknown, settings_from
from ..api.reporting import StandardFeedback, reporting
from ..errors import InputError
from ..feedback import Feedback
from ..filters.settings import Settings
from ..pipeline.jobs import DespeckleSeries
from ..products.identify.choice import BandChoice, ReadOptions
from ..products.names import display_names
from ..products.storage import paths
from ..runtime.parallel import thread_count, workers
from ..tiling.engine import Engine
from . import results
from .labels import axes_of
from .selection import Selection, select

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["CubeOptions", "MulogAccessor"]

Data = TypeVar("Data", xr.DataArray, xr.Dataset)


class CubeOptions(MethodOptions, ValueOptions, total=False):
    """The keywords of the accessor's methods."""

    bands: BandChoice
    dims: Sequence[Hashable] | None
    time_dim: Hashable | None


class _Call(NamedTuple):
    selection: Selection
    cube: Cube
    engine: Engine
    feedback: Feedback | None


class MulogAccessor(Generic[Data]):
    """The accessor `.mulog`."""

    def __init__(self, data: Data) -> None:
        self._data: Data = data

    def despeckle(
        self, looks: float | None = None, denoiser: Denoiser = Settings.denoiser, **options: Unpack[CubeOptions]
    ) -> Data:
        """Remove speckle, and keep the dimensions, the coordinates, the attributes and the coordinate system.

        The dates of each orbit are filtered as a series, with all their polarisations. Other variables and bands pass
        through. Data that Dask backs stays lazy, and its chunks do not change the result.

        Parameters
        ----------
        looks, denoiser, **options
            The settings of `mulog_core.despeckle`, and those below.
        bands
            The variables or the bands to filter, such as ``["vv", "vh"]``. By default, those that are named as radar.
        scale
            ``"intensity"``, ``"amplitude"`` or ``"db"``. By default the unit tells it, or else the name or the values.
        nodata
            A value that marks no data, and becomes NaN. One that the attributes declare needs no setting, and is kept.
        dims
            The dimensions of the rows and the columns, if their names do not tell them.
        time_dim
            The dimension of the dates, if neither its name nor its type tells it.
        """
        with self._call("despeckle", {"looks": looks, "denoiser": denoiser, **options}) as call:
            filtered = results.despeckled(*call)
        if isinstance(self._data, xr.DataArray):
            return filtered[self._data.name]
        return self._data.assign({key: array.variable for key, array in filtered.items()})

    def changes(
        self,
        looks: float | None = None,
        denoiser: Denoiser = Settings.denoiser,
        *,
        false_alarm_rate: float = DespeckleSeries.false_alarm_rate,
        min_change: float = DespeckleSeries.min_change,
        **options: Unpack[CubeOptions],
    ) -> xr.Dataset:
        """Map the changes of a series that still has its speckle.

        `false_alarm_rate` is the share of unchanged pixels that show a change, and `min_change` the least change to
        show, in dB. The other arguments are as for `despeckle`.

        Returns
        -------
        xarray.Dataset
            The `count` of changes at each pixel, and the `date` and the `size` in dB of the largest. Dates from several
            orbits give a map for each, along the dimension `orbit`.
        """
        test = ChangeTest(false_alarm_rate, min_change)
        with self._call("changes", {"looks": looks, "denoiser": denoiser, **options}) as call:
            return results.change_maps(call.selection, call.cube, test, call.engine, call.feedback)

    @contextmanager
    def _call(self, method: str, options: dict[str, Any]) -> Iterator[_Call]:
        data, settings = self._data, settings_from(options)
        scale, nodata = as_scale(options.pop("scale", "auto")), options.pop("nodata", None)
        reading = ReadOptions(scale=scale, nodata=nodata, bands=options.pop("bands", None))
        name = "The Dataset" if isinstance(data, xr.Dataset) else "The DataArray"
        axes = axes_of(data, name, options.pop("dims", None), options.pop("time_dim", None))
        engine = Engine(options.pop("threads", None), options.pop("scheduler", None))
        feedback, progress = options.pop("feedback", None), options.pop("progress", False)
        output_scale = options.pop("output_scale", "input")
        refuse_unknown(method, options)

        selection = select(
            dict(data.data_vars) if isinstance(data, xr.Dataset) else {data.name: data}, axes, name, reading
        )
        cube = selection.cube(settings, reading, output_scale)
        _describe(selection, cube, feedback or StandardFeedback())
        if not selection.is_lazy:
            with reporting(feedback, progress) as shown, workers(thread_count(engine.threads), shown.check_cancelled):
                yield _Call(selection, cube, engine, shown)
        elif engine.scheduler is not None:
            raise InputError(f"{name} is lazy, so Dask decides where it is computed. Give the scheduler to compute().")
        else:
            yield _Call(selection, cube, engine, feedback)


def _describe(selection: Selection, cube: Cube, feedback: Feedback) -> None:
    channels, dates = paths.some(display_names(list(cube.channels)), 16), len(cube.times)
    alone = ", each filtered alone" * (dates > 1 and not cube.joins_dates)
    feedback.info(f"{cube.name}: filtering {channels}{' as a matrix' * bool(cube.matrix)}, on {dates} date(s){alone}.")
    if selection.others:
        feedback.info(f"Passed through unchanged: {paths.some(selection.others, 16)}")


xr.register_dataarray_accessor("mulog")(MulogAccessor)
xr.register_dataset_accessor("mulog")(MulogAccessor)
