"""The Wishart distance, and the centres that it finds in samples (Lee, Grunes and Kwok, 1994).

The distance of a pixel's matrix C from a centre Σ is ln|Σ| + tr(Σ⁻¹·C). Dates and intensities are taken to be
independent, so their distances add up, and one with no data at a pixel is left out there.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fields.hermitian.linear import mix
from ..fields.hermitian.packing import Layout, pack, unpack
from ..runtime.parallel import check_cancelled, each, spans

_LOADING = 1e-5  # of a channel's usual power: far above float32's rounding, and far below any sensor's noise
_CHUNK_VALUES = 500_000
_MOST_ITERATIONS = 30
_SETTLED_SHARE = 0.005
_LEAST_TO_SPLIT = 16  # samples
_POWER_ITERATIONS = 8


@dataclass(frozen=True, eq=False)
class Wishart:
    """The distance between `(planes, n)` pixels and centres, whose planes hold matrices of these `sizes` in turn.

    `loading` has a value for each plane. It is added to pixels and centres alike, so that all have an inverse.
    """

    sizes: Sequence[int]
    loading: np.ndarray

    @classmethod
    def fitted(cls, sizes: Sequence[int], pixels: np.ndarray) -> Wishart:
        """With a loading that suits the powers of `pixels`."""
        loading = np.zeros(len(pixels))
        for plane in cls(sizes, loading).diagonal:
            powers = pixels[plane][pixels[plane] > 0]
            loading[plane] = _LOADING * (float(np.median(powers)) if powers.size else 1.0)
        return cls(sizes, loading)

    @cached_property
    def starts(self) -> np.ndarray:
        """The first plane of each matrix."""
        return np.r_[0, np.cumsum(np.square(self.sizes))[:-1]].astype(np.intp)

    @cached_property
    def diagonal(self) -> list[int]:
        """The planes that hold powers."""
        return [start + plane for start, size in zip(self.starts, self.sizes) for plane in Layout.matrix(size).diagonal]

    def terms(self, pixels: np.ndarray) -> np.ndarray:
        """What the distance is linear in: the loaded planes, and then 1 for each matrix. Both are 0 for no data."""
        valid = np.logical_and.reduceat(np.isfinite(pixels), self.starts)
        loaded = pixels + self.loading[:, None]
        loaded[self.diagonal] = np.maximum(loaded[self.diagonal], self.loading[self.diagonal, None])
        return np.concatenate([np.where(self._by_plane(valid), loaded, 0), valid])

    def _by_plane(self, by_matrix: np.ndarray) -> np.ndarray:
        return np.repeat(by_matrix, np.square(self.sizes), axis=0)

    def centres(self, terms: np.ndarray, members: np.ndarray, fallback: np.ndarray) -> np.ndarray:
        """The `(planes, k)` means of the `members` 0 to k − 1. One that lacks a date takes it from `fallback`."""
        sums = np.array([np.bincount(members, row) for row in terms])
        totals, counts = sums[: len(self.loading)], self._by_plane(sums[len(self.loading) :])
        return np.where(counts > 0, totals / np.maximum(counts, 1), fallback)

    def mean(self, terms: np.ndarray, fallback: np.ndarray | float = np.nan) -> np.ndarray:
        """The `(planes, 1)` mean of all."""
        return self.centres(terms, np.zeros(terms.shape[1], np.intp), np.asarray(fallback))

    def weights(self, centres: np.ndarray) -> np.ndarray:
        """The `(k, terms)` matrix that gives the distances. A date that any centre lacks has no weight."""
        weights = np.zeros((len(centres) + len(self.sizes), centres.shape[1]))
        known = np.isfinite(centres[self.starts]).all(axis=1)
        for size in set(self.sizes):
            chosen, layout = np.flatnonzero(known & np.equal(self.sizes, size)), Layout.matrix(size)
            planes = self.starts[chosen] + np.arange(size**2)[:, None]
            values, vectors = np.linalg.eigh(unpack(centres[planes]))
            values = np.maximum(values, self.loading[planes[layout.diagonal]].min(axis=0)[:, None, None])
            inverses = np.einsum("...ik,...k,...jk->...ij", vectors, 1 / values, vectors.conj())
            weights[planes] = pack(inverses, float) * layout.multiplicity[:, None, None]
            weights[len(centres) + chosen] = np.log(values).sum(axis=-1)
        return weights.T

    def nearest(self, weights: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        """The number of each pixel's nearest centre; −1 if it has no data on any date that has a weight."""
        used = weights[:, self.starts].any(axis=0)

        def of(chunk: slice) -> np.ndarray:
            terms = self.terms(pixels[:, chunk])
            return np.where(terms[len(pixels) :][used].any(axis=0), mix(weights, terms).argmin(axis=0), -1)

        return np.concatenate(each(of, spans(pixels.shape[1], _CHUNK_VALUES // max(weights.shape))))

    def assigned(self, terms: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """The number of each sample's nearest centre."""
        return mix(self.weights(centres), terms).argmin(axis=0)

    def refined(self, terms: np.ndarray, members: np.ndarray, fallback: np.ndarray) -> np.ndarray:
        """Move the samples to their nearest centres until few move. Clusters keep their numbers, and may vanish."""
        for _ in range(_MOST_ITERATIONS):
            check_cancelled()
            before, kept = members, np.flatnonzero(np.bincount(members))
            members = kept[self.assigned(terms, self.centres(terms, members, fallback)[:, kept])]
            if (before != members).mean() <= _SETTLED_SHARE:
                break
        return members

    def grown(
        self, terms: np.ndarray, members: np.ndarray, count: int, fallback: np.ndarray, step: int = 1
    ) -> np.ndarray:
        """Split the widest clusters, `step` at a time, until there are `count` or no more can be told apart."""
        members = _renumbered(members)
        while (before := members.max() + 1) < count:
            clusters = [np.flatnonzero(members == number) for number in range(before)]
            scores = [self._principal_scores(terms[:, cluster], fallback) for cluster in clusters]
            widest = np.argsort([-np.square(one).sum() for one in scores], kind="stable")[: min(step, count - before)]
            split = members.copy()
            for new, number in enumerate(widest, before):
                split[clusters[number][scores[number] > 0]] = new
            split = _renumbered(self.refined(terms, split, fallback))
            if split.max() < before:
                break
            members = split
        return members

    def _principal_scores(self, terms: np.ndarray, fallback: np.ndarray) -> np.ndarray:
        """Each sample's place along the direction in which their log powers and their coherences vary most."""
        if terms.shape[1] < _LEAST_TO_SPLIT:
            return np.zeros(terms.shape[1])
        count = len(self.loading)
        planes = np.where(self._by_plane(terms[count:]), terms[:count], self.mean(terms, fallback))
        for start, size in zip(self.starts, self.sizes):
            layout, own = Layout.matrix(size), planes[start : start + size**2]
            for i, j in layout.pairs:
                own[layout.term(i, j)] /= np.sqrt(own[layout.index(i, i)] * own[layout.index(j, j)] / 2)
        planes[self.diagonal] = np.log(planes[self.diagonal])
        planes = np.nan_to_num(planes - planes.mean(axis=1, keepdims=True))
        scores = planes[np.square(planes).sum(axis=1).argmax()]
        for _ in range(_POWER_ITERATIONS):
            axis = np.einsum("pn,n->p", planes, scores)
            scores = np.einsum("p,pn->n", axis / (np.linalg.norm(axis) or 1), planes)
        return scores


def _renumbered(members: np.ndarray) -> np.ndarray:
    """The same clusters in the same order, numbered from 0 with no gaps."""
    return (np.cumsum(np.bincount(members) > 0) - 1)[members]


@dataclass(frozen=True, eq=False)
class Classifier:
    """The `(planes, k)` `centres` of some classes. `owners` has the number of each centre's class, from 0."""

    wishart: Wishart
    centres: np.ndarray
    owners: np.ndarray

    @cached_property
    def _weights(self) -> np.ndarray:
        return self.wishart.weights(self.centres)

    def __call__(self, planes: np.ndarray) -> np.ndarray:
        """The number of the class of each pixel of `(planes, ...)`; −1 for no data."""
        nearest = self.wishart.nearest(self._weights, planes.reshape(len(planes), -1))
        return np.append(self.owners, -1)[nearest].reshape(planes.shape[1:])
