"""An area of interest: polygons in any coordinate system."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.ellipsoid import wrapped
from ..geometry.polygons import Box, Polygons, Ring
from .systems import System
from .vectors import parts_of, read_layer

_PIECES = 500  # of an edge as long as the whole area, which is straight in the area's own system
_LEAST_PIECE_METRES = 100
_STEP_DEGREES = 0.005  # an edge this long is straight in any system, to a centimetre


@dataclass(frozen=True, eq=False)
class Area:
    """The `polygons` of `name`, in their `system`. `files` are those that they were read from."""

    name: str
    polygons: Polygons
    system: System
    files: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, polygons: Iterable[Sequence[Any]], crs: str, files: tuple[str, ...] = ()) -> Area:
        """From polygons as GeoJSON nests them: each is an outline and then its holes, as lists of points."""
        found = polygons_of(polygons)
        if not found:
            raise InputError(f"{name} holds no polygon. Give polygons as the area, or buffer its points or lines.")
        return cls(name, found, stated_system(name, crs, found.bounds), files)

    @cached_property
    def _geographic(self) -> Polygons:
        """In longitude and latitude, with no ring cut at the 180th meridian."""
        own = self.polygons
        if self.system.is_geographic:
            own = Polygons([ring._replace(points=_uncut(ring.points, self.system.period)) for ring in own.rings])
        left, bottom, right, top = own.bounds
        step = max(max(right - left, top - bottom) / _PIECES, _LEAST_PIECE_METRES / self.system.unit_metres)
        places = own.densified(step).mapped(self.system.to_geographic)
        return Polygons([ring._replace(points=_uncut(ring.points, 360)) for ring in places.rings])

    def within(self, box: Box) -> Polygons:
        """Its part in a `box` of longitudes and latitudes, which may pass 180°, with points close enough to project."""
        own = self._geographic
        if not own:
            return own
        turns = [turn for turn in (-360, 0, 360) if box.left - own.bounds.right < turn < box.right - own.bounds.left]
        parts = (own.mapped(np.array([turn, 0.0]).__add__).clipped(box) for turn in turns)
        return Polygons([ring for part in parts for ring in part.rings]).densified(_STEP_DEGREES)


def polygons_of(polygons: Iterable[Sequence[Any]]) -> Polygons:
    """The union of polygons as GeoJSON nests them, without those that have no area."""
    listed = ((number, ring) for polygon in polygons for number, ring in enumerate(polygon) if ring)
    return Polygons([Ring(np.array(ring, float)[:, :2], number > 0) for number, ring in listed]).mapped(np.copy)


def stated_system(name: str, crs: str, bounds: Box) -> System:
    """The coordinate system of the layer `name`. One that is missing, or cannot hold its `bounds`, is refused."""
    if not crs:
        raise InputError(f"{name} does not state its coordinate system. Assign one, and save it again.")
    system = System(crs, f"That of {name}")
    if system.is_geographic and max(-bounds.bottom, bounds.top) > system.period / 4:
        raise InputError(
            f"{name} is said to be in {system.name}, but has latitudes beyond the poles. Assign its true "
            "coordinate system, and save it again."
        )
    return system


def _uncut(points: np.ndarray, period: float) -> np.ndarray:
    """A ring whose edges take the short way round the Earth. One that goes round a pole is closed through it."""
    x, y = np.r_[points, points[:1]].T
    steps = np.diff(x)
    steps = np.where(np.abs(steps) == period, steps, wrapped(steps, 0, period))  # but for a box round the world
    x = x[0] + np.r_[0, np.cumsum(steps)]
    if abs(x[-1] - x[0]) < period / 2:
        return np.c_[x, y][:-1]
    pole = np.copysign(period / 4, y.mean())
    return np.r_[np.c_[x, y], [[x[-1], pole], [x[0], pole]]]


def read_area(path: str | os.PathLike[str]) -> Area:
    """Read the polygons of a vector file. Of a file with several layers, `FILE|layername=NAME` chooses one."""
    layer = read_layer(path, ("Polygon",))
    polygons = [polygon for record in layer.records for polygon in parts_of(record.geometry, "Polygon")]
    return Area.of(layer.name, polygons, layer.crs, layer.files)
