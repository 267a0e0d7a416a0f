"""What the names, the coordinates and the attributes of xarray's objects say: space, time, channels and units."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ..api.cubes.cube import channel
from ..errors import InputError
from ..products.identify.labels import label_of
from ..products.names import polarisation_in, scale_in
from ..products.storage.bands import Band

_AXES = {
    "Y": re.compile(r"yc?|lat(itude)?|northing|rows?|lines?|azimuth(_time)?|projection_y_coordinate", re.IGNORECASE),
    "X": re.compile(
        r"xc?|lon(gitude)?|easting|col(umn)?s?|pixels?|samples?|(ground_|slant_)?range(_time)?|projection_x_coordinate",
        re.IGNORECASE,
    ),
    "T": re.compile(r"t|(acquisition_?)?(time|date|datetime)s?|solar_day", re.IGNORECASE),
}
_CHANNELS = re.compile(r"bands?|channels?|variables?|pol|polari[sz]ations?", re.IGNORECASE)
# What tools call a variable that has no name. A Dask task's hash may spell anything, such as "db".
_NO_NAME = re.compile(r"band_data|__xarray_dataarray_variable__|.*-[0-9a-f]{32}")
UNIT_KEYS = "units", "unit"
_FILL_KEYS = "_FillValue", "nodata", "missing_value"


@dataclass(frozen=True)
class Axes:
    """The names of the dimensions of the rows, the columns and the dates. `time` is None for one date."""

    y: Hashable
    x: Hashable
    time: Hashable | None


def axes_of(
    data: xr.DataArray | xr.Dataset, name: str, dims: Sequence[Hashable] | None, time_dim: Hashable | None
) -> Axes:
    """Find the dimensions that the user did not name, by their names, their CF attributes and their types."""
    have = list(data.sizes)
    listed = ", ".join(map(str, have)) or "none"
    if dims is not None and (isinstance(dims, str) or len(dims) != 2 or len(set(dims) & set(have)) != 2):
        raise InputError(f"dims must name the rows and the columns of {name}, not {dims!r}. Its dimensions: {listed}.")
    if time_dim is not None and (time_dim not in have or time_dim in (dims or ())):
        raise InputError(f"{name} has no dimension {time_dim!r} for its dates. Its dimensions: {listed}.")
    space = list(dims or [dim for axis in "YX" for dim in _along(data, axis, set(have) - {time_dim})[:1]])
    others = [dim for dim in have if dim not in space]
    if time_dim is None:
        dated = [dim for dim in others if dim in data.coords and data[dim].dtype.kind == "M"]
        time_dim = next(iter(_along(data, "T", set(others)) + dated), None)
    if len(space) < 2:
        space = [dim for dim in have if dim != time_dim and not _CHANNELS.fullmatch(str(dim))]
    if len(space) != 2:
        raise InputError(
            f"Cannot tell the rows and the columns of {name} among its dimensions ({listed}). Name them, as in "
            'dims=("y", "x").'
        )
    return Axes(space[0], space[1], time_dim)


def _along(data: xr.DataArray | xr.Dataset, axis: str, among: set[Hashable]) -> list[Hashable]:
    def fits(dim: Hashable) -> bool:
        attrs = data[dim].attrs
        names = str(dim), str(attrs.get("standard_name"))
        return attrs.get("axis") == axis or any(map(_AXES[axis].fullmatch, names))

    return [dim for dim in data.sizes if dim in among and fits(dim)]


def dates_of(variable: xr.DataArray, time_dim: Hashable | None) -> tuple[list[datetime | None], list[dict[str, str]]]:
    """The time of each date if all are known, and its other coordinates as text, such as `sat:relative_orbit`."""
    if time_dim not in variable.dims:
        return [None], [{}]
    count = variable.sizes[time_dim]
    loaded = {key: one for key, one in variable.coords.items() if one.dims == (time_dim,) and one.chunks is None}
    values = np.asarray(loaded.get(time_dim, ()))
    times = values.astype("M8[s]").tolist() if values.dtype.kind == "M" else [None]
    texts = {str(key): [_text(value) for value in one.values] for key, one in loaded.items()}
    orbits = [{key: own[date] for key, own in texts.items()} for date in range(count)]
    return times if all(times) else [None] * count, orbits


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return f"{value:g}" if isinstance(value, (float, np.floating)) else str(value)


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable on the grid, as images: one for each date, and for each position along its other dimensions."""

    array: xr.DataArray
    axes: Axes

    @cached_property
    def channel_dims(self) -> list[Hashable]:
        return [dim for dim in self.array.dims if dim not in (self.axes.y, self.axes.x, self.axes.time)]

    @property
    def is_dated(self) -> bool:
        return self.axes.time in self.array.dims

    @cached_property
    def order(self) -> list[Hashable]:
        """Its dimensions, with the dates first and the image last."""
        return [*[self.axes.time] * self.is_dated, *self.channel_dims, self.axes.y, self.axes.x]

    @cached_property
    def places(self) -> list[tuple[int, ...]]:
        """The position of each channel along `channel_dims`."""
        return list(np.ndindex(*(self.array.sizes[dim] for dim in self.channel_dims)))

    def index(self, date: int, number: int) -> tuple[int, ...]:
        """Where the image of a date and a channel lies, with the dimensions in `order`."""
        return (*[date] * self.is_dated, *self.places[number])

    @cached_property
    def bands(self) -> list[Band]:
        """What it states of each channel."""
        return [self._band(number) for number in range(len(self.places))]

    def _band(self, number: int) -> Band:
        array, attrs = self.array, self.array.attrs
        band = channel("", array.dtype, (array.sizes[self.axes.y], array.sizes[self.axes.x]))
        band = replace(band, unit=next(filter(None, (_text(self._own(key, number, "")) for key in UNIT_KEYS)), ""))
        labels = [self._label(dim, at) for dim, at in zip(self.channel_dims, self.places[number])]
        own = "" if array.name is None or _NO_NAME.fullmatch(str(array.name)) else str(array.name)
        described = _text(self._own("long_name", number, ""))
        # The name of a variable with several channels says nothing about the role of each.
        names = [" ".join(filter(None, [own, *labels])), described] if len(self.places) == 1 else []
        names = names or [" ".join(filter(None, labels)), *[described] * _is_list(attrs.get("long_name"))]
        name = next((name for name in names if label_of(_named(band, name), True).role), next(filter(None, names), ""))
        if not scale_in(band.unit) and not scale_in(name):
            band = replace(band, unit=band.unit or scale_in(own))
        fills = (self._own(key, number, None) for key in _FILL_KEYS)
        return replace(
            _named(band, name),
            nodata=tuple(dict.fromkeys(float(fill) for fill in fills if isinstance(fill, Real))),
            gain=float(self._own("scale_factor", number, 1)),
            offset=float(self._own("add_offset", number, 0)),
        )

    def _own(self, key: str, number: int, default: Any) -> Any:
        """An attribute for one channel. rioxarray gives a tuple where the bands of a file differ."""
        value = self.array.attrs.get(key, default)
        if _is_list(value):
            return value[number] if len(value) == len(self.places) else value[0] if len(value) == 1 else default
        return default if value is None else value

    def _label(self, dim: Hashable, at: int) -> str:
        """The text of the dimension's own coordinate, or else of another along it that names a polarisation."""
        along = [one for one in self.array.coords.values() if one.dims == (dim,) and one.dtype.kind in "OSUT"]
        texts = {one.name: _text(one.values[at]) for one in along}
        return texts.get(dim) or next(filter(polarisation_in, texts.values()), "")


def _is_list(value: Any) -> bool:
    return isinstance(value, (tuple, list)) or (isinstance(value, np.ndarray) and value.ndim == 1)


def _named(band: Band, name: str) -> Band:
    return replace(band, name=name, polarisation=polarisation_in(name))


def is_categorical(array: xr.DataArray) -> bool:
    """Whether its values are no measurements: text, times, truth values, or CF flags."""
    attrs: Mapping[Hashable, Any] = array.attrs
    is_number = isinstance(array.dtype, np.dtype) and array.dtype.kind in "fiuc"
    return not is_number or any(key in attrs for key in ("flag_values", "flag_masks", "flag_meanings"))
