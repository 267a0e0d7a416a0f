"""Small bright targets, such as ships and corner reflectors. Whatever the filter, they keep their energy.

The brightest are set aside while the filter runs, or they would leave a halo. The others go through it, since it also
averages the speckle within them, and are corrected afterwards as far as they lost or gained energy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_dilation, label

from ..hermitian.packing import Layout, span
from ..hermitian.spectral import semidefinite
from ..speckle.cells import block_sums

RADIUS = 8  # a target ends within this many pixels of its peak
MAX_PIXELS = 80
# Contrasts are over the clutter: a high quantile of a ring round the peak, which a target's own pixels hardly move.
RING_DISTANCES, RING_QUANTILE = (4, 6), 0.8
PEAK_CONTRAST = 5.0, 10.0  # a + b/L: speckle reaches it about once in ten million pixels
EDGE_CONTRAST = 1.6, 1.4  # a + b/L: a pixel this bright belongs to a target that it touches
EDGE_SHARES = 0.003, 0.1  # of the peak: side lobes under the first, or else the second, join it to its surroundings
POINT_CONTRAST = 500.0  # 27 dB
POINT_SHARE = 0.9  # of its energy must lie in such pixels for a target to be set aside,
LONE_CONTRAST = 300.0  # unless its peak is this far over the mean of what lies 3 or 4 pixels away,
EXTREME_CONTRAST = 2000.0  # or this far over the clutter
CROWDED_FROM = 1.3  # times the mean that bare speckle has: the surroundings hold other targets, as in a town
LINE_SHARE, LINE_PIXELS = 0.03, 4  # a line goes on to both sides, with so many pixels at this share of the peak
CORE_SHARE = 0.3  # of the peak
ENERGY_TOLERANCE = 1.35  # 1.3 dB
BATCH = 2048

_OFFSETS = np.mgrid[-RADIUS : RADIUS + 1, -RADIUS : RADIUS + 1]
_DISTANCES = np.abs(_OFFSETS).max(axis=0)
_RING = _OFFSETS[:, (RING_DISTANCES[0] <= _DISTANCES) & (RING_DISTANCES[1] >= _DISTANCES)]
_WITHIN_PATCH = np.pad(np.ones((1, 3, 3), bool), ((1, 1), (0, 0), (0, 0)))


class Outlines(NamedTuple):
    """The targets of one image of power.

    Attributes
    ----------
    pixels
        `(2, n)` rows and columns: those of the targets, and their neighbours.
    owners
        `(n,)`: the number of the target that each belongs to.
    members, core
        `(n,)`: whether it is bright, and not only a neighbour; and whether it is nearly as bright as the peak.
    distinct
        `(n,)`: whether its target stands alone. In a town, a bright pixel is as likely to be speckle on a dimmer one.
    clutter
        `(n,)`: the power round its target.
    points, stand_ins
        `(2, m)`: the pixels to set aside, and a pixel of clutter for each.
    """

    pixels: np.ndarray
    owners: np.ndarray
    members: np.ndarray
    core: np.ndarray
    distinct: np.ndarray
    clutter: np.ndarray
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
        found = (_find(power, band) for power, band in zip(powers, looks))
        self._found = [(part, outlines) for part, outlines in zip(parts, found) if outlines]

    def set_aside(self) -> np.ndarray:
        """The planes with clutter in place of the brightest pixels. They are only copied if there are any."""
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
    """Correct the `(planes, n)` filtered values of `outlines.pixels`, as far as each target's energy demands.

    A distinct one must keep nearly all its energy, and together with its neighbours none may gain much.
    """
    given, observed = span(observed, layout), semidefinite(observed)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(outlines.owners, values)[outlines.owners] + 1e-30

    # The core first: a filter that blurs a target into its side lobes keeps the energy of the whole.
    for part in (outlines.core, outlines.members):
        kept, energy = total(span(filtered, layout) * part), total(given * part)
        # The more of a target the filter lost, the less its shape counts, and the more the data's.
        lost = np.clip(1 - kept / energy, 0, 1) ** 2
        shape = (part & outlines.distinct) * ((1 - lost) * filtered / kept + lost * observed / energy)
        filtered = filtered + shape * np.maximum(energy / ENERGY_TOLERANCE - kept, 0)

    power = span(filtered, layout) + 1e-36
    least = np.minimum(power, np.where(outlines.members, given, outlines.clutter))
    share = np.clip(total(power - given * ENERGY_TOLERANCE) / total(power - least), 0, 1)
    return filtered * (1 - share * (1 - np.maximum(least / power, 1e-3)))


def _find(power: np.ndarray, looks: np.ndarray) -> Outlines | None:
    padded = np.pad(power, [(RADIUS, RADIUS + -side % 4) for side in power.shape], mode="reflect")
    patches, peaks = sliding_window_view(padded, _DISTANCES.shape), _candidates(padded, power.shape, float(looks.max()))
    looks = np.broadcast_to(looks, power.shape)
    batches = np.array_split(peaks, peaks.shape[1] // BATCH + 1, axis=1)
    peaks = np.concatenate([batch[:, _stand_out(patches, batch, looks)] for batch in batches], axis=1)
    if not peaks.size:
        return None
    peaks = peaks[:, np.argsort(-power[tuple(peaks)], kind="stable")[: max(power.size // 128, 16)]]
    around, ring = patches[tuple(peaks)], _rings(patches, peaks)
    clutter, height, looks = (
        each[:, None, None] for each in (_clutter(ring), power[tuple(peaks)], looks[tuple(peaks)])
    )

    def total(values: np.ndarray) -> np.ndarray:
        return values.sum(axis=(1, 2), keepdims=True)

    edge, members = clutter * (EDGE_CONTRAST[0] + EDGE_CONTRAST[1] / looks), np.zeros(around.shape, bool)
    for share in EDGE_SHARES:
        pending = ~members[:, RADIUS, RADIUS]
        members[pending] = _compact_part((around > np.maximum(edge, share * height))[pending])
    outlined = binary_dilation(members, _WITHIN_PATCH)
    others, bare_mean = ~outlined & (_DISTANCES > 2), clutter / (1 + 0.6 / np.sqrt(looks))
    alone = total(around * others) < CROWDED_FROM * bare_mean * total(others)
    # Speckle on a bright line, such as a dyke, is as far above the clutter as a target is.
    both_sides = np.minimum(around, around[:, ::-1, ::-1]) * (_DISTANCES > 3)
    on_line = total(both_sides > np.maximum(edge, LINE_SHARE * height)) >= LINE_PIXELS
    distinct = ((alone | (height > POINT_CONTRAST * clutter)) & ~on_line)[:, 0, 0]

    # All of a target or none of it, unless it is very bright: a filter makes too little of what is left round a hole.
    points = (around > POINT_CONTRAST * clutter) & ~on_line
    points &= _compact_part(points) | members
    near = np.abs(around[:, (_DISTANCES == 3) | (_DISTANCES == 4)]).mean(axis=1)[:, None, None]
    very_bright = height > np.minimum(LONE_CONTRAST * near, EXTREME_CONTRAST * clutter)
    points &= very_bright | (total(around * points) >= POINT_SHARE * total(around * members))

    pixels, index = _unique_pixels(outlined, peaks, power.shape)
    point_pixels, (target, down, right) = _unique_pixels(points, peaks, power.shape)
    # Pixels from the middle of the ring's range, and different ones, so that they look like speckle.
    size = ring.shape[1]
    ranks = size * 3 // 10 + (down * 23 + right * 7) % (size // 2)
    picks = np.take_along_axis(ring[target].argsort(axis=1, kind="stable"), ranks[:, None], 1)[:, 0]
    stand_ins = [
        np.pad(np.arange(side), RADIUS, mode="reflect")[at + RADIUS]
        for side, at in zip(power.shape, peaks[:, target] + _RING[:, picks])
    ]
    core, owners = members & (around > CORE_SHARE * height), index[0]
    return Outlines(
        pixels,
        owners,
        members[index],
        core[index],
        distinct[owners],
        clutter[owners, 0, 0],
        point_pixels,
        np.array(stand_ins),
    )


def _candidates(padded: np.ndarray, shape: tuple[int, ...], looks: float) -> np.ndarray:
    """`(2, n)` local maxima that outshine the clutter on two opposite sides: a cheap test that few pixels pass."""
    means = block_sums(padded, 4, 4)
    sides = np.minimum(means[:-4, 2:-2] + means[4:, 2:-2], means[2:-2, :-4] + means[2:-2, 4:])
    limits = (np.maximum(sides, 0) * (0.85 * (PEAK_CONTRAST[0] + PEAK_CONTRAST[1] / looks) / 32)).repeat(4, axis=1)[
        :, None
    ]
    inner = padded[8:-8, 8:-8]
    bright = inner.reshape(-1, 4, inner.shape[1]) > limits
    rows, columns = np.divmod(np.flatnonzero(bright), inner.shape[1])
    around = padded[rows[:, None, None] + np.arange(7, 10)[:, None], columns[:, None, None] + np.arange(7, 10)]
    chosen = (around[:, 1, 1] >= around.max(axis=(1, 2), initial=0)) & (rows < shape[0]) & (columns < shape[1])
    return np.array([rows[chosen], columns[chosen]])


def _rings(patches: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    return patches[peaks[0, :, None], peaks[1, :, None], RADIUS + _RING[0], RADIUS + _RING[1]]


def _clutter(rings: np.ndarray) -> np.ndarray:
    rank = int(RING_QUANTILE * rings.shape[1])
    return np.maximum(np.partition(rings, rank, axis=1)[:, rank], 0)


def _stand_out(patches: np.ndarray, peaks: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """Which of the `peaks` are too bright to be speckle of the clutter round them."""
    contrast = PEAK_CONTRAST[0] + PEAK_CONTRAST[1] / looks[tuple(peaks)]
    return patches[peaks[0], peaks[1], RADIUS, RADIUS] > contrast * _clutter(_rings(patches, peaks))


def _compact_part(masks: np.ndarray) -> np.ndarray:
    """The part of each `(n, side, side)` mask that is connected to its centre; nothing if that part is not small."""
    if not len(masks):
        return masks
    bridged = masks.copy()  # one dark pixel of speckle does not part a target
    bridged[:, 1:] |= masks[:, :-1]
    bridged[:, :, 1:] |= bridged[:, :, :-1].copy()
    labels = label(bridged, _WITHIN_PATCH)[0]
    parts = masks & (labels == labels[:, RADIUS, RADIUS, None, None])
    small = ~parts[:, _DISTANCES == RADIUS].any(axis=1) & (parts.sum(axis=(1, 2)) <= MAX_PIXELS)
    return parts & small[:, None, None]


def _unique_pixels(
    masks: np.ndarray, peaks: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """The `(2, n)` pixels of the image that `masks` round `peaks` cover, and the index of the first mask that does."""
    index = np.array(np.nonzero(masks))
    pixels = peaks[:, index[0]] + index[1:] - RADIUS
    inside = np.flatnonzero(((pixels >= 0) & (pixels < np.array(shape)[:, None])).all(axis=0))
    first = inside[np.unique(pixels[0, inside] * shape[1] + pixels[1, inside], return_index=True)[1]]
    return pixels[:, first], tuple(index[:, first])
