"""The mean backscatter of points and polygons on each date."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields.windows import Window, cut, overlap
from ..geodata.features import Features, Footprint
from ..noise.floor.included import less_thermal_noise
from ..products import Product
from ..products.storage.paths import some
from ..runtime.parallel import each
from ..runtime.progress import Stage, Watcher
from .reading import Acquisition, channels_of
from .reading.tracks import orbits_of

_BLOCK = 512  # pixels a side that are read at once


class ProfileRow(NamedTuple):
    """The mean power of one area, date and band, and the number of its pixels that have data.

    `date` is text in ISO 8601, or the date's number from 1 if it has no `time`. `mean_db` is NaN without pixels, or if
    the mean is not positive. Dates of one `orbit` are seen from the same direction.
    """

    name: str
    date: str
    band: str
    mean_db: float
    pixels: int
    time: datetime | None
    orbit: int


def profiles_of(dates: Sequence[Acquisition], areas: Features, feedback: Feedback) -> list[ProfileRow]:
    """A row for each area, date and band, in that order. Dates may lie on different grids."""
    totals: dict[Acquisition, np.ndarray] = {}
    for alike, footprints in _footprints(dates, areas, feedback):
        stage = Stage(feedback, len(totals) / len(dates), (len(totals) + len(alike)) / len(dates))
        totals.update(zip(alike, _totals([date.product for date in alike], footprints, len(areas.items), stage)))
    names, labels, orbits = _distinct_names(areas), _date_texts(dates), orbits_of(dates)
    if empty := [name for area, name in enumerate(names) if not any(one[1, area].any() for one in totals.values())]:
        if len(empty) == len(names):
            raise InputError(
                f"No feature of {areas.name} covers a pixel with data in {dates[0].name} or the other dates. "
                "Check their place and their coordinate system."
            )
        feedback.warn(f"These features of {areas.name} have no pixel with data on any date: {some(empty)}.")
    return [
        ProfileRow(name, label, band, _mean_db(power, count), int(count), date.time, orbit)
        for area, name in enumerate(names)
        for date, label, orbit in zip(dates, labels, orbits)
        for band, power, count in zip(_band_names(date.product), *totals[date][:, area])
    ]


def _footprints(
    dates: Sequence[Acquisition], areas: Features, feedback: Feedback
) -> list[tuple[list[Acquisition], list[Footprint]]]:
    """The dates of each grid, with the areas' pixels on it. A grid may miss the areas, but not all grids."""
    found, refusals, left = [], [], list(dates)
    while left:
        first = left[0].product
        alike = [date for date in left if date.product.grid.matches(first.grid)]
        left = [date for date in left if date not in alike]
        try:
            # An area that lies beside a date shows in that date's row, and needs no warning of its own.
            is_placed = bool(first.georeferencing.crs)
            found.append((alike, areas.on(first, Watcher(feedback.is_cancelled) if is_placed else feedback)))
        except InputError as refusal:
            refusals.append(refusal)
            found.append((alike, []))
    if len(refusals) == len(found):
        raise refusals[0]
    if refusals:
        feedback.warn(f"Some dates have empty rows. {refusals[0]}")
    return found


def _totals(products: list[Product], footprints: list[Footprint], areas: int, feedback: Feedback) -> list[np.ndarray]:
    """For each product, the sum of the powers and the count of the pixels, as `(2, areas, bands)`."""
    totals = [np.zeros((2, areas, product.layout.size)) for product in products]
    blocks = list(_blocks(footprints))
    for done, (window, inside) in enumerate(blocks):
        parts = [(one.feature.number - 1, overlap(window, one.window)) for one in inside]
        masks = [
            (area, part.in_first, one.holds(window.under(part.in_first)))
            for one, (area, part) in zip(inside, parts)
            if part
        ]

        def add(number: int, window: Window = window, masks: list[tuple[int, Window, np.ndarray]] = masks) -> None:
            product = products[number]
            powers = less_thermal_noise(product).read(window)[product.layout.diagonal]
            for area, part, mask in masks:
                values = part.of(powers)[:, mask]
                known = np.isfinite(values)
                totals[number][:, area] += values.sum(axis=1, where=known, dtype=float), known.sum(axis=1)

        each(add, range(len(products)))
        feedback.check_cancelled()
        feedback.progress((done + 1) / len(blocks))
    return totals


def _blocks(footprints: list[Footprint]) -> Iterator[tuple[Window, list[Footprint]]]:
    """Windows that hold all the footprints' pixels once, each with those that it touches. Neighbours share a read."""
    touching: dict[Window, list[Footprint]] = {}
    for one in footprints:
        top, left = one.window.row % _BLOCK, one.window.column % _BLOCK
        row, column, rows, columns = one.window
        for block in cut(Window(row - top, column - left, rows + top, columns + left), (_BLOCK, _BLOCK)):
            touching.setdefault(Window(block.row, block.column, _BLOCK, _BLOCK), []).append(one)
    for block, inside in sorted(touching.items(), key=lambda item: item[0]):
        starts = np.maximum(np.min([one.window[:2] for one in inside], axis=0), block[:2])
        ends = np.max([np.add(one.window[:2], one.window.shape) for one in inside], axis=0)
        yield Window(*starts.tolist(), *(np.minimum(ends, np.add(block[:2], _BLOCK)) - starts).tolist()), inside


def _mean_db(power: float, count: float) -> float:
    return float(10 * np.log10(power / count)) if power > 0 else float("nan")


def _band_names(product: Product) -> list[str]:
    return list(product.channels) if product.basis else channels_of(product)


def _distinct_names(areas: Features) -> list[str]:
    """The areas' names. Those that several share get the feature's number."""
    counts = Counter(one.name for one in areas.items)
    return [one.name + f" ({one.number})" * (counts[one.name] > 1) for one in areas.items]


def _date_texts(dates: Sequence[Acquisition]) -> list[str]:
    """The days; with the times if two dates share a day, so that the column has one form."""
    days = [date.time.date() for date in dates if date.time]
    form = "%Y-%m-%d" if len(set(days)) == len(days) else "%Y-%m-%dT%H:%M:%S"
    return [date.time.strftime(form) if date.time else str(number) for number, date in enumerate(dates, 1)]
