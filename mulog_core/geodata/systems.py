"""Coordinate systems, and the way to and from longitude and latitude on WGS 84."""

from __future__ import annotations

import math
import threading
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.ellipsoid import to_cartesian, wrapped
from ..products.storage.gdal_access import bindings, gdal_calls
from ..products.storage.grid import crs_from_epsg

_DEGREE_METRES = 1e5  # rounded, so that 10 m become 0.0001°
_UTM_LATITUDES = -80, 84
_UPS_NORTH, _UPS_SOUTH = 5041, 5042


class System:
    """A coordinate system, from anything that GDAL takes for one. Points are `(..., 2)` x and y, as in a geotransform.

    `what` starts the message if it cannot be used. Any thread may call it.

    Attributes
    ----------
    period
        The x that the world is wide, if the system is cut at the 180th meridian; else 0.
    unit_metres
        The nominal metres in a unit of x and y.
    height_unit
        The metres in a unit of height, if the system states one.
    has_ellipsoidal_heights
        Whether it says that heights are over the ellipsoid.
    """

    def __init__(self, text: str, what: str) -> None:
        self._lock, ways = threading.Lock(), None
        with gdal_calls(None):
            own, geographic = _reference(text), _reference("EPSG:4326")
            if own is not None and (own.IsGeographic() or own.IsProjected()):
                self._describe(own)
                ways = [
                    bindings().osr.CoordinateTransformation(*pair) for pair in ((own, geographic), (geographic, own))
                ]
        if ways is None or not all(way and way.this for way in ways):
            crs_from_epsg(4326)  # raises the true cause if PROJ itself is at fault
            raise InputError(f"{what} is no coordinate system of the Earth that GDAL knows. Give one like EPSG:32633.")
        self._to_geographic, self._from_geographic = ways
        if not self.is_geographic:
            east, west = self.from_geographic(np.array([[180 - 1e-9, 0], [1e-9 - 180, 0]]))
            self.period = round(east[0] - west[0], 2) if east[0] - west[0] > 1 else 0.0

    def _describe(self, own: Any) -> None:
        self.wkt, self.name, self.is_geographic = str(own.ExportToWkt()), str(own.GetName()), bool(own.IsGeographic())
        self.unit = str(own.GetAngularUnitsName() if self.is_geographic else own.GetLinearUnitsName())
        self.period = round(2 * math.pi / own.GetAngularUnits(), 6) if self.is_geographic else 0.0
        self.unit_metres = _DEGREE_METRES * 360 / self.period if self.is_geographic else float(own.GetLinearUnits())
        self.height_unit = float(own.GetTargetLinearUnits("VERT_CS")) if own.IsCompound() else None
        if own.IsCompound():
            self.has_ellipsoidal_heights = "ellipsoid" in (own.GetAttrValue("VERT_CS") or "").lower()
        else:
            self.has_ellipsoidal_heights = "ellipsoidal height" in own.ExportToWkt(["FORMAT=WKT2_2018"]).lower()

    @classmethod
    def utm(cls, longitude: float, latitude: float) -> System:
        """The UTM zone of a place; near the poles, their stereographic system."""
        code = (32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)
        code = _UPS_SOUTH if latitude < _UTM_LATITUDES[0] else _UPS_NORTH if latitude > _UTM_LATITUDES[1] else code
        return cls(f"EPSG:{code}", f"EPSG:{code}")

    def to_geographic(self, points: np.ndarray) -> np.ndarray:
        """Longitudes and latitudes; NaN for points that have none."""
        return self._transform(self._to_geographic, points)

    def from_geographic(self, places: np.ndarray, near: float | None = None) -> np.ndarray:
        """The x and y of longitudes and latitudes. They are not cut at the 180th meridian, and x stays `near`."""
        points = self._transform(self._from_geographic, places)
        if self.period and (finite := points[..., 0][np.isfinite(points[..., 0])]).size:
            points[..., 0] = wrapped(points[..., 0], finite[0] if near is None else near, self.period)
        return points

    def metres(self, point: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The length on the ground of each of the short `(n, 2)` `steps` from `point`."""
        start, *ends = to_cartesian(*self.to_geographic(np.r_[[point], point + steps]).T)
        return np.linalg.norm(ends - start, axis=1)

    def _transform(self, way: Any, points: np.ndarray) -> np.ndarray:
        found = np.full(points.shape, np.nan)
        with self._lock, gdal_calls(None):
            found = np.array(way.TransformPoints(points.reshape(-1, 2).tolist()))[:, :2].reshape(points.shape)
        return np.where(np.isfinite(found), found, np.nan)


def _reference(text: str) -> Any:
    osr = bindings().osr
    reference = osr.SpatialReference()
    if reference.SetFromUserInput(f"EPSG:{text}" if text.isdigit() else text):
        return None
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference
