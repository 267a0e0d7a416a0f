"""Rewrite the reference in docs/algorithms.md from the algorithms and their help files."""

from __future__ import annotations

import re
from typing import Any

from .package import ROOT
from .session import algorithms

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
        lines += [_markdown(algorithm.shortHelpString())]
        lines += ["", *_table(special)] if (special := [row for row in own.values() if row not in common]) else []
        lines += ["", f"Shared parameters: {shared}."] if shared else []
        if numbers:
            lines += ["", "Other outputs: " + ", ".join(f"`{o.name()}` ({o.description()})" for o in numbers) + "."]
    return PAGE.read_text(encoding="utf-8").split(MARK)[0] + MARK + "\n".join(lines) + "\n"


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


def _markdown(page: str) -> str:
    for tag, mark in (("</p> <p>", "\n\n"), ("</?p>", ""), ("</?b>", "**"), ("</?i>", "*")):
        page = re.sub(tag, mark, page)
    return page


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
