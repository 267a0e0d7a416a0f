"""Everything that is known about a scene's noise, and how a window is prepared for a filter by it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Optional

import numpy as np

from ..fields.hermitian.packing import Layout
from ..fields.neighbourhoods import box_mean
from ..fields.windows import Window
from .floor.included import less_included
from .floor.model import Floor
from .interferogram.coherence import InterferogramNoise
from .maps import Positions, SceneMap
from .oversampling.estimate import Oversampling
from .oversampling.reduction import Reduction
from .speckle import MAX_LOOKS, MIN_LOOKS, Speckle
from .tile_noise import NEAR_LAGS, TileNoise

Floors = tuple[Optional[Floor], ...]

LAYER_RANGE = 8.0  # a product's layer moves the looks by at most this factor, either way
LAYER_WINDOW = 5


@dataclass(frozen=True)
class BandSpeckle:
    """The speckle of one band, or of a whole matrix.

    Attributes
    ----------
    speckle
        On the reduced grid, with the typical looks.
    looks
        On the reduced grid, over the scene.
    input_share
        The looks of the input's pixels, over those of the reduced grid.
    input_correlation
        Of neighbours on the input's grid: between rows, and between columns.
    caution
        The factor by which the looks may well be too few, since texture may have passed for speckle.
    """

    speckle: Speckle
    looks: SceneMap
    input_share: float
    input_correlation: tuple[float, float]
    caution: float = 1.0

    @property
    def input_looks(self) -> float:
        return self.speckle.looks * self.input_share


class PreparedTile(NamedTuple):
    """A window with its floor added back, as planes without repeated lines (`distinct`) and as block means."""

    distinct: np.ndarray
    reduced: np.ndarray
    reduction: Reduction


def prepare(
    planes: np.ndarray, layout: Layout, corner: tuple[int, int], oversampling: Oversampling, floors: Floors
) -> PreparedTile:
    """Add the floors to a window whose first pixel lies at `corner`, and reduce it. `planes` is not changed."""
    reduction = Reduction.of(planes, corner, oversampling)
    distinct = reduction.distinct(planes)
    if any(floors):
        distinct = distinct.copy()
        for plane, floor in zip(layout.diagonal, floors):
            if floor:
                distinct[plane] = floor.added(distinct[plane], reduction.distinct_positions)
        if layout.cross_terms:
            distinct[:, np.isnan(distinct[1])] = np.nan
    return PreparedTile(distinct, reduction.block_means(distinct), reduction)


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A scene's noise: each power is (signal + floor) × speckle − floor, resampled.

    Attributes
    ----------
    floors
        One for each power; None where it has none. An `IncludedFloor` has not been subtracted yet.
    bands
        One for each band of intensities, or a single one for a matrix.
    between_bands
        `(bands, bands)`: the correlation coefficient of the speckle of two bands at one pixel.
    layer_reference
        If the product's own layer of looks is used, its value where the looks are those of `bands`.
    unit
        The power, in the user's units, that is 1 in the planes.
    interferogram
        If the scene is an interferogram as it was delivered, what came with its phase.
    """

    layout: Layout
    oversampling: Oversampling
    floors: Floors
    bands: tuple[BandSpeckle, ...]
    between_bands: np.ndarray
    layer_reference: float | None = None
    unit: float = 1.0
    interferogram: InterferogramNoise | None = None

    @property
    def looks(self) -> float:
        """The typical looks of the input's pixels, over all bands."""
        return float(np.median([band.input_looks for band in self.bands]))

    @property
    def correlation(self) -> tuple[float, float]:
        """The typical correlation of the input's neighbours: between rows, and between columns."""
        rows, columns = np.median([band.input_correlation for band in self.bands], axis=0)
        return float(rows), float(columns)

    @property
    def speckle(self) -> Speckle:
        """One speckle on the reduced grid that stands for all bands."""
        looks = np.exp(np.mean([np.log(band.speckle.looks) for band in self.bands]))
        return Speckle(float(looks), np.mean([band.speckle.autocorrelation for band in self.bands], axis=0))

    @property
    def looks_vary(self) -> bool:
        """Over the scene."""
        return self.layer_reference is not None or any(band.looks.varies for band in self.bands)

    def with_looks(self, looks: float) -> NoiseModel:
        """The model if the input's pixels are known to have `looks`, everywhere and in every band."""
        bands = []
        for band in self.bands:
            reduced = min(max(looks / band.input_share, MIN_LOOKS), MAX_LOOKS)
            bands.append(
                replace(band, speckle=band.speckle.with_looks(reduced), looks=SceneMap.constant(reduced), caution=1)
            )
        return replace(self, bands=tuple(bands), layer_reference=None)

    def with_caution(self) -> NoiseModel:
        """The model with as many looks as the evidence allows. Too many leave some speckle; too few destroy detail."""
        bands = []
        for band in self.bands:
            speckle = band.speckle.with_looks(band.speckle.looks * band.caution)
            bands.append(replace(band, speckle=speckle, looks=band.looks.scaled(band.caution), caution=1))
        return replace(self, bands=tuple(bands))

    def as_white(self) -> NoiseModel:
        """The model if the input's pixels are taken to be independent."""
        bands = (
            BandSpeckle(Speckle(band.input_looks), band.looks.scaled(band.input_share), 1.0, (0.0, 0.0), band.caution)
            for band in self.bands
        )
        return replace(self, oversampling=Oversampling(), bands=tuple(bands))

    def prepare(self, planes: np.ndarray, corner: tuple[int, int]) -> PreparedTile:
        """See `prepare`."""
        return prepare(planes, self.layout, corner, self.oversampling, self.floors)

    def less_included(self, planes: np.ndarray, corner: tuple[int, int]) -> np.ndarray:
        """Unfiltered planes without the floors that they include, so that they can be mixed with filtered ones."""
        return less_included(planes, self.layout, Window(*corner, *planes.shape[1:]), self.floors)

    def looks_at(self, positions: Positions, layer: np.ndarray | None = None) -> np.ndarray:
        """float32 `(bands, rows, columns)` looks of the reduced grid. `layer` is the product's own, at `positions`."""
        looks = _stack([band.looks.at(positions) for band in self.bands])
        if layer is None or self.layer_reference is None:
            return looks
        gains = np.where(layer > 0, layer / np.float32(self.layer_reference), np.float32(1))
        return np.clip(looks * np.clip(gains, 1 / LAYER_RANGE, LAYER_RANGE), MIN_LOOKS, MAX_LOOKS)

    def floors_at(self, positions: Positions, as_filtered: bool = False) -> np.ndarray:
        """float32 `(powers, rows, columns)`, with 0 for no floor. `as_filtered` gives those of a prepared tile."""
        levels = (floor and (floor.as_filtered if as_filtered else floor.at) for floor in self.floors)
        return _stack([level(positions) if level else np.zeros((1, 1), np.float32) for level in levels])

    def of_input_pixels(self) -> TileNoise:
        """The typical looks of the input's pixels, taken as independent and with no noise floor."""
        looks = np.array([band.input_looks for band in self.bands], np.float32)[:, None, None]
        floors = np.zeros((self.layout.size, 1, 1), np.float32)
        return TileNoise(looks, np.zeros((len(looks), len(NEAR_LAGS)), np.float32), floors, self.between_bands)

    def on_tile(self, reduction: Reduction, layer: np.ndarray | None = None) -> TileNoise:
        """The noise of a prepared tile. `layer` is the product's own layer of looks, on the input's grid."""
        if layer is not None:
            layer = reduction.block_means(reduction.distinct(layer))
        positions = reduction.reduced_positions
        correlation = np.array([[band.speckle.at(*lag) for lag in NEAR_LAGS] for band in self.bands], np.float32)
        looks = self.looks_at(positions, layer)
        if layer is not None:  # a filter that trusts one pixel of many looks lets its neighbours' speckle through
            looks = np.minimum(looks, 1 / box_mean(1 / looks, LAYER_WINDOW))
        return TileNoise(looks, correlation, self.floors_at(positions, as_filtered=True), self.between_bands)


def _stack(maps: list[np.ndarray]) -> np.ndarray:
    return np.array(np.broadcast_arrays(*maps))
