"""Examples for the model: each scene stored in each form, at the levels that real files have."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from mulog_core.products.identify.levels import CO_POLARISED, SURFACES
from mulog_core.products.identify.model import FORMS, LEVELS, level_features, shape_features, unit_of
from mulog_core.products.identify.statistics import Patches

from .scenes import Random, Scenes, Shape

SHAPES = (
    (1, 12, 12),
    (1, 24, 24),
    (1, 32, 32),
    *[(1, 64, 64)] * 3,
    *[(2, 64, 64)] * 2,
    *[(4, 64, 64)] * 3,
    (8, 64, 64),
)
LEVELS_PER_SHAPE = 3  # a gain changes no feature of the noise, so a linear band is used at several levels


def backscatter(random: Random) -> float:
    """The median dB of a calibrated band."""
    surface = SURFACES[random.choice(len(SURFACES), p=[one.share for one in SURFACES])]
    gap = random.normal(surface.gap, surface.gap_deviation) * (random.random() > CO_POLARISED)
    return random.normal(surface.level, surface.level_deviation) - gap


def level(random: Random) -> float:
    """A band's median in dB: calibrated, of digital numbers, or with any gain."""
    gains = 0, random.uniform(35, 85), random.uniform(-45, 40)
    return backscatter(random) + gains[random.choice(3, p=[0.55, 0.33, 0.12])]


def row(sample: Patches, shape: list[float], gain: float, answer: list[float]) -> list[float]:
    """The features, then the form, the logarithm of the noise in dB, and the example's weight."""
    levels = gain * np.array([sample.quantile(share) for share in LEVELS])
    return [*shape, *level_features(levels, sample.is_whole), *answer]


def linear(random: Random, power: np.ndarray) -> Iterator[list[float]]:
    """Floating-point intensities and amplitudes, both at the levels of either, so that only their shape differs."""
    for form, sample in (("intensity", Patches(power)), ("amplitude", Patches(np.sqrt(np.maximum(power, 0))))):
        shape = shape_features(sample)
        for _ in range(LEVELS_PER_SHAPE):
            gain = 10 ** (level(random) / random.choice([10, 20]))
            yield row(sample, shape, gain, [FORMS.index(form), math.nan, 1.5 / LEVELS_PER_SHAPE])


def whole(random: Random, power: np.ndarray) -> tuple[np.ndarray, str, float]:
    """Digital numbers, their form and their weight."""
    amplitude, kind = np.sqrt(np.maximum(power, 0)), random.random()
    if kind < 0.2:
        return np.rint(10 ** random.uniform(1.3, 4) * power).clip(0, random.choice([65535, 2**31])), "intensity", 0.25
    if kind < 0.3:  # a picture, stretched between two percentiles
        low, high = np.nanpercentile(amplitude, [random.uniform(0, 2), random.uniform(96, 100)])
        return np.rint(255 * (amplitude - low) / (high - low)).clip(0, 255), "amplitude", 1.2
    median, top = (random.uniform(15, 220), 255) if kind < 0.5 else (10 ** random.uniform(1.1, 4), 65535)
    return np.rint(median * amplitude).clip(random.integers(2), top), "amplitude", 1.2


def stretched(random: Random, decibels: np.ndarray) -> tuple[np.ndarray, float]:
    """Decibels about 0 mapped to another range, and the dB in one stored unit."""
    if random.random() < 0.12:  # a natural logarithm, or hundredths above an offset
        factor, offset = ((4.343, -12), (4.343, 45), (0.01, 38))[random.integers(3)]
        stored = (decibels + random.normal(offset, 5)) / factor
        return np.rint(stored) if factor < 1 else stored, factor
    width, top = random.triangular(18, 28, 60), random.choice([1, 1, 255, 255, 255, 65535])
    stored = top * (decibels / width + np.clip(random.normal(0.5, 0.15), 0.12, 0.85))
    if top == 1:
        return stored.clip(0, 1) if random.random() < 0.7 else stored, width
    return (np.rint(stored) if random.random() < 0.96 else stored).clip(random.integers(2), top), width / top


def rows_of(scenes: Scenes, size: Shape) -> Iterator[list[float]]:
    """The examples that one scene gives."""
    random, power = scenes.random, scenes.power(size)
    yield from linear(random, power)
    decibels = 10 * np.log10(np.where(power > 0, power, np.nan))
    median, ten = level(random), random.choice([0.1, 0.01, 0.01, 0.001, 10])
    plain = decibels + median
    if -22 < median < -3 and random.random() < 0.15:
        plain = plain.clip(*((-25, 0), (-30, 5))[random.integers(2)])
    decimal = (decibels + (level(random) if random.random() < 0.3 else backscatter(random))) / ten
    (numbers, form, weight), (stretch, factor) = whole(random, power), stretched(random, decibels)
    stretch_again, factor_again = stretched(random, decibels)
    cases = [
        (numbers, form, math.nan, weight),
        (np.rint(plain) if random.random() < 0.02 else plain, "db", math.nan, 2),
        (np.rint(decimal) if ten < 1 and random.random() < 0.9 else decimal, "decimal", ten, 0.4),
        (stretch, "stretched", factor, 0.25),
        (stretch_again, "stretched", factor_again, 0.25),
        *((scenes.other(size), "other", math.nan, 0.6) for _ in range(2)),
    ]
    for stored, form, factor, weight in cases:
        sample = Patches(stored.astype(np.float32))
        if len(sample.ordered):
            yield row(
                sample, shape_features(sample), 1, [FORMS.index(form), math.log(factor * unit_of(sample)), weight]
            )


def examples(scenes: Scenes, count: int) -> np.ndarray:
    """The rows of `count` scenes, in the order of the scenes."""
    sizes = (SHAPES[number] for number in scenes.random.integers(len(SHAPES), size=count))
    with np.errstate(all="ignore"):
        return np.concatenate([np.array(list(rows_of(scenes, size)), np.float32) for size in sizes])
