"""What a cube states of itself, and the batches in which its dates are filtered. Planning them reads no pixel."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, partial

import numpy as np

from ...fields.hermitian.packing import Layout
from ...fields.limits import check_limits
from ...fields.polarimetry import STACK
from ...fields.windows import Window
from ...filters.settings import Settings
from ...products import Product, Schema
from ...products.decode.decoder import Decoder, Term
from ...products.identify.choice import ReadOptions
from ...products.names import display_names
from ...products.scales import check_scale
from ...products.storage.bands import Band, with_nodata
from ...products.storage.grid import Grid
from ...runtime.parallel import spans
from ...series.filtering import batches_of
from ...series.reading import Acquisition
from ...series.reading.geometry import Geometry, geometry_of
from ...series.reading.tracks import tracks_of

# Gives a window of one layer. The layers of some dates are the channels of the first, then those of the second, ...
LayerReader = Callable[[int, Window], np.ndarray]


@dataclass(frozen=True, eq=False)
class LayerStore:
    """The `Store` of one layer of a cube. Without a reader, it only states the type of its values."""

    dtype: str
    reader: Callable[[Window], np.ndarray] | None = None

    def read(self, window: Window) -> np.ndarray:
        if self.reader is None:
            raise ValueError("The layer has no values yet.")
        values = self.reader(window)
        return np.array(values if np.dtype(self.dtype).kind == "c" else values.real, self.dtype)

    def close(self) -> None:
        """There is no file to close."""


def channel(name: str, dtype: np.dtype, shape: tuple[int, int]) -> Band:
    """A band of a cube that states nothing but its name and its type. It is read in single precision or more."""
    return Band(name, "", LayerStore(np.result_type(dtype, np.float32).name), Grid(shape))


@dataclass(frozen=True, eq=False)
class Cube:
    """Dates that have the same `channels`, and how to filter them.

    Attributes
    ----------
    times, orbits
        For each date: its time in UTC if that is known, and the metadata that may tell its orbit.
    matrix
        The terms that form a matrix from the channels, if they are its elements.
    reading
        What the user stated: the scale, the no-data value, and whether the bands were chosen.
    is_labelled
        Whether scales, roles and undeclared fill are inferred as for a file. A plain array is taken as it is.
    """

    name: str
    channels: tuple[Band, ...]
    times: tuple[datetime | None, ...]
    orbits: tuple[Mapping[str, str], ...]
    settings: Settings
    reading: ReadOptions
    output_scale: str = "input"
    matrix: tuple[Term, ...] = ()
    is_labelled: bool = True

    @property
    def shape(self) -> tuple[int, int]:
        return self.channels[0].grid.shape

    @property
    def layout(self) -> Layout:
        """That of one date."""
        size = round(len(self.matrix) ** 0.5)
        return Layout.matrix(size) if size else Layout.intensities(len(self.channels))

    @property
    def joins_dates(self) -> bool:
        return self.settings.record.joins_dates and not self.matrix

    def product(self, bands: Sequence[Band], terms: Sequence[Term]) -> Product:
        """One date as a product, from its `bands`."""
        names = tuple(display_names(list(bands)))
        schema = Schema.matrix(STACK, self.layout.size) if self.matrix else Schema.intensities(names)
        guess_fill = self.is_labelled and self.reading.nodata is None
        decoder = Decoder(tuple(bands), tuple(terms), schema.layout, guess_fill=guess_fill)
        return Product(self.name, "array", (), bands[0].grid, schema, decoder, None, {}, {}, (), ())

    def tracks(self) -> list[list[Batch]]:
        """The batches of each orbit, in the order of time. Raises on settings that cannot be used."""
        plain = self.product(self.channels, self.matrix or [Term(n, "intensity") for n in range(len(self.channels))])
        check_limits(self.name, self.shape, self.layout)
        self.settings.check(plain)
        self.settings.floors(self.layout.size)
        check_scale(plain, self.output_scale)
        numbers = {}
        for number in sorted(range(len(self.times)), key=lambda number: self.times[number] or datetime.min):
            time, band = self.times[number], replace(self.channels[0], metadata=self.orbits[number])
            numbers[Acquisition(self.name, plain, time, geometry_of([band], time))] = number
        tracks = [(tuple(numbers[date] for date in one.dates), one.geometry) for one in tracks_of(list(numbers))]
        return [[Batch(self, dates[part], seen) for part in self._runs(len(dates))] for dates, seen in tracks]

    def _runs(self, dates: int) -> list[slice]:
        return batches_of(dates, len(self.channels)) if self.joins_dates else spans(dates, 1)


@dataclass(frozen=True, eq=False)
class Batch:
    """The `dates` of a cube that are filtered together, by their numbers."""

    cube: Cube
    dates: tuple[int, ...]
    geometry: Geometry

    @cached_property
    def layers(self) -> list[tuple[int, int]]:
        """The date and the channel of each layer."""
        return [(date, number) for date in self.dates for number in range(len(self.cube.channels))]

    @property
    def labels(self) -> list[str]:
        """What messages call each date."""
        return [f"{time:%Y-%m-%d}" if (time := self.cube.times[date]) else f"date {date + 1}" for date in self.dates]

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.cube.name + f" from {self.labels[0]}" * (len(self.dates) < len(self.cube.times))

    def bands(self, read: LayerReader) -> list[list[Band]]:
        """For each date, its channels with the values that `read` gives."""
        cube, bands = self.cube, []
        for layer, (_, number) in enumerate(self.layers):
            band = cube.channels[number]
            band = replace(band, file=cube.name, store=LayerStore(band.store.dtype, partial(read, layer)))
            bands.append(band if cube.reading.nodata is None else with_nodata(band, cube.reading.nodata))
        return [bands[start : start + len(cube.channels)] for start in range(0, len(bands), len(cube.channels))]
