"""The entry in the Raster menu."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import qgis.utils
from qgis.core import Qgis, QgsApplication, QgsProcessingModelAlgorithm
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from ..algorithms.texts import RESOURCES, icon, tr


class Menu:
    """The plugin's submenu. With a `problem`, it only tells that."""

    def __init__(self, iface: Any, problem: str) -> None:
        self._iface = iface
        self._sample: Any = None
        self._menu = QMenu(tr("MuLoG SAR despeckling"), iface.mainWindow())
        self._menu.setIcon(icon("mulog"))
        if problem:
            _add(self._menu, icon("mulog"), tr("How to install scipy…"), partial(self._warn, problem))
            self._warn(problem)
        else:
            self._fill()
        iface.rasterMenu().addMenu(self._menu)

    def _fill(self) -> None:
        for name in ("intensity", "polarimetric", "interferometric", "timeseries", "quality"):
            algorithm = QgsApplication.processingRegistry().algorithmById(f"mulog:{name}")
            _add(self._menu, icon(name), f"{algorithm.displayName()}…", partial(self._open, algorithm.id()))
        self._menu.addSeparator()
        _add(self._menu, icon("simulate"), tr("Try on a sample scene"), self._try_sample)
        models = self._menu.addMenu(tr("Example models"))
        for name, text in (
            ("polarimetric", tr("Despeckle, then decompose…")),
            ("intensity", tr("Estimate looks, despeckle, report…")),
        ):
            _add(models, icon(name), text, partial(self._open_model, name))

    def remove(self) -> None:
        """Take it out of the Raster menu."""
        if self._sample is not None:
            self._sample.abandon()
        self._iface.rasterMenu().removeAction(self._menu.menuAction())
        self._menu.deleteLater()

    def _warn(self, message: str) -> None:
        self._iface.messageBar().pushMessage("MuLoG", message, Qgis.MessageLevel.Warning, 0)

    def _open(self, algorithm: str | QgsProcessingModelAlgorithm) -> None:
        if not qgis.utils.isPluginLoaded("processing"):
            self._warn(tr("Tick Processing in Plugins > Manage and Install Plugins > Installed, then try again."))
            return
        import processing

        processing.execAlgorithmDialog(algorithm)

    def _open_model(self, name: str) -> None:
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(RESOURCES / "models" / f"{name}.model3"))
        model.setProvider(QgsApplication.processingRegistry().providerById("model"))
        self._open(model)

    def _try_sample(self) -> None:
        from .sample import SampleTask  # imports scipy

        if self._sample is None or self._sample.is_over:
            self._sample = SampleTask(self._iface)
            QgsApplication.taskManager().addTask(self._sample)


def _add(menu: QMenu, picture: QIcon, text: str, slot: Callable[[], None]) -> None:
    menu.addAction(picture, text).triggered.connect(lambda _checked=False: slot())
