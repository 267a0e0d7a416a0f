"""Where a cube lies. Its coordinates decide, since a transform among its attributes is stale once it was sliced."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....fields.windows import Window
from ...storage.bands import Band
from ...storage.grid import Gcp, Georeferencing, crs_from_epsg, crs_in, evenly_spaced, metres_per_unit, thinned
from .axes import Axis, Cube

_CRS_KEYS = (
    "crs_wkt", "spatial_ref", "wkt", "esri_pe_string", "crs", "proj:wkt2", "proj:code", "proj:epsg", "epsg_code",
    "epsg", "proj4",
)  # fmt: skip
_KILOMETRES = "km", "kilometer", "kilometers", "kilometre", "kilometres"
_PIXEL_GRID = 0, 1, 0, 0, 0, 1
_ALIGNED = 0.01  # pixels


class Place(NamedTuple):
    """The georeferencing of an image once it is reversed along the axes `flips`, 0 being that of its rows."""

    georeferencing: Georeferencing = Georeferencing()
    flips: tuple[int, ...] = ()


def place_of(cube: Cube, read_image: Callable[[Cube], Band]) -> Place:
    """Place a cube north up by its axes, or else by a stated transform, or else by points.

    `read_image` reads another array of the file, such as one of latitudes.
    """
    axes = cube.across, cube.down
    flips = (0,) if _is_bottom_up(cube) else ()
    on_map = Place()
    if not any(axis.is_time_or_range for axis in axes):
        if all(len(axis.values) for axis in axes) and not _counts_pixels(cube):
            on_map = _by_axes(cube)
        elif all(0 <= axis.values[0] <= 1 if len(axis.values) else not axis.coordinate for axis in axes):
            on_map = Place(Georeferencing.from_transform(_transform(cube), next(_systems(cube), "")), flips)
    points = None if on_map.georeferencing.crs else _by_latitudes(cube, read_image) or _by_gcps(cube)
    return Place(points) if points else on_map


def _is_bottom_up(cube: Cube) -> bool:
    """GDAL writes the rows of netCDF from the last to the first, even if it has no coordinates to show that."""
    return cube.store.driver != "Zarr" and not cube.down.coordinate and bool(cube.store.attribute("/", "GDAL"))


def _mapping(cube: Cube) -> str:
    """The full name of the array whose attributes give the coordinate system."""
    names = cube.attribute("grid_mapping").partition(":")[0].strip(), "spatial_ref", "crs"
    return next(filter(None, (cube.store.nearest(cube.group, name) for name in names)), "")


def _systems(cube: Cube) -> Iterator[str]:
    """The coordinate systems that the file states, in the order of trust.

    The array's own comes last, because Earth Engine leaves there that of the scenes before they were reprojected.
    """
    store = cube.store

    def stated(*owners: str) -> Iterator[str]:
        texts = (store.attribute(owner, key) for owner in owners if owner for key in _CRS_KEYS)
        return filter(None, map(crs_in, filter(None, texts)))

    if mapping := _mapping(cube):
        yield from stated(mapping)
        yield from filter(None, [store.crs(cube.name)])  # from the parameters of the projection
    codes = store.numbers(store.nearest(cube.group, "epsg")).ravel()
    yield from filter(None, (crs_in(f"{code:g}") for code in codes[: len(set(codes)) == 1]))
    yield from stated(cube.across.coordinate, *cube.groups, cube.name)
    yield from filter(None, [store.crs(cube.name)])


def _numbers(text: str) -> list[float]:
    with suppress(ValueError):
        return [float(word) for word in text.strip("[]()").replace(",", " ").split()]
    return []


def _affine(cube: Cube) -> tuple[float, ...] | None:
    """The transform that is stated in the order of the package `affine`, in that of GDAL."""
    for owner in (cube.name, *cube.groups):
        for key in ("transform", "spatial:transform", "proj:transform"):
            if len(numbers := _numbers(cube.store.attribute(owner, key))) in (6, 9):
                return tuple(numbers[index] for index in (2, 0, 1, 5, 3, 4))
    return None


def _transform(cube: Cube) -> tuple[float, ...] | None:
    numbers = _numbers(cube.store.attribute(mapping, "GeoTransform")) if (mapping := _mapping(cube)) else []
    return tuple(numbers) if len(numbers) == 6 else _affine(cube)


def _counts_pixels(cube: Cube) -> bool:
    """Whether the coordinates are merely the numbers of the columns and the rows."""
    axes = cube.across, cube.down
    if any(axis.is_in_degrees for axis in axes):
        return False
    by_one = all((np.diff(axis.values) == 1).all() for axis in axes)
    if not any(_systems(cube)):
        return by_one or _transform(cube) == _PIXEL_GRID or not all(axis.is_of_a_map for axis in axes)
    return by_one and all(0 <= axis.values[0] <= 1 for axis in axes)


def _by_axes(cube: Cube) -> Place:
    x, y = cube.across.values, cube.down.values
    may_be_degrees = np.abs(x).max() <= 360 and np.abs(y).max() <= 90
    are_degrees = may_be_degrees and cube.across.is_in_degrees and cube.down.is_in_degrees
    systems = (crs for crs in _systems(cube) if (not are_degrees if metres_per_unit(crs) else may_be_degrees))
    crs = next(systems, "") or (crs_from_epsg(4326) if are_degrees else "")
    if unit := metres_per_unit(crs):
        x, y = (_in_unit(axis, unit) for axis in (cube.across, cube.down))
    elif crs:
        x = _continuous(x)
    x, y = _centres(x, y, _affine(cube))
    flips = tuple(axis for axis, is_reversed in enumerate((y[-1] > y[0], x[-1] < x[0])) if is_reversed)
    y, x = (values[::-1] if axis in flips else values for axis, values in enumerate((y, x)))
    uneven = (Gcp(column + 0.5, row + 0.5, x[column], y[row]) for row, column in thinned(cube.shape))
    even = Georeferencing.from_centres(x, y, crs).transform
    if even is None:
        return Place(Georeferencing.from_gcps(uneven, crs), flips)
    return Place(Georeferencing.from_transform(_rotated(even, _transform(cube)), crs), flips)


def _rotated(even: tuple[float, ...], stated: tuple[float, ...] | None) -> tuple[float, ...]:
    """Add a `stated` rotation. Tools write the axes of such a grid without it, and they tell what part is left."""
    if stated is None or not (stated[1] and stated[5] and (stated[2] or stated[4])):
        return even
    x, a, b, y, c, d = stated
    column, across, row, down = (even[0] - x) / a, even[1] / a, (even[3] - y) / d, even[5] / d
    return even[0] + b * row, even[1], b * down, even[3] + c * column, c * across, even[5]


def _in_unit(axis: Axis, metres: float) -> np.ndarray:
    return axis.values * (1000 / metres) if axis.unit in _KILOMETRES else axis.values


def _continuous(longitudes: np.ndarray) -> np.ndarray:
    """Longitudes without a jump of 360°, and with the westernmost from −180° to 180°."""
    joined = longitudes - 360 * np.cumsum(np.round(np.diff(longitudes, prepend=longitudes[0]) / 360))
    return np.asarray(joined - 360 * np.floor((joined.min() + 180) / 360))


def _centres(x: np.ndarray, y: np.ndarray, transform: tuple[float, ...] | None) -> tuple[np.ndarray, np.ndarray]:
    """The centres of the pixels. stackstac gives their corners, which shows in its transform even after slicing."""
    if transform is None:
        return x, y
    grids = (x, transform[0], transform[1]), (y, transform[3], transform[5])
    for values, origin, step in grids:
        spacing = evenly_spaced(values)
        if not spacing or not np.isclose(abs(spacing[1]), abs(step), rtol=_ALIGNED, atol=0):
            return x, y
        if not abs(((spacing[0] - origin) / step + 0.5) % 1 - 0.5) < _ALIGNED:
            return x, y
    return x + transform[1] / 2, y + transform[5] / 2


def _by_latitudes(cube: Cube, read_image: Callable[[Cube], Band]) -> Georeferencing:
    """GCPs from arrays that give the longitude and the latitude of every pixel."""
    nodes, found = thinned(cube.shape), []
    for names in (("longitude", "lon"), ("latitude", "lat")):
        name = next(filter(None, (cube.store.nearest(cube.group, name) for name in names)), "")
        if {label for label, _ in cube.store.dimensions(name)} != {cube.down.name, cube.across.name}:
            return Georeferencing()
        band = read_image(Cube(cube.store, name))
        if band.grid.shape != cube.shape:
            return Georeferencing()
        rows = {row: band.read_plain(Window(row, 0, 1, cube.shape[1]), np.float64)[0] for row in dict(nodes)}
        found.append([rows[row][column] for row, column in nodes])
        band.close()
    points = np.array([point for point in zip(*np.transpose(nodes)[::-1] + 0.5, *found) if np.isfinite(point).all()])
    if not len(points):
        return Georeferencing()
    points[:, 2] = _continuous(points[:, 2])
    return Georeferencing.from_gcps((Gcp(*point) for point in points), crs_from_epsg(4326))


def _by_gcps(cube: Cube) -> Georeferencing:
    """The GCPs that rioxarray keeps as GeoJSON. Coordinates that count pixels tell where a slice starts."""
    mapping = _mapping(cube)
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        features = json.loads(cube.store.attribute(mapping, "gcps") if mapping else "")["features"]
        gcps = [Gcp(f["properties"]["col"], f["properties"]["row"], *f["geometry"]["coordinates"]) for f in features]
        for field, axis in (("column", cube.across), ("row", cube.down)):
            start, step = evenly_spaced(axis.values) or (0.5, 1)
            gcps = [gcp._replace(**{field: (getattr(gcp, field) - start) / step + 0.5}) for gcp in gcps]
        return Georeferencing.from_gcps(gcps, next(_systems(cube), ""))
    return Georeferencing()
