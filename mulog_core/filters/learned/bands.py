"""Several bands or dates: what they have in common guides each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...fields.bounds import clipped
from ...fields.neighbourhoods import dilation, doubled, local_level, opening, tent
from ...runtime.parallel import each
from ..steps.shared_structure import ABSENT, NEW_COVER, boxes_around, looks_of_mean, unchanged_shares
from .intensity import MAX_LOG, NO_FLOOR, Intensity, filter_band, second_round
from .networks.architecture import STRIDE
from .networks.problem import Solver
from .regions import region_ratios

LEAST_SIGNAL_SHARE = 0.05
LEAST_SHARE = 1 / 16  # of a guide's looks, in training
FEWEST_FOR_CHANGES = 3  # of fewer bands, none can be told to be the one that changed
FEWEST_FOR_REGIONS = 4
NEW_COVER_MARGIN = 7  # the side, in blocks of 2×2 pixels, of the square round new cover that gets a new guide
SAME_CHANGE = 0.6  # of the pixels at which either of two dates changed, both did
SELF_SUFFICIENT_LOOKS = 40, 200  # over this range a band stops needing a guide's detail
ONE = np.ones((1, 1), np.float32)


class Guide(NamedTuple):
    """The last three arguments of `second_round`."""

    logs: np.ndarray
    share: np.ndarray
    levelled: np.ndarray


class Bands:
    """Two or more `bands`, with their `correlation` and `missing` pixels as in `TileNoise`.

    Bands that are `acquired`, unlike the powers of one matrix, may differ by a change on the ground.
    """

    def __init__(
        self, bands: Sequence[Intensity], correlation: np.ndarray, acquired: bool, missing: np.ndarray | None = None
    ) -> None:
        self.bands, self.correlation, self._acquired = bands, correlation, acquired
        self._present = (
            [ONE] * len(bands) if missing is None else [np.where(gaps, ABSENT * ONE, ONE) for gaps in missing]
        )

    def common(self, between: np.ndarray) -> Intensity:
        """Their mean, without what changed or is missing. `between` is the correlation of their speckle."""
        shares = self._present
        if self._acquired and len(self.bands) >= FEWEST_FOR_CHANGES:
            powers, looks, _ = zip(*self.bands)
            shares = unchanged_shares(powers, looks, self.correlation, shares)
        return common_band(self.bands, between.tolist(), shares)

    def guides(self, common: Intensity, logs: np.ndarray) -> list[Guide]:
        """For each band, from the estimate `logs` of the `common` one."""
        shares = [clipped(band.looks / common.looks, LEAST_SHARE, 1) for band in self.bands]
        if not self._acquired or len(self.bands) < FEWEST_FOR_REGIONS:
            return [Guide(logs, share, 0 * ONE) for share in shares]
        gains = (looks_of_mean((1, 2, 1), lags) / looks_of_mean((1, 2, 1), 0 * lags) for lags in self.correlation)
        looks = [band.looks * present * gain for band, present, gain in zip(self.bands, self._present, gains)]
        levelled = region_ratios([band.power for band in self.bands], np.exp(logs), looks)
        levelled += logs
        return [Guide(own, share, ONE) for own, share in zip(levelled, shares)]

    def fall_back(self, guides: list[Guide], solve: Solver, network: str) -> None:
        """Where a date shows another cover than most, as in a flood, make its guide anew.

        It comes from that date alone, or with those that show the same change.
        """
        if not guides[0].levelled.any():
            return
        usual = np.median([guide.logs[::2, ::2] for guide in guides], axis=0)

        def new_cover(index: int) -> np.ndarray:
            differs = np.abs(guides[index].logs[::2, ::2] - usual) > NEW_COVER
            return opening(differs & (self._present[index][::2, ::2] == 1), 2)

        changed = each(new_cover, range(len(guides)))
        tasks = []
        for box in boxes_around(np.any(changed, axis=0), STRIDE // 2):
            tasks += [(box, members) for members in _alike([mask[box] for mask in changed])]
        shares = [np.broadcast_to(guide.share, guide.logs.shape) for guide in guides]
        for index in {index for _, members in tasks for index in members}:
            shares[index] = shares[index].copy()
            guides[index] = guides[index]._replace(share=shares[index])

        def renew(task: tuple[tuple[slice, ...], list[int]]) -> None:
            outer, members = task
            for inner in boxes_around(np.any([changed[index][outer] for index in members], axis=0), STRIDE // 2):
                half = tuple(slice(a.start + b.start, min(a.start + b.stop, a.stop)) for a, b in zip(outer, inner))
                box = tuple(slice(2 * part.start, 2 * part.stop) for part in half)
                parts = [
                    Intensity(*(one if one.size == 1 else one[box].copy() for one in self.bands[n])) for n in members
                ]
                common = parts[0] if len(parts) == 1 else common_band(parts, np.eye(len(parts)).tolist())
                logs = filter_band(common, self.correlation[members].mean(axis=0), solve, network)
                for index, part in zip(members, parts):
                    where = doubled(dilation(changed[index][half], NEW_COVER_MARGIN))
                    own = logs if len(parts) == 1 else logs + local_level(part.power * np.exp(-logs))
                    np.copyto(guides[index].logs[box], own, where=where)
                    np.copyto(shares[index][box], np.float32(max(1 / len(parts), LEAST_SHARE)), where=where)

        each(renew, tasks)


def _alike(masks: Sequence[np.ndarray]) -> list[list[int]]:
    """The numbers of the `masks` that are not empty, in sets that mark nearly the same pixels."""
    sets: list[list[int]] = []
    for index, mask in enumerate(masks):
        if mask.any():
            overlaps = (np.count_nonzero(mask & masks[one[0]]) / np.count_nonzero(mask | masks[one[0]]) for one in sets)
            found = next((one for one, overlap in zip(sets, overlaps) if overlap > SAME_CHANGE), None)
            sets.append([index]) if found is None else found.append(index)
    return sets


def guided_band(band: Intensity, guide: Guide, correlation: np.ndarray, solve: Solver) -> np.ndarray:
    """The log reflectivity of one of several bands."""
    return solve("second", second_round, (*band, clipped(guide.logs, -MAX_LOG, MAX_LOG), *guide[1:]), correlation)[0]


def band_by_ratio(band: Intensity, guide: Guide, correlation: np.ndarray, solve: Solver, network: str) -> np.ndarray:
    """The log reflectivity of one of several bands, from its filtered ratio to the `guide`.

    Faint detail of the guide stays even if this band does not have it, so a band of many looks takes none unless it
    is a date of a series.
    """
    (fewest, most), logs = SELF_SUFFICIENT_LOOKS, guide.logs
    if band.looks.max() > fewest and not guide.levelled.any():
        logs = logs + (tent(logs, 1, 2, 4) - logs) * clipped((band.looks - fewest) / (most - fewest), 0, 1)
    return logs + filter_band(Intensity(band.power * np.exp(-logs), band.looks, NO_FLOOR), correlation, solve, network)


def common_band(
    bands: Sequence[Intensity],
    between: Sequence[Sequence[np.ndarray | float]],
    shares: Sequence[np.ndarray] | None = None,
) -> Intensity:
    """The mean of `bands`, each brought to their common local level and weighted by what it tells.

    `between[a][b]` is the correlation of the speckle of two bands, a number or a map. `shares` are positive maps
    that lower a band's weight where it has changed or has no data.
    """
    levels = each(lambda band: local_level(band.power), bands)
    weights = []
    for band, level in zip(bands, levels):
        signal = np.maximum(1 - band.floor * np.exp(-level), LEAST_SIGNAL_SHARE) if band.floor.any() else 1
        weights.append(band.looks * signal**2)
    # Without the shares, whose edges would otherwise become edges of the level.
    common = _sum(weight * level for weight, level in zip(weights, levels)) / _sum(weights)
    if shares is not None:
        weights = [weight * share for weight, share in zip(weights, shares)]
    inverse = 1 / _sum(weights)
    weights = [weight * inverse for weight in weights]
    gains = [weight * np.exp(common - level) for weight, level in zip(weights, levels)]
    deviations = [weight / np.sqrt(band.looks) for weight, band in zip(weights, bands)]
    variance = _sum(part * part for part in deviations)
    for b, a in combinations(range(len(bands)), 2):
        if np.any(between[a][b]):
            variance = variance + 2 * between[a][b] * deviations[a] * deviations[b]
    floors = [gain * band.floor for gain, band in zip(gains, bands) if band.floor.any()] or [bands[0].floor]
    power = _sum(gain * band.power for gain, band in zip(gains, bands))
    return Intensity(power, (1 / variance).astype(np.float32), _sum(floors))


def _sum(images: Iterable[np.ndarray]) -> np.ndarray:
    return reduce(np.add, images)
