"""The entry in the Raster menu, and the buttons in the toolbar."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProcessingModelAlgorithm
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QMenu

from ..algorithms.common.texts import RESOURCES, icon, manual_url, tr
from .dialogs import open_dialog


class Menu:
    """The plugin's submenu and buttons. With a `problem`, its only entry shows that problem."""

    def __init__(self, iface: Any, problem: str) -> None:
        self._iface = iface
        self._sample: Any = None
        self._docks: dict[str, Any] = {}
        self._buttons: list[Any] = []
        self._menu = QMenu(tr("MuLoG SAR despeckling"), iface.mainWindow())
        self._menu.setIcon(icon("mulog"))
        if problem:
            _add(self._menu, icon("mulog"), tr("How to install scipy…"), partial(self._warn, problem))
            self._warn(problem)
        else:
            self._fill()
        iface.rasterMenu().addMenu(self._menu)
        for button in self._buttons:
            iface.addToolBarIcon(button)

    def _fill(self) -> None:
        self._buttons.append(self._add_algorithm("despeckle"))
        self._buttons.append(self._add_dock("preview", tr("Live preview"), _preview_dock))
        self._menu.addSeparator()
        for name in ("prepare", "intensity", "polarimetric", "interferometric", "timeseries"):
            self._add_algorithm(name)
        self._menu.addSeparator()
        self._add_dock("profile", tr("Profile at a click"), _profile_dock)
        for name in ("profile", "decompose", "classify", "quality"):
            self._add_algorithm(name)
        self._menu.addSeparator()
        _add(self._menu, icon("simulate"), tr("Try on a sample scene"), self._try_sample)
        models = self._menu.addMenu(tr("Example models"))
        for name, text in (
            ("polarimetric", tr("Despeckle, then decompose…")),
            ("intensity", tr("Estimate looks, despeckle, report…")),
        ):
            _add(models, icon(name), text, partial(self._open_model, name))
        picture = QgsApplication.getThemeIcon("mActionHelpContents.svg")
        _add(self._menu, picture, tr("Help"), partial(QDesktopServices.openUrl, manual_url("guide")))

    def _add_algorithm(self, name: str) -> Any:
        algorithm = QgsApplication.processingRegistry().algorithmById(f"mulog:{name}")
        slot = partial(open_dialog, self._iface, algorithm.id())
        return _add(self._menu, icon(name), f"{algorithm.displayName()}…", slot)

    def _add_dock(self, name: str, text: str, make: Callable[[Any], Any]) -> Any:
        """An entry that opens and closes a dock, which is made on first use."""

        def toggle() -> None:
            if name not in self._docks:
                self._docks[name] = make(self._iface)
                self._docks[name].openedStateChanged.connect(action.setChecked)
                self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self._docks[name])
            if action.isChecked():
                self._docks[name].setUserVisible(True)
            else:
                self._docks[name].close()

        action = _add(self._menu, icon(name), text, toggle)
        action.setCheckable(True)
        return action

    def remove(self) -> None:
        """Take it out of QGIS's window."""
        if self._sample is not None:
            self._sample.abandon()
        for dock in self._docks.values():
            dock.remove()
            self._iface.removeDockWidget(dock)
            dock.deleteLater()
        for button in self._buttons:
            self._iface.removeToolBarIcon(button)
        self._iface.rasterMenu().removeAction(self._menu.menuAction())
        self._menu.deleteLater()

    def _warn(self, message: str) -> None:
        self._iface.messageBar().pushMessage("MuLoG", message, Qgis.MessageLevel.Warning, 0)

    def _open_model(self, name: str) -> None:
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(RESOURCES / "models" / f"{name}.model3"))
        model.setProvider(QgsApplication.processingRegistry().providerById("model"))
        open_dialog(self._iface, model)

    def _try_sample(self) -> None:
        from .sample import SampleTask  # imports scipy

        if self._sample is None or self._sample.is_over:
            self._sample = SampleTask(self._iface)
            QgsApplication.taskManager().addTask(self._sample)


def _preview_dock(iface: Any) -> Any:
    from .preview.dock import PreviewDock  # imports scipy

    return PreviewDock(iface)


def _profile_dock(iface: Any) -> Any:
    from .profile_dock import ProfileDock  # imports scipy

    return ProfileDock(iface)


def _add(menu: QMenu, picture: QIcon, text: str, slot: Callable[[], object]) -> Any:
    action = menu.addAction(picture, text)
    action.triggered.connect(lambda _checked=False: slot())
    return action
