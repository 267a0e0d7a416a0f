"""Classes that are found without training (after Lee, Grunes, Ainsworth, Du, Schuler and Cloude, 1999)."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..views.power import decibels
from ..views.ramps import Category
from .colours import distinct_colours
from .wishart import Classifier, Wishart

MOST_CLASSES = 64
USUAL_CLASSES = 8  # as many as there are feasible H/alpha zones


def grow(
    wishart: Wishart,
    pixels: np.ndarray,
    count: int,
    zones_of: Callable[[np.ndarray], np.ndarray],
    zones: Sequence[Category],
) -> tuple[Classifier, list[Category]]:
    """Up to `count` classes of the `(planes, n)` `pixels`, numbered from dark to bright.

    `zones_of` gives the value of each pixel's zone, or NaN. The commonest zones are the first classes, and the widest
    class is split while there are too few. A class is named after its power, and the one of `zones` where it ends.
    """
    terms = wishart.terms(pixels)
    mean = wishart.mean(terms)
    members = wishart.refined(terms, _seeded(wishart, terms, zones_of(pixels), count, mean), mean)
    centres = wishart.centres(terms, wishart.grown(terms, members, count, mean), mean)
    levels = decibels(np.nanmean(centres[wishart.diagonal], axis=0))
    order = np.argsort(levels, kind="stable")
    centres, names = centres[:, order], {zone.value: f"{zone.label}, " for zone in zones}
    described = zip(zones_of(centres), levels[order], distinct_colours(len(order)))
    return Classifier(wishart, centres, np.arange(len(order))), [
        Category(number, f"Class {number} ({names.get(zone, '')}{level:.1f} dB)", colour)
        for number, (zone, level, colour) in enumerate(described, 1)
    ]


def _seeded(wishart: Wishart, terms: np.ndarray, zones: np.ndarray, count: int, mean: np.ndarray) -> np.ndarray:
    """A cluster for each of the `count` commonest zones. Other samples join the nearest of their centres."""
    seeds, sizes = np.unique(zones[np.isfinite(zones)], return_counts=True)
    if not seeds.size:
        return np.zeros(len(zones), np.intp)
    seeds = np.sort(seeds[np.argsort(-sizes, kind="stable")[:count]])
    inside = np.isin(zones, seeds)
    members = np.searchsorted(seeds, zones[inside])
    found = wishart.assigned(terms, wishart.centres(terms[:, inside], members, mean))
    found[inside] = members
    return found
