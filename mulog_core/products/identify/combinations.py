"""Finding bands that are the difference or the ratio of two others, whatever the scales of the three."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .statistics import Patches

_LAG = 3
_PIXELS = 3000
_LEAST_PIXELS = 100
_OPPOSED = -0.15  # the speckles of two radar bands never correlate negatively


class Combination(NamedTuple):
    """Positions in a list: `band` is made from `first` and `second`."""

    band: int
    first: int
    second: int


def find_combinations(samples: Sequence[Patches], is_radar: Sequence[bool]) -> list[Combination]:
    """The differences and ratios among bands sampled at the same pixels. Those known to be radar are never one."""
    if len(samples) < 3 or all(is_radar):
        return []
    found: dict[int, Combination] = {}
    for exact in (False, True):
        steps = _steps([sample.values if exact else sample.levels for sample in samples], exact)
        if steps.shape[1] < _LEAST_PIXELS:
            break
        correlations = steps @ steps.T
        for total, *parts in _sums(correlations, 0.999 if exact else 0.8):
            parts = sorted(parts)
            if correlations[parts[0], parts[1]] < _OPPOSED:
                band = _odd_one(samples, total, parts, is_radar)
            else:  # a difference of linear powers, or else the first band is simply their sum
                signed = [part for part in parts if samples[part].negative_share > 0]
                band = signed[0] if exact and len(signed) == 1 else -1
            if band >= 0 and not is_radar[band] and not found.keys() & {total, *parts}:
                found[band] = Combination(band, total, sum(parts) - band)
    return list(found.values())


def noise_correlation(first: Patches, second: Patches) -> float:
    """The correlation between the noise of two bands; 0 unless they were sampled at the same pixels."""
    if first.patches.shape != second.patches.shape:
        return 0.0
    steps = _steps([first.levels, second.levels], exact=False)
    return float(steps[0] @ steps[1]) if steps.shape[1] >= _LEAST_PIXELS else 0.0


def _steps(bands: list[np.ndarray], exact: bool) -> np.ndarray:
    """Unit rows of differences between near pixels, in which speckle outweighs the scene and no pixel dominates."""
    rows = [(band[:, :, _LAG:] - band[:, :, :-_LAG]).ravel() for band in bands]
    known = np.flatnonzero(sum(np.isfinite(row).astype(np.int16) for row in rows) >= min(3, len(rows)))
    picked = known[:: len(known) // _PIXELS + 1]
    steps = np.nan_to_num(np.array([row[picked] for row in rows], np.float64))
    if steps.size:
        steps /= np.maximum(np.abs(steps).mean(axis=1, keepdims=True), 1e-300)
        # Scaling a whole pixel keeps an exact relation exact; clipping would not.
        steps = steps / np.maximum(np.abs(steps).max(axis=0), 1) if exact else np.clip(steps, -4, 4)
    return np.asarray(steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300))


def _sums(correlations: np.ndarray, explained: float) -> Iterator[tuple[int, int, int]]:
    """Triples whose first is a weighted sum of the other two, found by regressing each band on its best pair."""
    for band, row in enumerate(correlations):
        others = np.arange(len(row)) != band
        first = int(np.argmax(np.abs(row) * others))
        left, room = 1 - row[first] ** 2, 1 - correlations[first] ** 2
        partial = (row - row[first] * correlations[first]) * others * (room > 1e-4) / np.maximum(room, 1e-4)
        second = int(np.argmax(partial**2 * room))
        gained = partial[second] ** 2 * room[second]
        if left > 1e-6 and gained > 0.6 * left and left - gained < 1 - explained:
            weight = row[first] - partial[second] * correlations[first, second]
            if weight * partial[second] < 0:
                yield (first, second, band) if weight > 0 else (second, first, band)


def _odd_one(samples: Sequence[Patches], total: int, parts: list[int], is_radar: Sequence[bool]) -> int:
    """Given a = b + c, pick b or c as the derived band: the one whose noise is unlike that of a, or else the later."""
    if is_radar[parts[1]]:
        return parts[0]
    noise = {band: math.log(max(samples[band].roughness(_LAG), 1e-30)) for band in (total, *parts)}
    unlike = [abs(noise[part] - noise[total]) for part in parts]
    return parts[0] if unlike[0] > unlike[1] + 0.15 and not is_radar[parts[0]] else parts[1]
