"""Colour composites: three powers, then a stretch in dB that several pictures can share."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..fields.hermitian.packing import layout_of
from .power import decibels, display_range, multilook

_SMOOTHING = 4


def pauli_colours(coherency: np.ndarray) -> np.ndarray:
    """Red, green and blue in dB, from T3 or T4 planes: double bounce T22, volume T33, surface T11.

    T2 has no volume term. Its green is the mean of the others, so colours run from orange to blue.
    """
    levels = decibels(coherency[layout_of(coherency).diagonal])
    green = levels[2] if len(levels) > 2 else (levels[0] + levels[1]) / 2
    return np.stack([levels[1], green, levels[0]])


def dual_colours(co: np.ndarray, cross: np.ndarray) -> np.ndarray:
    """Red, green and blue in dB, from two powers: co-pol, cross-pol, and the first over the second."""
    red, green = decibels(co), decibels(cross)
    with np.errstate(invalid="ignore"):
        return np.stack([red, green, np.where(red == -np.inf, red, red - green)])


def means_to_stretch(samples: Iterable[np.ndarray], planes: int) -> np.ndarray:
    """The `(planes, 1, n)` block means of `samples` to measure a stretch on, so that speckle does not widen it."""
    means = [multilook(sample, *(min(_SMOOTHING, side) for side in sample.shape[1:])) for sample in samples]
    return np.dstack([np.empty((planes, 1, 0), np.float32), *(mean.reshape(planes, 1, -1) for mean in means)])


@dataclass(frozen=True)
class Stretch:
    """The levels in dB that become black and full colour, for red, green and blue."""

    limits: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, colours: np.ndarray) -> Stretch:
        """Fit a stretch to `(3, ...)` values in dB. It is rounded, so that it can be parsed back exactly from text."""
        ranges = map(display_range, colours)
        return cls(tuple((math.floor(low * 100) / 100, math.ceil(high * 100) / 100) for low, high in ranges))

    @classmethod
    def parse(cls, text: str) -> Stretch:
        """Parse a low and a high limit for all colours, or six numbers as `str` writes them."""
        try:
            numbers = [float(word) for word in text.replace(",", " ").split()]
        except ValueError:
            numbers = []
        if len(numbers) == 2:
            numbers *= 3
        limits = tuple(zip(numbers[::2], numbers[1::2]))
        if len(numbers) != 6 or not all(-math.inf < low < high < math.inf for low, high in limits):
            raise InputError(
                f"Cannot use the stretch {text!r}. Give low and high in dB, once or for each of red, green and blue, "
                "as in -25 0."
            )
        return cls(limits)

    def __str__(self) -> str:
        return " ".join(f"{limit:g}" for pair in self.limits for limit in pair)

    def apply(self, colours: np.ndarray) -> np.ndarray:
        """`(3, rows, columns)` levels as bytes of red, green, blue and alpha; no data is transparent."""
        low, high = np.array(self.limits, np.float32).T[..., None, None]
        valid = ~np.isnan(colours).any(axis=0)
        shares = np.where(valid, np.clip((colours - low) / (high - low), 0, 1), 0)
        return np.rint(255 * np.concatenate([shares, valid[None]])).astype(np.uint8)
