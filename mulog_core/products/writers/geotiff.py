"""Tiled, compressed GeoTIFF with overviews.

Only whole blocks go to GDAL, and leave its cache at once: a compressed block written twice is stored twice.
Overviews are made from the same blocks on the way, so closing takes no second pass over the scene.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import OutputError
from ...fields.neighbourhoods import halved
from ...fields.windows import Window
from ...runtime.parallel import current_threads
from ...views.ramps import Category
from ..storage.gdal_access import gdal_calls, native
from ..storage.grid import Georeferencing
from .base import REMEDY, Writer

LARGEST_CLASS = 2**16 - 2
_SMALLEST_OVERVIEW = 256
_MOST_COMPRESSING = 4  # threads; with one, compression would hold back a job on more than four cores
_DIRECTORY_BYTES = 64 << 10


class GeoTiffWriter(Writer):
    """Writes float32 bands with NaN as no data; with `double` float64, and with `rgba` four bytes.

    Overviews average, unless `nearest`, which suits phases. With `categories`, it writes one paletted band of whole
    numbers, whose type's largest value is no data. GDAL keeps their names in a file beside it, NAME.aux.xml.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        shape: tuple[int, int],
        band_names: Sequence[str],
        *,
        georeferencing: Georeferencing | None = None,
        units: Sequence[str] = (),
        metadata: Mapping[str, str] | None = None,
        rgba: bool = False,
        nearest: bool = False,
        double: bool = False,
        band_metadata: Sequence[Mapping[str, str]] = (),
        categories: Sequence[Category] = (),
    ) -> None:
        place = Georeferencing() if georeferencing is None else georeferencing
        self._path, self._nearest = os.fspath(path), nearest or bool(categories)
        self._categories = categories
        self._empty = np.full(len(band_names), _no_data(rgba, double, categories))[:, None, None]
        self._block = 256 if len(band_names) <= 16 else 128 if len(band_names) <= 64 else 64
        self._shapes = [shape]
        while max(self._shapes[-1]) >= 2 * _SMALLEST_OVERVIEW:
            self._shapes.append((-(-self._shapes[-1][0] // 2), -(-self._shapes[-1][1] // 2)))
        self._partial: list[dict[Window, tuple[np.ndarray, int]]] = [{} for _ in self._shapes]
        self._dataset: Any = None
        try:
            self._try_room(len(band_names), place)
            self._create(len(band_names), rgba, place, metadata or {})
            self._label(band_names, units, band_metadata, rgba)
        except BaseException:
            self.abandon()
            raise

    def _calls(self) -> AbstractContextManager[Any]:
        return gdal_calls(f"Cannot write {self._path}", OutputError, REMEDY)

    def _try_room(self, bands: int, place: Georeferencing) -> None:
        """Check for disk space first: GDAL crashes, and QGIS with it, if the disk fills while it lays out overviews."""
        blocks = sum(math.prod(-(-side // self._block) for side in shape) for shape in self._shapes)
        try:
            Path(self._path).write_bytes(bytes(_DIRECTORY_BYTES + bands * (1024 + 32 * blocks) + 256 * len(place.gcps)))
            Path(self._path).unlink()
        except OSError as error:
            raise OutputError(f"Cannot write {self._path}: {error.strerror or error}. {REMEDY}") from error

    def _create(self, bands: int, rgba: bool, place: Georeferencing, metadata: Mapping[str, str]) -> None:
        options = ["TILED=YES", f"BLOCKXSIZE={self._block}", f"BLOCKYSIZE={self._block}", "INTERLEAVE=BAND"]
        options += ["COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]
        options += [f"NUM_THREADS={min(current_threads(), _MOST_COMPRESSING)}"]
        options += ["PREDICTOR=2", "PHOTOMETRIC=RGB", "ALPHA=YES"] * rgba
        options += ["PREDICTOR=3"] * (self._empty.dtype.kind == "f")
        rows, columns = self._shapes[0]
        with self._calls() as gdal:
            code = {1: gdal.GDT_Byte, 2: gdal.GDT_UInt16, 4: gdal.GDT_Float32, 8: gdal.GDT_Float64}[
                self._empty.itemsize
            ]
            self._dataset = gdal.GetDriverByName("GTiff").Create(
                native(self._path), columns, rows, bands, code, options
            )
        if self._dataset is None:
            raise OutputError(f"Cannot create {self._path}. {REMEDY}")
        with self._calls():
            place.apply_to(self._dataset)
            for key, value in metadata.items():
                self._dataset.SetMetadataItem(key, value)

    def _label(
        self, names: Sequence[str], units: Sequence[str], band_metadata: Sequence[Mapping[str, str]], rgba: bool
    ) -> None:
        with self._calls() as gdal:
            for number, name in enumerate(names):
                band = self._dataset.GetRasterBand(number + 1)
                band.SetDescription(name)
                for key, value in (band_metadata[number] if band_metadata else {}).items():
                    band.SetMetadataItem(key, value)
                if units and units[number]:
                    band.SetUnitType(units[number])
                if not rgba:
                    band.SetNoDataValue(float(self._empty.flat[0]))
                if self._categories:
                    _set_palette(band, gdal.ColorTable(), self._categories)
            if len(self._shapes) > 1:
                self._dataset.BuildOverviews("NONE", [2**level for level in range(1, len(self._shapes))])

    def write(self, window: Window, planes: np.ndarray) -> None:
        if self._categories:
            planes = np.where(np.isnan(planes), self._empty, planes)
        with self._calls():
            self._add(0, window, planes)

    def _blocks(self, level: int, window: Window) -> Iterator[Window]:
        side = self._block
        for row in range(window.row // side * side, window.row + window.rows, side):
            for column in range(window.column // side * side, window.column + window.columns, side):
                yield Window(row, column, side, side).clipped(self._shapes[level])

    def _add(self, level: int, window: Window, planes: np.ndarray) -> None:
        for block in self._blocks(level, window):
            target = window.relative_to(block).clipped(block.shape)
            source = block.relative_to(window).clipped(window.shape)
            if target.shape == block.shape:
                self._store(level, block, source.of(planes).astype(self._empty.dtype, copy=False))
                continue
            values, filled = self._take_partial(level, block)
            target.of(values)[:] = source.of(planes)
            filled += target.rows * target.columns
            if filled < block.rows * block.columns:
                self._partial[level][block] = values, filled
            else:
                self._store(level, block, values)

    def _take_partial(self, level: int, block: Window) -> tuple[np.ndarray, int]:
        """A block's values so far, and how many of its pixels those are."""
        if block in self._partial[level]:
            return self._partial[level].pop(block)
        return np.full((len(self._empty), *block.shape), self._empty), 0

    def _store(self, level: int, block: Window, values: np.ndarray) -> None:
        for number, plane in enumerate(values, 1):
            band = self._dataset.GetRasterBand(number)
            band = band.GetOverview(level - 1) if level else band
            band.WriteRaster(block.column, block.row, block.columns, block.rows, plane.tobytes())
            band.FlushCache()
        if level + 1 < len(self._shapes):
            half = values[:, ::2, ::2] if self._nearest else _halved(values)
            self._add(level + 1, Window(block.row // 2, block.column // 2, *half.shape[1:]), half)

    def close(self) -> None:
        if self._dataset is None:
            return
        with self._calls():
            for level, partial in enumerate(self._partial):
                while partial:
                    block, (values, _) = partial.popitem()
                    self._store(level, block, values)
            self._dataset.FlushCache()
            self._release()
        self._verify()

    def _verify(self) -> None:
        """Check that each block is in the file, as GDAL does not report every failure of its last buffered writes."""
        whole = False
        with self._calls() as gdal:
            dataset, size = gdal.Open(native(self._path)), gdal.VSIStatL(native(self._path)).size
            whole = dataset is not None and dataset.GetRasterBand(1).GetOverviewCount() == len(self._shapes) - 1
            for number in range(1, len(self._empty) + 1 if whole else 0):
                for level, shape in enumerate(self._shapes):
                    band = dataset.GetRasterBand(number)
                    band = band.GetOverview(level - 1) if level else band
                    for block in self._blocks(level, Window.whole(shape)):
                        key = f"{block.column // self._block}_{block.row // self._block}"
                        offset = band.GetMetadataItem(f"BLOCK_OFFSET_{key}", "TIFF")
                        count = band.GetMetadataItem(f"BLOCK_SIZE_{key}", "TIFF")
                        whole &= bool(offset) and int(offset) + int(count) <= size
        if not whole:
            raise OutputError(f"{self._path} was not written in full. {REMEDY}")

    def abandon(self) -> None:
        with gdal_calls(None):
            self._release()

    def _release(self) -> None:
        """Close the dataset explicitly: an error in a destructor cannot be caught, and is printed."""
        dataset, self._dataset = self._dataset, None
        if hasattr(dataset, "Close"):  # from GDAL 3.8 on
            dataset.Close()
        elif dataset is not None:
            type(dataset).__swig_destroy__(dataset)


def _no_data(rgba: bool, double: bool, categories: Sequence[Category]) -> np.generic:
    """The value of a pixel with no data, in the type that is stored."""
    if categories:
        return np.uint8(255) if max(one.value for one in categories) < 255 else np.uint16(LARGEST_CLASS + 1)
    return np.uint8(0) if rgba else np.float64("nan") if double else np.float32("nan")


def _set_palette(band: Any, table: Any, categories: Sequence[Category]) -> None:
    names = [""] * (max(one.value for one in categories) + 1)
    for value, label, colour in categories:
        table.SetColorEntry(value, tuple(bytes.fromhex(f"{colour[1:]}ff")))
        band.SetMetadataItem(f"CLASS_{value}", label)  # these stay if the file is sent on alone
        names[value] = label
    band.SetColorTable(table)
    band.SetCategoryNames(names)


def _halved(values: np.ndarray) -> np.ndarray:
    """Means of 2×2 pixels, leaving out NaN."""
    if values.shape[1] % 2 or values.shape[2] % 2:
        values = np.pad(values, ((0, 0), (0, values.shape[1] % 2), (0, values.shape[2] % 2)), mode="edge")
    with np.errstate(all="ignore"):
        mean = halved(values.astype(np.result_type(values, np.float32), copy=False))
        if not np.isfinite(mean).all():  # in double precision, so that no sum overflows
            stacked = np.stack([values[:, i::2, j::2] for i in (0, 1) for j in (0, 1)])
            mean = np.nansum(stacked, axis=0, dtype=float) / (~np.isnan(stacked)).sum(axis=0)
    return np.asarray(mean, values.dtype)
