"""The names, times and orbits of a cube's bands, from its coordinates."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...names import is_element, polarisation_in
from ...storage.bands import Band
from ..times import acquisition_items, at_coordinate, time_of
from .axes import Axis, Cube

# The names that xarray, rioxarray and stackstac give an array that has none.
_NO_NAME = re.compile(r"__xarray_dataarray_variable__|band_data|stackstac-\w+")
_NUMBERED = re.compile(r"(band|b|layer)_?\d+", re.IGNORECASE)
_CHANNEL = re.compile(r"bands?(_?names?)?|channel|variable|pol(ari[sz]ation)?", re.IGNORECASE)
_TIME = re.compile(r"t|time|date|datetime", re.IGNORECASE)
_UNSTATED = "", "None", "nan"


class _Coordinate(NamedTuple):
    """The array `path`, with a value for each step along `axis`, or without one a single value for the whole cube."""

    name: str
    path: str
    axis: Axis | None
    values: list[str] | list[float]

    def at(self, indices: dict[Axis, int]) -> str | float:
        return self.values[indices[self.axis] if self.axis else 0]


def _coordinate(cube: Cube, name: str) -> _Coordinate | None:
    store, path = cube.store, cube.store.nearest(cube.group, name)
    if not path:
        return None
    labels = [label for label, _ in store.dimensions(path)]
    axis = next((axis for axis in cube.layers if [axis.name] == labels), None)
    if labels and axis is None:
        return None
    values = store.texts(path) or store.numbers(path).ravel().tolist()
    return _Coordinate(name, path, axis, values) if len(values) == (axis.length if axis else 1) else None


def _naming(cube: Cube) -> list[_Coordinate]:
    """The coordinates that name the bands, the time last. Selecting one step of an axis leaves a single value."""
    names = [axis.name for axis in cube.layers]
    names += [name for name in cube.auxiliaries if _CHANNEL.fullmatch(name) or _TIME.fullmatch(name)]
    found: dict[Axis | str, _Coordinate] = {}
    for one in filter(None, (_coordinate(cube, name) for name in dict.fromkeys(names))):
        tells = isinstance(one.values[0], str) or _is_time(cube, one)
        if tells or (one.axis and one.axis not in found):
            found[one.axis or one.name] = one
    long_names = cube.store.attributes(cube.name).get("long_name", [])  # where rioxarray keeps the bands' names
    for axis in cube.layers:
        is_unnamed = axis not in found or not isinstance(found[axis].values[0], str)
        if is_unnamed and _CHANNEL.fullmatch(axis.name) and len(long_names) == axis.length:
            found[axis] = _Coordinate(axis.name, "", axis, long_names)
    return sorted(found.values(), key=lambda one: _is_time(cube, one))


def _is_time(cube: Cube, coordinate: _Coordinate) -> bool:
    if isinstance(coordinate.values[0], str):
        return bool(_TIME.fullmatch(coordinate.name))
    return time_of(0, cube.store.unit(coordinate.path)) is not None


def _channels(cube: Cube) -> list[str]:
    """The names that coordinates give its bands, apart from times."""
    named = [one for one in _naming(cube) if not _is_time(cube, one)]
    return [value for one in named for value in one.values if isinstance(value, str)]


def _long_name(cube: Cube) -> str:
    """The long name of the array as a whole."""
    names = cube.store.attributes(cube.name).get("long_name", [])
    return names[0] if len(names) == 1 and not names[0].startswith("GDAL Band") else ""


def labels_of(cube: Cube) -> str:
    """What the file calls the array and its bands, besides the array's name."""
    return " ".join([_long_name(cube), cube.attribute("standard_name"), *_channels(cube)])


def names_its_bands(cube: Cube) -> bool:
    """Whether the array's name is to be left out of those of its bands, since it would hide what they say."""
    name = cube.name.rpartition("/")[2]
    return bool(_NO_NAME.fullmatch(name) or _stands_in(cube)) or any(map(is_element, _channels(cube)))


def _stands_in(cube: Cube) -> str:
    """The long name, if it is needed in place of a name that says nothing."""
    name = cube.name.rpartition("/")[2]
    says_nothing = _NO_NAME.fullmatch(name) or (_NUMBERED.fullmatch(name) and polarisation_in(_long_name(cube)))
    return _long_name(cube) if says_nothing and _long_name(cube) not in _channels(cube) else ""


def labelled(cube: Cube, bands: list[Band]) -> list[Band]:
    """The `bands` of a cube, in the order of its storage, with what its coordinates say about each."""
    naming = _naming(cube)
    names = acquisition_items(dict.fromkeys(cube.auxiliaries, "")).keys() - {one.name for one in naming}
    details = [one for one in (_coordinate(cube, name) for name in sorted(names)) if one and not _is_time(cube, one)]
    stated = (cube.attribute(key) for key in ("polarisation", "polarization", "long_name"))
    polarisation = polarisation_in(cube.name.rpartition("/")[2]) or next(filter(None, map(polarisation_in, stated)), "")
    found, name = [], _stands_in(cube)
    for band, place in zip(bands, np.ndindex(*(axis.length for axis in cube.layers))):
        indices = dict(zip(cube.layers, place))
        values = {one.name: one.at(indices) for one in details}
        items = {key: value if isinstance(value, str) else f"{value:.12g}" for key, value in values.items()}
        items = {**band.metadata, **{key: text for key, text in items.items() if text not in _UNSTATED}}
        band = replace(band, name=name, polarisation=polarisation, metadata=items)
        for one in naming:
            band = _at(cube, band, one, one.at(indices))
        found.append(band)
    return found


def _at(cube: Cube, band: Band, coordinate: _Coordinate, value: str | float) -> Band:
    if isinstance(value, str):
        polarisation = band.polarisation if _is_time(cube, coordinate) else polarisation_in(value)
        polarisation = polarisation or polarisation_in(cube.name.rpartition("/")[2])
        return replace(band, name=f"{band.name} {value}".strip(), polarisation=polarisation)
    unit, calendar = cube.store.unit(coordinate.path), cube.store.attribute(coordinate.path, "calendar")
    return at_coordinate(band, coordinate.name, value, unit, calendar)
