"""The annotation in ESA's Zarr form: groups of small arrays, whose nodes are given as lines and pixels or as times."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np

from ....errors import InputError
from ...storage.arrays import Hierarchy
from ...storage.tables import Vector
from ..annotation_values import DOWNLOAD_AGAIN, damaged, parse_time, seconds
from .noise import AzimuthVector, checked_vector

AXIS = "polarization"

_SINCE = re.compile(r"(\w+?)s? since (\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d:\d\d(?:\.\d+)?))?\s*(?:Z|UTC|\+00:?00)?")
_NANOSECONDS = {"nanosecond": 1, "microsecond": 1e3, "millisecond": 1e6, "second": 1e9, "minute": 6e10, "hour": 3.6e12}


def polarisations_of(store: Hierarchy, group: str) -> list[str]:
    """The labels of that axis, which a group may inherit from those above it."""
    name = store.nearest(group, AXIS)
    return store.texts(name) if name else []


class Group:
    """The arrays of one group of an open store, for one polarisation. What is missing or malformed is refused."""

    def __init__(self, store: Hierarchy, name: str, polarisation: str) -> None:
        self._store, self._name, self._polarisation, self.file = store, name, polarisation, f"{store.path}{name}"

    def has(self, array: str) -> bool:
        return array in self._store.arrays(self._name)

    def numbers(self, *arrays: str, shape: tuple[int, ...] | None = None) -> np.ndarray:
        """The first of `arrays` that is there. With a `shape`, it is repeated along a first axis that it lacks."""
        name = f"{self._name}/{next(filter(self.has, arrays), arrays[0])}"
        values, axes = self._store.numbers(name), [axis for axis, _ in self._store.dimensions(name)]
        if values.size and AXIS in axes:
            polarisations = polarisations_of(self._store, self._name)
            if self._polarisation not in polarisations[: values.shape[axes.index(AXIS)]]:
                raise damaged(self.file, f"it has no {arrays[0]} for {self._polarisation}")
            values = values.take(polarisations.index(self._polarisation), axes.index(AXIS))
        if not values.size:
            raise InputError(f"{self.file}/{arrays[0]} is missing or cannot be read. {DOWNLOAD_AGAIN}, as a whole.")
        if shape is not None and values.shape not in (shape, shape[1:]):
            raise damaged(self.file, f"{arrays[0]} has the shape {values.shape}, and not {shape}")
        return values if shape is None else np.broadcast_to(values, shape)

    def finite(self, array: str, shape: tuple[int, ...] | None = None) -> np.ndarray:
        values = self.numbers(array, shape=shape)
        if not np.isfinite(values).all():
            raise damaged(self.file, f"{array} has gaps")
        return values

    def times(self, array: str = "azimuth_time") -> np.ndarray:
        """Its ascending times, in nanoseconds. Of a grid of times, those of the first column."""
        values, units = self.finite(array), self._store.unit(f"{self._name}/{array}")
        values = values.reshape(len(values), -1)[:, 0]
        match = _SINCE.fullmatch(units)
        start = parse_time(f"{match[2]}T{match[3] or '00:00:00'}") if match else None
        if match is None or start is None or match[1] not in _NANOSECONDS or (np.diff(values) <= 0).any():
            raise damaged(self.file, f"{array} does not hold ascending times")
        return np.asarray(start + np.rint(values * _NANOSECONDS[match[1]]).astype("m8[ns]"))

    def lines(self, image: Group) -> np.ndarray:
        """The lines of the product at which its values hold: as it states them, or else by the `image`'s times."""
        return self.numbers("line") if self.has("line") else self.lines_at("azimuth_time", image)

    def lines_at(self, array: str, image: Group) -> np.ndarray:
        """The same for the times in `array`."""
        rows = image.times()
        return image.origin[0] + seconds(self.times(array), rows[0]) * (len(rows) - 1) / seconds(rows[-1], rows[0])

    def pixels(self, image: Group) -> np.ndarray:
        """The same for the columns, by their range."""
        if self.has("pixel"):
            return self.numbers("pixel")
        columns, nodes = (group.numbers("ground_range", "slant_range_time") for group in (image, self))
        return np.asarray(image.origin[1] + (nodes - columns[0]) * (len(columns) - 1) / np.ptp(columns))

    @cached_property
    def origin(self) -> tuple[float, float]:
        """Of an image: the line and the pixel of its first sample, which are not 0 if it is a part of the product."""
        line, pixel = (float(self.finite(name).flat[0]) if self.has(name) else 0.0 for name in ("line", "pixel"))
        return line, pixel

    def vectors(self, array: str, image: Group) -> list[Vector]:
        """The rows of a table. It is padded with NaN, or with negative pixels."""
        values, lines, pixels = np.atleast_2d(self.numbers(array)), self.lines(image), self.pixels(image)
        if lines.shape != values.shape[:1] or pixels.shape not in (values.shape, values.shape[1:]):
            raise damaged(self.file, f"{array} does not fit its lines and pixels")
        rows = zip(lines, np.broadcast_to(pixels, values.shape), values)
        found = [_without_padding(self.file, *row) for row in rows if np.isfinite(row[0] + row[2]).any()]
        if not found:
            raise damaged(self.file, f"{array} holds no values")
        top, left = image.origin
        return [Vector(line - top, pixels - np.float32(left), values) for line, pixels, values in found]


def _without_padding(file: str, line: float, nodes: np.ndarray, values: np.ndarray) -> Vector:
    kept = (nodes > -0.5) & np.isfinite(values)
    return checked_vector(file, line, nodes[kept], values[kept])


def azimuth_noise(group: Group, image: Group) -> list[AzimuthVector]:
    """Some versions of the converter call the first and the last line of a rectangle times."""
    firsts, lasts = (
        np.transpose([group.numbers(f"{end}_azimuth_line", f"{end}_azimuth_time"), group.finite(f"{end}_range_sample")])
        for end in ("first", "last")
    )
    factors, lines = np.atleast_2d(group.numbers("noise_azimuth_lut")), group.lines(image)
    if len(factors) != len(firsts):
        factors, lines = factors.T, lines.T
    if len(factors) != len(firsts) or lines.shape not in (factors.shape, factors.shape[1:]):
        raise damaged(group.file, "noise_azimuth_lut does not have a vector for each swath")
    rows = zip(firsts, lasts, np.broadcast_to(lines, factors.shape), factors)
    found, origin = [], np.array(image.origin)
    for first, last, *row in rows:
        vector = _without_padding(group.file, 0, *row)
        vector = vector._replace(pixels=vector.pixels - np.float32(origin[0]))
        found.append(AzimuthVector.between(first - origin, last - origin, vector))
    return found
