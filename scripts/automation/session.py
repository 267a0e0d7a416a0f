"""Start QGIS and the plugin inside this Python process."""

from __future__ import annotations

import atexit
import importlib
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from ..package import NAME, link


@cache
def make_importable() -> None:
    """Let `import mulog_sar` find the checkout, whatever its folder is called."""
    folder = tempfile.mkdtemp(prefix="mulog-plugins")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    link(Path(folder))
    sys.path.append(folder)


@cache
def start_plugin(with_widgets: bool = False) -> tuple[Any, Any]:
    """The application and the plugin, as qgis_process has them: without a window."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.setdefault("PROJ_NETWORK", "OFF")
    from qgis.core import QgsApplication

    application = QgsApplication.instance()
    if application is None:
        profile = tempfile.mkdtemp(prefix="mulog-profile")
        atexit.register(shutil.rmtree, profile, ignore_errors=True)
        application = QgsApplication([], with_widgets, profile)
        application.initQgis()
    make_importable()
    plugin = importlib.import_module(NAME).classFactory(None)
    plugin.initProcessing()
    return application, plugin


def algorithms() -> list[Any]:
    """An instance of each algorithm, in the order of the manual."""
    registry = start_plugin()[0].processingRegistry()
    catalogue = importlib.import_module(f"{NAME}.algorithms.catalogue")
    return [registry.createAlgorithmById(f"mulog:{kind.__name__.lower()}") for kind in catalogue.ALGORITHMS]
