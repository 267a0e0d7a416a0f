"""Use QGIS desktop as a person would. This module runs inside QGIS.

A tour is a generator. It yields a number of seconds to wait, or a condition to wait for.
"""

from __future__ import annotations

import os
import sys
import time
import traceback
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any, Union

from qgis.core import QgsApplication, QgsProcessingContext, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialogButtonBox,
    QDockWidget,
    QLabel,
    QMenu,
    QMessageBox,
    QTextEdit,
    QToolBar,
)
from qgis.utils import iface

Wait = Union[float, Callable[[], bool]]
_PATIENCE_SECONDS = 120
_batches: list[Any] = []  # or Python would collect the dialogs


def drive(tour: Iterator[Wait]) -> None:
    """Run `tour` from the event loop, then end QGIS with 0 or, after an error, 1."""

    def step(ready: Callable[[], bool], since: float) -> None:
        try:
            if time.monotonic() - since > _PATIENCE_SECONDS:
                tour.throw(TimeoutError("The tour waited too long."))  # type: ignore[attr-defined]
            if not ready():
                QTimer.singleShot(50, lambda: step(ready, since))
                return
            wait, now = next(tour), time.monotonic()
        except StopIteration:
            os._exit(0)
        except Exception:  # noqa: BLE001  (QGIS would show it in a dialog, and wait)
            traceback.print_exc(file=sys.__stderr__)
            os._exit(1)
        condition = wait if callable(wait) else lambda: time.monotonic() > now + wait
        QTimer.singleShot(0, lambda: step(condition, now))

    QTimer.singleShot(0, lambda: step(lambda: True, time.monotonic()))


def tidy_window(width: int, height: int) -> None:
    """Size the main window, and hide what a screenshot does not need."""
    window = iface.mainWindow()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    for bar in window.findChildren(QToolBar):
        if bar.parent() is window:
            bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar"))
    window.setGeometry(0, 0, width, height)
    iface.newProject(False)


def plugin_menu() -> QMenu:
    """The plugin's submenu."""
    [menu] = [action.menu() for action in iface.rasterMenu().actions() if "MuLoG" in action.text()]
    return menu


def click(text: str, menu: QMenu | None = None) -> None:
    """Trigger a menu entry. It returns at once, even if the entry opens a dialog."""
    [action] = [action for action in (menu or plugin_menu()).actions() if action.text().startswith(text)]
    QTimer.singleShot(0, action.trigger)


def visible_dialogs() -> list[Any]:
    return [one for one in QApplication.topLevelWidgets() if hasattr(one, "setParameters") and one.isVisible()]


def visible_dialog() -> Any:
    return next(iter(visible_dialogs()), None)


def open_dialog(entry: str, **parameters: Any) -> Generator[Wait, None, Any]:
    """Open and fill a dialog, from the plugin's menu or, for an algorithm's id, as the toolbox does."""
    if entry.startswith("mulog:"):
        import processing

        QTimer.singleShot(0, lambda: processing.execAlgorithmDialog(entry))
    else:
        click(entry)
    yield lambda: visible_dialog() is not None
    dialog = visible_dialog()
    dialog.setParameters(parameters)
    return dialog


def press_run(dialog: Any) -> None:
    """Press a dialog's Run button. It returns at once."""
    QTimer.singleShot(0, dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok).click)


def run_and_close(dialog: Any) -> Iterator[Wait]:
    """Press Run, wait for the algorithm, and close its dialog."""
    outcomes: list[bool] = []
    dialog.algorithmFinished.connect(lambda succeeded, _results: outcomes.append(succeeded))
    press_run(dialog)
    yield lambda: bool(outcomes) or isinstance(QApplication.activeModalWidget(), QMessageBox)
    if outcomes != [True]:
        reason = log_of(dialog) if outcomes else QApplication.activeModalWidget().text()
        raise RuntimeError(f"{dialog.windowTitle()} failed. {reason}")
    dialog.close()


def run_batch(algorithm: str, rows: list[dict[str, Any]]) -> Generator[Wait, None, Any]:
    """Run an algorithm in the batch dialog, and give the dialog. Outputs that a row does not name stay blank."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById(algorithm), iface.mainWindow()
    )
    _batches.append(dialog)
    panel, context = dialog.mainWidget(), QgsProcessingContext()
    panel.addRow(len(rows) - panel.batchRowCount())
    for number, row in enumerate(rows):
        for name, value in row.items():
            column = panel.parameter_to_column[name]
            if wrapper := panel.wrappers[number][column]:
                wrapper.setParameterValue(value, context)
            else:
                panel.tblParameters.cellWidget(number + 1, column).setValue(str(Path(value).resolve()))
    dialog.show()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    dialog.runAlgorithm()
    # Each line of the log lets events in, so the dialog may still be at work when its last line is there.
    yield lambda: "Batch execution completed" in log_of(dialog) and dialog.runButton().isEnabled()
    yield 0.3
    return dialog


def log_of(dialog: Any) -> str:
    """The text of a dialog's log."""
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def open_preview() -> Generator[Wait, None, Any]:
    """Open the preview's dock, and give it once it shows something."""
    click("Live preview")
    yield lambda: iface.mainWindow().findChild(QDockWidget, "MulogPreview") is not None
    dock = iface.mainWindow().findChild(QDockWidget, "MulogPreview")
    yield lambda: dock.isVisible() and not dock.is_busy
    return dock


def idle() -> bool:
    return not QgsApplication.taskManager().countActiveTasks() and not iface.mapCanvas().isDrawing()


def layer_tree() -> dict[str, list[str]]:
    """The names of the layers in each group."""
    groups = QgsProject.instance().layerTreeRoot().findGroups()
    return {group.name(): [node.name() for node in group.children()] for group in groups}


def photograph(widget: Any, path: Path) -> Iterator[Wait]:
    """Save a picture of a widget once QGIS is idle."""
    iface.messageBar().clearWidgets()
    yield 1.0
    yield lambda: idle() and not any(note.is_busy for note in widget.findChildren(QLabel, "MulogUnderstood"))
    if not widget.grab().save(str(path)):
        raise OSError(f"Cannot write {path}")
