"""Profiles over time as a chart, in the subset of SVG that both browsers and Qt draw."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from html import escape
from typing import NamedTuple

import numpy as np

from ..series.profiles import ProfileRow

CHART_SIGNATURE = "<!-- A chart by MuLoG, which is replaced with its table. -->"
COLOURS = ["#1f6fb4", "#e8710a", "#2a9d3f", "#d62839", "#8555c2", "#8c5a3c", "#e15fb5", "#12a5b8", "#9a9a14", "#444b55"]

_LEFT, _RIGHT, _ABOVE, _BELOW, _LEGEND_ROW = 46, 16, 26, 26, 18  # margins of a panel, in pixels
_LETTER_WIDTH, _LONGEST_NAME = 7, 40
_DATE_WIDTH, _LEVEL_HEIGHT = 90, 20  # the room that a tick's label needs
_LEAST_RANGE_DB = 4


class _Axis(NamedTuple):
    """Values from `low` to `high`, drawn from pixel `start` to pixel `end`."""

    low: float
    high: float
    start: float
    end: float

    def at(self, value: float) -> float:
        return round(self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start), 1)


def chart(rows: Sequence[ProfileRow], size: tuple[int, int] | None = None, colours: Sequence[str] = COLOURS) -> str:
    """A panel for each band, with a line for each name and orbit. `size` is its width and height in pixels."""
    bands = list(dict.fromkeys(row.band for row in rows))
    width, height = size or (900, 40 + 230 * len(bands))
    named = dict(zip(dict.fromkeys(row.name for row in rows), colours))
    legend, top = _legend(named, width)
    days = [_day(row) for row in rows]
    margin = max(0.02 * (max(days) - min(days)), 0.5)
    across, step = _Axis(min(days) - margin, max(days) + margin, _LEFT, width - _RIGHT), (height - top) / len(bands)
    ticks = _date_ticks(across) if rows[0].time else _number_ticks(across, _DATE_WIDTH)
    panels = (
        _panel([row for row in rows if row.band == band], named, across, ticks, top + number * step, step)
        for number, band in enumerate(bands)
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" '
        f'font-family="sans-serif" font-size="12" fill="#1c2430">{CHART_SIGNATURE}'
        f'<rect width="{width}" height="{height}" fill="#ffffff"/>{legend}{"".join(panels)}</svg>'
    )


def _day(row: ProfileRow) -> float:
    """A row's place along the chart: its days since the year 1, or else its number."""
    return (row.time - datetime.min).total_seconds() / 86400 + 1 if row.time else float(row.date)


def xml_text(text: str) -> str:
    """Any text as the content or an attribute of an XML element, which can hold no control character."""
    return escape(re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text))


def _legend(colours: Mapping[str, str], width: int) -> tuple[str, float]:
    """The names in as many rows as they need, and the height of those."""
    parts, x, y = [], _LEFT, _LEGEND_ROW
    for name, colour in colours.items():
        shown = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        room = 34 + _LETTER_WIDTH * len(shown)
        if x > _LEFT and x + room > width:
            x, y = _LEFT, y + _LEGEND_ROW
        parts.append(f'<path d="M{x} {y - 4}h16" stroke="{colour}" stroke-width="3"/>')
        parts.append(f'<text x="{x + 20}" y="{y}">{xml_text(shown)}</text>')
        x += room
    return "".join(parts), y


def _panel(
    rows: list[ProfileRow],
    colours: Mapping[str, str],
    across: _Axis,
    ticks: dict[float, str],
    top: float,
    height: float,
) -> str:
    known = [row for row in rows if row.name in colours and math.isfinite(row.mean_db)]
    levels = [row.mean_db for row in known] or [0.0]
    margin = max((_LEAST_RANGE_DB - np.ptp(levels)) / 2, 0.06 * np.ptp(levels))
    up = _Axis(min(levels) - margin, max(levels) + margin, top + height - _BELOW, top + _ABOVE)
    parts = [f'<text x="{_LEFT}" y="{up.end - 6:.1f}" font-weight="bold">{xml_text(rows[0].band)} (dB)</text>']
    for level, label in _number_ticks(up, _LEVEL_HEIGHT).items():
        parts.append(f'<path d="M{across.start} {up.at(level)}H{across.end}" stroke="#e2e6ec"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{up.at(level) + 4:.1f}" text-anchor="end">{label}</text>')
    for day, label in ticks.items():
        parts.append(f'<path d="M{across.at(day)} {up.end:.1f}V{up.start + 4:.1f}" stroke="#e2e6ec"/>')
        x = min(across.at(day), across.end + _RIGHT - _LETTER_WIDTH * len(label) / 2)
        parts.append(f'<text x="{x}" y="{up.start + 17:.1f}" text-anchor="middle">{label}</text>')
    parts.append(f'<path d="M{across.start} {up.end:.1f}V{up.start:.1f}H{across.end}" stroke="#526070" fill="none"/>')
    for name, orbit in dict.fromkeys((row.name, row.orbit) for row in known):
        parts += _line([row for row in known if (row.name, row.orbit) == (name, orbit)], colours[name], across, up)
    return "".join(parts)


def _line(rows: list[ProfileRow], colour: str, across: _Axis, up: _Axis) -> Iterator[str]:
    """The dates of one orbit. Others see the ground at another angle, so their lines are apart, and dashed."""
    points = [(across.at(_day(row)), up.at(row.mean_db)) for row in rows]
    dashes = f' stroke-dasharray="{1 + 6 / rows[0].orbit:.0f},3"' if rows[0].orbit else ""
    places = " ".join(f"{x},{y}" for x, y in points)
    yield f'<polyline points="{places}" fill="none" stroke="{colour}" stroke-width="1.8"{dashes}/>'
    for (x, y), row in zip(points, rows):
        tip = f"{xml_text(row.name)}, {row.date}: {row.mean_db:.1f} dB"
        yield f'<circle cx="{x}" cy="{y}" r="2.8" fill="{colour}"><title>{tip}</title></circle>'


def _most_ticks(axis: _Axis, room: int) -> int:
    return max(int(abs(axis.end - axis.start) // room), 2)


def _number_ticks(axis: _Axis, room: int) -> dict[float, str]:
    """Round whole numbers on the axis, with their labels."""
    steps = (size * 10**power for power in range(9) for size in (1, 2, 5))
    step = next(step for step in steps if axis.high - axis.low <= step * _most_ticks(axis, room))
    values = range(math.ceil(axis.low / step) * step, math.floor(axis.high) + 1, step)
    return {value: str(value).replace("-", "−") for value in values}


def _date_ticks(axis: _Axis) -> dict[float, str]:
    """The first days of months or years, or single days if the axis is too short for those."""
    days = [date.fromordinal(day) for day in range(math.ceil(axis.low), math.floor(axis.high) + 1)]
    most, firsts = _most_ticks(axis, _DATE_WIDTH), [day for day in days if day.day == 1]
    if len(firsts) < 3:
        return {day.toordinal(): day.isoformat() for day in days[:: math.ceil(len(days) / most)]}
    months = next(step for step in (1, 2, 3, 6, *range(12, 12 * len(firsts), 12)) if len(firsts) <= step * most)
    chosen = (day for day in firsts if (12 * day.year + day.month - 1) % months == 0)
    return {day.toordinal(): f"{day:%Y}" if months >= 12 else f"{day:%Y-%m}" for day in chosen}
