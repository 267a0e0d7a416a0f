"""Rational polynomial coefficients (RPCs), which place an image by its sensor's geometry."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_AXES = ("LINE", "SAMP", "LAT", "LONG", "HEIGHT")
_TERMS = 20
# Each item with the count of its numbers, in the order of RPC00B, which ENVI headers follow too.
ITEMS = {
    **{f"{axis}_{part}": 1 for part in ("OFF", "SCALE") for axis in _AXES},
    **{f"{axis}_{part}_COEFF": _TERMS for axis in _AXES[:2] for part in ("NUM", "DEN")},
}
_COUNT = sum(ITEMS.values())


@dataclass(frozen=True)
class Rpc:
    """The 90 numbers of `ITEMS`. The centre of the first pixel is at line 0, sample 0."""

    numbers: tuple[float, ...]

    @classmethod
    def from_numbers(cls, numbers: Sequence[float]) -> Rpc | None:
        """From the first 90 numbers; None unless they are all there, and finite."""
        kept = tuple(map(float, numbers[:_COUNT]))
        return cls(kept) if len(kept) == _COUNT and all(map(math.isfinite, kept)) else None

    @classmethod
    def from_metadata(cls, items: Mapping[str, str]) -> Rpc | None:
        """From GDAL's RPC domain, where a number may be followed by its unit."""
        try:
            return cls.from_numbers([float(word) for key, n in ITEMS.items() for word in items[key].split()[:n]])
        except (KeyError, ValueError):
            return None

    def metadata(self) -> dict[str, str]:
        """The items of GDAL's RPC domain."""
        numbers = iter(self.numbers)
        return {key: " ".join(repr(next(numbers)) for _ in range(count)) for key, count in ITEMS.items()}

    def regridded(self, row: int, column: int, rows: int, columns: int) -> Rpc:
        """The RPCs of the image after cropping at `row` and `column` and multilooking by `rows` × `columns`."""
        numbers = list(self.numbers)
        for axis, (start, step) in enumerate(((row, rows), (column, columns))):
            numbers[axis] = (numbers[axis] - start - (step - 1) / 2) / step
            numbers[axis + len(_AXES)] /= step
        return Rpc(tuple(numbers))
