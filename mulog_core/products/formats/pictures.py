"""Rasters that are stored as pictures. A grey one is an image, however many channels hold it; a coloured one is not."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...fields.windows import Window
from ..names import polarisation_in
from ..storage import paths
from ..storage.bands import Band, Contents, sample
from ..storage.gdal_access import Dataset, bindings
from ..storage.stores import Store

_COLOURS = "it is a colour picture"
_PALETTE = "it has a colour table"
_LOSSY_ROUNDING = 2  # levels by which JPEG and WebP may set the channels of a grey pixel apart


def why_picture(handle: Any) -> str:
    """Why GDAL's dataset looks like a picture, and not like measurements; nothing if it does not."""
    gdal = bindings().gdal
    first = handle.GetRasterBand(1)
    colour = first.GetColorInterpretation()
    if colour == gdal.GCI_PaletteIndex:
        return _PALETTE
    whole = not gdal.GetDataTypeName(first.DataType).startswith(("Float", "C"))
    named = polarisation_in(paths.readable(first.GetDescription()))
    coloured = first.DataType == gdal.GDT_Byte or colour in (gdal.GCI_RedBand, gdal.GCI_BlueBand)
    return _COLOURS if whole and coloured and not named and handle.RasterCount >= 3 else ""


def with_grey_as_one_band(contents: Contents, path: str) -> Contents:
    """The `contents` of `path` as one band, if it is a picture whose channels are equal or whose colours are grey."""
    read_grey = {_COLOURS: _from_channels, _PALETTE: _from_palette}.get(contents.picture)
    if read_grey is None or contents.metadata:
        return contents
    with closing(Dataset(path)) as dataset:
        grey = read_grey(contents.bands, dataset)
    if grey is None:
        return contents
    return replace(
        contents, bands=[grey], picture="", notes=[*contents.notes, "It is a grey picture, read as one band."]
    )


def _from_channels(bands: list[Band], dataset: Dataset) -> Band | None:
    with dataset.opened() as handle:
        compression = f"{handle.GetDriver().ShortName} {handle.GetMetadataItem('COMPRESSION', 'IMAGE_STRUCTURE')}"
    tolerance = _LOSSY_ROUNDING if "JPEG" in compression or "WEBP" in compression else 0
    first, *others = sample(bands[:4])
    is_opaque = len(bands) == 4 and np.nanmin(others[-1], initial=255) == 255  # an alpha band that is not marked so
    if len(bands) != 3 + is_opaque or any((np.abs(other - first) > tolerance).any() for other in others[:2]):
        return None
    return replace(bands[0], name="")


def _from_palette(bands: list[Band], dataset: Dataset) -> Band | None:
    with dataset.opened() as handle:
        table = handle.GetRasterBand(1).GetColorTable() if handle.RasterCount == len(bands) == 1 else None
        entries = np.array([table.GetColorEntry(number) for number in range(table.GetCount())] if table else [])
    if not len(entries):
        return None
    band, is_grey = bands[0], np.ptp(entries[:, :3], axis=1) == 0
    is_missing = (entries[:, 3] == 0) | np.isin(np.arange(len(entries)), band.nodata)
    if not (is_grey | is_missing).all():
        return None
    return replace(band, store=_Levels(band.store, np.where(is_missing, np.nan, entries[:, 0])), nodata=())


@dataclass(frozen=True, eq=False)
class _Levels:
    """The grey `levels` that `indices` point to."""

    indices: Store
    levels: np.ndarray
    dtype: str = "float32"

    def read(self, window: Window) -> np.ndarray:
        return self.levels.astype(self.dtype).take(self.indices.read(window).astype(np.intp), mode="clip")

    def close(self) -> None:
        self.indices.close()
