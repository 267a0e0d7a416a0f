"""Which channels of a DataArray or a Dataset are radar, and the cube that they make. No pixel is read."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import xarray as xr

from ..api.cubes.cube import Cube
from ..errors import InputError
from ..filters.settings import Settings
from ..products.decode.decoder import Term
from ..products.identify.choice import ReadOptions, chosen_bands
from ..products.identify.elements import named_elements
from ..products.identify.labels import RADAR, has_other_words, label_of
from ..products.names import display_names, is_element
from ..products.storage import paths
from ..products.storage.bands import Band
from .labels import Axes, Variable, dates_of, is_categorical


class Channel(NamedTuple):
    """The channel at `position` among those of the variable that has the name `key`."""

    key: Hashable
    variable: Variable
    position: int
    band: Band


@dataclass(frozen=True, eq=False)
class Selection:
    """The `channels` to filter, which all have dates or all have none. `others` names those that pass through."""

    name: str
    channels: list[Channel]
    others: list[str]
    matrix: tuple[Term, ...] = ()

    @cached_property
    def variables(self) -> dict[Hashable, Variable]:
        """Those that have a channel to filter."""
        return {one.key: one.variable for one in self.channels}

    @property
    def is_lazy(self) -> bool:
        return any(variable.array.chunks is not None for variable in self.variables.values())

    def cube(self, settings: Settings, reading: ReadOptions, output_scale: str) -> Cube:
        first = self.channels[0].variable
        times, orbits = dates_of(first.array, first.axes.time)
        bands = tuple(one.band for one in self.channels)
        return Cube(self.name, bands, tuple(times), tuple(orbits), settings, reading, output_scale, self.matrix)

    def place(self, date: int, number: int) -> tuple[Hashable, tuple[int, ...]]:
        """The variable that holds the image of a date and a channel, and its position there."""
        one = self.channels[number]
        return one.key, one.variable.index(date, one.position)


def select(arrays: Mapping[Hashable, xr.DataArray], axes: Axes, name: str, reading: ReadOptions) -> Selection:
    """The channels that the user chose; or else those labelled as radar; or else all that are labelled as nothing."""
    on_grid = {key: Variable(one, axes) for key, one in arrays.items() if {axes.y, axes.x} <= set(one.dims)}
    every = [
        Channel(key, variable, number, _with_key(band, key) if len(on_grid) > 1 < len(variable.bands) else band)
        for key, variable in on_grid.items()
        if not is_categorical(variable.array)
        for number, band in enumerate(variable.bands)
    ]
    if not every or 0 in every[0].variable.array.shape:
        raise InputError(f"{name} is empty, or has no numbers on the grid of {axes.y} and {axes.x}.")
    if (chosen := chosen_bands(name, [one.band for one in every], reading.bands)) is not None:
        radar = [one for one in every if one.band in chosen]
    else:
        radar = _by_labels(every, name)
    if len({one.variable.is_dated for one in radar}) > 1:
        raise InputError(f"Some of the bands chosen in {name} have dates, and some have none. Filter them apart.")
    for one in radar:
        if one.band.is_complex and len(one.variable.channel_dims) > 1:
            raise InputError(
                f"{name} has complex values along {' and '.join(map(str, one.variable.channel_dims))}. If they are "
                "matrices, give each element as a variable, such as C11 and C12, or use mulog_core.despeckle."
            )
    matrix: tuple[Term, ...] = ()
    elements = named_elements([one.band for one in radar], name)
    if elements is not None and elements.has_cross_terms:
        elements.check_complete(name)
        if reading.scale not in ("auto", "intensity"):
            raise InputError(f"{name} holds a matrix, which is always in linear power. Leave the scale out.")
        slots = [elements.slots[position] for position in elements.positions()]
        used = sorted({number for number, _ in slots})
        radar, matrix = [radar[n] for n in used], tuple(Term(used.index(n), part) for n, part in slots)
    kept = {one.band for one in radar}
    names = display_names([one.band for one in every])
    return Selection(name, radar, [text for text, one in zip(names, every) if one.band not in kept], matrix)


def _with_key(band: Band, key: Hashable) -> Band:
    return replace(band, name=f"{key} {band.name}".strip())


def _by_labels(channels: Sequence[Channel], name: str) -> list[Channel]:
    roles = [label_of(one.band, True).role for one in channels]
    radar = [one for one, role in zip(channels, roles) if role == (RADAR if RADAR in roles else "")]
    if not radar:
        found = paths.some([f"{one.band.name or 'a band'} ({role})" for one, role in zip(channels, roles)])
        raise InputError(
            f"{name} holds only {found}, and no radar measurement. To filter it all the same, give bands=."
        )
    # Beside measurements, whole numbers with a doubtful name are counts or classes, and what has no date is a summary.
    radar = [one for one in radar if one.variable.array.dtype.kind in "fc" or _is_plain(one.band, roles)] or radar
    return [one for one in radar if one.variable.is_dated] or radar


def _is_plain(band: Band, roles: Sequence[str]) -> bool:
    return RADAR in roles and (is_element(band.name) or not has_other_words(band))
