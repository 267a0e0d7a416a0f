"""SNAP's BEAM-DIMAP: a copy of the input product, with the filtered bands in place of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...fields.windows import Window, cut
from ...runtime.parallel import check_cancelled
from ..formats import dimap
from ..formats.envi import header_text
from ..product import Product
from ..storage import paths
from ..storage.bands import Band
from ..storage.grid import Georeferencing, Grid
from ..storage.stores import RawStore
from .dimap_bands import plan_bands
from .dimap_header import DimapHeader
from .file_names import FORBIDDEN, folded
from .raw import RawWriter

_COPIED_BYTES = 16 << 20  # at a time


class DimapLayout:
    """The header and the bands of `window` of a product that is filtered like `product`. It writes nothing."""

    def __init__(self, path: Path, product: Product, window: Window) -> None:
        if not product.dimap_header:
            raise InputError(
                f"Cannot write {path}: a .dim output takes its metadata from one BEAM-DIMAP input, and {product.name} "
                "is not one. End the name with .tif, or save the input as BEAM-DIMAP in SNAP first."
            )
        self.window, self.is_whole = window, window.shape == product.shape
        if not self.is_whole and product.georeferencing.transform is None:
            raise InputError(
                f"Cannot write a part of {product.name} as {path.name}: it is in radar geometry, and the times and "
                "ranges in its metadata would no longer fit. Make the subset in SNAP first, or end the name with .tif."
            )
        self.stored = {band.name: band for band in dimap.read(product.dimap_header).bands}
        self.plan = plan_bands(product, list(self.stored.values()))
        names = [*self.plan.copied, *(band.name for band in self.plan.new)]
        counts = Counter(map(folded, names))
        if bad := [name for name in names if FORBIDDEN.search(name) or counts[folded(name)] > 1]:
            raise InputError(f"Cannot write {path}: {bad[0]!r} cannot name a band's file. Rename that band in SNAP.")
        self.header = DimapHeader(product.dimap_header)
        self.nodata = [self.header.nodata(band.source) for band in self.plan.new if band.values]
        self.lost = self.header.replace_bands(self.plan)
        if not self.is_whole:
            self.header.crop(window)
        # As in SNAP's own headers, tie points stay in the .dim.
        place = product.georeferencing.shifted(window) if product.georeferencing.transform else Georeferencing()
        self.grid = Grid(window.shape, place)

    @property
    def bytes_per_pixel(self) -> int:
        return 4 * len(self.nodata) + sum(np.dtype(self.stored[name].store.dtype).itemsize for name in self.plan.copied)


class DimapWriter(RawWriter):
    """Writes the header `path` and the folder of the same stem. `metadata` go into the new bands' ENVI headers."""

    def __init__(self, path: Path, layout: DimapLayout, metadata: Mapping[str, str]) -> None:
        super().__init__(path, layout.grid.shape, ">f4")
        folder, self._nodata = path.with_suffix(".data"), layout.nodata
        self._values = [band.values for band in layout.plan.new if band.values]
        with self._reporting():
            folder.mkdir()
            path.write_bytes(layout.header.text(path.name))
            source = paths.parent(next(iter(layout.stored.values())).file)
            for inner in filter(paths.is_folder, paths.listing(source).values()):
                if not inner.endswith(".old"):
                    _copy(inner, folder / paths.name(inner))
            for name in layout.plan.copied:
                _copy_band(layout.stored[name], folder, layout)
            for name, nodata in zip((band.name for band in layout.plan.new if band.values), layout.nodata):
                (folder / f"{name}.hdr").write_bytes(header_text(name, layout.grid, metadata, ">f4", nodata).encode())
                self._add(folder / f"{name}.img")

    def _bands(self, planes: np.ndarray) -> list[np.ndarray]:
        bands = (values(planes) for values in self._values)
        return [np.where(np.isnan(band), np.float32(nodata), band) for band, nodata in zip(bands, self._nodata)]


def _copy(source: str, target: Path) -> None:
    """Copy a file or a folder, which may lie in an archive."""
    if paths.is_folder(source):
        target.mkdir()
        for inner in paths.listing(source).values():
            _copy(inner, target / paths.name(inner))
        return
    size = paths.size(source)
    with target.open("wb") as copy, paths.reading(source) as file:
        for start in range(0, size, _COPIED_BYTES):
            check_cancelled()
            copy.write(file.read(start, min(_COPIED_BYTES, size - start)))


def _copy_band(band: Band, folder: Path, layout: DimapLayout) -> None:
    """Copy the layout's window of a band, in its own data type."""
    store, image, header = band.store, folder / f"{band.name}.img", folder / f"{band.name}.hdr"
    if layout.is_whole and isinstance(store, RawStore):
        _copy(store.path, image)
        _copy(paths.inside(paths.parent(store.path), f"{paths.stem(store.path)}.hdr", store.path), header)
        return
    dtype = np.dtype(store.dtype).newbyteorder(">")
    header.write_bytes(header_text(band.name, layout.grid, {}, dtype.str, next(iter(band.nodata), None)).encode())
    with image.open("wb") as file:
        for strip in cut(layout.window, (max(_COPIED_BYTES // (8 * layout.window.columns), 1), layout.window.columns)):
            check_cancelled()
            file.write(store.read(strip).astype(dtype).tobytes())
