"""Filter the dates of a track, some at a time, into tiles on disk."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..feedback import Feedback
from ..fields.hermitian.packing import Layout
from ..fields.source import Derived, Source, read_around, spread_samples
from ..fields.windows import Window, cut_evenly
from ..filters.calibration import Calibration
from ..filters.settings import Settings
from ..filters.tile import without_included
from ..noise.floor.included import included_floors, less_floors
from ..noise.measure import measure
from ..noise.model import Floors
from ..noise.tile_noise import NEAR_LAGS
from ..runtime.parallel import spans
from ..runtime.progress import Stage, WarningOnce
from ..tiling.engine import CALIBRATION_SHARE, Engine
from ..tiling.region import Region
from .reading import Track, channels_of
from .sources import as_bands, placed
from .whitening import COVER_REACH, Whitening, new_cover, towards_identity, unchanged_mean

MOST_BANDS = 32  # that are filtered together: more would add little, and shrink the tiles until their halos dominate
MEAN_BLOCK, MEAN_MARGIN = 224, 16
SOUGHT_VALUES = 2**22  # sets the size of the squares in which a date's data is sought
POWERS_COST = 0.3  # of filtering a date's matrices


class FilteredDate(NamedTuple):
    """A date on its track's grid.

    Attributes
    ----------
    result
        The despeckled planes.
    observed, filtered
        Its uncorrelated powers before and after, which are named `channels`, and are `bands` of `calibration`.
        An empty date has no such bands.
    together
        How many dates were filtered with it, itself included.
    included
        The thermal noise that the date includes and `result` does not, for each power.
    """

    result: Source
    observed: Source
    filtered: Source
    channels: list[str]
    bands: slice
    calibration: Calibration
    together: int
    included: Floors = ()


def batches_of(dates: int, channels: int) -> list[slice]:
    """The runs of successive dates that are filtered together."""
    return spans(dates, max(MOST_BANDS // channels, 2))


def dated_names(labels: Sequence[str], channels: Sequence[Sequence[str]]) -> list[str]:
    """A name for each power of the dates that have these `labels` and these `channels`."""
    return [label if len(own) == 1 else f"{one} {label}" for label, own in zip(labels, channels) for one in own]


def with_floors(settings: Settings, stated: Sequence[str], channels: Sequence[str]) -> Settings:
    """The settings with a floor for each of `channels`, if the user gave those of the `stated` ones."""
    floors = settings.floors(len(stated))
    if floors is None:
        return settings
    levels = (dict(zip(stated, floors)).get(channel, floors[0]) for channel in channels)
    return replace(settings, noise_floor=[10 * math.log10(one) if one else -math.inf for one in levels])


def filtered_dates(
    dates: Sequence[Source],
    channels: Sequence[list[str]],
    calibration: Calibration,
    planes: Callable[[slice, Window], np.ndarray],
) -> list[FilteredDate]:
    """Dates whose powers were filtered together. `planes` reads some bands of a window of that result."""
    results, start = [], 0
    for date, own in zip(dates, channels):
        bands, start = slice(start, start + len(own)), start + len(own)
        filtered = Derived(date.name, date.shape, Layout.intensities(len(own)), partial(planes, bands))
        included = calibration.model.floors[bands]
        observed = as_bands(date.name, [less_floors(date, included)])
        results.append(FilteredDate(filtered, observed, filtered, own, bands, calibration, len(dates), included))
    return results


@dataclass(frozen=True)
class SeriesFilter:
    """Filters the dates of a track into the folder of `engine`. With a `region`, the results are on its window."""

    settings: Settings
    engine: Engine
    region: Region | None = None

    def __call__(self, track: Track, feedback: Feedback) -> list[FilteredDate]:
        """A date with no valid pixel is left out of the filtering, and stays empty."""
        products = [date.product for date in track.dates]
        sources = (self._alone(track, number)[0] for number in range(len(products)))
        samples = (spread_samples(one, Window.whole(one.shape), SOUGHT_VALUES, feedback) for one in sources)
        numbers = [number for number, found in enumerate(samples) if any(found)] or [0]
        run = self._together if self.settings.record.joins_dates else self._one_by_one
        found = dict(zip(numbers, run(track, numbers, feedback)))
        for number in sorted(set(range(len(track.dates))) - set(numbers)):
            feedback.warn(f"{track.dates[number].name} has no valid pixel.")
            empty, like = _on_track(track, number, self.region), found[numbers[0]]
            powers = as_bands(empty.name, [empty])
            channels = like.channels if empty.layout.cross_terms else channels_of(products[number])
            found[number] = FilteredDate(empty, powers, powers, channels, slice(0), like.calibration, 1)
        return [found[number] for number in sorted(found)]

    def _together(self, track: Track, numbers: list[int], feedback: Feedback) -> Iterator[FilteredDate]:
        batches = batches_of(len(numbers), max(date.product.layout.size for date in track.dates))
        if len(batches) > 1:
            feedback.info(f"The {len(numbers)} dates are filtered in {len(batches)} runs of successive ones.")
        for batch in batches:
            dates = [track.dates[number] for number in numbers[batch]]
            sources = [_on_track(track, number, self.region) for number in numbers[batch]]
            stage = Stage(feedback, batch.start / len(numbers), batch.stop / len(numbers))
            name, part = f"The series from {dates[0].name}", replace(self, engine=self.engine.part(str(batch.start)))
            if sources[0].layout.cross_terms:
                yield from part._matrices(name, sources, stage)
            else:
                labels = [f"{date.time:%Y-%m-%d}" if date.time else f"date {n}" for n, date in enumerate(dates, 1)]
                channels = [channels_of(date.product) for date in dates]
                yield from part._intensities(name, sources, labels, channels, stage)

    def _one_by_one(self, track: Track, numbers: list[int], feedback: Feedback) -> Iterator[FilteredDate]:
        """Each date on its own grid, as a run on it alone would filter it."""
        feedback.info(f"The method {self.settings.method} filters each date alone.")
        first, feedback = channels_of(track.dates[0].product), WarningOnce(feedback, 0, 1)
        for done, number in enumerate(numbers):
            product = track.dates[number].product
            stage = Stage(feedback, done / len(numbers), (done + 1) / len(numbers))
            settings = with_floors(self.settings, first, channels_of(product))
            (source, place), date = self._alone(track, number), _on_track(track, number, self.region)
            calibration, planes = self._filter(source, settings, f"date-{number}", stage)
            alone = Derived(product.name, source.shape, product.layout, partial(planes, slice(None)))
            result = placed(alone, place, date.shape)
            included = included_floors(date, settings.floors(date.layout.size))
            before, after = (as_bands(product.name, [source]) for source in (less_floors(date, included), result))
            yield FilteredDate(result, before, after, channels_of(product), slice(None), calibration, 1, included)

    def _alone(self, track: Track, number: int) -> tuple[Source, Window]:
        """What is filtered of a date by itself, and its place among the results."""
        if self.region is None:
            return track.dates[number].product, track.windows[number]
        return _on_track(track, number, self.region), Window.whole(self.region.window.shape)

    def _filter(
        self, source: Source, settings: Settings, part: str, feedback: Feedback
    ) -> tuple[Calibration, Callable[[slice, Window], np.ndarray]]:
        """The calibration, and the function that reads some planes of a window of the result."""
        calibration = self.engine.calibrate(source, settings, Stage(feedback, 0, CALIBRATION_SHARE))
        store = self.engine.part(part).run_to_disk(source, calibration, Stage(feedback, CALIBRATION_SHARE, 1))
        return calibration, store.read

    def _intensities(
        self,
        name: str,
        dates: Sequence[Source],
        labels: Sequence[str],
        channels: Sequence[list[str]],
        feedback: Feedback,
    ) -> list[FilteredDate]:
        settings = with_floors(self.settings, channels[0], [channel for own in channels for channel in own])
        source = as_bands(name, dates, dated_names(labels, channels))
        return filtered_dates(dates, channels, *self._filter(source, settings, "powers", feedback))

    def _matrices(self, name: str, dates: Sequence[Derived], feedback: Feedback) -> list[FilteredDate]:
        """Each date is whitened by the despeckled mean. Its coherences are filtered alone, and its powers jointly."""
        unit, layout = 1 / (1 + len(dates) * (1 + POWERS_COST)), dates[0].layout
        # Whitening mixes the channels, so the dates keep their thermal noise until they are restored.
        included = [included_floors(date, self.settings.floors(layout.size)) for date in dates]
        dates = [replace(date, thermal_noise=()) for date in dates]
        found = measure(dates[0], Stage(feedback, 0, 0, silent=True))
        model, flat = found.model, found.flat if self.settings.flattens_spectrum else None
        if flat and all(date.read_complex for date in dates):  # one sensor has one window; each date has its own centre
            feedback.info(f"Complex samples: {flat.finding}.")
            model = flat.model(model)
            dates = [placed(flat.source(date), Window.whole(date.shape), date.shape) for date in dates]
        correlation = np.array([math.prod(np.abs(model.correlation) ** np.square(lag)) for lag in NEAR_LAGS])
        mean = Derived(name, dates[0].shape, layout, partial(_read_mean, dates, model.looks, correlation))
        settings = replace(self.settings, looks=None)
        _, stored = self._filter(mean, settings, "mean", Stage(feedback, 0, unit, silent=True))

        def whitened(date: Source, window: Window) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                return Whitening(stored(slice(None), window)).apply(date.read(window))

        sources = [Derived.like(date, read=partial(whitened, date)) for date in dates]
        channels = [[f"channel {number + 1}" for number in range(layout.size)]] * len(dates)
        labels, done = [f"date {number + 1}" for number in range(len(dates))], 1 - unit * len(dates)
        results = self._intensities(name, sources, labels, channels, Stage(feedback, unit, done))
        levels = results[0].calibration.levels.reshape(len(dates), -1)
        for number, (source, date) in enumerate(zip(dates, results)):
            stage = Stage(feedback, done + number * unit, done + (number + 1) * unit, silent=True)
            gains = (np.median(levels, axis=0) / levels[number]).astype(np.float32)
            relative = _RelativeDate(source, partial(stored, slice(None)), date.filtered, gains, included[number])
            _, alone = self._filter(replace(source, read=relative.whitened), self.settings, f"date-{number}", stage)
            read = partial(relative.restored, partial(alone, slice(None)))
            results[number] = date._replace(result=replace(source, read=read), included=included[number])
        return results


@dataclass(frozen=True)
class _RelativeDate:
    """A `date` of matrices beside their despeckled `mean`. Where it shows new cover, it is filtered as it is.

    `powers` are its jointly filtered whitened ones, and `gains` bring them to the level of the other dates.
    """

    date: Source
    mean: Callable[[Window], np.ndarray]
    powers: Source
    gains: np.ndarray
    included: Floors

    def whitened(self, window: Window) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return self._whitening(window)[0].apply(self.date.read(window))

    def restored(self, filtered: Callable[[Window], np.ndarray], window: Window) -> np.ndarray:
        """The result, from the `filtered` planes of `whitened`."""
        with np.errstate(invalid="ignore"):
            (whitening, cover, joint), planes = self._whitening(window), filtered(window)
            own = planes[self.date.layout.diagonal]
            planes = whitening.undo(planes, own * (joint / own) ** np.maximum(1 - 4 * cover, 0))
        return without_included(planes, self.date.layout, window, self.included)

    def _whitening(self, window: Window) -> tuple[Whitening, np.ndarray, np.ndarray]:
        outer = window.grown(COVER_REACH).clipped(self.date.shape)
        mean, powers, (rows, columns) = self.mean(outer), self.powers.read(outer), window.relative_to(outer).slices
        cover = new_cover(mean, powers * self.gains[:, None, None])[rows, columns]
        return Whitening(towards_identity(mean[:, rows, columns], cover)), cover, powers[:, rows, columns]


def _on_track(track: Track, number: int, region: Region | None) -> Derived:
    whole = placed(track.dates[number].product, track.windows[number], track.grid.shape)
    return region.of(whole) if region else whole


def _read_mean(dates: Sequence[Source], looks: float, correlation: np.ndarray, window: Window) -> np.ndarray:
    """In blocks, so that the memory does not grow with the dates times the tile."""
    mean = np.empty((dates[0].layout.planes, *window.shape), np.float32)
    for block in cut_evenly(window, (MEAN_BLOCK, MEAN_BLOCK)):
        top, left = ((at - MEAN_MARGIN) // 2 * 2 for at in block[:2])
        outer = Window(top, left, *((side + 1) // 2 * 2 + 2 * MEAN_MARGIN + 2 for side in block.shape))
        found = unchanged_mean(np.array([date.read(outer) for date in dates]), looks, correlation)
        block.relative_to(window).of(mean)[:] = block.relative_to(outer).of(found)
    return mean


def at_strength(
    dates: Sequence[FilteredDate], track: Track, value: float, region: Region | None = None
) -> list[FilteredDate]:
    """The same dates with the strength `value` applied as they are read."""

    def read(number: int, window: Window) -> np.ndarray:
        date, strength = dates[number], dates[number].calibration.strength(value)
        source = less_floors(_on_track(track, number, region), date.included)
        observed, inner = read_around(source, window, strength.margin)
        filtered, _ = read_around(date.result, window, strength.margin)
        return inner.of(strength.apply(filtered, observed, date.result.layout))

    changed = []
    for number, date in enumerate(dates):
        result = Derived(date.result.name, date.result.shape, date.result.layout, partial(read, number))
        changed.append(date._replace(result=result, filtered=date.filtered if result.layout.cross_terms else result))
    return changed
