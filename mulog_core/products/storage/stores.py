"""Where a band's numbers are kept, and how to get a window of them as they are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...errors import InputError
from ...fields.windows import Window, spread_windows
from . import paths
from .gdal_access import Dataset, bindings

_GDAL_TYPES = {"float32": "Float32", "float64": "Float64", "complex64": "CFloat32", "uint8": "Byte"}
_SEEK_BYTES = 16 << 10  # skipping fewer bytes than this per row costs more than reading them
_LEAST_VALUES = 16


class Store(Protocol):
    """One band's numbers, read by window."""

    @property
    def dtype(self) -> str: ...

    def read(self, window: Window) -> np.ndarray:
        """Read `window` into a new array."""

    def close(self) -> None:
        """Close the file until the next read."""


@dataclass(frozen=True, eq=False)
class Mask:
    """A raster whose `invalid` values (and NaN) mark no data."""

    name: str
    store: Store
    invalid: tuple[float, ...] = (0,)

    def read(self, window: Window) -> np.ndarray:
        """Where `window` has no data."""
        values = self.store.read(window)
        return np.isin(values, self.invalid) | np.isnan(values)


@dataclass(frozen=True)
class GdalStore:
    """Band `number` of a dataset, or its mask, converted to `dtype`."""

    dataset: Dataset
    number: int
    dtype: str
    mask: bool = False

    def read(self, window: Window) -> np.ndarray:
        code = bindings().gdal.GetDataTypeByName(_GDAL_TYPES[self.dtype])
        with self.dataset.opened() as handle:
            band = handle.GetRasterBand(self.number)
            band = band.GetMaskBand() if self.mask else band
            data = band.ReadRaster(window.column, window.row, window.columns, window.rows, buf_type=code)
        if data is None:
            raise InputError(f"Cannot read band {self.number} of {self.dataset.name}. Copy or download it again.")
        return np.require(np.frombuffer(data, self.dtype).reshape(window.shape), requirements="W")

    def close(self) -> None:
        self.dataset.close()


def gdal_store(dataset: Dataset, number: int, band: Any) -> GdalStore:
    """The store of GDAL's `band`, in the narrowest of our types that holds its values exactly."""
    type_name = bindings().gdal.GetDataTypeName(band.DataType)
    wide = type_name in ("Float64", "Int32", "UInt32", "Int64", "UInt64")
    return GdalStore(dataset, number, "complex64" if type_name[0] == "C" else "float64" if wide else "float32")


@dataclass(frozen=True)
class RawStore:
    """A file of rows, one after the other. `dtype` includes the byte order."""

    path: str
    dtype: str
    shape: tuple[int, int]
    offset: int = 0

    @property
    def size(self) -> int:
        """The bytes that the file should have."""
        return self.offset + self.shape[0] * self.shape[1] * np.dtype(self.dtype).itemsize

    def check_size(self, header: str) -> None:
        """Refuse a file that is shorter than `header` says, or so much longer that the header is not its own."""
        row = self.shape[1] * np.dtype(self.dtype).itemsize
        needed, held = self.size, paths.size(self.path)
        if not needed <= held < needed + min(row, self.shape[0] * np.dtype(self.dtype).itemsize):
            cause = "is truncated" if held < needed else "is too long"
            raise InputError(
                f"{self.path} {cause}: it has {held} bytes, but the {self.shape[1]} columns by {self.shape[0]} rows "
                f"in {header} take {needed}. Copy the product again, or correct the size."
            )

    def read(self, window: Window) -> np.ndarray:
        dtype = np.dtype(self.dtype)
        row = self.shape[1] * dtype.itemsize
        start = self.offset + window.row * row
        with paths.reading(self.path) as file:
            if row - window.columns * dtype.itemsize < _SEEK_BYTES:
                rows = np.frombuffer(file.read(start, window.rows * row), dtype).reshape(window.rows, -1)
                values = rows[:, window.slices[1]]
            else:
                start, count = start + window.column * dtype.itemsize, window.columns * dtype.itemsize
                data = b"".join([file.read(start + i * row, count) for i in range(window.rows)])
                values = np.frombuffer(data, dtype).reshape(window.shape)
        return values.astype(dtype.newbyteorder("="))

    def close(self) -> None:
        """The file is only open during a read."""


@dataclass(frozen=True)
class IntegerPairs:
    """Complex samples, in a file whose columns are their real and imaginary parts in turn."""

    parts: RawStore
    dtype: str = "complex64"

    def read(self, window: Window) -> np.ndarray:
        values = self.parts.read(window._replace(column=2 * window.column, columns=2 * window.columns))
        return np.ascontiguousarray(values, np.float32).view(np.complex64)

    def close(self) -> None:
        """The file is only open during a read."""


@dataclass(frozen=True)
class Reoriented:
    """An image of `shape`: the `stored` one, transposed if `is_transposed`, and then reversed along `flips`."""

    stored: Store
    shape: tuple[int, int]
    is_transposed: bool
    flips: tuple[int, ...]

    @property
    def dtype(self) -> str:
        return self.stored.dtype

    def read(self, window: Window) -> np.ndarray:
        row, column = (
            self.shape[axis] - part.stop if axis in self.flips else part.start
            for axis, part in enumerate(window.slices)
        )
        if self.is_transposed:
            values = self.stored.read(Window(column, row, window.columns, window.rows)).T
        else:
            values = self.stored.read(Window(row, column, *window.shape))
        return np.ascontiguousarray(np.flip(values, self.flips))

    def close(self) -> None:
        self.stored.close()


@dataclass(frozen=True)
class Unsigned:
    """Unsigned integers of so many `bits`, which are `stored` as signed ones."""

    stored: Store
    bits: int

    @property
    def dtype(self) -> str:
        return self.stored.dtype

    def read(self, window: Window) -> np.ndarray:
        return self.stored.read(window) % 2.0**self.bits

    def close(self) -> None:
        self.stored.close()


def is_swapped(store: Store, shape: tuple[int, int], dtype: str) -> bool:
    """Whether the values of a raw file only make sense in the other byte order. `dtype` is that of a stored number."""
    stored = np.dtype(dtype).newbyteorder("=")
    if stored.itemsize == 1:
        return False
    for count in (3, 12):  # the second for scenes that are mostly empty
        with np.errstate(all="ignore"):
            values = np.concatenate([store.read(window).ravel() for window in spread_windows(shape, count)])
            values = (values if stored.kind == "c" else values.real).astype(stored)
        values = values.view(values.real.dtype)
        swapped = values.byteswap()
        kept = (values != 0) & ~np.isnan(values) & ~np.isnan(swapped)
        if kept.sum() >= _LEAST_VALUES:
            test = _floats_are_swapped if values.dtype.kind == "f" else _integers_are_swapped
            return test(values[kept], swapped[kept])
    return False


def _floats_are_swapped(values: np.ndarray, swapped: np.ndarray) -> bool:
    """Detect swapped floats. Their exponent comes from the last bits of the mantissa, so it is random or zero."""
    varying = (values[1:] != values[:-1]).nonzero()  # one fill value may be most of the file
    if len(varying[0]) < _LEAST_VALUES:
        varying = (np.arange(len(values)),)
    as_read, other = (
        np.mean((size > 2.0**-64) & (size < 2.0**64)) for size in map(np.abs, (values[varying], swapped[varying]))
    )
    return bool(as_read < 0.75 and other > 0.95)


def _integers_are_swapped(values: np.ndarray, swapped: np.ndarray) -> bool:
    """Detect swapped integers, which jump over their whole range from one pixel to the next."""
    if len(values) < 500 or not (values % 256).any():  # bytes read 256 times too large keep their order
        return False
    as_read, other = (np.abs(np.diff(one.astype(np.float64))).mean() for one in (values, swapped))
    return bool(as_read > 2.0 ** (8 * values.itemsize) / 16 and as_read > 2 * other)
