"""The plugin's object, which QGIS loads and unloads."""

from __future__ import annotations

import sys
from typing import Any

import qgis.utils
from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator

from ..algorithms.common.texts import RESOURCES
from .dependencies import dependency_problem
from .provider import MulogProvider


class MulogPlugin:
    """Adds the provider and the menu.

    qgis_process calls `initProcessing` alone, with no `iface`; the desktop calls `initGui`.
    """

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: MulogProvider | None = None
        self._parts: list[Any] = []  # of the desktop, each with `remove`
        self._layer_watch: Any = None
        self._translator = QTranslator()
        if self._translator.load(QLocale(QgsApplication.locale()), "mulog", "_", str(RESOURCES / "i18n")):
            QCoreApplication.installTranslator(self._translator)
        self._problem = dependency_problem()

    def initProcessing(self) -> None:
        if self._provider is not None:
            return
        if self._problem:
            QgsMessageLog.logMessage(self._problem, "MuLoG", Qgis.MessageLevel.Critical)
        else:
            from ..mulog_core.pipeline.output.held_files import CLOSERS  # imports scipy
            from .open_layers import layers_closed
            from .times import restore_times

            CLOSERS[:] = [layers_closed]
            self._layer_watch = QgsProject.instance().layersAdded.connect(restore_times)
        self._provider = MulogProvider(self._problem)
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .cancelling import CancelNotice
        from .menu import Menu  # needs widgets

        self.initProcessing()
        self._parts = [Menu(self._iface, self._problem), CancelNotice(self._iface)]
        if not self._problem:
            from .times import DateSteps

            self._parts.append(DateSteps(self._iface))

    def unload(self) -> None:
        while self._parts:
            self._parts.pop().remove()
        if self._layer_watch is not None:
            QgsProject.instance().layersAdded.disconnect(self._layer_watch)
            self._layer_watch = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("mulog")
            self._provider = None
        QCoreApplication.removeTranslator(self._translator)
        _forget_untracked_modules()


def _forget_untracked_modules() -> None:
    """QGIS unloads the modules that it saw imported. It misses some, and an update would mix them with new code."""
    plugin = __name__.partition(".")[0]
    tracked = getattr(qgis.utils, "_plugin_modules", {}).get(plugin, ())
    for name in [name for name in sys.modules if name.startswith(f"{plugin}.") and name not in tracked]:
        del sys.modules[name]
