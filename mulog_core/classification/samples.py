"""The labelled pixels of a stack, and how they are shared out for cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..errors import InputError
from ..feedback import Feedback
from ..fields.source import Source
from ..fields.windows import Window, blocks
from ..products.storage.paths import some
from ..runtime.progress import Stage
from ..views.ramps import Category
from .labels import NONE, Labels

FOLDS = 5
POLYGONS, PATCHES, STRIPS, NEVER = "polygons", "patches", "strips", "never"

_SAMPLE_VALUES = 12_000_000
_MOST_SAMPLES = 500_000
_PATCH_CELL = 8  # pixels: labels in touching cells of this size are taken to lie in one field


class Samples(NamedTuple):
    """The `(planes, n)` `pixels` of one class, their `(2, n)` rows and columns, and the number of each one's polygon.

    They are in a random order that is the same in every run. `total` counts those that were thinned out as well.
    """

    category: Category
    pixels: np.ndarray
    places: np.ndarray
    polygons: np.ndarray
    total: int


def gather(source: Source, labels: Labels, feedback: Feedback) -> list[Samples]:
    """Read the labelled pixels that have data. Large classes are thinned evenly, so that all fit in memory."""
    count, values = len(labels.categories), source.layout.planes
    labelled, windows = np.zeros(count), []
    for block in blocks(source.shape, values, Stage(feedback, 0, 0.2)):
        found = labels.read(block)[0]
        if (places := np.argwhere(found != NONE)).size:
            labelled += np.bincount(found[found != NONE], minlength=count)
            windows.append(block.under(Window(*places.min(axis=0).tolist(), *(np.ptp(places, axis=0) + 1).tolist())))
    shares = min(_SAMPLE_VALUES // values, _MOST_SAMPLES) / count / np.maximum(labelled, 1)
    totals, parts = np.zeros(count, int), []
    for number, window in enumerate(windows):
        feedback.check_cancelled()
        feedback.progress(0.2 + 0.8 * number / len(windows))
        planes, (found, polygons) = source.read(window), labels.read(window)
        places = np.array(np.nonzero((found != NONE) & np.isfinite(planes).any(axis=0)))
        classes, in_scene = found[tuple(places)], places + np.array(window[:2])[:, None]
        totals += np.bincount(classes, minlength=count)
        draws = _draws(in_scene)
        kept = draws < shares[classes]
        rows, columns = places[:, kept]
        parts.append((classes[kept], draws[kept], planes[:, rows, columns], in_scene[:, kept], polygons[rows, columns]))
    samples = []
    if parts:
        classes, draws, *columns_of = (np.concatenate(part, axis=-1) for part in zip(*parts))
        order = np.argsort(draws, kind="stable")
        for number, category in enumerate(labels.categories):
            if (own := order[classes[order] == number]).size:
                pixels, places, polygons = (array[..., own] for array in columns_of)
                samples.append(Samples(category, pixels, places, polygons, int(totals[number])))
    _check_classes(samples, labels, source.name, feedback)
    return samples


def _check_classes(samples: Sequence[Samples], labels: Labels, name: str, feedback: Feedback) -> None:
    empty = some([one.label for one in labels.categories if one not in [own.category for own in samples]])
    fault = f"These classes of {labels.name} have no pixel of their own with data in {name}: {empty}."
    if len(samples) < 2:
        raise InputError(f"{fault} Two classes are needed. Check where the labels lie.")
    if empty:
        feedback.warn(f"{fault} They are left out.")


def _draws(places: np.ndarray) -> np.ndarray:
    """A number from 0 to 1 for each row and column, which looks random (SplitMix64's mixing)."""
    state = (places[0].astype(np.uint64) << np.uint64(32)) + places[1].astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return (state >> np.uint64(11)) / 2.0**53


def folds_of(samples: Samples) -> tuple[np.ndarray, str]:
    """The fold in which each sample is held out, or `NONE`; and the units that are kept whole.

    Neighbouring pixels are alike, more so after filtering, so they are held out together: by polygon, or without
    polygons by patch of labels. A class that is one polygon, or nearly all one patch, is cut into strips.
    """
    count, loose = len(samples.polygons), samples.polygons == NONE
    if count < 2:
        return np.full(count, NONE), NEVER
    groups = samples.polygons.copy()
    if loose.any():
        cell = max(_PATCH_CELL, int(2 * np.sqrt(samples.total / count)))
        groups[loose] = NONE - _patches(samples.places[:, loose] // cell)
    numbers, groups, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    if len(sizes) == 1 or (numbers[sizes.argmax()] < 0 and sizes.max() > count * (1 - 1 / FOLDS)):
        along = np.ptp(samples.places, axis=1).argmax()
        ranks = np.lexsort((samples.places[1 - along], samples.places[along])).argsort()
        return ranks * FOLDS // count, STRIPS
    folds, filled = np.zeros(len(sizes), int), np.zeros(FOLDS)
    for group in np.argsort(-sizes, kind="stable"):
        folds[group] = filled.argmin()
        filled[folds[group]] += sizes[group]
    return folds[groups], PATCHES if loose.all() else POLYGONS


def _patches(cells: np.ndarray) -> np.ndarray:
    """The number of the set of touching cells that each of the `(2, n)` `cells` belongs to."""
    width = cells[1].max() + 2
    keys, members = np.unique(cells[0] * width + cells[1], return_inverse=True)
    wanted = keys[:, None] + [1, width - 1, width, width + 1]
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    first, step = np.nonzero(keys[found] == wanted)
    links = sparse.coo_matrix((np.ones(len(first)), (first, found[first, step])), (len(keys), len(keys)))
    return connected_components(links, directed=False)[1][members]
