"""The files of a series: their names, their bands and what they record."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from ...fields.windows import Window
from ...products import FieldWriter, GeoTiffWriter, Schema
from ...products.formats.times import TIME_KEY
from ...products.scales import PLAIN_DB
from ...products.schema import FORMAT_VERSION, VERSION_KEY
from ...products.storage import paths
from ...products.writers.base import Writer
from ...products.writers.file_names import folded, portable
from ...series.reading import Acquisition, Series, Track, channels_of
from ...series.reading.dates import time_in
from ...series.summaries import channels_in
from ...views.ramps import RAMPS, Category, spread_over
from .outputs import Output, field_output, view_output

PERIOD_KEY = "MULOG_PERIOD"
CHANGE_BANDS = ("number of changes", "count"), ("date of the largest", "date"), ("size of the largest", "change")


def date_labels(series: Series) -> dict[Acquisition, str]:
    """YYYYMMDD for each date; with its time, and then a number, if several share it. A number for an unknown date."""
    dates, digits = series.dates, max(len(str(len(series.dates))), 2)
    numbers, labels = Counter[str](), []
    for date in dates:
        numbers[date.stack] += 1
        stack = f"{portable(paths.readable(paths.stem(date.stack)))}_" if date.stack else ""
        labels.append(f"{date.time:%Y%m%d}" if date.time else f"{stack}{numbers[date.stack]:0{digits}}")
    counts = Counter(labels)
    labels = [f"{d.time:%Y%m%dT%H%M%S}" if d.time and counts[label] > 1 else label for d, label in zip(dates, labels)]
    counts, seen = Counter(map(folded, labels)), Counter[str]()
    for number, label in enumerate(map(folded, labels)):
        seen[label] += 1
        labels[number] += f"_{seen[label]}" * (counts[label] > 1)
    return dict(zip(dates, labels))


def time_items(date: Acquisition) -> dict[str, str]:
    """The metadata that dates an output, and by which it is read again."""
    return {TIME_KEY: f"{date.time.isoformat()}Z"} if date.time else {}


def period_of(track: Track, index: int) -> tuple[datetime, datetime] | None:
    """From a date's time until just before the next day that has one; for the last, as long as the gap before it."""
    start, times = track.dates[index].time, [date.time for date in track.dates if date.time]
    if start is None:
        return None
    later = [time for time in times if time.date() > start.date()]
    earlier = [time for time in times if time.date() < start.date()]
    gap = later[0] - start if later else start - earlier[-1] if earlier else timedelta(days=1)
    return start, start + gap - timedelta(seconds=1)


def period_items(period: tuple[datetime, datetime] | None) -> dict[str, str]:
    """The metadata by which a viewer knows for how long to show a date: an interval in ISO 8601."""
    return {PERIOD_KEY: "/".join(f"{time.isoformat()}Z" for time in period)} if period else {}


def parse_period(text: str) -> tuple[datetime, datetime] | None:
    """The period that `period_items` wrote, or None for any other text."""
    start, _, end = map(time_in, text.partition("/"))
    return (start, end) if start and end else None


def mean_output(path: Path, track: Track) -> Output:
    """For the temporal mean. Each channel is on the scale of the first date that has it."""
    schema = track.dates[0].product.schema
    if schema.basis is None:
        bands = [(date, band) for date in reversed(track.dates) for band in range(date.product.layout.size)]
        first = {channels_of(date.product)[band]: (date, band) for date, band in bands}
        names = channels_in([channels_of(date.product) for date in track.dates])
        schema = _intensities(names, map(first.__getitem__, names))
    return field_output(path, schema, track.grid.shape, track.grid.georeferencing)


def _intensities(names: Iterable[str], bands: Iterable[tuple[Acquisition, int]]) -> Schema:
    schemas = [(date.product.schema, band) for date, band in bands]
    scalings = tuple(schema.db_scalings[band] for schema, band in schemas)
    scales = tuple(schema.scales[band] for schema, band in schemas)
    quantities = {schema.calibration for schema, _ in schemas}
    calibration = quantities.pop() if len(quantities) == 1 else ""
    return Schema("intensity", tuple(names), None, scales, scalings if set(scalings) != {PLAIN_DB} else (), calibration)


def stack_output(path: Path, track: Track, labels: Mapping[Acquisition, str]) -> Output:
    """For the planes of all dates, each named after its channel and its date."""
    shape, place, is_matrix = track.grid.shape, track.grid.georeferencing, track.dates[0].product.basis is not None
    bands = [(date, plane) for date in track.dates for plane in range(date.product.layout.planes)]
    own = {date: date.product.band_names if is_matrix else channels_of(date.product) for date in track.dates}
    names = [f"{own[date][plane]}_{labels[date]}".removeprefix("power_") for date, plane in bands]
    items = [{**date.product.acquisition, **time_items(date)} for date, _ in bands]
    schema = Schema.intensities(tuple(names)) if is_matrix else _intensities(names, bands)

    def make_writer(target: Path, metadata: Mapping[str, str]) -> Writer:
        if not is_matrix:
            return FieldWriter(target, shape, schema, georeferencing=place, metadata=metadata, band_metadata=items)
        metadata = {**metadata, VERSION_KEY: str(FORMAT_VERSION)}
        return GeoTiffWriter(target, shape, names, georeferencing=place, metadata=metadata, band_metadata=items)

    output = field_output(path, schema, shape, place)
    powers = [number for number, (date, plane) in enumerate(bands) if plane in date.product.layout.diagonal]
    return replace(output, make_writer=make_writer, shown={plane: output.shown[plane] for plane in powers})


def change_stamps(track: Track) -> list[int]:
    """The value that stands for each date in a change map: YYYYMMDD, or its number from 1 if it has no time."""
    return [int(f"{date.time:%Y%m%d}") if date.time else number for number, date in enumerate(track.dates, 1)]


def changes_output(path: Path, track: Track) -> Output:
    """For the change map. Each date that can show a change is a class, with a colour by its rank."""
    output = view_output(path, "changes", track.grid, Window.whole(track.grid.shape), CHANGE_BANDS)
    later = list(zip(change_stamps(track), track.dates))[1:]
    labels = {stamp: f"{date.time:%Y-%m-%d}" if date.time else str(stamp) for stamp, date in later}
    dates = tuple(map(Category, labels, labels.values(), spread_over(RAMPS["date"], len(labels))))
    shown = {n: one._replace(categories=dates) if one.quantity == "date" else one for n, one in output.shown.items()}
    return replace(output, shown=shown)
