"""Filter the dates of a track, some at a time, into tiles on disk."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..feedback import Feedback
from ..fields.hermitian.packing import Layout
from ..fields.source import Source, Window
from ..fields.windows import spread_samples
from ..filters.calibrate import Calibration, calibrate
from ..filters.settings import Settings
from ..noise.measure import measure
from ..noise.tile_noise import NEAR_LAGS
from ..runtime.parallel import spans
from ..runtime.progress import Stage, WarningOnce
from ..tiling.cluster import run_tiles_on_cluster
from ..tiling.resume import TileStore, fingerprint
from ..tiling.tiles import Tile, plan_tiles, run_tiles
from ..version import VERSION
from .reading import Track, channels_of
from .sources import Derived, as_bands, placed
from .whitening import COVER_REACH, Whitening, new_cover, towards_identity, unchanged_mean

MOST_BANDS = 32  # that are filtered together: more would add little, and shrink the tiles until their halos dominate
CALIBRATION_SHARE = 0.03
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
    together
        How many dates were filtered with it, itself included.
    """

    result: Source
    observed: Source
    filtered: Source
    channels: list[str]
    bands: slice
    calibration: Calibration
    together: int


class _Filtered(NamedTuple):
    calibration: Calibration
    planes: Callable[[slice, Window], np.ndarray]


@dataclass(frozen=True)
class SeriesFilter:
    """Keeps its tiles in `folder`. A stopped run on the same `files` goes on from them."""

    settings: Settings
    folder: Path
    files: Sequence[str]
    threads: int | None
    scheduler: Any

    def __call__(self, track: Track, feedback: Feedback) -> list[FilteredDate]:
        if self.settings.method != "mulog":
            return self._one_by_one(track, WarningOnce(feedback, 0, 1))
        most = MOST_BANDS // max(date.product.layout.size for date in track.dates)
        batches, results = spans(len(track.dates), max(most, 2)), []
        if len(batches) > 1:
            feedback.info(f"The {len(track.dates)} dates are filtered in {len(batches)} runs of successive ones.")
        for batch in batches:
            dates, stage = (
                track.dates[batch],
                Stage(feedback, *(at / len(track.dates) for at in (batch.start, batch.stop))),
            )
            sources = [placed(date.product, at, track.grid.shape) for date, at in zip(dates, track.windows[batch])]
            name, part = f"The series from {dates[0].name}", replace(self, folder=self.folder / str(batch.start))
            if sources[0].layout.cross_terms:
                results += part._matrices(name, sources, stage)
            else:
                labels = [f"{date.time:%Y-%m-%d}" if date.time else f"date {n}" for n, date in enumerate(dates, 1)]
                channels = [channels_of(date.product) for date in dates]
                results += part._intensities(name, sources, labels, channels, stage)
            for date in dates:
                date.product.close()
        return results

    def _one_by_one(self, track: Track, feedback: Feedback) -> list[FilteredDate]:
        """Each date on its own grid, as a run on it alone would filter it."""
        feedback.info(f"The method {self.settings.method} filters each date alone.")
        first, filtered, results = channels_of(track.dates[0].product), dict[int, _Filtered](), []
        for number, product in enumerate(date.product for date in track.dates):
            stage = Stage(feedback, number / len(track.dates), (number + 1) / len(track.dates))
            is_last_chance = number == len(track.dates) - 1 and not filtered
            if is_last_chance or any(spread_samples(product, Window.whole(product.shape), SOUGHT_VALUES, stage)):
                settings = self._with_floors(first, channels_of(product))
                filtered[number] = self._filter(product, settings, f"date-{number}", stage)
            product.close()
        for number, (date, place) in enumerate(zip(track.dates, track.windows)):
            product, alone = date.product, filtered.get(number)
            read = product.read if alone is None else partial(alone.planes, slice(None))  # an empty date stays so
            sources: list[Source] = [Derived(product.name, product.shape, product.layout, read), product]
            result, observed = (placed(source, place, track.grid.shape) for source in sources)
            before, after = (as_bands(product.name, [source]) for source in (observed, result))
            calibration = (alone or next(iter(filtered.values()))).calibration
            results.append(FilteredDate(result, before, after, channels_of(product), slice(None), calibration, 1))
        return results

    def _with_floors(self, stated: Sequence[str], channels: Sequence[str]) -> Settings:
        """The settings with a floor for each of `channels`, if the user gave those of the `stated` ones."""
        floors = self.settings.floors(len(stated))
        if floors is None:
            return self.settings
        levels = (dict(zip(stated, floors)).get(channel, floors[0]) for channel in channels)
        return replace(self.settings, noise_floor=[10 * math.log10(one) if one else -math.inf for one in levels])

    def _intensities(
        self,
        name: str,
        dates: Sequence[Source],
        labels: Sequence[str],
        channels: Sequence[list[str]],
        feedback: Feedback,
    ) -> list[FilteredDate]:
        names = [label if len(own) == 1 else f"{one} {label}" for label, own in zip(labels, channels) for one in own]
        settings = self._with_floors(channels[0], [channel for own in channels for channel in own])
        joint, results, start = self._filter(as_bands(name, dates, names), settings, "powers", feedback), [], 0
        for date, own in zip(dates, channels):
            bands, start = slice(start, start + len(own)), start + len(own)
            filtered = Derived(date.name, date.shape, Layout.intensities(len(own)), partial(joint.planes, bands))
            observed = as_bands(date.name, [date])
            results.append(FilteredDate(filtered, observed, filtered, own, bands, joint.calibration, len(dates)))
        return results

    def _matrices(self, name: str, dates: Sequence[Derived], feedback: Feedback) -> list[FilteredDate]:
        """Each date is whitened by the despeckled mean. Its coherences are filtered alone, and its powers jointly."""
        unit, layout = 1 / (1 + len(dates) * (1 + POWERS_COST)), dates[0].layout
        model = measure(dates[0], Stage(feedback, 0, 0, silent=True)).model
        correlation = np.array([math.prod(np.abs(model.correlation) ** np.square(lag)) for lag in NEAR_LAGS])
        mean = Derived(name, dates[0].shape, layout, partial(_read_mean, dates, model.looks, correlation))
        settings = replace(self.settings, looks=None)
        stored = self._filter(mean, settings, "mean", Stage(feedback, 0, unit, silent=True)).planes

        def whitened(date: Source, window: Window) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                return Whitening(stored(slice(None), window)).apply(date.read(window))

        sources = [replace(date, read=partial(whitened, date)) for date in dates]
        channels = [[f"channel {number + 1}" for number in range(layout.size)]] * len(dates)
        labels, done = [f"date {number + 1}" for number in range(len(dates))], 1 - unit * len(dates)
        results = self._intensities(name, sources, labels, channels, Stage(feedback, unit, done))
        levels = results[0].calibration.levels.reshape(len(dates), -1)
        for number, (source, date) in enumerate(zip(dates, results)):
            stage = Stage(feedback, done + number * unit, done + (number + 1) * unit, silent=True)
            gains = (np.median(levels, axis=0) / levels[number]).astype(np.float32)
            relative = _RelativeDate(source, partial(stored, slice(None)), date.filtered, gains)
            alone = self._filter(replace(source, read=relative.whitened), self.settings, f"date-{number}", stage)
            read = partial(relative.restored, partial(alone.planes, slice(None)))
            results[number] = date._replace(result=replace(source, read=read))
        return results

    def _filter(self, source: Source, settings: Settings, part: str, feedback: Feedback) -> _Filtered:
        calibration = calibrate(source, settings, Stage(feedback, 0, CALIBRATION_SHARE), self.threads)
        tiles, tiling = plan_tiles(source.shape, calibration), Stage(feedback, CALIBRATION_SHARE, 1)

        def compute(some: Sequence[Tile]) -> Any:
            if self.scheduler is not None:
                return run_tiles_on_cluster(source, calibration, some, tiling, self.scheduler)
            return run_tiles(source, calibration, some, tiling, self.threads)

        facts = VERSION, source.name, calibration.metadata(), settings, tiles
        store = TileStore(self.folder / part, fingerprint(self.files, *facts), source.layout.planes)
        with closing(store.run(tiles, compute, tiling)) as results:
            for _ in results:
                feedback.check_cancelled()
        return _Filtered(calibration, partial(store.read, tiles))


@dataclass(frozen=True)
class _RelativeDate:
    """A `date` of matrices beside their despeckled `mean`. Where it shows new cover, it is filtered as it is.

    `powers` are its jointly filtered whitened ones, and `gains` bring them to the level of the other dates.
    """

    date: Source
    mean: Callable[[Window], np.ndarray]
    powers: Source
    gains: np.ndarray

    def whitened(self, window: Window) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return self._whitening(window)[0].apply(self.date.read(window))

    def restored(self, filtered: Callable[[Window], np.ndarray], window: Window) -> np.ndarray:
        """The result, from the `filtered` planes of `whitened`."""
        with np.errstate(invalid="ignore"):
            (whitening, cover, joint), planes = self._whitening(window), filtered(window)
            own = planes[self.date.layout.diagonal]
            return whitening.undo(planes, own * (joint / own) ** np.maximum(1 - 4 * cover, 0))

    def _whitening(self, window: Window) -> tuple[Whitening, np.ndarray, np.ndarray]:
        outer = window.grown(COVER_REACH).clipped(self.date.shape)
        mean, powers, (rows, columns) = self.mean(outer), self.powers.read(outer), window.relative_to(outer).slices
        cover = new_cover(mean, powers * self.gains[:, None, None])[rows, columns]
        return Whitening(towards_identity(mean[:, rows, columns], cover)), cover, powers[:, rows, columns]


def _read_mean(dates: Sequence[Source], looks: float, correlation: np.ndarray, window: Window) -> np.ndarray:
    """In blocks, so that the memory does not grow with the dates times the tile."""
    mean = np.empty((dates[0].layout.planes, *window.shape), np.float32)
    for rows in spans(window.rows, MEAN_BLOCK):
        for columns in spans(window.columns, MEAN_BLOCK):
            block = Window(window.row + rows.start, window.column + columns.start, *mean[0, rows, columns].shape)
            top, left = ((at - MEAN_MARGIN) // 2 * 2 for at in block[:2])
            outer = Window(top, left, *((side + 1) // 2 * 2 + 2 * MEAN_MARGIN + 2 for side in block.shape))
            found = unchanged_mean(np.array([date.read(outer) for date in dates]), looks, correlation)
            mean[:, rows, columns] = found[(slice(None), *block.relative_to(outer).slices)]
    return mean
