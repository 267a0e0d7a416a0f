"""The ways to look at a scene, each with one stretch for the whole of it, before and after."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..fields.polarimetry import STACK
from ..fields.source import Sample
from ..pipeline.jobs.passes import channel_pairs
from ..pipeline.jobs.pauli import composite_of
from ..products import Product
from ..views import interferometry
from ..views.composite import Stretch, means_to_stretch
from ..views.power import decibels, display_range
from ..views.ramps import GREYS, RAMPS, in_colours, widened


class Picture(NamedTuple):
    """`paint` turns planes into `(rows, columns, 4)` bytes of red, green, blue and alpha. It shows `powers`."""

    name: str
    paint: Callable[[np.ndarray], np.ndarray]
    powers: list[int]


def pictures_of(product: Product, samples: Sequence[Sample]) -> list[Picture]:
    """Phase and coherence if there are passes, the composite if there are several channels, then each power."""
    layout, pictures = product.layout, []
    means = means_to_stretch((planes for _, planes in samples), layout.planes)
    for name, pair in channel_pairs(product, "first").items():
        powers = [layout.diagonal[channel] for channel in pair]
        pictures.append(Picture(f"Phase {name}", partial(_phase, pair), powers))
        pictures.append(Picture(f"Coherence {name}", partial(_coherence, pair), powers))
    if layout.size > 1 and product.basis != STACK:
        names, colours = composite_of(product.schema)
        stretch = Stretch.of(colours(means))
        paint = partial(_composite, colours, stretch)
        pictures.append(Picture(f"Colour: {', '.join(names)}", paint, layout.diagonal))
    for name, plane in zip(product.channels, layout.diagonal):
        limits = widened(*display_range(decibels(means[plane])))
        pictures.append(Picture(name, partial(_power, plane, limits), [plane]))
    return pictures


def _phase(pair: tuple[int, int], planes: np.ndarray) -> np.ndarray:
    return in_colours(interferometry.phase(planes, [pair])[0], (-math.pi, math.pi), RAMPS["phase"])


def _coherence(pair: tuple[int, int], planes: np.ndarray) -> np.ndarray:
    return in_colours(interferometry.coherence(planes, [pair])[0], (0, 1), RAMPS["fraction"])


def _composite(colours: Callable[[np.ndarray], np.ndarray], stretch: Stretch, planes: np.ndarray) -> np.ndarray:
    return np.dstack(list(stretch.apply(colours(planes))))


def _power(plane: int, limits: tuple[float, float], planes: np.ndarray) -> np.ndarray:
    return in_colours(decibels(planes[plane]), limits, GREYS)
