"""Where a band's numbers are kept, and how to get a window of them as they are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...errors import InputError
from ...fields.windows import Window
from . import paths
from .gdal_access import Dataset, bindings

_GDAL_TYPES = {"float32": "Float32", "float64": "Float64", "complex64": "CFloat32", "uint8": "Byte"}
_SEEK_BYTES = 16 << 10  # skipping fewer bytes than this per row costs more than reading them


class Store(Protocol):
    """One band's numbers, read by window."""

    @property
    def dtype(self) -> str: ...

    def read(self, window: Window) -> np.ndarray:
        """Read `window` into a new array."""

    def close(self) -> None:
        """Close the file until the next read."""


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
