"""Synthetic reflectivity to train on: fields, towns, forest, water and mountains, and mixtures of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

SIDE = 256
SUBPIXELS = 2  # shapes are drawn finer than the pixels, so that their edges mix as a radar's do
Random = np.random.Generator


class Ground(NamedTuple):
    """The natural logarithm of a reflectivity, and a label from 0 to 255 for each region of one cover."""

    logs: np.ndarray
    labels: np.ndarray


def log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def random_field(random: Random, side: int, length: float, slope: float = 4.0, stretch: float = 1.0) -> np.ndarray:
    """Gaussian, of unit variance. Its spectrum is flat for scales above `length` pixels, then falls by `slope`."""
    down, across = fft.fftfreq(side)[:, None].astype(np.float32), fft.rfftfreq(side).astype(np.float32)
    angle = random.uniform(0, np.pi) if random.random() < 0.7 else random.integers(2) * np.pi / 2
    cos, sin = float(np.cos(angle)), float(np.sin(angle))
    squared = (cos * down + sin * across) ** 2 * stretch + (cos * across - sin * down) ** 2 / stretch
    gains = (1 + squared * np.float32(2 * np.pi * length) ** 2) ** np.float32(-slope / 4)
    gains[0, 0] = 0
    field = fft.irfft2(
        random.standard_normal((*gains.shape, 2), np.float32).view(np.complex64)[..., 0] * gains, (side, side)
    )
    return field / field.std()


class _Canvas:
    """Subpixels, with coordinates in pixels along two axes that are rotated, and often stretched as in slant range."""

    def __init__(self, random: Random) -> None:
        self.random, self.side = random, SIDE * SUBPIXELS
        rows, columns = np.indices((self.side, self.side), np.float32) / SUBPIXELS - SIDE / 2
        stretch = log_uniform(random, 1, 4) ** 0.5 if random.random() < 0.5 else 1.0
        rows, columns = rows * stretch, columns / stretch
        angle = random.uniform(0, np.pi) if random.random() < 0.85 else 0.0
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        self.along, self.across = cos * columns + sin * rows, cos * rows - sin * columns
        self.stretch = stretch**2

    def field(self, length: float, slope: float = 4.0, stretch: float | None = None) -> np.ndarray:
        """A random field on the subpixels. A smooth one is drawn coarsely, which is quicker."""
        stretch = stretch or self.stretch
        coarse = random_field(self.random, SIDE, length, slope, stretch)
        fine = coarse.repeat(SUBPIXELS, 0).repeat(SUBPIXELS, 1)
        return ndimage.uniform_filter(fine, SUBPIXELS, mode="wrap") if length > 2 else fine

    def lottery(self, *cells: np.ndarray) -> np.ndarray:
        """A label from 0 to 255 for each cell of the grid in which `cells` are coordinates."""
        labels = np.zeros(cells[0].shape, np.intp)
        for cell in cells:
            labels = self.random.permutation(256)[(labels + np.floor(cell).astype(np.intp)) & 255]
        return labels

    def draw(self, labels: np.ndarray, kind: str = "normal") -> np.ndarray:
        """One random number for each label, normal or uniform."""
        values = self.random.standard_normal(256) if kind == "normal" else self.random.random(256)
        return values.astype(np.float32)[labels]

    def winding_line(self, width: float) -> np.ndarray:
        """Mask a contour line of a smooth random field, `width` pixels wide: a river, a road or a hedge."""
        field = self.field(log_uniform(self.random, 15, 60), 8)
        slope = np.hypot(*np.gradient(field)) * SUBPIXELS
        return np.abs(field - self.random.normal(0, 0.6)) < slope * width / 2

    def straight_line(self, width: float) -> np.ndarray:
        angle = self.random.uniform(0, np.pi) if self.random.random() < 0.6 else self.random.integers(2) * np.pi / 2
        distance = float(np.cos(angle)) * self.along + float(np.sin(angle)) * self.across
        return np.abs(distance - self.random.uniform(-100, 100)) < width / 2


def _texture(canvas: _Canvas, strength: float) -> np.ndarray:
    random = canvas.random
    fine = canvas.field(log_uniform(random, 0.4, 2.5), random.uniform(2.5, 6))
    coarse = canvas.field(log_uniform(random, 3, 25), random.uniform(2, 5))
    return strength * (random.uniform(0.1, 1) * fine + random.uniform(0.2, 1) * coarse)


def _fields(canvas: _Canvas) -> Ground:
    random, size = canvas.random, log_uniform(canvas.random, 7, 55)
    bend = random.uniform(0, 1) ** 2 * 10
    along, across = canvas.along + bend * canvas.field(30, 8), canvas.across + bend * canvas.field(30, 8)
    districts = canvas.lottery(along / (size * 4) + 0.3 * across / size / 4, across / (size * 3))
    turn = canvas.draw(districts) * random.choice([0, 0.1, 0.6])
    along, across = np.cos(turn) * along + np.sin(turn) * across, np.cos(turn) * across - np.sin(turn) * along
    strip = across / size + 0.35 * np.sin(across / size * 2.3)
    plot = along / (size * (0.5 + 3 * canvas.draw(canvas.lottery(districts, strip), "uniform")))
    parcels = canvas.lottery(districts, strip, plot)
    split = canvas.draw(parcels, "uniform") < 0.3
    labels = canvas.lottery(parcels, np.where(split, 3 * strip, 0))
    logs = canvas.draw(labels) * log_uniform(random, 0.15, 0.9)
    logs += _texture(canvas, log_uniform(random, 0.03, 0.25)) * np.exp(0.6 * canvas.draw(labels))
    furrows = np.sin(across * (0.5 + 1.5 * canvas.draw(labels, "uniform")))
    logs += furrows * (canvas.draw(labels, "uniform") < 0.06) * random.uniform(0, 0.5)
    if random.random() < 0.7:
        width = random.uniform(0.6, 2.5) / size
        edges = (strip % 1 < width) | (plot % 1 < width / 2)
        edges &= canvas.draw(parcels, "uniform") < random.uniform(0.1, 1)
        hedges = random.normal(0.5, 0.6) + 0.4 * canvas.draw(parcels) + _texture(canvas, random.uniform(0, 0.6))
        logs, labels = np.where(edges, hedges, logs), np.where(edges, 0, labels)
    return Ground(logs, labels)


def _town(canvas: _Canvas) -> Ground:
    random, lot = canvas.random, log_uniform(canvas.random, 3, 18)
    row = canvas.across / lot + 0.3 * np.sin(canvas.across / lot * 1.7)
    shift = canvas.draw(canvas.lottery(row), "uniform")
    column = canvas.along / lot / random.uniform(1, 2.5) * (0.7 + 0.6 * shift) + 9 * shift
    labels, block = canvas.lottery(row, column), random.integers(2, 6)
    density = random.uniform(0.1, 0.9) + 0.35 * canvas.field(20)
    built = canvas.draw(labels, "uniform") < density
    houses = built & (row % 1 < 0.4 + 0.5 * canvas.draw(labels, "uniform"))
    houses &= column % 1 < 0.4 + 0.5 * canvas.draw(labels, "uniform")
    logs = _texture(canvas, random.uniform(0.15, 0.6))
    gain = canvas.draw(labels) * random.uniform(0.3, 1) + 0.4 * canvas.draw(canvas.lottery(row / block, column / block))
    logs[np.roll(houses, random.integers(1, 8), 1)] -= random.uniform(0, 1.5)
    logs += houses * (0.6 * gain + random.uniform(-0.3, 1))
    walls = houses & ~np.roll(houses, random.integers(1, 5), 1)
    logs += walls * np.maximum(gain + random.uniform(0.3, 2.2) + 0.6 * canvas.field(0.7), 0)
    streets = (row % block > block - 0.3) | (column % block > block - 0.25)
    logs -= (streets & ~houses) * random.uniform(0, 1.2)
    return Ground(logs + 0.3, np.where(houses, labels, streets))


def _forest(canvas: _Canvas) -> Ground:
    random = canvas.random
    stands = canvas.lottery(*(canvas.field(log_uniform(random, 8, 40), 4) * 0.7 for _ in range(2)))
    logs = _texture(canvas, log_uniform(random, 0.08, 0.55)) * np.exp(0.4 * canvas.draw(stands))
    return Ground(logs + canvas.draw(stands) * random.uniform(0, 0.45), stands)


def _water(canvas: _Canvas) -> Ground:
    random = canvas.random
    logs = canvas.field(log_uniform(random, 6, 60), random.uniform(3, 7), log_uniform(random, 1, 6))
    logs *= random.choice([0, 0.05, 0.15, 0.4])
    if random.random() < 0.2:
        swell = np.sin(canvas.along * log_uniform(random, 0.2, 1.2) + 3 * canvas.field(15, 6))
        logs += swell * random.uniform(0.05, 0.35)
    return Ground(logs - random.uniform(0.5, 3.5), np.ones(logs.shape, np.intp))


def _mountains(canvas: _Canvas) -> Ground:
    """Ridged terrain seen from the left: slopes that face the radar are compressed into bright ridges."""
    random, length = canvas.random, log_uniform(canvas.random, 6, 35)
    height = sum(np.abs(canvas.field(length / 2.2**octave, 7, 1)) / (-2.4) ** octave for octave in range(3))
    height = ndimage.gaussian_filter(height, random.uniform(0.8, 2), mode="wrap")
    height *= random.uniform(0.25, 1.1) / np.gradient(height, axis=1).std()
    slope = np.gradient(height, axis=1)
    power = np.exp(np.tanh(slope) * random.uniform(0.4, 1.3) + _texture(canvas, random.uniform(0.03, 0.25)))
    power[slope < -random.uniform(0.9, 2.5)] *= 0.05
    rows, columns = np.indices(height.shape)
    ranges = columns - height * random.uniform(0.2, 1)
    nearer, part = np.floor(ranges).astype(np.intp), ranges % 1
    image = sum(
        np.bincount((rows * canvas.side + (nearer + step) % canvas.side).ravel(), (power * weight).ravel(), power.size)
        for step, weight in ((0, 1 - part), (1, part))
    )
    logs = np.log(ndimage.gaussian_filter(np.reshape(image, power.shape), 0.8) + 0.02).astype(np.float32)
    return Ground(logs, canvas.lottery(height / height.std()))


def _overlapping_shapes(canvas: _Canvas) -> Ground:
    """Dead leaves: ellipses and boxes of every size, each hiding those below it."""
    random, smallest = canvas.random, log_uniform(canvas.random, 2, 12)
    labels = np.zeros(canvas.along.shape, np.intp)
    for radius in np.sort(np.minimum(smallest / np.sqrt(random.random(int(9000 / smallest**1.6))), 120))[::-1]:
        row, column = random.integers(canvas.side, size=2)
        reach, angle = int(1.5 * radius), random.uniform(0, np.pi)
        part = labels[max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach]
        down, right = np.arange(len(part))[:, None] - min(reach, row), np.arange(part.shape[1]) - min(reach, column)
        u = np.abs(np.cos(angle) * down + np.sin(angle) * right)
        v = np.abs(np.cos(angle) * right - np.sin(angle) * down) * log_uniform(random, 1, 6)
        part[(np.maximum(u, v) if random.random() < 0.5 else np.hypot(u, v)) < radius] = random.integers(256)
    logs = canvas.draw(labels) * log_uniform(random, 0.2, 1.2) + _texture(canvas, log_uniform(random, 0.02, 0.25))
    return Ground(logs, labels)


_COVERS = {_fields: 0.36, _town: 0.15, _forest: 0.15, _water: 0.12, _mountains: 0.12, _overlapping_shapes: 0.1}


def landscape(seed: int) -> Ground:
    """SIDE×SIDE pixels of one to three covers, with rivers, roads and point scatterers."""
    random = np.random.default_rng(seed)
    canvas = _Canvas(random)
    first, *others = random.choice(len(_COVERS), random.choice([1, 2, 2, 3]), p=list(_COVERS.values()))
    logs, labels = list(_COVERS)[first](canvas)
    for index in others:
        cover = list(_COVERS)[index](canvas)
        inside = canvas.field(log_uniform(random, 10, 50), random.uniform(3.2, 7)) > random.uniform(0.2, 1.2)
        logs, labels = np.where(inside, cover.logs, logs), np.where(inside, cover.labels ^ 85, labels)
    for _ in range(random.poisson(2.0)):
        width = log_uniform(random, 0.6, 6)
        line = canvas.winding_line(width) if random.random() < 0.4 else canvas.straight_line(width)
        if random.random() < 0.4:  # a bank, or trees along it
            logs[np.roll(line, random.integers(-4, 5, 2), (0, 1))] += random.uniform(0.3, 1.5)
        level = -random.uniform(0.4, 2.8) if random.random() < 0.6 else random.uniform(0.4, 2.5) / width**0.5
        logs = np.where(line, level + random.uniform(0, 0.5) * canvas.field(1), logs)
        labels[line] = random.integers(256)
    power = np.exp(logs).reshape(SIDE, SUBPIXELS, SIDE, SUBPIXELS).mean(axis=(1, 3))
    power += _scatterers(random, power)
    if random.random() < 0.65:  # else as sharp as the pixels allow
        power = ndimage.gaussian_filter(power, random.uniform(0.3, 0.75, 2))
    return Ground(np.log(power).astype(np.float16), labels[::SUBPIXELS, ::SUBPIXELS].astype(np.uint8))


def _scatterers(random: Random, power: np.ndarray) -> np.ndarray:
    """Add points, short lines and clusters, from a few dB to 40 dB bright, and denser on a bright background."""
    added = np.zeros_like(power)
    chance = np.minimum(power / np.median(power), 6).ravel().astype(float) ** random.uniform(0, 2.5)
    spread = random.uniform(0.6, 1.6)
    for place in random.choice(power.size, int(log_uniform(random, 2, 400)), p=chance / chance.sum()):
        row, column = divmod(int(place), SIDE)
        high, wide = random.permutation([random.choice([1, 1, 1, 2]), random.choice([1, 1, 2, 2, 3, 4, 6])])
        spot = added[row : row + high, column : column + wide]
        level = power[row, column] * np.exp(min(0.6 + random.exponential(spread), 10))
        spot += level * np.exp(random.uniform(0, 0.8) * random.standard_normal(spot.shape))
    return added
