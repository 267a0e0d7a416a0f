"""Training on labelled samples, and the cross-validation that judges it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..products.storage.paths import some
from .samples import FOLDS, NEVER, PATCHES, POLYGONS, STRIPS, Samples, folds_of
from .wishart import Classifier, Wishart

MOST_SUBCLASSES = 16

_SUBCLASSES = (1, 2, 4, 8)
_CLUSTERED_VALUES = 40_000  # of each class: enough to place its centres
_LEAST_CLUSTERED = 500  # samples
_HELD_OUT = {
    POLYGONS: "Whole polygons were held out",
    PATCHES: "Whole patches of neighbouring labels were held out",
    STRIPS: "Strips of a single area were held out, which overstates the accuracy elsewhere,",
    NEVER: "Nothing could be held out of the single pixel",
}


class Training(NamedTuple):
    """The `classifier` of all samples, with up to `subclasses` centres for each class.

    `confusion` counts the held-out pixels: a row for each known class, and a column for each class found. `notes`
    say how they were held out.
    """

    classifier: Classifier
    subclasses: int
    confusion: np.ndarray
    notes: list[str]


def train(sizes: Sequence[int], samples: Sequence[Samples], subclasses: int | None, feedback: Feedback) -> Training:
    """Find the centres of the classes, and classify each fold of the samples by the centres of the other folds.

    A class such as "town" or "water" has several kinds of backscatter, which one mean does not describe. Without
    `subclasses`, the fewest centres are taken that do about as well on the held-out samples as any.
    """
    wishart = Wishart.fitted(sizes, np.concatenate([one.pixels[:, :_LEAST_CLUSTERED] for one in samples], axis=1))
    means = [wishart.mean(wishart.terms(one.pixels)) for one in samples]
    _check_dates(samples, np.isnan(np.hstack(means)[wishart.starts]), feedback)
    counts, (folds, units) = [subclasses] if subclasses else _SUBCLASSES, zip(*map(folds_of, samples))
    confusions = np.zeros((len(counts), FOLDS, len(samples), len(samples)))
    for fold in range(FOLDS):
        feedback.progress(fold / (FOLDS + 1))
        if any((own == fold).any() for own in folds):
            kept = [one.pixels[:, own != fold] for one, own in zip(samples, folds)]
            for confusion, classifier in zip(confusions[:, fold], _classifiers(wishart, kept, means, counts)):
                for row, one, own in zip(confusion, samples, folds):
                    row += np.bincount(classifier(one.pixels[:, own == fold]) + 1, minlength=len(samples) + 1)[1:]
    chosen = _simplest_of_the_best(confusions)
    classifier = _classifiers(wishart, [one.pixels for one in samples], means, counts[: chosen + 1])[-1]
    thinning = np.array([[one.total / one.pixels.shape[1]] for one in samples])
    confusion = np.rint(confusions[chosen].sum(axis=0) * thinning).astype(np.int64)
    return Training(classifier, counts[chosen], confusion, _notes(samples, units, counts, chosen))


def _check_dates(samples: Sequence[Samples], lacking: np.ndarray, feedback: Feedback) -> None:
    """`lacking` says for each date or band, and each class, whether all its samples have no data there."""
    names = some([one.category.label for one, own in zip(samples, lacking.T) if own.any()])
    if lacking.any(axis=1).all():
        raise InputError(
            f"No date or band has data for all of these classes: {names}. Label them where the dates overlap."
        )
    if names:
        count = lacking.any(axis=1).sum()
        feedback.warn(
            f"{count} of the {len(lacking)} dates or bands are not used, since they have no data for {names}."
        )


def _classifiers(
    wishart: Wishart, pixels: Sequence[np.ndarray], means: Sequence[np.ndarray], counts: Sequence[int]
) -> list[Classifier]:
    """From the `pixels` of each class, a classifier for each of the rising `counts` of centres."""
    centres: list[list[np.ndarray]] = [[] for _ in counts]
    for own, fallback in zip(pixels, means):
        terms = wishart.terms(own)
        mean = wishart.mean(terms, fallback)
        terms = terms[:, : max(_CLUSTERED_VALUES // len(own), _LEAST_CLUSTERED)]
        members = np.zeros(terms.shape[1], np.intp)
        for found, count in zip(centres, counts):
            members = wishart.grown(terms, members, count, mean, step=count)
            found.append(wishart.centres(terms, members, mean) if members.any() else mean)
    return [
        Classifier(wishart, np.hstack(found), np.repeat(range(len(found)), [one.shape[1] for one in found]))
        for found in centres
    ]


def _simplest_of_the_best(confusions: np.ndarray) -> int:
    """Of the `(candidates, folds, classes, classes)`, the first within one standard error of the best.

    They are judged by the mean of the classes' accuracies, since the distance takes all classes to be equally likely.
    """
    right = np.einsum("nfcc->nfc", confusions) / np.maximum(confusions[0].sum(axis=(0, 2)), 1)
    scores = right.sum(axis=2)
    losses = scores[scores.sum(axis=1).argmax()] - scores
    return int(np.argmax(losses.sum(axis=1) <= losses.std(axis=1, ddof=1) * np.sqrt(FOLDS)))


def _notes(samples: Sequence[Samples], units: Sequence[str], counts: Sequence[int], chosen: int) -> list[str]:
    notes = [
        f"The samples were shared among {FOLDS} folds. Each was held out, and classified by centres from the others.",
        "The map is trained on all folds.",
    ]
    for unit, text in _HELD_OUT.items():
        names = [one.category.label for one, own in zip(samples, units) if own == unit]
        if names:
            notes.append(
                f"{text} for " + ("every class." if len(names) == len(samples) else f"the class(es) {some(names)}.")
            )
    if len(counts) > 1:
        notes.append(f"Of 1 to {counts[-1]} centres for each class, {counts[chosen]} was chosen on the same folds.")
    if thinned := [one.category.label for one in samples if one.total > one.pixels.shape[1]]:
        notes.append(
            f"The counts of these large classes are scaled up from an even sample of their pixels: {some(thinned)}."
        )
    return notes
