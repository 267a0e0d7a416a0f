"""Filter a time series into a folder."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...fields.windows import Window, blocks, overlap
from ...filters.settings import Settings
from ...geodata.area import Area
from ...geodata.subset import Subset, not_covered, radar_grid_of, subset_of
from ...products import Product
from ...products.scales import check_scale
from ...products.storage.grid import Grid
from ...products.storage.paths import some
from ...products.writers.file_names import portable
from ...runtime.parallel import each, thread_count
from ...runtime.progress import Stage, Watcher
from ...series.change_test import check_change_test
from ...series.filtering import FilteredDate, SeriesFilter, at_strength
from ...series.reading import Series, Track
from ...series.summaries import changes, temporal_mean
from ...tiling.engine import Engine
from ...tiling.region import Region
from ...version import VERSION
from ..output.checks import check_ours, check_paths, check_space
from ..output.outputs import Output, Sink, Written, product_output, stored_on
from ..output.series import (
    change_stamps,
    changes_output,
    date_labels,
    mean_output,
    period_items,
    period_of,
    stack_output,
    time_items,
)
from ..output.staging import leftover_bytes, staged_path
from .base import Job, PathName, Result, check_is_radar, origin
from .dated import tile_folder, with_one_stretch

FILTER_SHARE = 0.8
WORK_VALUES = 12  # for each plane of a pixel, while a summary is made


class _Planned(NamedTuple):
    """An output of the track number `track`: that of its date number `date`, or else a summary.

    `window` is where it lies on the track's grid.
    """

    output: Output
    kind: str
    track: int
    window: Window
    date: int = 0


class _Part(NamedTuple):
    """The dates of a track that the job takes, and the `subset` of its grid if it does not take all."""

    track: Track
    subset: Subset | None

    @property
    def window(self) -> Window:
        return self.subset.window if self.subset else Window.whole(self.track.grid.shape)


@dataclass(frozen=True)
class DespeckleSeries(Job):
    """One GeoTIFF in the folder `output` for each date, on its own grid; or with `stack`, one for all.

    `mean` and `changes` add the temporal mean and the change map. `false_alarm_rate` is the share of unchanged pixels
    in which that map shows any change, and `min_change` the least change that it shows, in dB. The other fields are
    as for `Despeckle`. MuLoG filters the dates together, and any other method each date alone. `before` adds a copy of
    each date, with the scale and the stretch of the results. `aoi` and `windows`, which has one for the grid of each
    track, limit what is read and written.
    """

    series: Series
    output: PathName
    settings: Settings = field(default_factory=Settings)
    stack: bool = False
    mean: bool = False
    changes: bool = False
    false_alarm_rate: float = 0.01
    threads: int | None = None
    scheduler: Any = None
    resume: bool = False
    output_scale: str = "input"
    before: bool = False
    aoi: Area | None = None
    windows: Sequence[Window] | None = None
    min_change: float = 0.0

    @cached_property
    def _parts(self) -> list[_Part]:
        if self.aoi is None and self.windows is None:
            return [_Part(track, None) for track in self.series.tracks]
        parts, name = [], self.series.dates[0].name
        for number, track in enumerate(self.series.tracks):
            window, radar_grid = self.windows and self.windows[number], radar_grid_of(track.dates[0].product)
            if subset := subset_of(track.dates[0].name, track.grid, radar_grid, self.aoi, window or None):
                kept = {date: place for date, place in zip(track.dates, track.windows) if overlap(place, subset.window)}
                parts += [_Part(replace(track, dates=tuple(kept), windows=tuple(kept.values())), subset)] * bool(kept)
        if not parts and self.aoi:
            raise not_covered(self.aoi, f"the series from {name}" + " in the window" * bool(self.windows))
        if not parts:
            grid = self.series.tracks[0].grid
            raise InputError(f"The window or extent lies outside the series from {name} ({grid}). Choose one over it.")
        return parts

    def _input_files(self) -> list[str]:
        return [*super()._input_files(), *(self.aoi.files if self.aoi else ())]

    def _products(self) -> list[Product]:
        return [date.product for date in self.series.dates]

    def _log_inputs(self, feedback: Feedback) -> None:
        self._log_input(self.series, feedback)

    def _check_settings(self) -> None:
        check_change_test(self.false_alarm_rate, self.min_change)
        if self.changes and not self.settings.record.joins_dates:
            raise InputError(
                f"The method {self.settings.method} filters each date alone, and the map of changes needs them "
                "filtered together. Leave that map out, or use MuLoG."
            )
        for product in self._products():
            check_is_radar(product)
            self.settings.check(product)
            check_scale(product, self.output_scale)
        for product in (track.dates[0].product for track in self.series.tracks):
            if any(self.settings.floors(product.layout.size) or ()) and product.basis is not None:
                raise InputError(f"{product.name}: a noise floor cannot be set for a series of matrices. Leave it out.")

    @cached_property
    def _plan(self) -> dict[str, _Planned]:
        self._check_settings()
        series, labels, plan = self.series, date_labels(self.series), {}

        def path(*parts: str) -> Path:
            return Path(self.output) / portable("_".join(filter(None, (series.title, *parts))) + ".tif")

        for number, (track, subset) in enumerate(self._parts):
            area, stored = self._parts[number].window, []
            for date, place in zip(track.dates, track.windows):
                product = subset.masking(date.product, place) if subset else date.product
                stored.append(replace(date, product=stored_on(product, self.output_scale)))
            labels.update(zip(stored, [labels[date] for date in track.dates]))
            grid = Grid(area.shape, track.grid.georeferencing.shifted(area)) if subset else track.grid
            track = replace(track, dates=tuple(stored), grid=grid)
            part = f"set{number + 1}" if len(self._parts) > 1 else ""
            for kind, suffix in [("date", "despeckled")] * (not self.stack) + [("before", "before")] * self.before:
                for index, (date, place) in enumerate(zip(track.dates, track.windows)):
                    own = area.relative_to(place).clipped(place.shape)
                    output = product_output(path(labels[date], suffix), date.product, own)
                    plan[f"{kind}:{labels[date]}"] = _Planned(output, kind, number, place.under(own), index)
            for kind, wanted, make in (
                ("stack", self.stack, partial(stack_output, labels=labels)),
                ("mean", self.mean, mean_output),
                ("changes", self.changes and len(track.dates) > 1, changes_output),
            ):
                if wanted:
                    plan[f"{kind}:{part}".rstrip(":")] = _Planned(make(path(part, kind), track), kind, number, area)
        return plan

    def _outputs(self) -> dict[str, Output]:
        return {key: planned.output for key, planned in self._plan.items()}

    def check(self) -> None:
        thread_count(self.threads)
        folder, paths = Path(self.output), [output.path for output in self._outputs().values()]
        check_paths([], [folder] * (not folder.is_dir()), [])
        longest = max(paths, key=lambda path: len(path.name))  # the files are only made once all dates are filtered
        check_paths([path for path in paths if path == longest or path.exists()], [], set(self._input_files()))
        for path in paths:
            check_ours(path)
        tiles = 0  # the filtered dates wait on disk; matrices take their powers and their mean beside them
        for part in self._parts:
            planes = sum(date.product.layout.planes * (1 + bool(date.product.basis)) for date in part.track.dates)
            tiles += 4 * planes * math.prod(part.window.shape)
        needed = tiles + sum(self._sizes().values()) - leftover_bytes(self._staging)
        check_space({paths[0] if folder.is_dir() else folder: needed})

    @property
    def _staging(self) -> Path:
        """The name under which all outputs are staged together, so that they take one folder and one lock."""
        return Path(self.output) / portable(f"{self.series.title}.series")

    def _run(self, feedback: Feedback) -> Result:
        taken = {date for part in self._parts for date in part.track.dates}
        total, written, done = len(taken), {}, 0
        if beside := [date.name for date in self.series.dates if date not in taken]:
            feedback.warn(f"These dates lie outside the area, and are left out: {some(beside)}.")
        plain = replace(self.settings, strength=Settings.strength)  # changes are sought before the strength is applied
        if self.stack and any(product.pass_through for product in self._products()):
            feedback.info("The stack holds the radar bands alone. Write each date by itself to keep the others.")
        tiles, files = tile_folder(self._staging, self.resume), self._fingerprint()
        with self._publishing([self._staging], feedback), tiles as folder:
            for number, (track, subset) in enumerate(self._parts):
                region = subset.region if subset else None
                inputs = files + (region.key if region else "")
                engine = Engine(self.threads, self.scheduler, folder / str(number), inputs)
                stage, done = Stage(feedback, done / total, (done + len(track.dates)) / total), done + len(track.dates)
                dates = SeriesFilter(plain, engine, region)(track, Stage(stage, 0, FILTER_SHARE))
                written.update(self._write(number, dates, region, Stage(stage, FILTER_SHARE, 1)))
            feedback.check_cancelled()
        return Result(with_one_stretch(written), {"dates": total})

    def _write(
        self, number: int, dates: list[FilteredDate], region: Region | None, feedback: Feedback
    ) -> dict[str, Written]:
        track, subset = self._parts[number]
        plan = {key: planned for key, planned in self._plan.items() if planned.track == number}
        finished: dict[str, Written] = {}

        def write(key: str) -> None:
            output, kind, _, window, index = plan[key]
            read, metadata = self._content(plan[key], dates, region)
            # Where the grid that `read` counts on lies on the track's.
            corner = track.windows[index] if kind == "before" else region.window if region else Window(0, 0, 0, 0)
            values = len(output.shown) if kind == "stack" else WORK_VALUES * dates[0].result.layout.size
            settings = {} if kind == "before" else dates[index].calibration.metadata()
            period = period_of(track, index) if kind in ("date", "before") else None
            items = {"MULOG_SOFTWARE": f"mulog-sar {VERSION}", **settings, **metadata, **period_items(period)}
            with output.make_writer(staged_path(self._staging).with_name(output.path.name), items) as writer:
                sink = Sink(output, writer, feedback)
                for block in blocks(output.shape, values, Watcher(feedback.is_cancelled)):
                    planes = read(window.under(block).relative_to(corner))
                    sink.write(block, subset.masked(planes, window.under(block)) if subset else planes)
            finished[key] = sink.written()._replace(period=period)
            feedback.progress(len(finished) / len(plan))

        each(write, plan)
        return {key: finished[key] for key in plan}

    def _content(
        self, planned: _Planned, dates: list[FilteredDate], region: Region | None
    ) -> tuple[Callable[[Window], np.ndarray], Mapping[str, str]]:
        """How to read an output, on the grid of the results or for a copy on the input's, and what it records."""
        (_, kind, _, window, index), track = planned, self._parts[planned.track].track
        date = track.dates[index]
        dated = {**origin(date.product, window.relative_to(track.windows[index])), **time_items(date)}
        if kind == "before":
            return date.product.read, dated
        metadata = {"MULOG_DATES": str(len(dates) if kind != "date" else dates[index].together)}
        if kind != "changes" and self.settings.strength != 1:
            dates = at_strength(dates, track, self.settings.strength, region)
            metadata["MULOG_STRENGTH"] = f"{float(self.settings.strength):g}"
        if kind == "date":
            return dates[index].result.read, metadata | dated
        if kind == "stack":
            return lambda block: np.concatenate([date.result.read(block) for date in dates]), metadata
        if kind == "mean":
            return partial(temporal_mean, dates), metadata
        metadata["MULOG_FALSE_ALARM_RATE"] = f"{self.false_alarm_rate:g}"
        metadata["MULOG_MIN_CHANGE"] = f"{self.min_change:g}"
        return partial(changes, dates, change_stamps(track), self.false_alarm_rate, least_db=self.min_change), metadata
