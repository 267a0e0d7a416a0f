"""The user's strength, applied to the result of any filter.

Below 1, part of the input is mixed back. Above 1, neighbours that look alike exchange power. Both work on linear
power, so the mean stays and matrices stay positive definite.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...fields.hermitian.packing import Layout, load_diagonal, scale_powers
from ...fields.hermitian.spectral import semidefinite
from ...fields.hermitian.stacks import is_positive_definite
from ...fields.neighbourhoods import tent
from ...runtime.parallel import check_cancelled, each

MAX_STRENGTH = 4
GAPS = 1, 2, 4, 8  # between the pixels that exchange power, at the data's own resolution
REACH = 16
TOLERANCE = 0.3  # nepers, at strength 2 and one look: a larger step between two pixels is an edge
COHERENCE_WEIGHT = 2.0  # nepers for a step of 1 in complex coherence, so that fringes count as edges
LEAST_SHARE = 1e-4  # of the filtered result: it keeps zeros positive, and a single look at full rank
TINY = np.float32(1e-36)


class Strength(NamedTuple):
    """A strength, with the looks and the oversampling of the scene that it is for."""

    value: float
    looks: float
    steps: tuple[float, float]

    @property
    def margin(self) -> int:
        """The pixels round a window on which `apply` depends."""
        return 0 if self.value == 1 else REACH * math.ceil(max(self.steps))

    def apply(self, filtered: np.ndarray, observed: np.ndarray, layout: Layout) -> np.ndarray:
        """The float32 `(planes, rows, columns)` at this strength, from the `filtered` ones and the input's.

        Planes that follow the field in `filtered` stay as they are.
        """
        if self.value == 1:
            return filtered
        if len(filtered) > layout.planes:
            return np.concatenate([self.apply(filtered[: layout.planes], observed, layout), filtered[layout.planes :]])
        if self.value < 1:
            return _mixed(filtered, observed, layout, max(self.value, LEAST_SHARE))
        if layout.cross_terms:
            return self._smoothed(filtered, layout)
        return np.concatenate(each(lambda band: self._smoothed(band[None], Layout.intensities(1)), filtered))

    def _smoothed(self, planes: np.ndarray, layout: Layout) -> np.ndarray:
        """On flat ground, this is a blur whose variance grows in step with the strength."""
        tolerance = TOLERANCE * (self.value - 1) ** 0.75 / self.looks**0.25
        features, missing = _features(planes, layout) / np.float32(tolerance), np.isnan(planes)
        result = np.where(missing, np.float32(0), planes)
        variance = sum(gap**2 / 2 for gap in GAPS) * (self.value - 1) / (MAX_STRENGTH - 1)
        for gap in GAPS:
            share = min(variance / (2 * gap**2), 0.25)
            variance -= gap**2 / 2
            if share > 0:
                _exchange(result, features, round(gap * self.steps[0]), share)
                _exchange(result.swapaxes(1, 2), features.swapaxes(1, 2), round(gap * self.steps[1]), share)
        result[missing] = np.nan
        return result


def _features(planes: np.ndarray, layout: Layout) -> np.ndarray:
    """Log powers and complex coherences, scaled so that the distance between two pixels is in nepers."""
    powers = np.maximum(planes[layout.diagonal], TINY)
    features, amplitudes = np.empty_like(planes), np.sqrt(powers)
    features[layout.diagonal] = np.log(powers) / math.sqrt(layout.size)
    for i, j in layout.pairs:
        weight = COHERENCE_WEIGHT / math.sqrt(layout.size - 1)
        features[layout.term(i, j)] = planes[layout.term(i, j)] / amplitudes[i] / amplitudes[j] * weight
    return features


def _exchange(planes: np.ndarray, features: np.ndarray, gap: int, share: float) -> None:
    """Move up to `share` of their difference between the pixels that are `gap` rows apart, in place."""
    check_cancelled()
    distance = sum(np.square(feature[gap:] - feature[:-gap]) for feature in features)
    weights = np.where(np.less(distance, 20), np.exp(-np.fmin(distance, 20)) * np.float32(share), np.float32(0))
    for plane in planes:
        flow = (plane[gap:] - plane[:-gap]) * weights
        plane[:-gap] += flow
        plane[gap:] -= flow


def _mixed(filtered: np.ndarray, observed: np.ndarray, layout: Layout, share: float) -> np.ndarray:
    """`share` of the result, and the rest from the input. A subtracted noise floor leaves that with negatives."""
    kept, rest = filtered * np.float32(share), np.float32(1 - share)
    if not layout.cross_terms:
        return kept + rest * np.array(each(_without_negatives, observed))
    result = kept + rest * observed
    load_diagonal(result, layout)
    indefinite = ~is_positive_definite(result) & ~np.isnan(result[0])
    if indefinite.any():
        powers = result[layout.diagonal]
        result[:, indefinite] = kept[:, indefinite] + rest * semidefinite(observed[:, indefinite])
        scale_powers(result, np.array(each(lambda pair: _local_gain(*pair), zip(powers, result[layout.diagonal]))))
        load_diagonal(result, layout)
    return result


def _without_negatives(power: np.ndarray) -> np.ndarray:
    if not (power < 0).any():
        return power
    clipped = np.maximum(power, 0)
    return clipped * _local_gain(power, clipped)


def _local_gain(wanted: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The factor that takes back, over about 30 pixels, the power that clipping added to `wanted`."""
    added, total = (tent(np.nan_to_num(image), *GAPS) for image in (found - wanted, found))
    return np.clip(1 - added / np.maximum(total, TINY), LEAST_SHARE, 1)
