"""The formatted pages that Help opens, made from the manual's guides and from the algorithms. They need no network."""

from __future__ import annotations

import html
import re
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt

from ..package import ROOT

FOLDER = ROOT / "resources" / "manual"
GUIDES = "guide", "preview"
_PAGE = """<!DOCTYPE html>
<!-- Written by `python -m scripts.reference`. -->
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{title} - MuLoG for QGIS</title>
<link rel="stylesheet" href="style.css">
<nav>
{links}
</nav>
<main>
{body}</main>
</html>
"""


def pages(algorithms: dict[str, str]) -> dict[Path, str]:
    """Each page by its path, given the Markdown for each algorithm by its name."""
    sources = {name: (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in GUIDES} | algorithms
    titles = {name: html.escape(text.partition("\n")[0].removeprefix("# ")) for name, text in sources.items()}
    renderer, found = MarkdownIt("commonmark").enable("table"), {}
    for name, text in sources.items():
        links = (f'<a href="{one}.html"{" aria-current" * (one == name)}>{title}</a>' for one, title in titles.items())
        body = re.sub(r'<a href="([\w-]+)\.md[^"]*">(.*?)</a>', _link, renderer.render(text), flags=re.DOTALL)
        body = body.replace('src="images/', 'src="../../docs/images/')
        found[FOLDER / f"{name}.html"] = _PAGE.format(title=titles[name], links="\n".join(links), body=body)
    return found


def _link(match: Any) -> str:
    """A browser would show the manual's other pages as raw Markdown, so they are only named."""
    page, text = match.groups()
    if page in GUIDES:
        return f'<a href="{page}.html">{text}</a>'
    return f"{text} (<code>docs/{page}.md</code> in the plugin's folder)"
