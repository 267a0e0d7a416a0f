"""Rewrite the reference in docs/algorithms.md, and the pages that Help opens, from the algorithms and their help."""

from __future__ import annotations

import importlib
import re
from pathlib import Path
from typing import Any

from .automation.session import algorithms
from .manual import help_pages
from .package import NAME, ROOT

PAGE = ROOT / "docs" / "algorithms.md"
MARK = "<!-- `make manual` writes the rest of this page from resources/help. -->\n"


def page() -> str:
    """The page's own introduction, then the reference."""
    every = algorithms()
    rows = [row for algorithm in every for row in _rows(algorithm).values()]
    common = [row for row in dict.fromkeys(rows) if rows.count(row) > 2]
    lines = ["", "## Shared parameters", "", *_table(common)]
    for algorithm in every:
        own = _rows(algorithm)
        shared = ", ".join(f"`{name}`" for name, row in own.items() if row in common)
        numbers = [output for output in algorithm.outputDefinitions() if not output.autoCreated()]
        lines += ["", f"## {algorithm.displayName()}", "", f"`{algorithm.id()}`", ""]
        lines += [_description(algorithm)]
        lines += ["", *_table(special)] if (special := [row for row in own.values() if row not in common]) else []
        lines += ["", f"Shared parameters: {shared}."] if shared else []
        if numbers:
            lines += ["", "Other outputs: " + ", ".join(f"`{o.name()}` ({o.description()})" for o in numbers) + "."]
    return PAGE.read_text(encoding="utf-8").split(MARK)[0] + MARK + "\n".join(lines) + "\n"


def files() -> dict[Path, str]:
    """Everything that is generated, by path."""
    return {PAGE: page(), **help_pages.pages({algorithm.name(): _own_page(algorithm) for algorithm in algorithms()})}


def _own_page(algorithm: Any) -> str:
    """One algorithm, with its parameters as the dialog names and orders them."""
    lines = [f"# {algorithm.displayName()}", "", _description(algorithm), "", f"In scripts it is `{algorithm.id()}`."]
    rows, tables = _rows(algorithm), dict[str, list[str]](Parameters=[], Advanced=[])
    for one in algorithm.parameterDefinitions():
        label = one.description().partition(" (not installed")[0]  # that depends on the machine
        part = "Advanced" if one.flags() & one.Flag.FlagAdvanced else "Parameters"
        tables[part].append(f"| **{label}**<br>{rows[one.name()].removeprefix('| ')}")
    for heading, own in tables.items():
        lines += ["", f"## {heading}", "", *_table(own)] if own else []
    return "\n".join(lines) + "\n"


def _table(rows: list[str]) -> list[str]:
    return ["| Parameter | Values | Meaning |", "|---|---|---|", *rows]


def _rows(algorithm: Any) -> dict[str, str]:
    return {p.name(): f"| `{p.name()}` | {_values(p)} | {p.help()} |" for p in algorithm.parameterDefinitions()}


def _values(parameter: Any) -> str:
    default, optional = parameter.defaultValue(), parameter.flags() & parameter.Flag.FlagOptional
    if parameter.type() == "enum" and not parameter.usesStaticStrings():
        return ", ".join(f"{position} {option}" for position, option in enumerate(parameter.options()))
    kinds = {"raster": "layer or file", "multilayer": "layers or files", "enum": "by name", "string": "text"}
    kind = "output" if parameter.isDestination() else kinds.get(parameter.type(), parameter.type())
    if default is not None:
        return f"{kind}; default `{','.join(default) if isinstance(default, list) else str(default).lower()}`"
    return f"{kind}; optional" if optional else kind


def _description(algorithm: Any) -> str:
    page = importlib.import_module(f"{NAME}.algorithms.common.texts").help_page(algorithm.name())
    for tag, mark in (("</p> <p>", "\n\n"), ("</?p>", ""), ("</?b>", "**"), ("</?i>", "*")):
        page = re.sub(tag, mark, page)
    return page


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8")
