"""Georeferencing, and whether two rasters share a grid."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...fields.windows import Window
from .gdal_access import bindings, gdal_calls
from .rpc import Rpc

_GCPS_PER_SIDE = 21
_SHIFT_TOLERANCE = 0.05  # pixels: headers round their coordinates
_ROUNDING = 0.25  # pixels by which a rounded coordinate may lie off an even grid
_EPSG = re.compile(
    r"(?:(?:\+init=|urn:ogc:def:crs:)?epsg:(?:[\d.]*:)?|http\S*/epsg/\d+/)?(\d{4,6})(?:\.0)?", re.IGNORECASE
)


class Gcp(NamedTuple):
    """A ground control point. The upper-left corner of the first pixel is at column 0, row 0."""

    column: float
    row: float
    x: float
    y: float
    z: float = 0.0


@dataclass(frozen=True)
class Georeferencing:
    """Where pixels lie: GDAL's six-number `transform`, or `gcps`, or neither (then it is false), in the WKT `crs`.

    `rpc` may come beside either, or alone. They are carried along, but grids are not compared by them.
    """

    transform: tuple[float, ...] | None = None
    gcps: tuple[Gcp, ...] = ()
    crs: str = ""
    rpc: Rpc | None = None

    @classmethod
    def from_transform(cls, transform: Sequence[float] | None, crs: str) -> Georeferencing:
        """Build it from a transform. An invalid one, or the unit grid that tools write by default, counts as none."""
        if transform is None or not np.isfinite(transform).all():
            return cls()
        _, a, b, _, c, d = transform
        if a * d == b * c or tuple(map(abs, transform)) == (0, 1, 0, 0, 0, 1):
            return cls()
        return cls(tuple(transform), (), crs)

    @classmethod
    def from_centres(cls, x: np.ndarray, y: np.ndarray, crs: str) -> Georeferencing:
        """Build it from the coordinates of the column and row centres, if they are evenly spaced."""
        across, down = evenly_spaced(x), evenly_spaced(y)
        if across is None or down is None:
            return cls()
        return cls.from_transform((across[0] - across[1] / 2, across[1], 0, down[0] - down[1] / 2, 0, down[1]), crs)

    @classmethod
    def from_gcps(cls, gcps: Iterable[Gcp], crs: str) -> Georeferencing:
        """Build it from the GCPs whose coordinates are finite."""
        kept = tuple(Gcp(*map(float, gcp)) for gcp in gcps if np.isfinite(gcp).all())
        return cls(None, kept, crs) if kept else cls()

    @classmethod
    def from_dataset(cls, dataset: Any) -> Georeferencing:
        """Read it from a GDAL dataset."""
        placed = cls.from_transform(dataset.GetGeoTransform(), dataset.GetProjection())
        if not placed and dataset.GetGCPCount():
            gcps = (Gcp(p.GCPPixel, p.GCPLine, p.GCPX, p.GCPY, p.GCPZ) for p in dataset.GetGCPs())
            placed = cls.from_gcps(gcps, dataset.GetGCPProjection())
        return replace(placed, rpc=Rpc.from_metadata(dataset.GetMetadata("RPC") or {}))

    def __bool__(self) -> bool:
        return self.transform is not None or bool(self.gcps)

    def shifted(self, window: Window) -> Georeferencing:
        """The georeferencing of the window's pixels."""
        return self._regridded(window.row, window.column, 1, 1)

    def multilooked(self, rows: int, columns: int) -> Georeferencing:
        """The georeferencing of means over blocks of `rows` × `columns` pixels."""
        return self._regridded(0, 0, rows, columns)

    def _regridded(self, row: int, column: int, rows: int, columns: int) -> Georeferencing:
        rpc = self.rpc and self.rpc.regridded(row, column, rows, columns)
        if self.gcps or (rpc and not self):
            gcps = (p._replace(column=(p.column - column) / columns, row=(p.row - row) / rows) for p in self.gcps)
            return replace(self, gcps=tuple(gcps), rpc=rpc)
        # QGIS draws an image with no georeferencing at (column, -row): a part of it must lie over the whole.
        x, a, b, y, c, d = self.transform or (0, 1, 0, 0, 0, -1)
        x, y = x + a * column + b * row, y + c * column + d * row
        return replace(self.from_transform((x, a * columns, b * rows, y, c * columns, d * rows), self.crs), rpc=rpc)

    def apply_to(self, dataset: Any) -> None:
        """Set the georeferencing of a GDAL dataset."""
        if self.rpc:
            dataset.SetMetadata(self.rpc.metadata(), "RPC")
        if self.transform is not None:
            dataset.SetGeoTransform(self.transform)
            if self.crs:
                dataset.SetProjection(self.crs)
        elif self.gcps:
            dataset.SetGCPs([bindings().gdal.GCP(p.x, p.y, p.z, p.column, p.row) for p in self.gcps], self.crs)

    def affine(self) -> np.ndarray:
        """The 2×3 map from (1, column, row) to (x, y); for GCPs, the best fit."""
        if self.transform is not None:
            return np.reshape(self.transform, (2, 3))
        points = np.array(self.gcps)
        return np.linalg.lstsq(np.c_[np.ones(len(points)), points[:, :2]], points[:, 2:4], rcond=None)[0].T

    def __str__(self) -> str:
        if self.rpc:
            return f"{replace(self, rpc=None)}, and RPCs" if self else "placed by RPCs"
        if not self:
            return "not georeferenced"
        reference = _reference(self.crs)
        crs = reference.GetName() if reference else "no stated coordinate system"
        if reference and crs in ("unnamed", "unknown") and (zone := reference.GetUTMZone()):
            crs = f"UTM zone {abs(zone)}{'N' if zone > 0 else 'S'}"
        if self.transform is None:
            return f"{len(self.gcps)} ground control points from ({self.gcps[0].x:.9g}, {self.gcps[0].y:.9g}), {crs}"
        x, a, _, y, _, d = self.transform
        return f"origin ({x:.10g}, {y:.10g}), pixel {a:.7g} by {d:.7g}, {crs}"


@dataclass(frozen=True)
class Grid:
    """A raster's rows and columns, and where they lie."""

    shape: tuple[int, int]
    georeferencing: Georeferencing = Georeferencing()

    def __str__(self) -> str:
        return f"{self.shape[1]} columns by {self.shape[0]} rows, {self.georeferencing}"

    def matches(self, other: Grid) -> bool:
        """Whether both have the same pixels in the same place. One with no georeferencing only needs the size."""
        ours, theirs = self.georeferencing, other.georeferencing
        if self.shape != other.shape or not ours or not theirs or ours == theirs:
            return self.shape == other.shape
        if bool(ours.gcps) != bool(theirs.gcps) or not same_crs(ours.crs, theirs.crs):
            return False
        rows, columns = self.shape
        corners = np.array([[1, 1, 1, 1], [0, columns, 0, columns], [0, 0, rows, rows]])
        shift = np.linalg.pinv(ours.affine()[:, 1:]) @ (theirs.affine() - ours.affine()) @ corners
        tolerance = _SHIFT_TOLERANCE
        if ours.gcps:  # fits to different points of one curved swath differ
            same_points = [p[:2] for p in ours.gcps] == [p[:2] for p in theirs.gcps]
            tolerance = 0.5 if same_points else 0.5 + 0.01 * max(self.shape)
        return bool(np.abs(shift).max() <= tolerance)


def common_grid(grids: Sequence[tuple[str, Grid]]) -> Grid:
    """The grid that all the named grids share, with the first georeferencing among them."""
    name, grid = next((item for item in grids if item[1].georeferencing), grids[0])
    for other_name, other in grids:
        if not grid.matches(other):
            raise InputError(
                f"The inputs are on different grids. {name}: {grid}. {other_name}: {other}. "
                "Coregister or crop them to one grid first, or filter them one at a time."
            )
    rpc = next((other.georeferencing.rpc for _, other in grids if other.georeferencing.rpc), None)
    return Grid(grid.shape, replace(grid.georeferencing, rpc=grid.georeferencing.rpc or rpc))


def evenly_spaced(values: np.ndarray) -> tuple[float, float] | None:
    """The first value and the step of coordinates that are even but for their rounding; None for any others."""
    if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
        return None
    numbers = np.arange(len(values))
    start, step = float(values[0]), float(values[-1] - values[0]) / (len(values) - 1)
    errors = values - (start + step * numbers)
    if np.abs(errors).max() > 1e-6 * abs(step):  # then the two ends are rounded too
        slope, shift = np.polyfit(numbers, errors, 1)
        start, step, errors = start + float(shift), step + float(slope), errors - (shift + slope * numbers)
    single = values.astype(np.float32)
    precision = np.spacing(np.abs(single).max()) if (single == values).all() else 0
    return (start, step) if step and np.abs(errors).max() <= max(_ROUNDING * abs(step), precision) else None


def thinned(shape: Sequence[int]) -> list[tuple[int, int]]:
    """Row and column of enough nodes of a geolocation grid to serve as GCPs, its corners among them."""
    rows, columns = (np.linspace(0, side - 1, min(side, _GCPS_PER_SIDE)).astype(int).tolist() for side in shape)
    return [(row, column) for row in rows for column in columns]


def crs_from_epsg(code: int) -> str:
    """The WKT of an EPSG code."""
    with gdal_calls(f"Unknown coordinate system EPSG:{code}"):
        reference = bindings().osr.SpatialReference()
        reference.ImportFromEPSG(code)
        return str(reference.ExportToWkt())


def _reference(wkt: str) -> Any:
    result = None
    with gdal_calls(None):
        reference = bindings().osr.SpatialReference()
        if wkt and reference.ImportFromWkt(wkt) == 0:
            result = reference
    return result


def checked_crs(wkt: str) -> str:
    """`wkt` as GDAL spells it, or nothing if GDAL cannot read it."""
    reference = _reference(" ".join(wkt.split()))
    return str(reference.ExportToWkt()) if reference else ""


def crs_in(text: str) -> str:
    """The WKT of a coordinate system that is given as WKT, an EPSG code or a PROJ string; else nothing."""
    if match := _EPSG.fullmatch(text.strip()):
        try:
            return crs_from_epsg(int(match[1]))
        except InputError:
            return ""
    if not text.lstrip().startswith("+proj="):
        return checked_crs(text)
    with gdal_calls(None):
        reference = bindings().osr.SpatialReference()
        return str(reference.ExportToWkt()) if reference.ImportFromProj4(text) == 0 else ""
    return ""


def metres_per_unit(crs: str) -> float | None:
    """The length of the unit of a coordinate system; None if it is one of longitudes and latitudes."""
    reference = _reference(crs)
    return None if not reference or reference.IsGeographic() else float(reference.GetLinearUnits())


def same_crs(first: str, second: str) -> bool:
    """Whether two WKT texts name one coordinate system. A missing one is taken to agree."""
    one, other = _reference(first), _reference(second)
    if not one or not other:
        return True
    with gdal_calls(None):  # tools name one datum in many ways, which the PROJ string leaves out
        texts = [crs.ExportToProj4().replace("+datum=WGS84", "+ellps=WGS84") for crs in (one, other)]
        return bool(one.IsSame(other)) or texts[0] == texts[1] != ""
    return False
