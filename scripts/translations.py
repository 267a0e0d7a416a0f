"""Write or update resources/i18n/mulog_<language>.ts, for Qt Linguist: `python -m scripts.translations fr`.

Qt's own extractor would miss the help files.
"""

from __future__ import annotations

import ast
import importlib
import sys
from pathlib import Path
from xml.etree import ElementTree

from .automation.session import make_importable
from .package import NAME, ROOT


def source_texts() -> list[str]:
    make_importable()
    texts = importlib.import_module(f"{NAME}.algorithms.common.texts")
    trees = [
        ast.parse(path.read_text(encoding="utf-8"))
        for folder in ("mulog_plugin", "algorithms")
        for path in sorted((ROOT / folder).rglob("*.py"))
    ]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    arguments = [call.args[0] for call in calls if isinstance(call.func, ast.Name) and call.func.id == "tr"]
    found = [str(argument.value) for argument in arguments if isinstance(argument, ast.Constant)]
    found += [figure[0] for figure in importlib.import_module(f"{NAME}.mulog_core.quality.page").FIGURES.values()]
    pages = [path.read_text(encoding="utf-8") for path in sorted((ROOT / "resources" / "help").glob("*.html"))]
    entries = [text for section in texts.help_entries().values() for text in section.values()]
    return list(dict.fromkeys([*found, *map(texts.one_line, pages + entries)]))


def update(path: Path, language: str) -> None:
    """Write the file of texts for a language. Translations already in the file are kept."""
    messages = ElementTree.parse(path).iter("message") if path.exists() else ()
    known = {message.findtext("source"): message.findtext("translation") for message in messages}
    root = ElementTree.Element("TS", version="2.1", language=language)
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "MuLoG"
    for text in source_texts():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        state = {} if known.get(text) else {"type": "unfinished"}
        ElementTree.SubElement(message, "translation", state).text = known.get(text)
    ElementTree.indent(root)
    path.parent.mkdir(exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


if __name__ == "__main__":
    update(ROOT / "resources" / "i18n" / f"mulog_{sys.argv[1]}.ts", sys.argv[1])
