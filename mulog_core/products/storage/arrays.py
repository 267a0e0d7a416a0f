"""The groups, small arrays and attributes of HDF5, netCDF and Zarr, through GDAL's multidimensional API."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import paths, zarr_arrays
from .gdal_access import ArraySlices, Dataset, gdal_calls, open_arrays, option_for_thread

_MOST_VALUES = 16 << 20
_MOST_DEPTH = 4


class Hierarchy:
    """An open file's groups and arrays.

    Everything is named by its full path, such as /S01/SBI. What is missing or unreadable comes back empty.
    """

    def __init__(self, root: Any, path: str, driver: str) -> None:
        self._root, self.path, self.driver = root, path, driver
        self._attributes: dict[str, dict[str, list[str]]] = {}

    def _open(self, name: str, group: bool) -> Any:
        with gdal_calls(None):
            if group:
                return self._root.OpenGroupFromFullname(name) if name.strip("/") else self._root
            return _array_in(self._root, name)
        return None

    def _folder(self, name: str) -> str:
        return paths.join(self.path, *name.strip("/").split("/"))

    def _header(self, name: str) -> dict[str, Any]:
        return zarr_arrays.header_of(self._folder(name)) if self.driver == "Zarr" else {}

    def nearest(self, group: str, array: str) -> str:
        """The full name of `array` in `group`, or in the nearest group above it; nothing if there is none."""
        name = array if array.startswith("/") else f"{group}/{array}"
        if array and (self._open(name, False) or self._header(name)):
            return name
        return self.nearest(group.rpartition("/")[0], array) if group else ""

    def address(self, name: str) -> str:
        """The name by which GDAL opens an array as a raster."""
        return f'{self.driver.upper()}:"{self.path}":{"/" * (self.driver == "HDF5")}{name}'

    def check_readable(self, name: str) -> None:
        """Refuse an array that GDAL cannot open, such as one with a codec that it lacks."""
        if not self._open(name, False):
            remedy = "Use a newer QGIS, or save it as netCDF or as Zarr of version 2 with the default codecs."
            with gdal_calls(f"GDAL cannot read {self.address(name)}", remedy=remedy):
                self._root.OpenMDArrayFromFullname(name)

    def arrays(self, group: str) -> list[str]:
        """The names of the arrays directly in `group`."""
        return self._listed(group, "GetMDArrayNames")

    def groups(self, group: str) -> list[str]:
        """The names of the groups directly in `group`."""
        return self._listed(group, "GetGroupNames")

    def _listed(self, group: str, method: str) -> list[str]:
        for _ in range(2):  # as in `_array_in`
            with gdal_calls(None):
                return list(getattr(opened, method)() or []) if (opened := self._open(group, True)) else []
        return []

    def walk(self, group: str = "", depth: int = _MOST_DEPTH) -> list[str]:
        """The full names of the arrays in `group` and below it."""
        below = [name for inner in self.groups(group) if depth for name in self.walk(f"{group}/{inner}", depth - 1)]
        return [f"{group}/{name}" for name in self.arrays(group)] + below

    def dimensions(self, name: str) -> list[tuple[str, int]]:
        """The name and the length of each dimension of an array."""
        with gdal_calls(None):
            if array := self._open(name, False):
                return [(paths.readable(one.GetName()), one.GetSize()) for one in array.GetDimensions()]
        return zarr_arrays.dimensions_of(self._header(name))

    def fields(self, name: str) -> list[str]:
        """The names of the fields of an array of records."""
        with gdal_calls(None):
            array = self._open(name, False)
            return [field.GetName() for field in array.GetDataType().GetComponents() or []] if array else []
        return []

    def integer_bits(self, name: str) -> int:
        """The bits of an array of signed integers; 0 for any other."""
        with gdal_calls(None) as gdal:
            array = self._open(name, False)
            kind = gdal.GetDataTypeName(array.GetDataType().GetNumericDataType()) if array else ""
            return int(kind[3:]) if kind.startswith("Int") else 0
        return 0

    def crs(self, name: str) -> str:
        """The WKT of the coordinate system that GDAL finds for an array."""
        with gdal_calls(None):
            array = self._open(name, False)
            reference = array.GetSpatialRef() if array else None
            return str(reference.ExportToWkt()) if reference else ""
        return ""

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
                if self.driver == "netCDF" and not array.GetDimensionCount():
                    with hierarchy(self.path, "HDF5") as other:  # GDAL 3.6 reads a single string from freed memory
                        if other is not None:
                            return ["".join(other.texts(name))]
                return [paths.readable(text) for text in array.Read() or []]
            if array:
                return []
        return zarr_arrays.texts_of(self._folder(name)) if self.driver == "Zarr" else []

    def unit(self, name: str) -> str:
        """The unit of an array."""
        with gdal_calls(None):
            array = self._open(name, False)
            return paths.readable(array.GetUnit() if array else "") or self.attribute(name, "units")
        return ""

    def attributes(self, name: str) -> dict[str, list[str]]:
        """The attributes of an array or a group, each with its values as text."""
        if name not in self._attributes:
            found = {}
            with gdal_calls(None):
                owner = self._open(name, False) or self._open(name, True)
                for attribute in owner.GetAttributes(["SHOW_ALL=YES"]) if owner else []:
                    with gdal_calls(None):
                        found[paths.readable(attribute.GetName())] = attribute.Read()
            stated = found or self._header(name).get("attributes")
            items = stated.items() if isinstance(stated, dict) else ()
            self._attributes[name] = {key: _as_texts(value) for key, value in items if value is not None}
        return self._attributes[name]

    def attribute(self, name: str, key: str) -> str:
        """An attribute of an array or a group, as text. Several values have spaces between them."""
        return " ".join(self.attributes(name).get(key, []))

    def release(self) -> None:
        """Close the file."""
        self._root = None


def _array_in(root: Any, name: str) -> Any:
    """Open an array. With exceptions on, GDAL 3.6 raises the first time if it cannot read one of the coordinates."""
    with gdal_calls(None):
        return root.OpenMDArrayFromFullname(name)
    return root.OpenMDArrayFromFullname(name)


def _as_texts(value: Any) -> list[str]:
    values = value if isinstance(value, (list, tuple)) else [value]
    texts = (one if isinstance(one, (str, bytes)) else json.dumps(one, default=str) for one in values)
    return list(map(paths.readable, texts))


class ChunkedSlices(ArraySlices):
    """An array whose chunks stay in GDAL's cache, since each read would else decompress them again.

    Of an array of records, such as complex samples in netCDF, it gives one `field`.
    """

    def __init__(self, file: str, driver: str, array: str, across: int, down: int, field: str = "") -> None:
        super().__init__(file, driver, array, across, down)
        self._field = field

    def _open_with(self, gdal: Any) -> Any:
        dataset = open_arrays(gdal, self._file, self._drivers[0])
        array = _array_in(dataset.GetRootGroup(), self._array) if dataset else None
        if array and self._field:
            array = array.GetView(f"['{self._field}']")
        if not array:
            return None
        columns, rows = (array.GetBlockSize()[axis] for axis in self._axes)
        with option_for_thread("GDAL_FORCE_CACHING", "YES" if 0 < rows * columns <= _MOST_VALUES else "NO"):
            return array.AsClassicDataset(*self._axes)


@contextmanager
def hierarchy(path: str, driver: str) -> Iterator[Hierarchy | None]:
    """Open `path` with this GDAL driver for the length of the block; None if it cannot."""
    with Dataset.lock:
        found = None
        with gdal_calls(None) as gdal:
            dataset = open_arrays(gdal, path, driver)
            found = Hierarchy(dataset.GetRootGroup(), path, driver) if dataset else None
        try:
            yield found
        finally:
            with gdal_calls(None):  # HDF5 must close them under the lock
                dataset = None
                if found:
                    found.release()
