"""Filter a time series into a folder."""

from __future__ import annotations

import math
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...fields.windows import Window, blocks
from ...filters.settings import Settings
from ...products import Product
from ...products.names import channel_in
from ...products.scales import check_scale
from ...runtime.parallel import each, thread_count
from ...runtime.progress import Stage, Watcher
from ...series.filtering import FilteredDate, SeriesFilter, at_strength
from ...series.reading import Series, Track
from ...series.summaries import changes, temporal_mean
from ...tiling.engine import Engine
from ...version import VERSION
from ..output.checks import as_output_error, check_ours, check_paths, check_space
from ..output.outputs import Output, Sink, Written, product_output, stored_on
from ..output.series import changes_output, date_labels, mean_output, period_of, stack_output, time_items
from ..output.staging import leftover_bytes, saved_tiles, staged, staged_path
from .base import Job, PathName, Result, check_is_radar, origin

FILTER_SHARE = 0.8
FALSE_ALARM_RANGE = 1e-9, 0.5
WORK_VALUES = 12  # for each plane of a pixel, while a summary is made


class _Planned(NamedTuple):
    """An output of the track number `track`: that of its date number `date`, or else a summary."""

    output: Output
    kind: str
    track: int
    date: int = 0


@dataclass(frozen=True)
class DespeckleSeries(Job):
    """One GeoTIFF in the folder `output` for each date, on its own grid; or with `stack`, one for all.

    `mean` and `changes` add the temporal mean and the change map. `false_alarm_rate` is the share of unchanged pixels
    in which that map shows any change. The other fields are as for `Despeckle`. MuLoG filters the dates together,
    and any other method each date alone. `before` adds a copy of each date, with the scale and the stretch of the
    results.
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

    def _products(self) -> list[Product]:
        return [date.product for date in self.series.dates]

    def _log_inputs(self, feedback: Feedback) -> None:
        for line in self.series.describe():
            feedback.info(line)
        for line in self.series.warnings:
            feedback.warn(line)

    def _check_settings(self) -> None:
        rate, (least, most) = self.false_alarm_rate, FALSE_ALARM_RANGE
        if not (isinstance(rate, Real) and least <= rate <= most):
            raise InputError(f"The false-alarm rate must lie from {least:g} to {most:g}, not {rate!r}.")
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
            return Path(self.output) / ("_".join(filter(None, (series.title, *parts))) + ".tif")

        for number, track in enumerate(series.tracks):
            stored = [replace(date, product=stored_on(date.product, self.output_scale)) for date in track.dates]
            labels.update(zip(stored, [labels[date] for date in track.dates]))
            track = replace(track, dates=tuple(stored))
            part = f"set{number + 1}" if len(series.tracks) > 1 else ""
            for kind, suffix in [("date", "despeckled")] * (not self.stack) + [("before", "before")] * self.before:
                for index, date in enumerate(track.dates):
                    output = product_output(path(labels[date], suffix), date.product, Window.whole(date.product.shape))
                    plan[f"{kind}:{labels[date]}"] = _Planned(output, kind, number, index)
            for kind, wanted, make in (
                ("stack", self.stack, partial(stack_output, labels=labels)),
                ("mean", self.mean, mean_output),
                ("changes", self.changes and len(track.dates) > 1, changes_output),
            ):
                if wanted:
                    plan[f"{kind}:{part}".rstrip(":")] = _Planned(make(path(part, kind), track), kind, number)
        return plan

    def _outputs(self) -> dict[str, Output]:
        return {key: planned.output for key, planned in self._plan.items()}

    def check(self) -> None:
        thread_count(self.threads)
        folder, paths = Path(self.output), [output.path for output in self._outputs().values()]
        check_paths([], [folder] * (not folder.is_dir()), [])
        if folder.is_dir():
            check_paths([path for path in paths if path.exists()] or paths[:1], [], set(self._input_files()))
            for path in paths:
                check_ours(path)
        tiles = 0  # the filtered dates wait on disk; matrices take their powers and their mean beside them
        for track in self.series.tracks:
            planes = sum(date.product.layout.planes * (1 + bool(date.product.basis)) for date in track.dates)
            tiles += 4 * planes * math.prod(track.grid.shape)
        needed = tiles + sum(self._sizes().values()) - leftover_bytes(self._staging)
        check_space({paths[0] if folder.is_dir() else folder: needed})

    @property
    def _staging(self) -> Path:
        """The name under which all outputs are staged together, so that they take one folder and one lock."""
        return Path(self.output) / f"{self.series.title}.series"

    def _run(self, feedback: Feedback) -> Result:
        total, written, done = len(self.series.dates), {}, 0
        plain = replace(self.settings, strength=Settings.strength)  # changes are sought before the strength is applied
        if self.stack and any(product.pass_through for product in self._products()):
            feedback.info("The stack holds the radar bands alone. Write each date by itself to keep the others.")
        with _made(Path(self.output)), staged([self._staging], feedback.info), self._tile_folder() as folder:
            engine = Engine(self.threads, self.scheduler, folder, self._fingerprint())
            for number, track in enumerate(self.series.tracks):
                stage, done = Stage(feedback, done / total, (done + len(track.dates)) / total), done + len(track.dates)
                dates = SeriesFilter(plain, engine.part(str(number)))(track, Stage(stage, 0, FILTER_SHARE))
                written.update(self._write(number, dates, Stage(stage, FILTER_SHARE, 1)))
            feedback.check_cancelled()
        return Result(_with_one_stretch(written), {"dates": total})

    @contextmanager
    def _tile_folder(self) -> Iterator[Path]:
        """A series always keeps its tiles on disk. Without `resume`, they belong to this run alone."""
        folder = saved_tiles(self._staging)
        with ExitStack() as stack:
            if not self.resume:
                shutil.rmtree(folder, ignore_errors=True)
                stack.callback(shutil.rmtree, folder, ignore_errors=True)
            yield folder

    def _write(self, number: int, dates: list[FilteredDate], feedback: Feedback) -> dict[str, Written]:
        track = self.series.tracks[number]
        plan = {key: planned for key, planned in self._plan.items() if planned.track == number}
        finished: dict[str, Written] = {}

        def write(key: str) -> None:
            output, kind, _, index = plan[key]
            read, metadata = self._content(kind, track, dates, index)
            values = len(output.shown) if kind == "stack" else WORK_VALUES * dates[0].result.layout.size
            settings = {} if kind == "before" else dates[index].calibration.metadata()
            items = {"MULOG_SOFTWARE": f"mulog-sar {VERSION}", **settings, **metadata}
            with output.make_writer(staged_path(self._staging).with_name(output.path.name), items) as writer:
                sink = Sink(output, writer, feedback)
                for block in blocks(output.shape, values, Watcher(feedback.is_cancelled)):
                    sink.write(block, read(block))
            period = period_of(track, index) if kind in ("date", "before") else None
            finished[key] = sink.written()._replace(period=period)
            feedback.progress(len(finished) / len(plan))

        each(write, plan)
        return {key: finished[key] for key in plan}

    def _content(
        self, kind: str, track: Track, dates: list[FilteredDate], index: int
    ) -> tuple[Callable[[Window], np.ndarray], Mapping[str, str]]:
        """How to read a window of an output, and what it records."""
        date, place = track.dates[index], track.windows[index]
        dated = {**origin(date.product, Window.whole(place.shape)), **time_items(date)}
        if kind == "before":
            return date.product.read, dated
        metadata = {"MULOG_DATES": str(len(dates) if kind != "date" else dates[index].together)}
        if kind != "changes" and self.settings.strength != 1:
            dates = at_strength(dates, track, self.settings.strength)
            metadata["MULOG_STRENGTH"] = f"{float(self.settings.strength):g}"
        if kind == "date":
            return lambda window: dates[index].result.read(place.under(window)), metadata | dated
        if kind == "stack":
            return lambda window: np.concatenate([date.result.read(window) for date in dates]), metadata
        if kind == "mean":
            return partial(temporal_mean, dates), metadata
        stamps = [int(f"{date.time:%Y%m%d}") if date.time else n for n, date in enumerate(track.dates, 1)]
        metadata["MULOG_FALSE_ALARM_RATE"] = f"{self.false_alarm_rate:g}"
        return partial(changes, dates, stamps, self.false_alarm_rate), metadata


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    """The folder exists within the block. One that this made is removed again if it stays empty."""
    is_new = not folder.is_dir()
    with as_output_error(folder):
        folder.mkdir(exist_ok=True)
    try:
        yield
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _with_one_stretch(written: dict[str, Written]) -> dict[str, Written]:
    """All dates of one channel and scale get the same limits, so that what looks brighter on a date is brighter.

    Copies of the input take those of the results.
    """
    limits: dict[tuple[str, str], tuple[float, float]] = {}
    fields = {key: one for key, one in written.items() if one.role == "field"}
    kinds = {band: (band.quantity, channel_in(band.name)) for one in fields.values() for band in one.bands}
    if not all(channel for _, channel in kinds.values()):
        kinds = {band: (band.quantity, "") for band in kinds}
    for band in (band for key, one in fields.items() if not key.startswith("before:") for band in one.bands):
        low, high = limits.get(kinds[band], (band.low, band.high))
        limits[kinds[band]] = min(low, band.low), max(high, band.high)
    for band, kind in kinds.items():
        limits.setdefault(kind, (band.low, band.high))
    for key, one in fields.items():
        bands = (band._replace(low=limits[kinds[band]][0], high=limits[kinds[band]][1]) for band in one.bands)
        written[key] = one._replace(bands=tuple(bands))
    return written
