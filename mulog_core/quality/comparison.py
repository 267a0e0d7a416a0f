"""The HTML of a comparison of filters. Every text that comes from a user or a file is escaped here."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from .page import FIGURES, document
from .pictures import png_address

_FLAT_NOTE = (
    "The equivalent number of looks (ENL), mean² / variance, in the tenth of the 16×16 blocks with the flattest "
    "neighbours in the input: the same blocks for all. Higher is smoother, but blur raises it too, so look at the "
    "ratio images."
)
# name: heading, format, how to read it
_COLUMNS = {
    "flat_after": ("Looks, flat ground", "{:.1f}", _FLAT_NOTE),
    "enl_after": ("Looks, all ground", "{:.1f}", "The same in the median block. Edges and texture lower it."),
    **{name: FIGURES[name] for name in ("bias", "ratio_mean", "ratio_enl")},
    "seconds": (
        "Time",
        "{:.2f} s",
        "Fitting, reading and filtering, without the estimate of the noise that all share.",
    ),
}
_STYLE = """
.crops { display: grid; grid-template-columns: repeat(auto-fit, minmax(170px, 1fr)); gap: 12px 8px }
.crops figure { max-width: 420px } .crops img { display: block; margin-bottom: 4px }
.crops figcaption { white-space: nowrap; overflow: hidden; text-overflow: ellipsis }
thead th { color: #526070 } th.value { text-align: right } .figures td { overflow-wrap: normal }
"""


class Entry(NamedTuple):
    """One filter: its settings in words, and its figures, keyed as the columns are."""

    title: str
    reference: str
    options: str
    figures: Mapping[str, float]


class Shown(NamedTuple):
    """RGBA pictures of one crop. The input has no ratio."""

    caption: str
    picture: np.ndarray
    ratio: np.ndarray | None


def summary(entry: Entry) -> str:
    """The main figures as a line for the log."""
    looks, bias, time = (_cell(name, entry.figures[name]) for name in ("flat_after", "bias", "seconds"))
    return f"{entry.title}: {looks} looks on flat ground, bias {bias}, {time}."


def comparison_page(
    title: str,
    entries: Sequence[Entry],
    looks: float,
    galleries: Mapping[str, Sequence[Shown]],
    facts: Iterable[tuple[str, str]],
) -> str:
    """Compose the page. `looks` are the input's, and `galleries` maps each heading to the pictures of one crop."""
    headings = "".join(f'<th class="value">{heading}</th>' for heading, _, _ in _COLUMNS.values())
    first = entries[0].figures
    rows = [
        _row("Input", {"flat_after": first["flat_before"], "enl_after": first["enl_before"]}),
        *(_row(entry.title, entry.figures, entry.options) for entry in entries),
        _row("Ideal", {"bias": 0, "ratio_mean": 1, "ratio_enl": looks}),
    ]
    legend = "<br>".join(f"<b>{heading}.</b> {escape(note)}" for heading, _, note in _COLUMNS.values())
    crops = "".join(
        f'<h2>{escape(heading)}</h2><div class="crops">{"".join(map(_figure, shown))}</div>'
        for heading, shown in galleries.items()
    )
    sources = {entry.title.partition(",")[0]: entry.reference for entry in entries if entry.reference}
    body = f"""<table class="figures"><thead><tr><th>Filter</th>{headings}<th>Settings</th></tr></thead>
{"".join(rows)}</table><p>{legend}</p>
{crops}
<p>All pictures share one stretch in dB, and the crops were chosen on the input alone. Under each result is its ratio
image, input / result, on one grey scale. It should look like noise: any edge or shape in it was blurred.</p>"""
    return document(f"Speckle filters compared: {title}", body, [*facts, *sources.items()], _STYLE)


def _cell(name: str, value: float | None) -> str:
    return "" if value is None else "n/a" if math.isnan(value) else _COLUMNS[name][1].format(value)


def _row(title: str, figures: Mapping[str, float], note: str = "") -> str:
    values = "".join(f'<td class="value">{_cell(name, figures.get(name))}</td>' for name in _COLUMNS)
    return f'<tr><th>{escape(title)}</th>{values}<td class="note">{escape(note)}</td></tr>'


def _figure(shown: Shown) -> str:
    text = escape(shown.caption)
    pictures = {text: shown.picture, f"Ratio image of {text}": shown.ratio}
    images = "".join(
        f'<img alt="{alt}" src="{png_address(rgba)}">' for alt, rgba in pictures.items() if rgba is not None
    )
    return f'<figure><figcaption title="{text}">{text}</figcaption>{images}</figure>'
