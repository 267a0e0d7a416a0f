"""The groups, small arrays and attributes of an HDF5 file or a Zarr store, through GDAL's multidimensional API."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import paths
from .gdal_access import Dataset, gdal_calls, open_arrays

_MOST_VALUES = 16 << 20
_MOST_DEPTH = 4


class Hierarchy:
    """An open file's groups and arrays.

    Everything is named by its full path, such as /S01/SBI. What is missing or unreadable comes back empty.
    """

    def __init__(self, root: Any) -> None:
        self._root = root

    def _open(self, name: str, group: bool) -> Any:
        with gdal_calls(None):
            if group:
                return self._root.OpenGroupFromFullname(name) if name.strip("/") else self._root
            return self._root.OpenMDArrayFromFullname(name)
        return None

    def arrays(self, group: str) -> list[str]:
        """The names of the arrays directly in `group`."""
        with gdal_calls(None):
            return list(opened.GetMDArrayNames() or []) if (opened := self._open(group, True)) else []
        return []

    def groups(self, group: str) -> list[str]:
        """The names of the groups directly in `group`."""
        with gdal_calls(None):
            return list(opened.GetGroupNames() or []) if (opened := self._open(group, True)) else []
        return []

    def walk(self, group: str = "", depth: int = _MOST_DEPTH) -> list[str]:
        """The full names of the arrays in `group` and below it."""
        below = [name for inner in self.groups(group) if depth for name in self.walk(f"{group}/{inner}", depth - 1)]
        return [f"{group}/{name}" for name in self.arrays(group)] + below

    def dimensions(self, name: str) -> list[tuple[str, int]]:
        """The name and the length of each dimension of an array."""
        with gdal_calls(None):
            array = self._open(name, False)
            return [(dimension.GetName(), dimension.GetSize()) for dimension in array.GetDimensions()] if array else []
        return []

    def numbers(self, *names: str) -> np.ndarray:
        """The first of these small arrays that exists, as float64."""
        for name in names:
            with gdal_calls(None) as gdal:
                array = self._open(name, False)
                if array and array.GetTotalElementsCount() <= _MOST_VALUES:
                    data = array.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64))
                    if data:
                        return np.frombuffer(data).reshape([length for _, length in self.dimensions(name)] or 1)
        return np.empty(0)

    def texts(self, name: str) -> list[str]:
        """The values of a small array of strings."""
        with gdal_calls(None) as gdal:
            array = self._open(name, False)
            if array and array.GetDataType().GetClass() == gdal.GEDTC_STRING and array.GetTotalElementsCount() < 1e4:
                return [paths.readable(text) for text in array.Read()]
        return []

    def unit(self, name: str) -> str:
        """The unit of an array."""
        with gdal_calls(None):
            array = self._open(name, False)
            return paths.readable(array.GetUnit() if array else "") or self.attribute(name, "units")
        return ""

    def attribute(self, name: str, key: str) -> str:
        """An attribute of an array or a group, as text. Several values have spaces between them."""
        with gdal_calls(None):
            owner = self._open(name, True) or self._open(name, False)
            value = next((one.Read() for one in owner.GetAttributes() if one.GetName() == key), "") if owner else ""
            values = value if isinstance(value, (list, tuple)) else [value]
            return " ".join(paths.readable(one) if isinstance(one, (str, bytes)) else str(one) for one in values)
        return ""

    def release(self) -> None:
        """Close the file."""
        self._root = None


@contextmanager
def hierarchy(path: str, driver: str) -> Iterator[Hierarchy | None]:
    """Open `path` with this GDAL driver for the length of the block; None if it cannot."""
    with Dataset.lock:
        found = None
        with gdal_calls(None) as gdal:
            dataset = open_arrays(gdal, path, driver)
            found = Hierarchy(dataset.GetRootGroup()) if dataset else None
        try:
            yield found
        finally:
            with gdal_calls(None):  # HDF5 must close them under the lock
                dataset = None
                if found:
                    found.release()
