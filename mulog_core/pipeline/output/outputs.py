"""Rasters that a job will write, and what it tells about them afterwards."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError, OutputError
from ...feedback import Feedback
from ...fields.polarimetry import parse_element
from ...fields.windows import Window
from ...products import FieldWriter, Georeferencing, GeoTiffWriter, Product, Schema, writer_like
from ...products.names import on_scale
from ...products.scales import PLAIN_DB, DbScaling, from_linear
from ...products.schema import FORMAT_VERSION, VERSION_KEY
from ...products.storage.grid import Grid
from ...products.writers.base import Writer
from ...products.writers.geotiff import LARGEST_CLASS
from ...runtime.parallel import spans
from ...views.power import display_range
from ...views.ramps import Category

_FIXED_RANGES = {
    "colour": (0, 255),
    "phase": (-math.pi, math.pi),
    "fraction": (0, 1),
    "angle": (0, 90),
    "change": (-10, 10),
}
_UNITS = {"phase": "rad", "angle": "degrees", "spread": "dB", "change": "dB"}
_SAMPLES_PER_BAND = 20_000
_VALUES_PER_WRITE = 2_000_000  # compressed in a fraction of a second, so Cancel is prompt


class DisplayBand(NamedTuple):
    """A band worth showing, and the stored values that should be its darkest and brightest, or else its classes."""

    band: int  # from 1
    name: str
    quantity: str  # intensity, amplitude, db, colour, phase, fraction, angle, spread, count, date, change or plain
    low: float
    high: float
    categories: tuple[Category, ...] = ()


class ShownPlane(NamedTuple):
    """The band of an output that a plane is written to, and what it holds."""

    band: int  # from 1
    name: str
    quantity: str
    scaling: DbScaling = PLAIN_DB
    categories: tuple[Category, ...] = ()


class Written(NamedTuple):
    """A finished output. Of a matrix, only the diagonal is in `bands`."""

    path: Path
    role: str  # field, report, or the name of a view, such as composite, phase or changes
    bands: tuple[DisplayBand, ...] = ()
    period: tuple[datetime, datetime] | None = None  # in UTC: from a date of a series until the next


@dataclass(frozen=True)
class Output:
    """A raster to be written. `shown` has the planes worth showing, by their position."""

    path: Path
    role: str
    shape: tuple[int, int]
    bytes_per_pixel: int
    shown: Mapping[int, ShownPlane]
    make_writer: Callable[[Path, Mapping[str, str]], Writer]
    folder: bool = False

    def __post_init__(self) -> None:
        if not self.folder and self.path.suffix.lower() not in ("", ".tif", ".tiff"):
            raise OutputError(f"Cannot write {self.path}: rasters are written as GeoTIFF. End the name with .tif.")

    @property
    def size(self) -> int:
        """Bytes on disk if nothing compresses. Overviews add a third."""
        return self.shape[0] * self.shape[1] * self.bytes_per_pixel * (3 if self.folder else 4) // 3


def stored_on(product: Product, scale: str) -> Product:
    """The product, with its intensities to be written on one of `OUTPUT_SCALES`. It reads as before."""
    if scale == "input" or product.basis is not None:
        return product
    names = tuple(on_scale(name, scale) for name in product.channels)
    if len({*names, *(band.name for band in product.pass_through.values())}) < len(names) + len(product.pass_through):
        names = product.channels  # bands are found again by their names
    return replace(product, schema=replace(product.schema, channels=names, scales=(scale,) * len(names), scalings=()))


def product_output(
    path: Path, product: Product, area: Window, *, steps: tuple[int, int] = (1, 1), folder: bool = False
) -> Output:
    """The output for `area` of a field like the product's, with its scales and its other bands."""
    count = product.layout.planes + len(product.pass_through)
    numbers = [number + 1 for number in range(count) if folder or number not in product.pass_through]
    if folder:
        _check_folder(path, product.schema)

    def make_writer(target: Path, metadata: Mapping[str, str]) -> Writer:
        return writer_like(target, product, window=area, multilook=steps, metadata=metadata, folder=folder)

    shape = area.rows // steps[0], area.columns // steps[1]
    return Output(path, "field", shape, 4 * (count + folder), _powers(product.schema, numbers), make_writer, folder)


def field_output(path: Path, schema: Schema, shape: tuple[int, int], place: Georeferencing) -> Output:
    """The output for a field that no product on disk describes."""
    planes = schema.layout.planes

    def make_writer(target: Path, metadata: Mapping[str, str]) -> Writer:
        return FieldWriter(target, shape, schema, georeferencing=place, metadata=metadata)

    return Output(path, "field", shape, 4 * planes, _powers(schema, list(range(1, planes + 1))), make_writer)


def view_output(
    path: Path, role: str, source: Product | Grid, area: Window, bands: Sequence[tuple[str, str]]
) -> Output:
    """The output for bands derived from `area` of `source`. Each band is a name and a quantity."""
    rgba = role == "composite"
    double = any(quantity == "date" for _, quantity in bands)  # float32 would round a date such as 20210301

    def make_writer(target: Path, metadata: Mapping[str, str]) -> Writer:
        return GeoTiffWriter(
            target,
            area.shape,
            [name for name, _ in bands],
            georeferencing=source.georeferencing.shifted(area),
            units=[_UNITS.get(quantity, "") for _, quantity in bands],
            metadata=_of_view(metadata, role),
            rgba=rgba,
            nearest=role in ("phase", "changes"),  # a mean across the wrap from π to −π would be 0
            double=double,
        )

    shown = {plane: ShownPlane(plane + 1, *band) for plane, band in enumerate(bands)}
    return Output(path, role, area.shape, len(bands) * (1 if rgba else 8 if double else 4), shown, make_writer)


def class_output(
    path: Path, role: str, source: Product | Grid, area: Window, name: str, classes: Sequence[Category]
) -> Output:
    """The output for a map of `classes` on `area` of `source`: one paletted band. Its sink takes NaN for no data."""
    if outside := [one for one in classes if not 0 <= one.value <= LARGEST_CLASS]:
        raise InputError(f"{path} cannot hold the class {outside[0].value}. Number them from 0 to {LARGEST_CLASS}.")

    def make_writer(target: Path, metadata: Mapping[str, str]) -> Writer:
        place, metadata = source.georeferencing.shifted(area), _of_view(metadata, role)
        return GeoTiffWriter(target, area.shape, [name], georeferencing=place, metadata=metadata, categories=classes)

    return Output(path, role, area.shape, 2, {0: ShownPlane(1, name, "plain", categories=tuple(classes))}, make_writer)


def _of_view(metadata: Mapping[str, str], role: str) -> dict[str, str]:
    return {**metadata, VERSION_KEY: str(FORMAT_VERSION), "MULOG_VIEW": role}


def _powers(schema: Schema, numbers: list[int]) -> dict[int, ShownPlane]:
    names, scales = schema.band_names, schema.scales or ("intensity",) * schema.layout.size
    stored = zip(schema.layout.diagonal, scales, schema.scalings or (PLAIN_DB,) * len(scales))
    return {plane: ShownPlane(numbers[plane], names[plane], scale, scaling) for plane, scale, scaling in stored}


def _check_folder(path: Path, schema: Schema) -> None:
    if schema.basis is None:
        raise InputError(f"{path}: a PolSARpro folder holds a matrix, not intensities. Write a GeoTIFF.")
    ours = {f"{name}.bin" for name in schema.band_names}
    for file in sorted(path.glob("*.*")):
        is_element = parse_element(file.stem) or re.fullmatch("s[12][12]", file.stem)
        if is_element and file.suffix.lower() in (".bin", ".tif") and file.name not in ours:
            raise OutputError(f"{path} holds another matrix ({file.name}), and the two would mix. Choose a new folder.")


class Sink:
    """An open output. It keeps a few of the values that pass, to tell their range without reading them back."""

    def __init__(self, output: Output, writer: Writer, feedback: Feedback) -> None:
        self._output, self._writer, self._feedback = output, writer, feedback
        self._step = max(1, math.isqrt(output.shape[0] * output.shape[1] // _SAMPLES_PER_BAND))
        self._samples: list[np.ndarray] = []
        self.has_data = False

    def write(self, window: Window, planes: np.ndarray) -> None:
        """Write `(planes, rows, columns)` at `window` of the output."""
        for rows in spans(window.rows, max(1, _VALUES_PER_WRITE // planes[:, 0].size)):
            self._feedback.check_cancelled()
            self._writer.write(window.strip(rows), planes[:, rows])
        sample = planes[:, :: self._step, :: self._step][list(self._output.shown)]
        self._samples.append(sample.reshape(len(sample), -1))
        if not self.has_data:
            self.has_data = bool(planes[3].any() if planes.dtype == np.uint8 else np.isfinite(planes).any())

    def written(self) -> Written:
        """Describe the finished output, with a display range for each band."""
        samples = np.concatenate(self._samples, axis=1)
        bands = (_displayed(band, values) for band, values in zip(self._output.shown.values(), samples))
        return Written(self._output.path, self._output.role, tuple(bands))


def _displayed(band: ShownPlane, values: np.ndarray) -> DisplayBand:
    quantity = band.quantity if band.scaling == PLAIN_DB else "plain"
    return DisplayBand(band.band, band.name, quantity, *_range(values, band.quantity, band.scaling), band.categories)


def _range(values: np.ndarray, quantity: str, scaling: DbScaling) -> tuple[float, float]:
    if quantity in _FIXED_RANGES:
        return _FIXED_RANGES[quantity]
    if quantity in ("intensity", "amplitude", "db"):  # positive limits, so that a viewer can stretch in dB
        return display_range(from_linear(values[values > 0] if (values > 0).any() else np.ones(1), quantity, scaling))
    if quantity == "count":  # its rare values matter most
        return 0.0, float(np.max(values[np.isfinite(values)], initial=2))
    low, high = display_range(values)
    return (0.0 if quantity == "spread" else low), high
