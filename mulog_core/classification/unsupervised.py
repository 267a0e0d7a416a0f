"""Classes that are found without training (Lee, Grunes, Ainsworth, Du, Schuler and Cloude, 1999)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..views.decomposition import ZONES
from ..views.power import decibels
from ..views.ramps import Category
from .colours import distinct_colours
from .wishart import Classifier, Wishart

MOST_CLASSES = 64
USUAL_CLASSES = 8  # as many as there are feasible zones

_NOT_FEASIBLE = 3


def grow_from_zones(wishart: Wishart, pixels: np.ndarray, zones: np.ndarray) -> tuple[Classifier, list[Category]]:
    """A class for each feasible H/alpha zone of the quad-pol `pixels`, with its number, name and colour."""
    terms = wishart.terms(pixels)
    mean = wishart.mean(terms)
    seeds = np.unique(zones[np.isfinite(zones)]).astype(int)
    seeds = seeds[seeds != _NOT_FEASIBLE] if len(seeds) > 1 else seeds
    members = wishart.refined(terms, _seeded(wishart, terms, zones, seeds, mean), mean)
    kept, members = np.unique(members, return_inverse=True)
    categories = [ZONES[zone - 1]._replace(label=f"From {ZONES[zone - 1].label}") for zone in seeds[kept]]
    return Classifier(wishart, wishart.centres(terms, members, mean), np.arange(len(kept))), categories


def grow(wishart: Wishart, pixels: np.ndarray, zones: np.ndarray, count: int) -> tuple[Classifier, list[Category]]:
    """Up to `count` classes, numbered from dark to bright. They start from the commonest `zones`, if there are any."""
    terms = wishart.terms(pixels)
    mean = wishart.mean(terms)
    seeds, sizes = np.unique(zones[np.isfinite(zones)], return_counts=True)
    members = _seeded(wishart, terms, zones, np.sort(seeds[np.argsort(-sizes, kind="stable")[:count]]), mean)
    members = wishart.grown(terms, wishart.refined(terms, members, mean), count, mean)
    centres = wishart.centres(terms, members, mean)
    powers = np.nansum(centres[wishart.diagonal], axis=0)
    order = np.argsort(powers, kind="stable")
    return Classifier(wishart, centres[:, order], np.arange(len(order))), _named(
        decibels(powers[order] / len(wishart.diagonal))
    )


def _seeded(wishart: Wishart, terms: np.ndarray, zones: np.ndarray, seeds: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """The position of each sample's zone in `seeds`. Other samples join the nearest of these zones' centres."""
    inside = np.isin(zones, seeds)
    if not inside.any():
        return np.zeros(len(zones), np.intp)
    members = np.searchsorted(seeds, zones[inside])
    found = wishart.assigned(terms, wishart.centres(terms[:, inside], members, mean))
    found[inside] = members
    return found


def _named(levels: Sequence[float] | np.ndarray) -> list[Category]:
    return [
        Category(number, f"Class {number} (mean power {level:.1f} dB)", colour)
        for number, (level, colour) in enumerate(zip(levels, distinct_colours(len(levels))), 1)
    ]
