"""Outputs that open again as inputs, with no setting to repeat."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...fields.windows import Window
from ..product import Product
from ..scales import PLAIN_DB, SCALE_NAMES, from_linear
from ..schema import Schema
from ..storage.bands import Band, patch_windows
from ..storage.grid import Georeferencing, Grid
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
        read_band: Callable[[Band, Window], np.ndarray] = lambda band, window: band.read_plain(window, np.float64),
        band_metadata: Sequence[Mapping[str, str]] = (),
    ) -> None:
        self._scales, self._scalings, self._read_band = schema.scales, schema.db_scalings, read_band
        self._extras = [] if folder else sorted((pass_through or {}).items())
        items = {**(metadata or {}), **schema.metadata()}
        self._writer: Writer
        if folder:
            if schema.basis is None:
                raise InputError(f"{path}: a PolSARpro folder holds a matrix, not intensities. Write a GeoTIFF.")
            grid = Grid(shape) if georeferencing is None else Grid(shape, georeferencing)
            self._writer = PolsarproWriter(Path(path), grid, schema.basis, schema.channels, items)
            return
        names = schema.band_names
        stored = zip(self._scales, self._scalings)
        units = [SCALE_NAMES[scale] if one == PLAIN_DB else "scaled dB" for scale, one in stored] or [""] * len(names)
        if schema.calibration:
            units = [f"{unit} ({schema.calibration})" if unit else schema.calibration for unit in units]
        own = list(band_metadata) or [{}] * len(names)
        for position, band in self._extras:
            names.insert(position, band.name)
            units.insert(position, band.unit)
            own.insert(position, _own_items(band, items))
        self._writer = GeoTiffWriter(
            path,
            shape,
            names,
            georeferencing=georeferencing,
            units=units,
            metadata=items,
            band_metadata=own,
            double=any(_needs_double(band) for _, band in self._extras),
        )

    def write(self, window: Window, planes: np.ndarray) -> None:
        if self._extras or set(self._scales) - {"intensity"}:
            bands = list(map(from_linear, planes, self._scales, self._scalings)) or list(planes)
            for position, band in self._extras:
                bands.insert(position, self._read_band(band, window))
            planes = np.stack(bands)
        self._writer.write(window, planes)

    def close(self) -> None:
        self._writer.close()

    def abandon(self) -> None:
        self._writer.abandon()


def _own_items(band: Band, shared: Mapping[str, str]) -> dict[str, str]:
    """A band's metadata, with those of its file that the output does not have as a whole."""
    return {**{key: text for key, text in band.acquisition.items() if shared.get(key) != text}, **band.metadata}


def _needs_double(band: Band) -> bool:
    """Whether float32 would round the band's whole numbers, as it does the date 20210301."""
    if np.can_cast(band.store.dtype, np.float32):
        return False
    values = np.concatenate([band.read_plain(w, np.float64).ravel() for w in patch_windows([band], 5)])
    values = values[np.abs(values) < 2**53]
    return bool((values == np.rint(values)).all() and (np.abs(values) > 2**24).any())


def writer_like(
    path: str | os.PathLike[str],
    product: Product,
    *,
    window: Window | None = None,
    multilook: tuple[int, int] = (1, 1),
    metadata: Mapping[str, str] | None = None,
    folder: bool = False,
) -> FieldWriter:
    """A writer for `window` of the product, with its bands, scale, basis and georeferencing.

    With `multilook` (rows, columns), the output has one pixel for each whole block of that size in the window.
    The windows given to `write` count the output's pixels.
    """
    area = window or Window.whole(product.shape)
    down, across = multilook

    def read_band(band: Band, part: Window) -> np.ndarray:
        values = band.read_plain(area.under(part, multilook), np.float64)
        return values[down // 2 :: down, across // 2 :: across]  # a mean would blur classes and masks

    shared = product.acquisition
    return FieldWriter(
        path,
        (area.rows // down, area.columns // across),
        product.schema,
        georeferencing=product.georeferencing.shifted(area).multilooked(down, across),
        metadata={**shared, **(metadata or {})},
        band_metadata=[_own_items(band, shared) for band in product.decoder.bands if not product.basis],
        folder=folder,
        pass_through=product.pass_through,
        read_band=read_band,
    )
