"""Undeclared fill of any value. Speckle never repeats one exact value over an area, so such an area is no data.

The exception is a value that the speckle was clipped to: saturated towns and water at a floor are measurements.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from .scales import MAX_DB, UNDERFLOW_DB, is_marker

_SIDES = (8, 16, 32)  # of the least square of fill
_LEAST_CELLS = 3  # along that side, where resampling has repeated each pixel
_MOST_VALUES = 3  # an image with areas of more values is a drawing, such as the truth of a simulation
_NEAR = 0.6  # of the distance to the median: the pixels around a clipped area are nearer to its value than this
_MANY_SPECKS = 0.02  # pixels in specks, for each pixel in the areas of that value
_IN_PATCH = np.pad(ndimage.generate_binary_structure(2, 1)[None], ((1, 1), (0, 0), (0, 0)))
_APART = 0.5  # of the range of all other values


class Fill(NamedTuple):
    """A band's fill: the pixels with one of `values`, and the squares of `side` with one value but the `clipped`."""

    side: int = 0
    values: tuple[float, ...] = ()
    clipped: tuple[float, ...] = ()

    @property
    def reach(self) -> int:
        """The distance beyond which no pixel affects whether another is fill."""
        return 2 * self.side

    def mask(self, values: np.ndarray) -> np.ndarray:
        """Find the fill. Within `reach` of a side that is not the image's, the answer is unsure."""
        fill = constant_areas(values, self.side) if self.side else np.zeros(values.shape, bool)
        if fill.any():
            fill &= ~np.isin(values, np.array(self.clipped, np.float32))
        return fill | np.isin(values, np.array(self.values, np.float32)) if self.values else fill


def constant_areas(values: np.ndarray, side: int) -> np.ndarray:
    """The squares of one value other than zero, and the pixels of that value within `side` steps of them.

    The last two axes are rows and columns, and `side` is a power of two.
    """
    areas = np.zeros(values.shape, bool)
    corners, steps = values != 0, [1 << power for power in range(side.bit_length() - 1)]
    halves: list[tuple[Any, Any]] = [(np.s_[..., step:], np.s_[..., :-step]) for step in steps]
    halves += [(np.s_[..., step:, :], np.s_[..., :-step, :]) for step in steps]
    inner = values
    for later, earlier in halves:
        corners, inner = corners[later] & corners[earlier] & (inner[later] == inner[earlier]), inner[earlier]
        if not corners.any():
            return areas
    areas[..., : corners.shape[-2], : corners.shape[-1]] = corners
    for later, earlier in halves:
        areas[later] |= areas[earlier].copy()
    neighbours = [(*pair, values[pair[0]] == values[pair[1]]) for pair in halves[:: len(steps)]]
    for _ in range(side):
        before = areas.copy()
        for later, earlier, same in neighbours:
            areas[later] |= before[earlier] & same
            areas[earlier] |= before[later] & same
    return areas


def without_markers(patches: np.ndarray) -> np.ndarray:
    """A band's sample with NaN for the common fill values, and for what lies far below values that may be dB."""
    patches = np.where(is_marker(patches), np.float32(np.nan), patches)
    if 0 < (patches < UNDERFLOW_DB).sum() < (np.abs(patches) < MAX_DB).sum() and not (patches > MAX_DB).any():
        patches[patches < UNDERFLOW_DB] = np.nan
    return patches


def find_fill(patches: np.ndarray, has_noise: Callable[[np.ndarray], bool]) -> Fill:
    """The rule for a band's fill, from its `(patches, rows, columns)`. A band that has no noise has no fill either."""
    areas = constant_areas(patches, _SIDES[0])
    rest = np.where(areas | (patches == 0), np.float32(np.nan), patches)
    steps = (np.diff(rest, axis=axis) for axis in (1, 2))
    changes = min((np.abs(step) > 0).sum() / max(np.isfinite(step).sum(), 1) for step in steps)
    side = next((side for side in _SIDES if side * changes >= _LEAST_CELLS), 0)
    if not side:
        return Fill()
    areas = areas if side == _SIDES[0] else constant_areas(patches, side)
    found = np.unique(patches[areas])
    others = np.sort(patches[~areas & np.isfinite(patches) & (patches != 0)])
    apart = [end for end in (others[0], others[-1]) if _is_apart(others, end, side**2)]
    others = others[~np.isin(others, apart)]
    rest = np.where(areas | np.isin(patches, apart), np.float32(np.nan), patches)
    if len(found) > _MOST_VALUES or not len(others) or not has_noise(rest):
        return Fill()
    clipped = [end for end in (others[0], others[-1]) if _is_clipped(patches, areas, end, np.median(others), side)]
    # A whole number may be a measured value too, and then only its areas are fill.
    is_whole = (others == np.rint(others)).all()
    values = {
        *apart,
        *(one for one in found if one not in clipped and not (is_whole and _in_specks(patches, one, side))),
    }
    return Fill(side, tuple(sorted(map(float, values))), tuple(map(float, clipped)))


def _is_apart(ordered: np.ndarray, end: float, least: int) -> bool:
    """Whether many pixels have the lowest or the highest value, far from all others, as thin or scattered fill has."""
    others = ordered[ordered != end]
    return 0 < len(others) <= len(ordered) - least and np.abs(others - end).min() > _APART * np.ptp(others)


def _is_clipped(patches: np.ndarray, areas: np.ndarray, end: float, median: float, side: int) -> bool:
    """Whether the speckle was clipped to its lowest or highest value: many specks have it, or its areas fade in."""
    specks, areas = _in_specks(patches, end, side), areas & (patches == end)
    if not specks or specks > _MANY_SPECKS * areas.sum():
        return bool(specks)
    around = patches[ndimage.binary_dilation(areas, _IN_PATCH) & (patches != end) & np.isfinite(patches)]
    return bool(len(around) and np.median(np.abs(around - end)) < _NEAR * abs(median - end))


def _in_specks(patches: np.ndarray, value: float, side: int) -> int:
    """Count the pixels of `value` that lie in groups too small for fill, and not at the edge of a patch."""
    groups = ndimage.label(patches == value, _IN_PATCH)[0]
    sizes, inner = (np.bincount(part.ravel(), minlength=groups.max() + 1) for part in (groups, groups[:, 1:-1, 1:-1]))
    return int(sizes[1:][((sizes == inner) & (sizes < side**2 // 2))[1:]].sum())
