"""What every reader gives: labelled bands, and what the format says about them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...fields.windows import PATCH_SIDE, Window, cut, spread, spread_windows, thinned
from ...geometry.radar_grid import RadarGrid
from ..scales import DbScaling
from .grid import Grid, common_grid
from .radiometry import Calibrator, Radiometry
from .remote import addresses
from .remote.reading import read_pixels
from .stores import Mask, Store
from .versions import Versions

_ENOUGH_PIXELS = 3 * PATCH_SIDE**2
_BLOCK_SIDE = 256  # it divides the sides of the blocks that files on servers are usually stored in
_PATCHES_PER_BLOCK = 6


@dataclass(frozen=True, eq=False)
class Band:
    """One stored raster, with what the product states about it.

    `name`, `unit` and `polarisation` are empty unless they are stated. A value is `gain` × stored + `offset`, or with
    `log10` ten to that power. `looks_layer` is the product's own raster of the samples averaged into each pixel.
    `metadata` are the band's items that still hold after filtering, and `acquisition` those of its file.

    A band of digital numbers has a `calibrator`. One of backscatter names its `quantity`, such as "sigma0", which it
    holds either as stored or once its `radiometry` is applied. `radar_grid` reads the annotation when it is called.
    """

    name: str
    file: str
    store: Store
    grid: Grid
    unit: str = ""
    polarisation: str = ""
    nodata: tuple[float, ...] = ()
    gain: float = 1.0
    offset: float = 0.0
    log10: bool = False
    masks: tuple[Mask, ...] = ()
    looks_layer: Band | None = None
    db_scaling: DbScaling | None = None
    metadata: Mapping[str, str] = field(default_factory=dict)
    acquisition: Mapping[str, str] = field(default_factory=dict)
    calibrator: Calibrator | None = None
    quantity: str = ""
    radiometry: Radiometry | None = None
    radar_grid: Callable[[], RadarGrid | None] | None = None

    @property
    def is_complex(self) -> bool:
        return np.dtype(self.store.dtype).kind == "c"

    def read(
        self, window: Window, masks: dict[Mask, np.ndarray], real: type = np.float32
    ) -> tuple[np.ndarray, np.ndarray]:
        """Read `window`: `real` or complex64 values, NaN where declared or masked; and where zero is stored.

        A zero is left as it is even if declared, since one part of a complex number or of a matrix may be zero.
        `masks` keeps those already read for this window.
        """
        return read_pixels(self.file, partial(self._read, window, masks, real), self.close)

    def _read(self, window: Window, masks: dict[Mask, np.ndarray], real: type) -> tuple[np.ndarray, np.ndarray]:
        stored = self.store.read(window)
        with np.errstate(all="ignore"):
            zero = stored == 0
            missing = [_equal(stored, value) for value in self.nodata if value != 0 and not np.isnan(value)]
            if (self.gain, self.offset) != (1, 0):
                stored = stored * np.float64(self.gain) + self.offset
            if self.log10:
                stored = 10.0**stored
            values: np.ndarray = stored.astype(np.complex64 if self.is_complex else real, copy=False)
        for mask in self.masks:
            if mask not in masks:
                masks[mask] = mask.read(window)
            missing.append(masks[mask])
        for where in missing:
            values[where] = np.nan
        return values, zero

    def read_plain(self, window: Window, real: type = np.float32) -> np.ndarray:
        """Read `window` with every declared value, zero included, as NaN."""
        values, zero = self.read(window, {}, real)
        if 0 in self.nodata:
            values[zero] = np.nan
        return values

    def close(self) -> None:
        """Close its files until the next read."""
        for store in (self.store, *(mask.store for mask in self.masks)):
            store.close()
        if self.looks_layer is not None:
            self.looks_layer.close()


def _equal(stored: np.ndarray, value: float) -> np.ndarray:
    if stored.dtype.kind == "c":
        return _equal(stored.real, value) & (_equal(stored.imag, value) | (stored.imag == 0))
    return np.asarray(stored == (stored.dtype.type(value) if stored.dtype.kind == "f" else value))


@dataclass(frozen=True)
class _Pair:
    first: Band
    second: Band
    polar: bool
    dtype: str = "complex64"

    def read(self, window: Window) -> np.ndarray:
        first, second = self.first.read(window, {})[0], self.second.read(window, {})[0]
        values = np.empty(window.shape, np.complex64)
        with np.errstate(invalid="ignore"):
            values.real, values.imag = (
                (first * np.cos(second), first * np.sin(second)) if self.polar else (first, second)
            )
        return values

    def close(self) -> None:
        self.first.close()
        self.second.close()


def complex_band(name: str, first: Band, second: Band, polar: bool = False) -> Band:
    """One complex band from its real and imaginary parts, or from its modulus and its phase in radians."""
    grid = common_grid([(band.file, band.grid) for band in (first, second)])
    nodata = (0.0,) if 0 in first.nodata else ()
    return Band(
        name,
        first.file,
        _Pair(first, second, polar),
        grid,
        "",
        first.polarisation,
        nodata,
        acquisition=first.acquisition,
    )


def parts(band: Band) -> list[Band]:
    """The stored bands behind `band`."""
    return [band.store.first, band.store.second] if isinstance(band.store, _Pair) else [band]


def with_nodata(band: Band, value: float) -> Band:
    """`band` with one more stored value that marks no data."""
    store = band.store
    if isinstance(store, _Pair):
        store = replace(store, first=with_nodata(store.first, value), second=with_nodata(store.second, value))
    return replace(band, store=store, nodata=(*band.nodata, value))


@dataclass
class Contents:
    """A product as its format describes it: its bands and files, before the bands are identified."""

    format: str
    bands: list[Band]
    files: list[str]
    looks: float | None = None
    channels: tuple[str, ...] = ()  # of a C2 matrix, whose element names do not give them
    basis: str = ""  # to build from complex channels, when the product calls for one
    metadata: dict[str, str] = field(default_factory=dict)  # of one of our own outputs
    picture: str = ""  # why this looks like a picture rather than radar measurements
    single_look: bool = False  # its format says that complex bands are images, and no interferograms
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    versions: Versions = field(default_factory=Versions)  # of `files`, when they were opened


def stated_looks(in_range: str | None, in_azimuth: str | None) -> float | None:
    """The product of the looks in range and in azimuth; None if either is missing or makes no sense."""
    try:
        looks = float(in_range or "") * float(in_azimuth or "")
    except ValueError:
        return None
    return looks if 0 < looks < 99999 else None  # SNAP writes 99999 for unknown


def merged(several: list[Contents]) -> Contents:
    """Several products as one, with their bands in the order given."""
    if len(several) == 1:
        return several[0]
    looks = {contents.looks for contents in several}
    return Contents(
        format=" and ".join(dict.fromkeys(contents.format for contents in several)),
        bands=[band for contents in several for band in contents.bands],
        files=[file for contents in several for file in contents.files],
        looks=looks.pop() if len(looks) == 1 else None,
        picture=next((contents.picture for contents in several if contents.picture), ""),
        single_look=all(contents.single_look for contents in several),
        notes=[note for contents in several for note in contents.notes],
        warnings=[warning for contents in several for warning in contents.warnings],
        versions=Versions.joined(contents.versions for contents in several),
    )


@dataclass(frozen=True)
class Raster:
    """The bands of a raster, with no radar meaning given to them: a reference phase, or a view."""

    name: str
    files: tuple[str, ...]
    bands: tuple[Band, ...]
    versions: Versions = field(default_factory=Versions)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bands[0].grid.shape

    def read(self, window: Window) -> np.ndarray:
        """Float32 `(bands, rows, columns)`, NaN where declared. A complex band gives its phase in radians."""
        planes = [band.read_plain(window) for band in self.bands]
        return np.stack([np.angle(plane) if np.iscomplexobj(plane) else plane for plane in planes])


def patch_windows(bands: Sequence[Band], count: int) -> list[Window]:
    """About `count` × `count` patches spread over the scene. A server sends whole blocks, so there they share a few."""
    rows, columns = shape = bands[0].grid.shape
    blocks = rows // _BLOCK_SIDE, columns // _BLOCK_SIDE
    if not any(addresses.files_behind(band.file) for band in bands) or math.prod(blocks) <= count**2:
        return spread_windows(shape, count)
    chosen = spread(blocks, (1, 1), max(1, round(count**2 / _PATCHES_PER_BLOCK)))
    squares = (Window.whole(shape).under(block, (_BLOCK_SIDE, _BLOCK_SIDE)) for block in chosen)
    return [one for square in squares for one in thinned(cut(square, (PATCH_SIDE, PATCH_SIDE)), _PATCHES_PER_BLOCK)]


def sample(bands: Sequence[Band]) -> list[np.ndarray]:
    """For each band, the same `(patches, rows, columns)` spread over the scene, to judge it by. NaN where declared."""
    counts = (5, 24) if len(bands) <= 4 else (3, 16) if len(bands) <= 32 else (2, 8)
    for count in counts:  # the second for scenes that are mostly empty
        patches: list[tuple[np.ndarray, ...]] = []
        found = 0
        for window in patch_windows(bands, count):
            masks: dict[Mask, np.ndarray] = {}
            values, zeros = zip(*(band.read(window, masks) for band in bands))
            empty = np.logical_and.reduce([zero | ~np.isfinite(value) for value, zero in zip(values, zeros)])
            for value in values:
                value[empty | ~np.isfinite(value)] = np.nan
            if not empty.all() or not patches:
                patches.append(values)
                found += int((~empty).sum())
        if found >= min(_ENOUGH_PIXELS, math.prod(bands[0].grid.shape) // 8):
            break
    return [np.stack(band) for band in zip(*patches)]
