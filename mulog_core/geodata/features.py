"""Named points and polygons in any coordinate system, and their pixels in a product."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields.windows import Window, cut
from ..geometry.ellipsoid import wrapped
from ..geometry.polygons import Box, Polygons
from ..products import Product
from ..products.storage import paths
from .area import Area, polygons_of, stated_system
from .placement import to_map, to_pixels
from .subset import projection_onto, radar_grid_of
from .vectors import Geometry, parts_of, read_layer

NAME_FIELDS = ("name", "label", "title", "id")
_BLOCK = 1024, 1024
_SCENE_DEGREES = 3  # a scene is no larger, and features that span so few pixels are unlikely


class Feature(NamedTuple):
    """The `polygons` and the `(n, 2)` `points` of one feature. `text` is its attribute, and empty if it has none."""

    number: int  # from 1, in the order of the layer
    text: str
    polygons: Polygons
    points: np.ndarray

    @property
    def name(self) -> str:
        """Its text, or else its number."""
        return self.text or str(self.number)

    @property
    def vertices(self) -> np.ndarray:
        return np.concatenate([self.points, *(ring.points for ring in self.polygons.rings)])


@dataclass(frozen=True, eq=False)
class Footprint:
    """The pixels of a `feature`, which lie in `window`: those centred in `polygons`, and the (row, column) `pixels`."""

    feature: Feature
    window: Window
    polygons: Polygons
    pixels: np.ndarray

    @property
    def name(self) -> str:
        return self.feature.name

    def holds(self, window: Window) -> np.ndarray:
        """Which pixels of any `window` of the grid are the feature's. Its own window can be as large as the scene."""
        mask = self.polygons.holds(window)
        pixels = self.pixels - (window.row, window.column)
        mask[tuple(pixels[((pixels >= 0) & (pixels < window.shape)).all(axis=1)].T)] = True
        return mask


@dataclass(frozen=True, eq=False)
class Features:
    """The `items` of the layer `name`, in its `crs`. Their texts are those of `field`, if one is named."""

    name: str
    items: tuple[Feature, ...]
    crs: str
    field: str = ""
    files: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        name: str,
        records: Iterable[tuple[Any, Geometry | None]],
        crs: str,
        field: str = "",
        files: tuple[str, ...] = (),
    ) -> Features:
        """From each feature's attribute (or None) and its geometry as in GeoJSON."""
        items = tuple(
            Feature(number, _text(value), polygons_of(parts_of(geometry, "Polygon")), _points(geometry))
            for number, (value, geometry) in enumerate(records, 1)
        )
        if not any(len(feature.vertices) for feature in items):
            raise InputError(f"{name} holds no point or polygon. Give points or polygons, or buffer its lines.")
        return cls(name, items, crs, field, files)

    def on(self, product: Product, feedback: Feedback | None = None) -> list[Footprint]:
        """The footprints of the features that lie in the product. It warns of the others, and refuses if none does."""
        feedback, found, missing = feedback or Feedback(), [], []
        place = self._placing(product, feedback)
        for feature in self.items:
            feedback.check_cancelled()
            if footprint := _footprint(feature, *place(feature), product.shape):
                found.append(footprint)
            else:
                missing.append(feature.name)
        if not found:
            raise InputError(
                f"No feature of {self.name} lies in {product.name}, which has {product.grid}. Check their place and "
                "their coordinate system, or choose a scene that shows them."
            )
        if missing:
            feedback.warn(
                f"{len(missing)} of the {len(self.items)} features of {self.name} have no point or polygon in "
                f"{product.name}, and are left out: {paths.some(missing)}."
            )
        return found

    def _placing(self, product: Product, feedback: Feedback) -> Callable[[Feature], tuple[Polygons, np.ndarray]]:
        """A function that gives a feature's polygons and points in columns and rows."""
        place, radar_grid = product.georeferencing, radar_grid_of(product)
        vertices = np.concatenate([feature.vertices for feature in self.items])
        if radar_grid is None and not (place and place.crs) and not (place.rpc and self.crs):
            plain = self._plain(product, vertices, feedback)
            return lambda feature: (feature.polygons.mapped(plain), plain(feature.points))
        system = stated_system(self.name, self.crs, Box.around(vertices))
        if (projection := projection_onto(product.name, product.grid, radar_grid)) is None:
            raise InputError(
                f"{product.name} is placed by RPCs alone, so the features of {self.name} cannot be found in it. "
                "Warp it to a map grid first, or give them in columns and rows with no coordinate system."
            )
        box, project = projection

        def placed(feature: Feature) -> tuple[Polygons, np.ndarray]:
            polygons, points = feature.polygons, feature.points
            if polygons:
                polygons = Area(self.name, polygons, system).within(box).mapped(project)
            if len(points):
                points = system.to_geographic(points)
                points[:, 0] = wrapped(points[:, 0], box.middle[0])
                points = points[((points >= box[:2]) & (points <= box[2:])).all(axis=1)]
            return polygons, project(points) if len(points) else points

        return placed

    def _plain(self, product: Product, vertices: np.ndarray, feedback: Feedback) -> Callable[[np.ndarray], np.ndarray]:
        """The way to the pixels of a product with no coordinate system, from the place where QGIS draws it."""
        place = product.georeferencing
        feedback.info(f"{product.name} has no coordinate system, so {self.name} is read in the image's coordinates.")
        if self.crs and not place and 0 < np.ptp(vertices, axis=0).max() < _SCENE_DEGREES:
            feedback.warn(
                f"All of {self.name} lies within {_SCENE_DEGREES} pixels of {product.name}, which is not "
                "georeferenced. If these are longitudes and latitudes, georeference the image, or draw on it as it is."
            )
        # QGIS draws row r at y = −r; people who type coordinates write r.
        flipped = to_map(np.zeros((1, 2)), place)[0, 1] <= 0 < np.median(vertices[:, 1])
        signs = np.array([1, -1 if flipped and (not place or place.affine()[1, 2] < 0) else 1])
        return lambda points: to_pixels(points * signs, place) if place else points * signs * (1, -1)


def _footprint(feature: Feature, polygons: Polygons, points: np.ndarray, shape: tuple[int, int]) -> Footprint | None:
    """From a feature's polygons and points in columns and rows. None if they lie outside a grid of `shape`."""
    polygons = polygons.clipped(Box(0, 0, shape[1], shape[0]))
    if polygons and not any(polygons.holds(block).any() for block in cut(polygons.window, _BLOCK)):
        middles = [Box.around(ring.points).middle for ring in polygons.rings if not ring.is_hole]
        polygons, points = Polygons([]), np.r_[points, middles]
    points = np.floor(points.round(6))  # a point on a pixel's edge must not depend on a projection's rounding
    pixels = points[((points >= 0) & (points < shape[::-1])).all(axis=1), ::-1].astype(np.intp)
    corners = [pixels, pixels + 1]
    if polygons:
        row, column, rows, columns = polygons.window.clipped(shape)
        corners.append(np.array([[row, column], [row + rows, column + columns]]))
    elif not len(pixels):
        return None
    ends = np.concatenate(corners)
    return Footprint(feature, Window(*ends.min(axis=0).tolist(), *np.ptp(ends, axis=0).tolist()), polygons, pixels)


def _points(geometry: Geometry | None) -> np.ndarray:
    points = np.array([point[:2] for point in parts_of(geometry, "Point")], float).reshape(-1, 2)
    return points[np.isfinite(points).all(axis=1)]


def _text(value: Any) -> str:
    if isinstance(value, float) and not math.isinf(value):
        return "" if math.isnan(value) else f"{value:.15g}"
    return paths.readable(value if value is None or isinstance(value, bytes) else str(value))


def choose_field(
    name: str, fields: Sequence[str], field: str | None, usual: Sequence[str] = NAME_FIELDS, required: bool = False
) -> str:
    """The one of the `fields` of the layer `name` that is called `field`, in any letter case.

    Without a `field`, it is the first of the `usual` names that the layer has; or else empty, unless `required`.
    """
    known = {**{one.lower(): one for one in reversed(fields)}, **{one: one for one in fields}}
    found = next((known[one] for one in ([field, field.lower()] if field else usual) if one in known), "")
    if not found and (field or required):
        remedy = f"Choose one of its fields: {paths.some(list(fields), 30)}" if fields else "It has no fields. Add one"
        raise InputError(f"{name} has no field {field or usual[0]!r}. {remedy}.")
    return found


def read_features(
    path: str | os.PathLike[str], field: str | None = None, usual: Sequence[str] = NAME_FIELDS, required: bool = False
) -> Features:
    """Read the points and polygons of a vector file, each with its text in the field that `choose_field` gives."""
    layer = read_layer(path, ("Point", "Polygon"))
    field = choose_field(layer.name, layer.fields, field, usual, required) if layer.records else ""
    records = ((values[layer.fields.index(field)] if field else None, geometry) for values, geometry in layer.records)
    return Features.of(layer.name, records, layer.crs, field, layer.files)
