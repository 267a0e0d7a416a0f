"""Run sections, and write what they measure to JSON and between the markers of a page of the manual."""

from __future__ import annotations

import argparse
import json
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from .machine import describe_machine, foreign_seconds
from .tables import Findings

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
_IDLE_CORES = 0.15


class ToolError(Exception):
    """A program that a section runs is missing, or failed."""


@dataclass(frozen=True)
class Run:
    """Where a run writes, and whether it only tries the code, on tiny scenes."""

    folder: Path
    quick: bool

    def side(self, full: int, quick: int = 32) -> int:
        return quick if self.quick else full

    def picture(self, name: str) -> Path:
        return self.folder / "images" / f"{name}.png"


Section = Callable[[Run], Findings]


def main(name: str, page: str, sections: Mapping[str, Section], arguments: list[str] | None = None) -> int:
    """Run the sections named on the command line. The exit status is 1 if one could not run."""
    parser = argparse.ArgumentParser(f"python -m benchmarks.{name}", description=f"Measure and rewrite docs/{page}.")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(sections)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="tiny scenes, to try the code; docs/ is left alone")
    parser.add_argument("--output", type=Path, default=ROOT / "build" / name, help="folder for JSON and Markdown")
    options = parser.parse_args(arguments)
    if unknown := set(options.sections) - set(sections):
        parser.error(f"unknown section {', '.join(sorted(unknown))}; choose from {', '.join(sections)}")
    run = Run(options.output.resolve(), options.quick)
    (run.folder / "images").mkdir(parents=True, exist_ok=True)

    status = 0
    for section in options.sections or sections:
        print(f"## {section}\n", flush=True)
        start, foreign = time.perf_counter(), foreign_seconds()
        try:
            findings = sections[section](run)
        except ToolError as error:
            print(f"Not measured: {error}\n", file=sys.stderr)
            status = 1
            continue
        seconds = time.perf_counter() - start
        text = _save(run, section, findings, (foreign_seconds() - foreign) / seconds)
        print(f"{text}\n\nThe section took {seconds:.0f} s.\n", flush=True)
        if not run.quick:
            _publish(DOCS / (findings.page or page), section, text, findings)
    return status


def between_markers(page: str, section: str, text: str) -> str:
    """`page` with `text` in place of what stood between the markers of `section`."""
    opening, closing = f"<!-- {section} -->", f"<!-- /{section} -->"
    start = page.index(opening) + len(opening)
    return f"{page[:start]}\n{text}\n{page[page.index(closing, start) :]}"


def _save(run: Run, section: str, findings: Findings, busy_cores: float) -> str:
    machine = describe_machine()
    if busy_cores > _IDLE_CORES and any(table.has_times for table in findings.tables):
        machine += f". Other programs kept {busy_cores:.1f} cores busy, so the times are too high"
    text = f"{findings.markdown()}\n\n<sub>{machine}</sub>"
    record = {"machine": machine, "quick": run.quick, **findings.record()}
    (run.folder / f"{section}.json").write_text(json.dumps(record, indent=1, ensure_ascii=False), "utf-8")
    (run.folder / f"{section}.md").write_text(text + "\n", "utf-8")
    return text


def _publish(page: Path, section: str, text: str, findings: Findings) -> None:
    (DOCS / "images").mkdir(exist_ok=True)
    for picture in findings.pictures.values():
        shutil.copy(picture, DOCS / "images")
    page.write_text(between_markers(page.read_text("utf-8"), section, text), "utf-8")
