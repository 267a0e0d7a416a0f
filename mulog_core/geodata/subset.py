"""The pixels of a product that lie in an area of interest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..fields.windows import Window, overlap
from ..geometry.ellipsoid import to_cartesian, wrapped
from ..geometry.polygons import Box, Polygons, Ring
from ..geometry.radar_grid import RadarGrid, TiePoints
from ..geometry.range_doppler import RangeDoppler
from ..geometry.surface import TiePointSurface
from ..products import Product
from ..products.storage.bands import Mask
from ..products.storage.grid import Grid
from ..tiling.region import CELL, Region
from .area import Area
from .placement import to_map, to_pixels
from .systems import System

_BOX_MARGIN = 0.1  # of a scene's size, for its curved edges
_POINTS_PER_SIDE = 17


@dataclass(frozen=True, eq=False)
class Subset:
    """A `window` of a grid of `shape`, and the `polygons` in it, in columns and rows."""

    shape: tuple[int, int]
    window: Window
    polygons: Polygons

    @property
    def region(self) -> Region:
        """What must be read to filter it."""
        return Region.around(self.polygons.touched_cells(self.shape, CELL), self.shape)

    def masked(self, planes: np.ndarray, window: Window) -> np.ndarray:
        """The `planes` of a `window` of the grid, with no data outside the polygons."""
        return np.where(self.polygons.holds(window), planes, np.float32(np.nan))

    def masking(self, product: Product, place: Window | None = None) -> Product:
        """The product, with no data outside the polygons in the bands that pass through. It lies at `place`."""
        mask = Mask("the area of interest", _Inside(self.polygons, place or Window.whole(self.shape)))
        bands = {number: replace(band, masks=(*band.masks, mask)) for number, band in product.pass_through.items()}
        return replace(product, pass_through=bands)


@dataclass(frozen=True, eq=False)
class _Inside:
    """The `Store` of a mask that is 1 in the `polygons`, for a raster at `place` on their grid."""

    polygons: Polygons
    place: Window
    dtype: str = "uint8"

    def read(self, window: Window) -> np.ndarray:
        return self.polygons.holds(self.place.under(window)).view(np.uint8)

    def close(self) -> None:
        """It has no file."""


def subset_of(
    name: str, grid: Grid, radar_grid: RadarGrid | None, area: Area | None, window: Window | None
) -> Subset | None:
    """What lies in both the `area` and the `window` of the raster `name`, or None if nothing does."""
    shared = overlap(Window.whole(grid.shape), window or Window.whole(grid.shape))
    if shared is None:
        return None
    rows, columns = shared.in_first.slices
    box = Box(columns.start, rows.start, columns.stop, rows.stop)
    polygons = Polygons([Ring(box.corners)]) if area is None else _on_grid(name, grid, radar_grid, area).clipped(box)
    return Subset(grid.shape, polygons.window.clipped(grid.shape), polygons) if polygons else None


def radar_grid_of(product: Product) -> RadarGrid | None:
    """The product's radar grid, if it has a usable one. Without it, an area is found by the ground control points."""
    try:
        return product.radar_grid
    except InputError:
        return None


def not_covered(area: Area, name: str) -> InputError:
    """The error for an area that lies beside the scene."""
    return InputError(
        f"The area {area.name} does not cover any of {name}. Check its place and its coordinate system, or choose a "
        "scene that shows it."
    )


def box_around(places: np.ndarray, middle: float | None = None) -> Box:
    """The bounds of `(n, 2)` longitudes and latitudes. They may pass 180°, to stay near the longitude `middle`."""
    return Box.around(np.c_[wrapped(places[:, 0], places[0, 0] if middle is None else middle), places[:, 1]])


def tie_places(ties: TiePoints) -> np.ndarray:
    """The `(n, 2)` longitudes and latitudes of tie points."""
    return np.c_[ties.longitudes, ties.latitudes]


def _on_grid(name: str, grid: Grid, radar_grid: RadarGrid | None, area: Area) -> Polygons:
    """The area's part near the raster, in its columns and rows."""
    projection = projection_onto(name, grid, radar_grid)
    if projection is None:
        raise InputError(
            f"{name} has no map grid or ground control points in a known coordinate system, so the area {area.name} "
            "cannot be found in it. Give a window of pixels, or in QGIS an extent."
        )
    return area.within(projection.box).mapped(projection.to_pixels)


class Projection(NamedTuple):
    """The way from `(n, 2)` longitudes and latitudes to a raster's columns and rows. It holds within `box`."""

    box: Box
    to_pixels: Callable[[np.ndarray], np.ndarray]


def projection_onto(name: str, grid: Grid, radar_grid: RadarGrid | None) -> Projection | None:
    """The projection onto the raster `name`, or None if its place on the Earth is not known."""
    if radar_grid is not None:
        geometry, surface = RangeDoppler(radar_grid, name), TiePointSurface([radar_grid.tie_points])

        def observed(places: np.ndarray) -> np.ndarray:
            longitudes, latitudes = places.T
            sight = geometry.observe(to_cartesian(longitudes, latitudes, surface.heights(longitudes, latitudes)))
            return np.c_[sight.columns, sight.rows] + 0.5

        return Projection(box_around(tie_places(radar_grid.tie_points)).grown(_BOX_MARGIN), observed)

    place = grid.georeferencing
    if not place or not place.crs:
        return None
    system = System(place.crs, f"That of {name}")
    if place.gcps:
        uncut = wrapped(np.array([point.x for point in place.gcps]), place.gcps[0].x, system.period)
        place = replace(place, gcps=tuple(point._replace(x=x) for point, x in zip(place.gcps, uncut)))
    shares = np.linspace(0, 1, _POINTS_PER_SIDE)
    points = to_map(np.stack(np.meshgrid(shares, shares), axis=-1).reshape(-1, 2) * grid.shape[::-1], place)
    places, middle = system.to_geographic(points), points[len(points) // 2]
    box = box_around(places[np.isfinite(places).all(axis=1)], system.to_geographic(middle)[0]).grown(_BOX_MARGIN)
    return Projection(box, lambda degrees: to_pixels(system.from_geographic(degrees, middle[0]), place))
