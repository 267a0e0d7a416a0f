"""The advice for a user whose QGIS cannot run the filter. The plugin never installs anything itself."""

from __future__ import annotations

import importlib
import os
import sys
from pathlib import Path

from ..algorithms.common.texts import tr


def dependency_problem() -> str:
    """Say what this QGIS lacks and how to add it; empty when all is well. Only scipy can be missing."""
    try:
        importlib.import_module("scipy.special")
    except (ImportError, ValueError) as error:  # ValueError: built against another numpy
        cause = tr("MuLoG needs the Python package scipy, which QGIS cannot load ({error}).").format(error=error)
        return f"{cause} {how_to_get_scipy(sys.platform, 'FLATPAK_ID' in os.environ, sys.prefix)}"
    return ""


def how_to_get_scipy(platform: str, flatpak: bool, prefix: str) -> str:
    """Say how to install scipy for a QGIS on this `sys.platform`, whose Python is at `prefix`."""
    if flatpak:
        advice = tr("Run this in a terminal, then restart QGIS: {command}")
        return advice.format(command="flatpak run --command=pip3 org.qgis.qgis install --user scipy")
    if Path(prefix, "conda-meta").is_dir():
        return tr("Run this in QGIS's conda environment, then restart QGIS: {command}").format(
            command="conda install -c conda-forge scipy"
        )
    if platform == "win32":
        return tr("Run OSGeo4W Setup, choose Advanced Install, select python3-scipy, then restart QGIS.")
    if platform == "darwin":
        advice = tr(
            "Run this in a terminal with the Python inside QGIS.app/Contents/MacOS, then restart QGIS: {command}"
        )
        return advice.format(command="python3 -m pip install --user scipy")
    advice = tr("Install your distribution's package, then restart QGIS. On Debian or Ubuntu: {command}")
    return advice.format(command="sudo apt install python3-scipy")
