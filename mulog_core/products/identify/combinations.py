"""Finding bands that are the difference or the ratio of two others, whatever the scales of the three."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..scales import DB_PER_NEPER
from .statistics import TINY, Patches

_LAG = 3
_PIXELS = 3000
_LEAST_PIXELS = 100
_OPPOSED = -0.15  # the speckles of two radar bands never correlate negatively
_TRIPLE = 3
_EXPLAINED = {False: 0.8, True: 0.999}  # of a band's variance by two others: as levels, and exactly as stored
_GAINED = 0.6  # of what the first band leaves unexplained, by the second
_DISTINCT, _NOT_A_COPY = 1e-4, 1e-6  # the variance that one band must leave of another
_OUTLIER = 4  # mean deviations
_UNLIKE = 0.15  # in the logarithm of the noise
_SYMMETRIC, _NOISIER, _FOLLOWS = 0.1, 1.15, 0.55  # a ratio is noisier than its parts, and correlates with each by 0.7


def find_combinations(samples: Sequence[Patches], is_radar: Sequence[bool]) -> list[tuple[int, int, int]]:
    """The positions of each difference or ratio and of its two parts. Bands known to be radar are never one."""
    if len(samples) < _TRIPLE or all(is_radar):
        return []
    found: dict[int, tuple[int, int, int]] = {}
    for exact in (False, True):
        steps = _steps([sample.values if exact else sample.levels for sample in samples], exact)
        if steps.shape[1] < _LEAST_PIXELS:
            break
        correlations = steps @ steps.T
        for total, *parts in _sums(correlations, _EXPLAINED[exact]):
            parts = sorted(parts)
            if correlations[parts[0], parts[1]] < _OPPOSED:
                band = _odd_one(samples, total, parts, is_radar)
            else:  # a difference of linear powers, or else the first band is simply their sum
                signed = [part for part in parts if samples[part].negative_share > 0]
                band = signed[0] if exact and len(signed) == 1 else -1
            if band >= 0 and not is_radar[band] and not found.keys() & {total, *parts}:
                found[band] = band, total, sum(parts) - band
    return list(found.values())


def is_ratio_with(sample: Patches, other: Patches) -> bool:
    """Whether `sample` may be the ratio of `other` and a band that is not there."""
    ours, theirs = sample.of_levels, other.of_levels
    if not (ours and theirs and sample.patches.shape == other.patches.shape):
        return False
    unit = DB_PER_NEPER ** ((sample.levels is sample.values) - (other.levels is other.values))
    if abs(ours.skewness) > _SYMMETRIC + 2 * ours.error or ours.deviation < _NOISIER * unit * theirs.deviation:
        return False
    steps = _steps([sample.levels, other.levels], exact=False)
    return bool(steps.shape[1] >= _LEAST_PIXELS and abs(steps[0] @ steps[1]) > _FOLLOWS)


def _steps(bands: list[np.ndarray], exact: bool) -> np.ndarray:
    """Unit rows of differences between near pixels, in which speckle outweighs the scene and no pixel dominates."""
    rows = [(band[:, :, _LAG:] - band[:, :, :-_LAG]).ravel() for band in bands]
    known = np.flatnonzero(sum(np.isfinite(row).astype(np.int16) for row in rows) >= min(_TRIPLE, len(rows)))
    picked = known[:: len(known) // _PIXELS + 1]
    steps = np.nan_to_num(np.array([row[picked] for row in rows], np.float64))
    if steps.size:
        steps /= np.maximum(np.abs(steps).mean(axis=1, keepdims=True), TINY)
        # Scaling a whole pixel keeps an exact relation exact; clipping would not.
        steps = steps / np.maximum(np.abs(steps).max(axis=0), 1) if exact else np.clip(steps, -_OUTLIER, _OUTLIER)
    return np.asarray(steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), TINY))


def _sums(correlations: np.ndarray, explained: float) -> Iterator[tuple[int, int, int]]:
    """Triples whose first is a weighted sum of the other two, found by regressing each band on its best pair."""
    for band, row in enumerate(correlations):
        others = np.arange(len(row)) != band
        first = int(np.argmax(np.abs(row) * others))
        left, room = 1 - row[first] ** 2, 1 - correlations[first] ** 2
        partial = (row - row[first] * correlations[first]) * others * (room > _DISTINCT) / np.maximum(room, _DISTINCT)
        second = int(np.argmax(partial**2 * room))
        gained = partial[second] ** 2 * room[second]
        if left > _NOT_A_COPY and gained > _GAINED * left and left - gained < 1 - explained:
            weight = row[first] - partial[second] * correlations[first, second]
            if weight * partial[second] < 0:
                yield (first, second, band) if weight > 0 else (second, first, band)


def _odd_one(samples: Sequence[Patches], total: int, parts: list[int], is_radar: Sequence[bool]) -> int:
    """Given a = b + c, pick b or c as the derived band: the one whose noise is unlike that of a, or else the later."""
    if is_radar[parts[1]]:
        return parts[0]
    noise = {band: math.log(max(samples[band].roughness(_LAG), TINY)) for band in (total, *parts)}
    unlike = [abs(noise[part] - noise[total]) for part in parts]
    return parts[0] if unlike[0] > unlike[1] + _UNLIKE and not is_radar[parts[0]] else parts[1]
