"""Dates that can be filtered together, and the grid that holds them all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...fields.windows import Window, overlap, spread_windows
from ...products.names import words
from ...products.storage.grid import Grid, same_crs
from .acquisitions import Acquisition
from .geometry import Geometry, is_sentinel_1

MOST_DRIFT = 0.1  # pixels over a whole image, as rounded pixel sizes give

_ANGLE = words("angle", "incidence(angle)?fromellipsoid")


@dataclass(frozen=True, eq=False)
class Track:
    """Dates that show one place from one orbit, in order. `windows` are where each lies on `grid`."""

    dates: tuple[Acquisition, ...]
    grid: Grid
    windows: tuple[Window, ...]
    geometry: Geometry


def tracks_of(dates: Sequence[Acquisition]) -> list[Track]:
    """Group `dates` by viewing geometry, by their channels and by place. Grids that cannot be matched are refused."""
    geometries = _geometries(dates)
    tracks = []
    for members in _agreeing(geometries):
        for holds in dict.fromkeys(_holds(dates[member]) for member in members):
            alike = [dates[member] for member in members if _holds(dates[member]) == holds]
            places = _places(alike)
            lone = [place[0] for place in places if len(place) == 1 and len(alike) > 1]
            if lone:
                odd = min(reversed(lone), key=lambda one: sum(_share_pixels(one, other) for other in dates))
                other = next(date for date in alike if date is not odd)
                raise _unmatched(odd, other, "shows another place than", "Leave it out, or filter it by itself")
            tracks += [_track(place, geometries[members[0]]) for place in places]
    return tracks


def on_one_grid(dates: Sequence[Acquisition]) -> Track:
    """All dates as one track, whatever their orbits and channels. Those of another grid or place are refused."""
    first, *others = _places(dates)
    if others:
        raise _unmatched(others[0][0], first[0], "shows another place than", "Leave it out, or run it by itself")
    return _track(dates, Geometry())


def orbits_of(dates: Sequence[Acquisition]) -> list[int]:
    """For each date, the number from 0 of the viewing geometry that it shares with others."""
    numbers = {member: orbit for orbit, members in enumerate(_agreeing(_geometries(dates))) for member in members}
    return [numbers[member] for member in range(len(dates))]


def _holds(date: Acquisition) -> object:
    return date.stack, date.product.basis and (date.product.basis, date.product.channels)


def _geometries(dates: Sequence[Acquisition]) -> list[Geometry]:
    """Each date's geometry, with the incidence angle if a band has it. Times of day count only if they recur."""
    geometries = [date.geometry for date in dates]
    clocks = _agreeing([Geometry(minute=geometry.minute) for geometry in geometries])
    if 2 * len(clocks) > len(dates) + 1 and not any(is_sentinel_1(date.product.decoder.bands[0]) for date in dates):
        geometries = [geometry._replace(minute=None) for geometry in geometries]
    if all(date.product.grid.matches(dates[0].product.grid) for date in dates):
        angles = [_angles(date) for date in dates]
        shared = np.isfinite(angles).all(axis=0)  # the angle changes across a swath, so compare it at the same pixels
        if shared.any():
            geometries = [one._replace(angle=float(own[shared].mean())) for one, own in zip(geometries, angles)]
    return geometries


def _angles(date: Acquisition) -> np.ndarray:
    windows = spread_windows(date.product.shape, 3)
    band = next((band for band in date.product.pass_through.values() if _ANGLE.search(band.name)), None)
    if band is None:
        return np.full(len(windows), np.nan)
    angles = np.array([band.read_plain(window._replace(rows=1, columns=1)).item() for window in windows])
    band.close()
    return np.where(angles > 0, angles, np.nan)


def _agreeing(geometries: Sequence[Geometry]) -> list[list[int]]:
    groups: list[list[int]] = []
    for index, geometry in enumerate(geometries):
        group = next((group for group in groups if all(geometry.agrees(geometries[other]) for other in group)), None)
        groups.append([index]) if group is None else group.append(index)
    return groups


def _places(dates: Sequence[Acquisition]) -> list[list[Acquisition]]:
    """Sets of dates that overlap, such as those of each of several frames."""
    reference = max(dates[:9], key=lambda one: sum(_window_on(one, other) is not None for other in dates))
    places: list[dict[Acquisition, Window]] = []
    for date in dates:
        window = _window_on(reference, date)
        if window is None:
            remedy = "Resample it to that grid, by nearest neighbour, or leave it out"
            raise _unmatched(date, reference, "has another coordinate system, pixel size or image size than", remedy)
        touched = [place for place in places if any(overlap(window, other) for other in place.values())]
        places = [place for place in places if place not in touched]
        places.append({key: value for place in (*touched, {date: window}) for key, value in place.items()})
    return [[date for date in dates if date in place] for place in places]


def _window_on(reference: Acquisition, date: Acquisition) -> Window | None:
    """Where `date` lies on the reference's grid, to the nearest pixel; None if its pixels are not like those."""
    ours, theirs, shape = reference.product.georeferencing, date.product.georeferencing, date.product.shape
    if ours.transform is None or theirs.transform is None:
        return Window.whole(shape) if reference.product.grid.matches(date.product.grid) else None
    if ours.crs != theirs.crs and not same_crs(ours.crs, theirs.crs):
        return None
    change = np.linalg.solve(ours.affine()[:, 1:], theirs.affine() - ours.affine())
    if (np.abs(change[:, 1:]) @ shape[::-1]).max() > MOST_DRIFT:
        return None
    column, row = np.rint(change[:, 0]).tolist()
    return Window(int(row), int(column), *shape)


def _share_pixels(first: Acquisition, second: Acquisition) -> bool:
    window = _window_on(first, second)
    return window is not None and overlap(window, Window.whole(first.product.shape)) is not None


def _unmatched(date: Acquisition, other: Acquisition, fault: str, remedy: str) -> InputError:
    return InputError(
        f"{date.name} ({date.product.grid}) {fault} the other dates, whose grid is like this: {other.product.grid}. "
        f"{remedy}."
    )


def _track(dates: Sequence[Acquisition], geometry: Geometry) -> Track:
    windows = [_window_on(dates[0], date) or Window.whole(date.product.shape) for date in dates]
    top, left = min(window.row for window in windows), min(window.column for window in windows)
    bottom = max(window.row + window.rows for window in windows)
    whole = Window(top, left, bottom - top, max(window.column + window.columns for window in windows) - left)
    grid = dates[0].product.grid
    if whole != Window.whole(grid.shape):
        grid = replace(grid, shape=whole.shape, georeferencing=grid.georeferencing.shifted(whole))
    return Track(tuple(dates), grid, tuple(window.relative_to(whole) for window in windows), geometry)
