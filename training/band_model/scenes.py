"""Speckled powers of every kind of sensor and processing, and bands that only look like them."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy import ndimage

from mulog_core.fields.windows import Window
from mulog_core.products import open_raster
from mulog_core.simulate.delivery import RESAMPLINGS, Delivery, deliver

Random = np.random.Generator
Shape = tuple[int, int, int]

SPECKLES, SPECKLE_SIDE = 400, 144
LOOKS = (1, 1, 1, 1, 2, 2, 3, 4, 4, 5, 5, 5, 6, 7, 8, 9, 10, 12, 16, 20, 30, 60)
TEXTURES_DB = (0, 0, 0, 0, 0, 0, 0.5, 0.5, 1, 1, 1, 1.5, 1.5, 2, 2, 2, 3, 3, 4, 6)


def cut(random: Random, image: np.ndarray, shape: Shape) -> np.ndarray:
    """Patches from random places of an image."""
    count, rows, columns = shape
    corners = random.integers(0, np.array(image.shape) - (rows, columns) + 1, (count, 2))
    return np.stack([image[top : top + rows, left : left + columns] for top, left in corners])


def smooth(random: Random, shape: Shape, width: float) -> np.ndarray:
    """A Gaussian field of unit variance."""
    field = ndimage.gaussian_filter(random.standard_normal(shape, np.float32), (0, width, width), mode="wrap")
    return (field - field.mean()) / field.std()


def fractal(random: Random, shape: Shape, finest: float) -> np.ndarray:
    """A field of unit variance with detail at three sizes."""
    growth = random.uniform(0.7, 5)
    field = np.sum([growth**octave * smooth(random, shape, finest * 2.5**octave) for octave in range(3)], axis=0)
    return field / field.std()


def parcels(random: Random, shape: Shape) -> np.ndarray:
    """Rotated rectangles, each with a normal value."""
    count, rows, columns = shape
    down, across = np.mgrid[:rows, :columns] + random.uniform(0, 64, (2, 1, 1))
    angle, sizes = random.choice([0, random.uniform(0, 1.5)]), 8 * 10 ** random.uniform(0, 1.1, 2)
    first = (down * np.cos(angle) + across * np.sin(angle)) // sizes[0]
    second = (across * np.cos(angle) - down * np.sin(angle)) // sizes[1]
    return random.normal(size=(count, 32, 32))[:, first.astype(int) % 32, second.astype(int) % 32]


def _bands(path: Path) -> np.ndarray:
    raster = open_raster(path)
    return np.stack([band.read_plain(Window.whole(raster.shape)) for band in raster.bands])


class Scenes:
    """Draws powers with a median of 1. `folder` holds the real data that the networks are trained on too."""

    def __init__(self, folder: Path, random: Random) -> None:
        self.random = random
        self.cities = [np.load(path).astype(np.float32) for path in sorted(folder.glob("*.npy"))]
        self.single_looks = [np.abs(_bands(path)) ** 2 for path in sorted(folder.glob("slc/*.tif"))]
        self.series = [_bands(path) ** 2 for path in sorted(folder.glob("series/*dates.tif"))]
        self.speckles = [self._speckle() for _ in range(SPECKLES)]

    def _speckle(self) -> tuple[np.ndarray, float]:
        random = self.random
        looks, zoom = random.choice(LOOKS), random.choice([1, 1, 1, 1, 1.01, 1.01, 1.3, 1.6, 2, 2, 3, 4])
        delivery = Delivery(
            zoom=zoom,
            angle=random.choice([0, 12]) * (zoom > 1),
            resampling=str(random.choice(RESAMPLINGS, p=[0.6, 0.3, 0.1])),
            in_db=random.random() < 0.2,
            second_looks=looks + random.integers(1, looks + 1) if random.random() < 0.2 else None,
        )
        correlation = random.choice([0, 0.1, 0.25, 0.4, 0.5, 0.6])
        speckle = deliver(np.ones((SPECKLE_SIDE,) * 2), looks, correlation, delivery, int(random.integers(2**30)))
        return speckle.speckled, zoom

    def power(self, shape: Shape) -> np.ndarray:
        """Patches of one scene. Some have had their thermal noise removed, and some were filtered already."""
        random = self.random
        power = self._real(shape) if random.random() < 0.2 else self._simulated(shape)
        if random.random() < 0.16:
            side = random.choice([2, 3, 3, 5, 5, 7])
            filtered = ndimage.uniform_filter(np.nan_to_num(power), (1, side, side))
            power = np.where(np.isnan(power), np.nan, filtered + random.choice([0, 0, 0.2]) * (power - filtered))
        return (power / np.nanmedian(np.abs(power))).astype(np.float32)

    def _real(self, shape: Shape) -> np.ndarray:
        random = self.random
        if random.random() < 0.6:
            dates = self.series[random.integers(len(self.series))]
            image = dates[random.choice(len(dates), random.choice([1, 1, 1, 2, 4]), replace=False)].mean(axis=0)
            down, across = random.choice([1, 1, 2, 3]), random.choice([1, 1, 2, 4])
            rows, columns = len(image) // down, image.shape[1] // across
            image = image[: rows * down, : columns * across].reshape(rows, down, columns, across).mean(axis=(1, 3))
            return cut(random, image, shape)
        kinds = [self.single_looks[number] for number in random.integers(len(self.single_looks), size=2)]
        picked = [kinds[random.integers(2)] for _ in range(shape[0])]
        return np.stack([kind[random.integers(len(kind))][: shape[1], : shape[2]] for kind in picked])

    def _simulated(self, shape: Shape) -> np.ndarray:
        random = self.random
        field, zoom = self.speckles[random.integers(SPECKLES)]
        truth, speckle = 10 ** (self._ground(shape, zoom) / 10), cut(random, field, shape)
        if random.random() > 0.18:
            return truth * speckle
        noise = np.median(truth) * 10 ** random.uniform(-1.5, 0.2)
        return np.maximum((truth + noise) * speckle - noise, random.choice([-np.inf, 0, 10 ** random.uniform(-6, -2)]))

    def _ground(self, shape: Shape, zoom: float) -> np.ndarray:
        """A reflectivity in dB."""
        random = self.random
        if random.random() < 0.2:
            city, step = self.cities[random.integers(len(self.cities))], random.choice([1, 1, 2, 3])
            city = city[::step, ::step] if min(city.shape) >= 64 * step else city
            if np.isfinite(ground := cut(random, city, shape)).mean() > 0.5:
                return np.nan_to_num(ground, nan=np.nanmedian(ground))
        ground = random.choice([0, 1, 2, 2.5, 3, 4]) * parcels(random, shape)
        ground += random.choice([0, 0, 1, 3]) * random.normal(size=(shape[0], 1, 1))
        width, strength = random.choice([0, 0.7, 1.2, 1.2, 2, 3]), random.choice(TEXTURES_DB)
        texture = fractal(random, shape, width + 0.5) if random.random() < 0.3 else smooth(random, shape, width)
        if strength <= 3 and random.random() < 0.5:  # slopes that face the sensor, and buildings, skew it upwards
            texture = np.exp(random.uniform(0.1, 0.6) * texture.clip(max=4))
        ground += strength * (texture - texture.mean()) / texture.std()
        if random.random() < 0.2:  # water or shadow
            ground -= random.uniform(5, 18) * (smooth(random, shape, random.uniform(3, 10)) > random.uniform(-0.7, 1.5))
        if random.random() < 0.25:  # targets
            ground += random.exponential(7, shape) * (random.random(shape) < 10 ** random.uniform(-3.3, -1.3))
        return ndimage.gaussian_filter(ground, (0, 0.4 * (zoom - 1), 0.4 * (zoom - 1)))

    def other(self, shape: Shape) -> np.ndarray:
        """A band that is not a radar power."""
        makers = (self._coherence, self._slope, self._ratio, self._optical, self._noisy_map, self._smooth_map)
        return makers[self.random.choice(len(makers), p=[0.12, 0.12, 0.18, 0.22, 0.12, 0.24])](shape).astype(np.float32)

    def _smooth_map(self, shape: Shape) -> np.ndarray:
        """Any quantity that follows the terrain, over any range."""
        random, width = self.random, 0.7 * 10 ** self.random.uniform(0, 0.9)
        field = fractal(random, shape, width) if random.random() < 0.25 else smooth(random, shape, width)
        top = 10 ** random.choice([0, random.uniform(-0.5, 4)])
        stored = top * np.interp(field, (-4, 4), (random.choice([0, 0, random.uniform(-1, 0.4)]), 1))
        return np.rint(stored) if top > 80 and random.random() < 0.7 else stored

    def _coherence(self, shape: Shape) -> np.ndarray:
        random = self.random
        true = np.clip(random.uniform(0.1, 0.95) + random.choice([0, 0.1, 0.25]) * parcels(random, shape), 0, 0.99)
        first, noise = random.normal(size=(2, *shape, 2)) @ [1, 1j]
        second, window = true * first + np.sqrt(1 - true**2) * noise, (1, *random.choice([3, 3, 5, 5, 7, 9], 2))
        cross = first * second.conj()
        real, imaginary, one, two = (
            ndimage.uniform_filter(part, window) for part in (cross.real, cross.imag, abs(first) ** 2, abs(second) ** 2)
        )
        return np.hypot(real, imaginary) / np.sqrt(one * two)

    def _slope(self, shape: Shape) -> np.ndarray:
        random, width = self.random, self.random.uniform(1, 4)
        height = fractal(random, shape, width) if random.random() < 0.5 else smooth(random, shape, width)
        rise = np.hypot(*np.gradient(height, axis=(1, 2)))
        return np.degrees(np.arctan(rise / rise.mean() * 10 ** random.uniform(-1.8, 0.2)))

    def _ratio(self, shape: Shape) -> np.ndarray:
        random = self.random
        field = self.speckles[random.integers(SPECKLES)][0]
        first, second = (np.abs(cut(random, one, shape)) for one in (field, field[::-1, ::-1]))
        gap = random.normal(7, 2) + random.uniform(0, 3.6) * parcels(random, shape)
        decibels = random.choice([1, 1, -1]) * (10 * np.log10(first / second) + gap)
        return decibels if random.random() < 0.6 else 10 ** (decibels / 10)

    def _optical(self, shape: Shape) -> np.ndarray:
        random = self.random
        ground = random.uniform(0, 0.4) * ndimage.gaussian_filter(parcels(random, shape), (0, 0.6, 0.6))
        ground += random.uniform(0.02, 0.3) * fractal(random, shape, random.uniform(0.6, 1.5))
        ground += random.uniform(0, 0.12) * smooth(random, shape, random.uniform(0.4, 1.2))
        reflectance = 10 ** random.uniform(-1.5, -0.2) * np.exp(ground)
        stored = (np.rint(1e4 * reflectance), np.rint(400 * reflectance).clip(1, 255), reflectance)
        return stored[random.choice(3, p=[0.6, 0.2, 0.2])]

    def _noisy_map(self, shape: Shape) -> np.ndarray:
        """An unwrapped phase, a height, an index, or a wrapped phase in bytes."""
        random = self.random
        field = smooth(random, shape, random.uniform(1, 12))
        noise = random.choice([random.normal(size=shape), random.uniform(-1.7, 1.7, shape)])
        return (
            random.normal(0, 15) + random.uniform(1, 10) * field + random.uniform(0.1, 1.2) * noise,
            random.uniform(50, 2000) + random.uniform(2, 40) * (field + random.uniform(0, 0.3) * noise),
            np.tanh(random.uniform(-0.2, 0.8) + 0.25 * (field + parcels(random, shape) + random.random() * noise)),
            np.rint((field + random.uniform(1, 5) * noise) % (2 * np.pi) * 40),
        )[random.integers(4)]
