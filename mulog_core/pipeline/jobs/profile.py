"""The backscatter of points and polygons over time, as a table and a chart."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...errors import OutputError
from ...feedback import Feedback
from ...geodata.features import Features
from ...products import Product
from ...products.storage.paths import readable
from ...quality.chart import CHART_SIGNATURE, COLOURS, chart
from ...quality.page import document
from ...series.profiles import ProfileRow, profiles_of
from ...series.reading import Dates
from ..output.outputs import Output, Written
from ..output.staging import staged_path
from .base import Job, PathName, Result

COLUMNS = "name", "date", "band", "mean_db", "pixels"
_MOST_CHARTS = 20
_FORMULA_STARTS = tuple("=+-@")


@dataclass(frozen=True)
class Profile(Job):
    """Writes the mean power of each of the `areas` on each of the `dates` to the CSV file `output`.

    `chart` is a web page or an SVG picture. With None, it is a page beside `output`.
    """

    dates: Dates
    areas: Features
    output: PathName
    chart: PathName | None = None

    def _products(self) -> list[Product]:
        return [date.product for date in self.dates.dates]

    def _input_files(self) -> list[str]:
        return [*super()._input_files(), *self.areas.files]

    def _outputs(self) -> dict[str, Output]:
        return {}

    def _reports(self) -> list[Path]:
        return [Path(self.output), Path(self.output).with_suffix(".html") if self.chart is None else Path(self.chart)]

    def _log_inputs(self, feedback: Feedback) -> None:
        self._log_input(self.dates, feedback)
        if uncalibrated := next((product.uncalibrated for product in self._products() if product.uncalibrated), ""):
            feedback.warn(uncalibrated)

    def check(self) -> None:
        if Path(self.output).suffix.lower() != ".csv":
            raise OutputError(f"Cannot write {self.output}: the table is written as CSV. End the name with .csv.")
        drawn = self._reports()[1]
        if drawn.suffix.lower() not in (".html", ".htm", ".svg"):
            raise OutputError(
                f"Cannot write {drawn}: the chart is a page or a picture. End the name with .html or .svg."
            )
        super().check()
        if self.chart is None and drawn.is_file() and CHART_SIGNATURE.encode() not in drawn.read_bytes():
            raise OutputError(f"{drawn} would be replaced, and MuLoG did not write it. Give the chart another name.")

    def _run(self, feedback: Feedback) -> Result:
        (table, drawn), rows = self._reports(), profiles_of(self.dates.dates, self.areas, feedback)
        per_area, is_picture = len(rows) // len(self.areas.items), drawn.suffix.lower() == ".svg"
        size = per_area * len(COLOURS)
        charts = [chart(rows[at : at + size]) for at in range(0, len(rows), size)[: 1 if is_picture else _MOST_CHARTS]]
        shown = min(len(charts) * len(COLOURS), len(self.areas.items))
        areas = f"{shown} of the {len(self.areas.items)} in {readable(Path(self.areas.name).name)}"
        if shown < len(self.areas.items):
            feedback.info(f"The chart shows the first {areas}. The table has them all.")
        feedback.check_cancelled()
        with self._publishing([table, drawn], feedback):
            staged_path(table).write_bytes(as_csv(rows))
            staged_path(drawn).write_bytes((charts[0] if is_picture else self._page(charts, areas)).encode())
        written = {"output": Written(table, "table"), "chart": Written(drawn, "report")}
        return Result(written, {"areas": len(self.areas.items), "dates": len(self.dates.dates)})

    def _page(self, charts: list[str], areas: str) -> str:
        facts = [("Areas", areas), ("Dates", str(len(self.dates.dates))), ("Table", readable(Path(self.output).name))]
        note = "<p>Each point is a mean taken in power, and then given in dB. Dashed lines are other orbits.</p>"
        style = "svg { max-width: 100%; height: auto; display: block; margin-bottom: 1.5em; font-size: 12px }"
        return document(f"Backscatter over time: {self.dates.title}", "".join(charts) + note, facts, style)


def as_csv(rows: Sequence[ProfileRow]) -> bytes:
    """The table. Texts are quoted, and it starts with a byte order mark if Excel needs one to read it as UTF-8."""
    lines = [",".join(COLUMNS)]
    for name, date, band, mean_db, pixels, *_ in rows:
        level = f"{mean_db:.3f}" if math.isfinite(mean_db) else ""
        lines.append(f"{_quoted(name)},{date},{_quoted(band)},{level},{pixels}")
    text = "\r\n".join([*lines, ""])
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _quoted(text: str) -> str:
    """A spreadsheet runs even a quoted text as a formula, unless an apostrophe comes first."""
    guard = "'" * (text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")))
    return '"' + guard + text.replace('"', '""') + '"'
