"""Outputs that open again as inputs, with no setting to repeat."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping

import numpy as np

from ...errors import InputError
from ...source import Window
from ..product import Product
from ..scales import SCALE_NAMES, from_linear
from ..schema import Schema
from ..storage.bands import Band
from ..storage.grid import Georeferencing
from .base import Writer
from .geotiff import GeoTiffWriter
from .polsarpro import PolsarproWriter


class FieldWriter(Writer):
    """Writes linear planes on the scale that `schema` gives, as a GeoTIFF or, with `folder`, for PolSARpro."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        shape: tuple[int, int],
        schema: Schema,
        *,
        georeferencing: Georeferencing | None = None,
        metadata: Mapping[str, str] | None = None,
        folder: bool = False,
        pass_through: Mapping[int, Band] | None = None,
        read_band: Callable[[Band, Window], np.ndarray] = Band.read_plain,
    ) -> None:
        self._scales, self._read_band = schema.scales, read_band
        self._extras = [] if folder else sorted((pass_through or {}).items())
        items = {**(metadata or {}), **schema.metadata()}
        self._writer: Writer
        if folder:
            if schema.basis is None:
                raise InputError(f"{path}: a PolSARpro folder holds a matrix, not intensities. Write a GeoTIFF.")
            self._writer = PolsarproWriter(
                path, shape, schema.basis, schema.channels, georeferencing=georeferencing, metadata=items
            )
            return
        names = schema.band_names
        units = [SCALE_NAMES[scale] for scale in schema.scales] or [""] * len(names)
        for position, band in self._extras:
            names.insert(position, band.name)
            units.insert(position, band.unit)
        self._writer = GeoTiffWriter(path, shape, names, georeferencing=georeferencing, units=units, metadata=items)

    def write(self, window: Window, planes: np.ndarray) -> None:
        if self._extras or set(self._scales) - {"intensity"}:
            bands = list(map(from_linear, planes, self._scales)) or list(planes)
            for position, band in self._extras:
                bands.insert(position, self._read_band(band, window))
            planes = np.stack(bands)
        self._writer.write(window, planes)

    def close(self) -> None:
        self._writer.close()

    def abandon(self) -> None:
        self._writer.abandon()


def writer_like(
    path: str | os.PathLike[str],
    product: Product,
    *,
    window: Window | None = None,
    multilook: tuple[int, int] = (1, 1),
    metadata: Mapping[str, str] | None = None,
    folder: bool = False,
) -> FieldWriter:
    """A writer for `window` of the product, with its bands, scale, basis and place.

    With `multilook` (rows, columns), the output has one pixel for each whole block of that size in the window.
    The windows given to `write` count the output's pixels.
    """
    area = window or Window.whole(product.shape)
    down, across = multilook

    def read_band(band: Band, part: Window) -> np.ndarray:
        corner = area.row + part.row * down, area.column + part.column * across
        values = band.read_plain(Window(*corner, part.rows * down, part.columns * across))
        return values[down // 2 :: down, across // 2 :: across]  # a mean would blur classes and masks

    return FieldWriter(
        path,
        (area.rows // down, area.columns // across),
        product.schema,
        georeferencing=product.georeferencing.shifted(area).multilooked(down, across),
        metadata=metadata,
        folder=folder,
        pass_through=product.pass_through,
        read_band=read_band,
    )
