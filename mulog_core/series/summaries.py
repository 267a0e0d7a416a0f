"""What follows from all the dates of a track: their mean, their stack and their changes. One date is read at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import uniform_filter

from ..fields.source import mean_of
from ..fields.windows import Window
from ..filters.steps.shared_structure import looks_of_mean
from ..noise.maps import Positions
from ..noise.tile_noise import NEAR_LAGS
from .change_test import ChangeMap, Observation
from .filtering import FilteredDate

CHANGE_WINDOW = 5  # pixels at the data's own resolution
TINY = np.float32(1e-36)


def channels_in(channels: Sequence[Sequence[str]]) -> list[str]:
    """Those that any date has, in order."""
    return list(dict.fromkeys(channel for own in channels for channel in own))


def temporal_mean(dates: Sequence[FilteredDate], window: Window) -> np.ndarray:
    """The mean of the despeckled dates that have data: of their matrices, or of each channel."""
    if dates[0].result.layout.cross_terms:
        return np.asarray(mean_of(date.result.read(window) for date in dates))
    return np.asarray(mean_of(_by_channel(dates, window)))


def _by_channel(dates: Sequence[FilteredDate], window: Window) -> Iterator[np.ndarray]:
    channels = channels_in([date.channels for date in dates])
    for date in dates:
        powers = np.full((len(channels), *window.shape), np.nan, np.float32)
        powers[list(map(channels.index, date.channels))] = date.filtered.read(window)
        yield powers


def changes(
    dates: Sequence[FilteredDate], stamps: Sequence[float], rate: float, window: Window, least_db: float = 0
) -> np.ndarray:
    """The number of changes of `least_db` or more, and the entry of `stamps` and the dB of the largest."""
    sides = [2 * round((CHANGE_WINDOW * step - 1) / 2) + 1 for step in dates[0].calibration.steps]
    outer = window.grown(max(sides) // 2).clipped(dates[0].result.shape)
    channels, count = channels_in([date.channels for date in dates]), np.zeros(outer.shape, np.intp)

    def logs() -> Iterator[np.ndarray]:
        for powers in _by_channel(dates, outer):
            count[~np.isnan(powers).all(axis=0)] += 1
            yield np.log(np.maximum(powers, TINY))

    # Divided by the ground's usual power, all pixels of a window count alike, and their mean has a known law.
    usual = np.exp(np.asarray(mean_of(logs())))
    found = ChangeMap(count, len(channels), rate, least_db)
    for date, stamp in zip(dates, stamps):
        if date.bands != slice(0):
            found.add(stamp, _observations(date, usual[list(map(channels.index, date.channels))], sides, outer))
    return window.relative_to(outer).of(np.array([found.count, found.date, found.size]))


def _observations(date: FilteredDate, usual: np.ndarray, sides: list[int], window: Window) -> list[Observation]:
    model = date.calibration.model
    positions = Positions(*(np.arange(part.start, part.stop, dtype=float) for part in window.slices))
    layer = None if model.layer_reference is None else date.observed.relative_looks(window)
    looks, floors = model.looks_at(positions, layer)[date.bands], model.floors_at(positions)[date.bands]
    ratios, despeckled = (date.observed.read(window) + floors) / (usual + floors), date.filtered.read(window)
    # The window's side on the reduced grid need not be whole.
    widening = np.prod(np.divide(sides, date.calibration.steps) / CHANGE_WINDOW)
    observations = []
    for band, speckle in enumerate(band.speckle for band in model.bands[date.bands]):
        known = ~np.isnan(ratios[band])
        share = np.maximum(uniform_filter(known.astype(np.float32), sides, mode="constant"), TINY)
        mean = uniform_filter(np.where(known, ratios[band], 0), sides, mode="constant") / share
        gain = widening * looks_of_mean([1] * CHANGE_WINDOW, np.array([speckle.at(*lag) for lag in NEAR_LAGS]))
        own = looks[band] * np.maximum(np.float32(gain) * share, 1)
        observations.append(Observation(date.channels[band], np.where(known, mean, np.nan), own, despeckled[band]))
    return observations
