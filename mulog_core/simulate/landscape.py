"""A procedural landscape: fields, woods, a river, roads and a town, as their scattering powers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

_SEED = 7
_LARGEST_UNIT = 512  # a smaller scene shows the same map with fewer pixels; a larger one shows more land

# Powers of (surface, wall, oblique wall, canopy), then the coherence between two passes.
_CROPS = np.array(
    [
        [0.030, 0.001, 0.0, 0.004, 0.95],  # smooth soil
        [0.200, 0.004, 0.0, 0.020, 0.95],  # ploughed
        [0.080, 0.004, 0.0, 0.025, 0.90],  # stubble
        [0.020, 0.004, 0.0, 0.045, 0.80],  # meadow
        [0.030, 0.090, 0.0, 0.060, 0.85],  # cereal
        [0.060, 0.015, 0.0, 0.190, 0.70],  # broad leaves
        [0.110, 0.050, 0.0, 0.070, 0.85],  # young maize
    ],
    np.float32,
)
_FOREST = (0.03, 0.035, 0.0, 0.30, 0.65)
_WATER = (0.005, 0.0, 0.0, 0.0003, 0.05)
_ROAD = (0.008, 0.001, 0.0, 0.002, 0.9)
_SHADOW = (0.004, 0.002, 0.0, 0.004, 0.5)
_GARDEN = (0.05, 0.03, 0.0, 0.07, 0.85)
_ROOF = (0.25, 0.30, 0.05, 0.08, 0.97)
_WALL = (0.3, 2.2, 0.0, 0.1, 0.98)
_OBLIQUE_WALL = (0.2, 0.3, 1.3, 0.1, 0.98)
_REFLECTOR = (8.0, 22.0, 0.0, 0.2, 0.99)


class Landscape(NamedTuple):
    powers: np.ndarray  # (4, rows, columns): surface, wall, oblique wall, canopy
    coherence: np.ndarray
    phase: np.ndarray  # interferometric, in radians


def landscape(rows: int, columns: int) -> Landscape:
    """Draw the landscape. The result depends only on its size."""
    canvas = _Canvas(rows, columns)
    _draw_fields(canvas)
    _draw_woods(canvas)
    _draw_town(canvas)
    _draw_river_and_roads(canvas)
    powers = canvas.layers[:4] * np.exp(0.06 * canvas.noise(2.5) + 0.08 * canvas.noise(14))
    blurred = ndimage.gaussian_filter(powers, (0, 0.5, 0.5))  # no radar resolves a perfect edge
    relief = canvas.unit / 256 * (4 * canvas.noise(canvas.unit / 4) + 9 * canvas.x + 4 * canvas.y)
    return Landscape(blurred, canvas.layers[4], relief + canvas.height)


class _Canvas:
    """`x` and `y` are in units of the map, which repeats its plan, though not its details, every unit."""

    def __init__(self, rows: int, columns: int) -> None:
        self.shape = rows, columns
        self.unit = min(max(rows, columns, 64), _LARGEST_UNIT)
        self.y, self.x = np.indices(self.shape, np.float32) / self.unit
        self.random = np.random.default_rng(_SEED)
        self.layers = np.zeros((5, rows, columns), np.float32)
        self.height = np.zeros(self.shape, np.float32)  # above the ground, as phase

    def noise(self, length: float) -> np.ndarray:
        """A smooth field of about unit variance, with features `length` pixels across."""
        rows, columns = (np.arange(side) / length for side in self.shape)
        random = np.random.default_rng(self.random.integers(2**32))
        field = random.standard_normal((int(rows[-1]) + 4, int(columns[-1]) + 4), np.float32)
        for positions in (rows, columns):  # a cubic B-spline along each axis in turn
            cells, t = positions.astype(int), (positions % 1).astype(np.float32)[:, None]
            weights = ((1 - t) ** 3, 4 - 6 * t**2 + 3 * t**3, 1 + 3 * t + 3 * t**2 - 3 * t**3, t**3)
            field = np.transpose(sum(weight / 6 * field[cells + k] for k, weight in enumerate(weights)))
        return field * 2.1

    def lottery(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """One number from 0 to 1 for each cell of a grid, given the coordinates in it."""
        table = self.random.random((251, 251), np.float32)
        return table[np.floor(first).astype(int) % 251, np.floor(second).astype(int) % 251]

    def turned(self, angle: float) -> tuple[np.ndarray, np.ndarray]:
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        return cos * self.x + sin * self.y, cos * self.y - sin * self.x

    def distance(self, x: float, y: float) -> np.ndarray:
        return np.hypot(_from_whole(self.x - x), _from_whole(self.y - y))

    def paint(self, where: np.ndarray, cover: tuple[float, ...], gain: np.ndarray | None = None) -> None:
        self.layers[:, where] = np.array(cover)[:, None]
        if gain is not None:
            self.layers[:4, where] *= gain[where]


def _from_whole(values: np.ndarray) -> np.ndarray:
    return np.abs(values - np.round(values))


def _draw_fields(canvas: _Canvas) -> None:
    along, across = canvas.turned(0.3)
    strip = 7.5 * across + 0.25 * np.sin(17 * across) + 0.08 * np.sin(5 * along)
    plot = along * (7 + 8 * canvas.lottery(strip, strip))
    plot += 0.3 * np.sin(2.1 * plot)
    half = np.where(canvas.lottery(strip, plot) < 0.4, np.floor(2 * strip), 2 * np.floor(strip))
    canvas.layers[:] = np.moveaxis(_CROPS[(canvas.lottery(half, plot) * len(_CROPS)).astype(int)], 2, 0)
    furrows = (canvas.lottery(half, plot) < 0.15) * np.sin(along * canvas.unit * 0.9)
    canvas.layers[:4] *= np.exp(0.7 * canvas.lottery(half, plot) - 0.35 + 0.3 * furrows)
    hedges = (_from_whole(strip) < 10 / canvas.unit) & (canvas.lottery(strip + 0.5, 4 * along) < 0.45)
    canvas.paint(hedges, _FOREST, np.exp(0.3 + 0.5 * canvas.noise(1.5)))


def _draw_woods(canvas: _Canvas) -> None:
    nearest = np.minimum(canvas.distance(0.17, 0.17) - 0.16, canvas.distance(0.8, 0.84) - 0.11)
    woods = nearest + 0.025 * canvas.noise(canvas.unit / 18) + 0.006 * canvas.noise(3) < 0
    canvas.paint(np.roll(woods, 3, axis=1), _SHADOW)  # the radar looks from the left
    canvas.paint(woods, _FOREST, np.exp(0.35 * canvas.noise(1.6) + 0.15 * canvas.noise(7)))
    canvas.height[woods] = 0.7


def _draw_town(canvas: _Canvas) -> None:
    lot = 7 + canvas.unit / 85  # pixels
    along, across = (axis * canvas.unit / lot for axis in canvas.turned(-0.2))
    distance = canvas.distance(0.7, 0.27) + 0.015 * canvas.noise(canvas.unit / 12)
    town = distance < 0.13 + 0.11 * canvas.lottery(along / 3, across / 2)  # it grows block by block
    canvas.paint(town, _GARDEN, np.exp(0.4 * canvas.noise(2)))
    width, depth = (0.55 + 0.35 * canvas.lottery(along, across) for _ in range(2))
    built = town & (canvas.lottery(along, across) < 1.25 - 3.5 * distance)
    houses = built & (along % 1 > 0.2) & (along % 1 < width) & (across % 1 > 0.2) & (across % 1 < depth)
    gain = np.exp(1.6 * canvas.lottery(along, across) - 0.8)
    canvas.paint(np.roll(houses, 2, axis=1), _SHADOW)
    canvas.paint(houses, _ROOF, gain)
    walls = houses & ~np.roll(houses, 2, axis=1)
    canvas.paint(walls, _WALL, gain)
    canvas.paint(walls & (canvas.lottery(along / 3, across / 2) < 0.3), _OBLIQUE_WALL, gain)
    canvas.height[houses] = (0.3 + canvas.lottery(along, across))[houses]
    canvas.paint(town & ~houses & ((along % 3 < 0.2) | (across % 2 < 0.2)), _ROAD)
    chance = canvas.random.random(canvas.shape, np.float32)
    canvas.paint(chance < np.where(houses, 6e-3, 6e-5), _REFLECTOR, gain)


def _draw_river_and_roads(canvas: _Canvas) -> None:
    x, y, pixel = canvas.x, canvas.y, 1 / canvas.unit
    course = 0.64 + 0.07 * np.sin(2 * np.pi * x + 0.3) + 0.035 * np.sin(15 * x + 1)
    shore = _from_whole(y - course) - 0.024 - 0.004 * canvas.noise(canvas.unit / 14)
    trees = canvas.noise(1.6)
    canvas.paint(shore < 0.008 + 0.006 * canvas.noise(6), _FOREST, np.exp(0.4 * trees))
    canvas.paint(shore < 0, _WATER, np.exp(0.2 * canvas.noise(9)))
    highway = _from_whole(x - 0.44 + 0.05 * np.sin(5 * y - 0.6))
    lane = _from_whole(y - 0.43 - 0.04 * np.sin(4 * x + 1.5))
    half_width = max(0.005, 1.2 * pixel)
    canvas.paint((highway < half_width) | (lane < 0.7 * half_width), _ROAD)
    canvas.paint((highway < half_width) & (shore < 0.006), _WALL)  # the bridge
    canvas.height[(shore < 0) | (highway < half_width)] = 0
