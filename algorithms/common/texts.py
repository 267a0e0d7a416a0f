"""Icons, help and translation. Help lives in resources/help."""

from __future__ import annotations

import configparser
import html
import re
from functools import cache
from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication, QUrl
from qgis.PyQt.QtGui import QIcon

RESOURCES = Path(__file__).absolute().parents[2] / "resources"
TRANSLATION_CONTEXT = "MuLoG"


def tr(text: str) -> str:
    """Translate a text of the plugin into QGIS's language."""
    return QCoreApplication.translate(TRANSLATION_CONTEXT, text)


def icon_path(name: str) -> str:
    """The path of an icon in resources/icons."""
    return str(RESOURCES / "icons" / f"{name}.svg")


def icon(name: str) -> QIcon:
    """Load an icon from resources/icons."""
    return QIcon(icon_path(name))


def help_page(name: str) -> str:
    """An algorithm's help, as translated HTML."""
    return tr(one_line((RESOURCES / "help" / f"{name}.html").read_text(encoding="utf-8")))


def plain_text(page: str) -> str:
    """A help page with a line for each paragraph. Dialogs make paragraphs of them, and qgis_process prints them."""
    for tag, mark in ((r"</p>\s*<p>", "\n"), ("<i>", "“"), ("</i>", "”"), ("<[^>]*>", "")):
        page = re.sub(tag, mark, page)
    return html.unescape(page)


def manual_url(name: str) -> QUrl:
    """The address of a formatted page of the manual, which is on disk."""
    return QUrl.fromLocalFile(str(RESOURCES / "manual" / f"{name}.html"))


def parameter_help(algorithm: str, parameter: str) -> str:
    """A parameter's help: the algorithm's own, or else the shared one."""
    entries = help_entries()
    return tr(one_line(entries.get(algorithm, parameter, fallback="") or entries["shared"][parameter]))


@cache
def help_entries() -> configparser.ConfigParser:
    """The contents of parameters.ini."""
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(RESOURCES / "help" / "parameters.ini", encoding="utf-8")
    return parser


def one_line(text: str) -> str:
    """`text` with single spaces in place of its line breaks."""
    return " ".join(text.split())
