"""From stored bands to linear planes, with NaN wherever there is no data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...fields.hermitian.packing import Layout
from ...fields.hermitian.stacks import squared_modulus
from ...fields.polarimetry import outer_product, transform
from ...fields.windows import Window
from ...runtime.parallel import spans
from ..fill_values import Fill
from ..scales import LARGEST, PLAIN_DB, DbScaling, mask_markers, to_linear
from ..schema import Schema
from ..storage.bands import Band
from ..storage.gdal_access import CACHE_BUDGET
from ..storage.stores import Mask
from .fill import REACH, zero_areas

_SLAB_VALUES = 8 << 20
_MIN_SLAB_ROWS = 32

Forming = Callable[[tuple[np.ndarray, ...]], np.ndarray]  # from the values of the bands


class Term(NamedTuple):
    """The rule that makes one plane from band number `band`.

    `part` is a scale for a power ("intensity", "amplitude" or "db"), "modulus" for the power of a complex sample,
    and "real", "imag" or "-imag" for part of a cross term.
    """

    band: int
    part: str
    scaling: DbScaling = PLAIN_DB

    @property
    def is_power(self) -> bool:
        return self.part not in ("real", "imag", "-imag")


@dataclass(frozen=True, eq=False)
class Decoder:
    """Turns windows of stored bands into linear planes.

    It gives one plane per term or, with no terms, the outer product k·kᴴ of its complex bands. `mix` then changes the
    basis: k becomes `mix`·k. With `guess_fill`, undeclared fill is no data too: zeros, the common markers, and
    what the rule of each band in `fills` finds.
    """

    bands: tuple[Band, ...]
    terms: tuple[Term, ...]
    layout: Layout
    mix: np.ndarray | None = None
    guess_fill: bool = True
    fills: tuple[Fill, ...] = ()

    def read(self, window: Window) -> np.ndarray:
        """Float32 `(planes, rows, columns)` of `window`, NaN where there is no data."""
        return self._in_slabs(window, self._planes, self.layout.planes, np.float32)

    def read_complex(self, window: Window) -> np.ndarray:
        """The same for the complex64 channels, if all planes are formed from such."""
        return self._in_slabs(window, self._channels, self.layout.size, np.complex64)

    def _in_slabs(self, window: Window, form: Forming, count: int, dtype: type) -> np.ndarray:
        # Files in strips are decoded at full width, and that must fit GDAL's cache.
        strips = CACHE_BUDGET // (8 * len(self.bands) * self.bands[0].grid.shape[1])
        rows = max(_MIN_SLAB_ROWS, min(strips, _SLAB_VALUES // (self.layout.planes * window.columns)))
        if rows >= window.rows:
            return np.ascontiguousarray(self._read_slab(window, form), dtype)
        planes: np.ndarray = np.empty((count, *window.shape), dtype)
        for part in spans(window.rows, rows):
            planes[:, part] = self._read_slab(window.strip(part), form)
        return planes

    def _read_slab(self, window: Window, form: Forming) -> np.ndarray:
        masks: dict[Mask, np.ndarray] = {}
        powers = [term.band for term in self.terms if term.is_power] or list(range(len(self.bands)))
        fills = {number: self.fills[number] for number in powers} if self.guess_fill and self.fills else {}
        outer = window.grown(max((fill.reach for fill in fills.values()), default=0)).clipped(self.bands[0].grid.shape)
        values, zeros = zip(*(band.read(outer, masks) for band in self.bands))
        for number, fill in fills.items():
            values[number][fill.mask(values[number].real)] = np.nan
        values, zeros = (tuple(one[window.relative_to(outer).slices] for one in both) for both in (values, zeros))
        with np.errstate(all="ignore"):
            pairs = zip(self.bands, values)
            planes = form(tuple(band.radiometry.apply(one, window) if band.radiometry else one for band, one in pairs))
            missing = ~((squared_modulus(planes) if np.iscomplexobj(planes) else np.abs(planes)) < LARGEST)
        if not self.layout.cross_terms:
            for plane, where, band in zip(planes, missing, powers):
                plane[where | self._fill([band], zeros, window)] = np.nan
            return planes
        where = missing.any(axis=0) | self._fill(powers, zeros, window)
        if where.any():
            np.copyto(planes, np.float32(np.nan), where=where)
        return planes

    def _channels(self, values: tuple[np.ndarray, ...]) -> np.ndarray:
        if self.mix is None:
            return np.stack([values[term.band] for term in self.terms] or values)
        rows = [[value * np.complex64(weight) for weight, value in zip(row, values) if weight] for row in self.mix]
        return np.stack([reduce(np.add, row) for row in rows])

    def _planes(self, values: tuple[np.ndarray, ...]) -> np.ndarray:
        if not self.terms:
            return outer_product(self._channels(values))
        planes = np.stack([self._plane(values[term.band], term) for term in self.terms])
        return planes if self.mix is None else transform(planes, self.mix)

    def _plane(self, values: np.ndarray, term: Term) -> np.ndarray:
        if term.part == "modulus":
            return squared_modulus(values)
        if term.is_power:
            stored = mask_markers(values.real, term.part, term.scaling) if self.guess_fill else values.real
            return to_linear(stored, term.part, term.scaling)
        part = values.imag if term.part != "real" and np.iscomplexobj(values) else values.real
        return -part if term.part == "-imag" else part

    def _fill(self, numbers: list[int], zeros: tuple[np.ndarray, ...], window: Window) -> np.ndarray:
        """Mask the pixels where all the powers `numbers` are a declared zero, or any one lies in an area of zeros."""
        fill = np.zeros(window.shape, bool)
        if any(0 in self.bands[number].nodata for number in numbers):
            fill = reduce(np.logical_and, [zeros[number] for number in numbers])
        for number in numbers:
            if self.guess_fill and (zeros[number] & ~fill).any():
                fill = fill | _zero_areas(self.bands[number], zeros[number], window)
        return fill


class Decoding(NamedTuple):
    """How to read a field, and what it then holds."""

    decoder: Decoder
    schema: Schema


def _zero_areas(band: Band, zero: np.ndarray, window: Window) -> np.ndarray:
    outer = window.grown(REACH).clipped(band.grid.shape)
    inner = window.relative_to(outer).slices
    if any(side.any() for side in (zero[0], zero[-1], zero[:, 0], zero[:, -1])):
        return zero_areas(band.store.read(outer) == 0)[inner]
    return zero_areas(zero)  # no zero of the window touches one outside it
