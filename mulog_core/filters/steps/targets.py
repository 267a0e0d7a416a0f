"""Preserve the energy of small bright targets, such as ships and corner reflectors, under any filter.

The brightest are removed while the filter runs, or they would leave a halo. The others are filtered, which also
averages the speckle within them, and are corrected afterwards for any energy that they lost or gained.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...fields.hermitian.packing import Layout, span
from ...fields.hermitian.spectral import semidefinite
from ...fields.neighbourhoods import dilation
from ...runtime.parallel import each
from .patches import (
    DISTANCES,
    IN_RING,
    RADIUS,
    clutter_of,
    compact_part,
    count,
    find_peaks,
    is_unrivalled,
    mirrored,
    patches_of,
    unique_pixels,
)

# A contrast is a ratio to the clutter power that `clutter_of` gives.
PEAK_CONTRAST = 5.0, 10.0  # a + b/L: speckle reaches it about once in ten million pixels
EDGE_CONTRAST = 1.6, 1.4  # a + b/L: a pixel this bright belongs to a target that it touches
EDGE_SHARES = 0.003, 0.1  # of the peak: the outline's threshold; the second is used if side lobes make it too large
POINT_CONTRAST = 500.0  # 27 dB
POINT_SHARE = 0.9  # of its energy must lie in such pixels for a target to be set aside,
LONE_CONTRAST = 300.0  # unless its peak is this far over the mean of what lies 3 or 4 pixels away,
EXTREME_CONTRAST = 2000.0  # or this far over the clutter
CROWDED_FROM = 1.3  # times the mean of pure speckle: the surroundings then hold other targets, as in a town
LINE_SHARE, LINE_PIXELS = 0.03, 4  # a line extends to both sides, with so many pixels at this share of the peak
RIVAL_CONTRAST = 20.0  # a peak this far above its rivals is isolated, whatever the mean around it
CORE_SHARE = 0.6, -0.3  # a + b/L, of the observed peak
FILTERED_CORE_SHARE = 0.7  # of the filtered peak
CORE_FROM = 1.5  # times `PEAK_CONTRAST`: the brightest pixels of a dimmer target are mostly its speckle
ENERGY_TOLERANCE = 1.45  # 1.6 dB
LOSS_TOLERANCE = 1.12, 0.33  # a + b/L: with more looks, less of a target's energy is its speckle


class Outlines(NamedTuple):
    """The targets of one image of power.

    Attributes
    ----------
    pixels
        `(2, n)` rows and columns: those of the targets, and their neighbours.
    owners
        `(n,)`: the index of the target that each pixel belongs to, in ascending order.
    members
        `(n,)`: whether the pixel is part of the target, and not only a neighbour.
    has_core
        `(n,)`: whether its target is so bright that its side lobes may be among the members.
    distinct
        `(n,)`: whether its target is isolated. In a town, a bright pixel may just as well be speckle.
    clutter, looks
        `(n,)`: the clutter power around its target, and the looks at the target's peak.
    points, stand_ins
        `(2, m)`: the pixels to remove during filtering, and the clutter pixel that replaces each.
    """

    pixels: np.ndarray
    owners: np.ndarray
    members: np.ndarray
    has_core: np.ndarray
    distinct: np.ndarray
    clutter: np.ndarray
    looks: np.ndarray
    points: np.ndarray
    stand_ins: np.ndarray


class Targets:
    """The small bright targets of finite `planes`, whose `looks` are as in `TileNoise`.

    A matrix is a target as a whole. Each band of intensities has targets of its own.
    """

    def __init__(self, planes: np.ndarray, layout: Layout, looks: np.ndarray) -> None:
        self._planes = planes
        self._layout = layout if layout.cross_terms else Layout.intensities(1)
        parts = [slice(None)] if layout.cross_terms else [slice(band, band + 1) for band in range(layout.size)]
        powers = span(planes, layout)[None] if layout.cross_terms else planes
        found = each(lambda pair: _find(*pair), zip(powers, looks))
        self._found = [(part, outlines) for part, outlines in zip(parts, found) if outlines]

    def set_aside(self) -> np.ndarray:
        """Replace the brightest pixels by clutter. The planes are only copied if there are such pixels."""
        if not any(outlines.points.size for _, outlines in self._found):
            return self._planes
        planes = self._planes.copy()
        for part, outlines in self._found:
            planes[(part, *outlines.points)] = self._planes[(part, *outlines.stand_ins)]
        return planes

    def restore(self, filtered: np.ndarray) -> None:
        """Put the brightest pixels back into `filtered`, and give every target its energy, in place."""
        for part, outlines in self._found:
            where = (part, *outlines.points)
            filtered[where] += semidefinite(self._planes[where])  # the clutter keeps a single look at full rank
            where = (part, *outlines.pixels)
            filtered[where] = _with_energy(filtered[where], self._planes[where], self._layout, outlines)


def _with_energy(filtered: np.ndarray, observed: np.ndarray, layout: Layout, outlines: Outlines) -> np.ndarray:
    """Correct the `(planes, n)` filtered values of `outlines.pixels` towards each target's observed energy.

    An isolated target must keep nearly all its energy. No target, with its neighbours, may gain much.
    """
    given, observed = span(observed, layout), semidefinite(observed)
    is_first = np.diff(outlines.owners, prepend=-1) > 0

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(outlines.owners, values)[outlines.owners] + 1e-30

    def over_peak(powers: np.ndarray) -> np.ndarray:
        return powers / np.maximum(np.maximum.reduceat(powers, np.flatnonzero(is_first)), 1e-36)[is_first.cumsum() - 1]

    # Correct the core first: if a filter blurs a target into its side lobes, the total energy does not show it.
    # With few looks, the data alone would pick the pixels whose speckle is brightest.
    looks, likely = np.maximum(outlines.looks, 1), over_peak(span(filtered, layout)) > FILTERED_CORE_SHARE
    core = over_peak(given) >= (CORE_SHARE[0] + CORE_SHARE[1] / looks) * (1 - likely / looks**2)
    for part in (core & outlines.has_core & outlines.members, outlines.members):
        kept, energy = total(span(filtered, layout) * part), total(given * part)
        # The more energy the filter lost, the more the correction follows the observed shape, not the filtered one.
        lost = np.clip(1 - kept / energy, 0, 1) ** 2
        shape = (part & outlines.distinct) * ((1 - lost) * filtered / kept + lost * observed / energy)
        filtered = filtered + shape * np.maximum(energy / (LOSS_TOLERANCE[0] + LOSS_TOLERANCE[1] / looks) - kept, 0)

    power = span(filtered, layout) + 1e-36
    least = np.minimum(power, np.where(outlines.members, given, outlines.clutter))
    share = np.clip(total(power - given * ENERGY_TOLERANCE) / total(power - least), 0, 1)
    return filtered * (1 - share * (1 - np.maximum(least / power, 1e-3)))


def _find(power: np.ndarray, looks: np.ndarray) -> Outlines | None:
    peaks = find_peaks(power, PEAK_CONTRAST[0] + PEAK_CONTRAST[1] / looks)
    if not peaks.size:
        return None
    around = patches_of(power, peaks)
    clutter, height = clutter_of(around), around[:, RADIUS, RADIUS, None, None]
    looks = np.broadcast_to(looks, power.shape)[tuple(peaks)][:, None, None]

    edge, members = clutter * (EDGE_CONTRAST[0] + EDGE_CONTRAST[1] / looks), np.zeros(around.shape, bool)
    for share in EDGE_SHARES:
        pending = ~members[:, RADIUS, RADIUS]
        members[pending] = compact_part((around > np.maximum(edge, share * height))[pending])
    outlined = dilation(members, 3)
    others, bare_mean = ~outlined & (DISTANCES > 2), clutter / (1 + 0.6 / np.sqrt(looks))
    alone = _total(around * others) < CROWDED_FROM * bare_mean * count(others)
    alone |= is_unrivalled(around, outlined, RIVAL_CONTRAST)
    # Speckle on a bright line, such as a dyke, is as far above the clutter as a target is.
    bright = around > np.maximum(edge, LINE_SHARE * height)
    on_line = count(bright & bright[:, ::-1, ::-1] & (DISTANCES > 3)) >= LINE_PIXELS
    distinct = (alone | (height > POINT_CONTRAST * clutter)) & ~on_line
    has_core = height > CORE_FROM * (PEAK_CONTRAST[0] + PEAK_CONTRAST[1] / looks) * clutter

    pixels, index = unique_pixels(outlined, peaks, power.shape)
    has_core, distinct, ground, looks = (fact[index[0], 0, 0] for fact in (has_core, distinct, clutter, looks))
    some = ((height > POINT_CONTRAST * clutter) & ~on_line)[:, 0, 0]
    points = _points(peaks[:, some], around[some], members[some], clutter[some], power.shape)
    return Outlines(pixels, index[0], members[index], has_core, distinct, ground, looks, *points)


def _points(
    peaks: np.ndarray, around: np.ndarray, members: np.ndarray, clutter: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Choose `Outlines.points` and `Outlines.stand_ins` for targets that are bright enough to be removed."""
    # Remove all of a target or none, unless it is very bright: a filter dims what is left around a hole.
    points = around > POINT_CONTRAST * clutter
    points &= compact_part(points) | members
    near = np.abs(around[:, (DISTANCES == 3) | (DISTANCES == 4)]).mean(axis=1)[:, None, None]
    very_bright = around[:, RADIUS, RADIUS, None, None] > np.minimum(LONE_CONTRAST * near, EXTREME_CONTRAST * clutter)
    points &= very_bright | (_total(around * points) >= POINT_SHARE * _total(around * members))

    pixels, (target, down, right) = unique_pixels(points, peaks, shape)
    # Take different mid-ranked pixels of the clutter ring, so that the replacement looks like speckle.
    ring = np.array(np.nonzero(IN_RING)) - RADIUS
    ranks = ring.shape[1] * 3 // 10 + (down * 23 + right * 7) % (ring.shape[1] // 2)
    picks = around[:, IN_RING].argsort(axis=1, kind="stable")[target, ranks]
    return pixels, mirrored(peaks[:, target] + ring[:, picks], shape)


def _total(patches: np.ndarray) -> np.ndarray:
    return patches.sum(axis=(1, 2), keepdims=True)
