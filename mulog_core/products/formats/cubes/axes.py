"""What each axis of a cube is: its rows, its columns, or one along which its bands lie."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...storage.arrays import Hierarchy

_MAP = {
    "across": re.compile(r"x(c|_?dim|_?coord\w*)?|lon(g|gitude)?|east(ings?)?|projection_x_\w+|degrees?_?e(ast)?"),
    "down": re.compile(r"y(c|_?dim|_?coord\w*)?|lat(itude)?|north(ings?)?|projection_y_\w+|degrees?_?n(orth)?"),
}
_RADAR = {
    "across": re.compile(r".*range.*|pixels?|samples?"),
    "down": re.compile(r".*azimuth.*|.*doppler.*|lines?"),
}
_NUMBERED = {"across": re.compile(r"col(umn)?s?|width"), "down": re.compile(r"rows?|height")}
_DEGREES = re.compile(r"lon(g|gitude)?|lat(itude)?|degrees?(_?[en]\w*)?")
_TIME = re.compile(r"t|.*(time|date).*|.* since .*|([mun]|milli|micro|nano)?s(ec(ond)?s?)?")
_CHANNELS = re.compile(r"bands?|channels?|variable|pol(ari[sz]ation)?s?")
_MOST_CHANNELS = 16


@dataclass(frozen=True, eq=False)
class Axis:
    """The dimension at `position` of an array. `coordinate` is the full name of the array of its values, if any."""

    store: Hierarchy
    position: int
    name: str
    length: int
    coordinate: str

    @cached_property
    def unit(self) -> str:
        return self.store.unit(self.coordinate).lower().strip() if self.coordinate else ""

    @cached_property
    def values(self) -> np.ndarray:
        """Its coordinates as numbers; empty if it has none, or if they have gaps."""
        values = self.store.numbers(self.coordinate) if self.coordinate else np.empty(0)
        return values if values.shape == (self.length,) and np.isfinite(values).all() else np.empty(0)

    @property
    def has_gaps(self) -> bool:
        return bool(self.coordinate) and self.is_of_a_map and not len(self.values)

    @cached_property
    def _labels(self) -> list[str]:
        keys = ("axis", "standard_name") if self.coordinate else ()
        return [self.name.lower(), self.unit, *(self.store.attribute(self.coordinate, key).lower() for key in keys)]

    def _is(self, *patterns: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(label) for pattern in patterns for label in self._labels)

    def runs(self, direction: str) -> bool:
        """Whether its name or its attributes say that it runs "across" or "down" the image."""
        return self._is(_MAP[direction], _RADAR[direction], _NUMBERED[direction])

    @property
    def is_layered(self) -> bool:
        """Whether it counts times or channels."""
        return self._is(_TIME, _CHANNELS) and not (self.runs("across") or self.runs("down"))

    @property
    def is_time_or_range(self) -> bool:
        long_name = self.store.attribute(self.coordinate, "long_name").lower() if self.coordinate else ""
        return self._is(_TIME, *_RADAR.values()) or bool(re.search("range|azimuth", long_name))

    @property
    def is_of_a_map(self) -> bool:
        return self._is(*_MAP.values())

    @property
    def is_in_degrees(self) -> bool:
        return self._is(_DEGREES)


class Cube:
    """The array of this full `name` in an open `store`. Its axes `down` and `across` make the image."""

    def __init__(self, store: Hierarchy, name: str) -> None:
        self.store, self.name, self.group = store, name, name.rpartition("/")[0]
        self.address = store.address(name)
        axes = [
            Axis(store, position, label, length, store.nearest(self.group, label))
            for position, (label, length) in enumerate(store.dimensions(name))
        ]
        # Unless the axes say which they are, the image lies along the last two that are long and are no layers.
        likely = sorted(axes, key=lambda axis: (not axis.is_layered, axis.length > _MOST_CHANNELS, axis.position))[::-1]
        across = next((axis for axis in likely if axis.runs("across")), None)
        down = next((axis for axis in likely if axis.runs("down") and axis is not across), None)
        free = [axis for axis in likely if axis not in (across, down)][: (across is None) + (down is None)]
        free.sort(key=lambda axis: axis.position)
        self.across = across or free.pop()
        self.down = down or free.pop()
        self.layers = [axis for axis in axes if axis not in (self.across, self.down)]

    @property
    def shape(self) -> tuple[int, int]:
        return self.down.length, self.across.length

    @property
    def has_coordinates(self) -> bool:
        return bool(self.across.coordinate and self.down.coordinate)

    def attribute(self, key: str) -> str:
        """One of its attributes, as text."""
        return self.store.attribute(self.name, key)

    @property
    def groups(self) -> list[str]:
        """Its own group, and those above it up to the root."""
        parts = self.group.split("/")
        return ["/".join(parts[:count]) or "/" for count in range(len(parts), 0, -1)]

    @property
    def auxiliaries(self) -> list[str]:
        """The names of its coordinates that are no axes."""
        listed = " ".join(self.store.attribute(owner, "coordinates") for owner in (self.name, *self.groups))
        return list(dict.fromkeys(listed.split()))
