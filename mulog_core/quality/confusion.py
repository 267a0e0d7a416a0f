"""A confusion matrix and its accuracies, and the page that reports a classification."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from ..views.ramps import Category
from .page import document
from .pictures import png_address

_STYLE = """
.matrix { overflow-x: auto } .matrix td, .matrix th { padding: .25em .5em }
.matrix td, .matrix thead th { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.matrix .right { background: #e3f3e6; font-weight: 600 } .matrix .none { color: #aab3bf }
.swatch { display: inline-block; width: .9em; height: .9em; margin-right: .4em; border: 1px solid #526070 }
.map { flex: 3 1 480px } .map img { image-rendering: pixelated } .row table { align-self: flex-start }
"""


@dataclass(frozen=True, eq=False)
class Confusion:
    """`counts` of pixels, with a row for each known class of `categories`, and a column for each class found.

    `notes` say which pixels they are. A figure with no pixel to go on is NaN.
    """

    categories: Sequence[Category]
    counts: np.ndarray
    notes: Sequence[str] = ()

    @property
    def overall(self) -> float:
        """The share of all pixels that are right."""
        return float(_share(self.counts.trace(), self.counts.sum()))

    @property
    def kappa(self) -> float:
        """Cohen's kappa: the agreement beyond that of chance, as a share of the most that there could be."""
        shares = _share(self.counts, self.counts.sum())
        chance = (shares.sum(axis=0) * shares.sum(axis=1)).sum()
        return float(_share(self.overall - chance, 1 - chance))

    @property
    def producers(self) -> np.ndarray:
        """For each class, the share of its pixels that were found."""
        return _share(self.counts.diagonal(), self.counts.sum(axis=1))

    @property
    def users(self) -> np.ndarray:
        """For each class, the share of the pixels given to it that belong to it."""
        return _share(self.counts.diagonal(), self.counts.sum(axis=0))

    def numbers(self) -> dict[str, float]:
        """Every figure by name. Those of classes end in their values, the known class first."""
        values = [category.value for category in self.categories]
        return {
            "overall_accuracy": self.overall,
            "kappa": self.kappa,
            "held_out_pixels": float(self.counts.sum()),
            **{f"producers_accuracy_{value}": float(share) for value, share in zip(values, self.producers)},
            **{f"users_accuracy_{value}": float(share) for value, share in zip(values, self.users)},
            **{f"confusion_{values[i]}_{values[j]}": float(count) for (i, j), count in np.ndenumerate(self.counts)},
        }

    @property
    def summary(self) -> str:
        figures = f"Overall accuracy {_percent(self.overall)} and kappa {self.kappa:.3f}"
        return f"{figures}, on {self.counts.sum():,} held-out pixels."

    def _cells(self) -> list[list[str]]:
        """The table without its first column."""
        rows = ([*map(str, row), _percent(share)] for row, share in zip(self.counts, self.producers))
        return [[*(str(one.value) for one in self.categories), "Producer's"], *rows, [*map(_percent, self.users), ""]]

    def lines(self) -> list[str]:
        """The table and its summary, for a log."""
        cells, names = self._cells(), ["", *(" ".join(title_of(one).split()) for one in self.categories), "User's"]
        widths, first = [max(map(len, column)) for column in zip(*cells)], max(map(len, names))
        table = [
            " ".join([name.ljust(first), *map(str.rjust, row, widths)]).rstrip() for name, row in zip(names, cells)
        ]
        return [*self.notes, "Confusion matrix (rows: known class; columns: class found):", *table, self.summary]

    def html(self) -> str:
        (*head, last), *rows = self._cells()
        heads = "".join(
            f'<th title="{escape(one.label)}">{_swatch(one)}{text}</th>' for one, text in zip(self.categories, head)
        )
        names = [*(_swatch(one) + escape(title_of(one)) for one in self.categories), "User's"]
        body = "".join(
            f"<tr><th>{name}</th>"
            + "".join(
                f'<td class="{"right" if i == j and text else "none" * (text == "0")}">{text}</td>'
                for j, text in enumerate(row)
            )
            + "</tr>"
            for i, (name, row) in enumerate(zip(names, rows))
        )
        return f"""<h2>Accuracy</h2><p><strong>{self.summary}</strong></p>
<div class="matrix"><table><thead><tr><th></th>{heads}<th>{last}</th></tr></thead>{body}</table></div>
<p>Each row is a known class, and each column the class that was found. The producer's accuracy is the share of a
class that was found. The user's accuracy is the share of what was found that is right.</p>
<p>{escape(" ".join(self.notes))}
The figures describe the labelled pixels, which are not a random sample of the map.</p>"""


def classification_page(
    title: str,
    categories: Sequence[Category],
    pixels: np.ndarray,
    overview: np.ndarray,
    confusion: Confusion | None,
    facts: Iterable[tuple[str, str]],
) -> str:
    """Compose the report. `pixels` counts each category on the map; `overview` has their numbers, or −1."""
    colours = np.array([*(list(bytes.fromhex(f"{one.colour[1:]}ff")) for one in categories), [0] * 4], np.uint8)
    legend = "".join(
        f"<tr><th>{_swatch(one)}{escape(title_of(one))}</th>"
        f'<td class="value">{count:,}</td><td class="value">{_percent(share)}</td></tr>'
        for one, count, share in zip(categories, pixels, _share(pixels, pixels.sum()))
    )
    body = f"""<h2>The map</h2><div class="row">
<figure class="map"><img alt="The classes" src="{png_address(colours.T[:, overview])}"></figure>
<table><tr><th>Class</th><th>Pixels</th><th>Share</th></tr>{legend}</table></div>
{confusion.html() if confusion else "<p>No labelled pixel was held out, so the accuracy is not known.</p>"}"""
    return document(f"Wishart classification: {title}", body, facts, _STYLE)


def _share(part: np.ndarray | float, whole: np.ndarray | float) -> np.ndarray:
    return part / np.where(np.greater(whole, 0), whole, np.nan)


def _percent(share: float) -> str:
    return "n/a" if math.isnan(share) else f"{share:.1%}"


def title_of(category: Category) -> str:
    """A class's value and its name, unless the name gives the value."""
    return (
        category.label
        if category.label.removeprefix("Class ").split()[:1] == [str(category.value)]
        else f"{category.value} {category.label}"
    )


def _swatch(category: Category) -> str:
    return f'<span class="swatch" style="background: {escape(category.colour)}"></span>'
