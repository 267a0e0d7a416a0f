"""Adjust Processing's own dialog: move outputs to Advanced, mark missing denoisers, and show how the input is read."""

from __future__ import annotations

import traceback
from typing import Any

import qgis.utils
from qgis.core import Qgis, QgsMessageLog, QgsProcessingAlgorithm
from qgis.PyQt.QtWidgets import QComboBox

from ...mulog_core.filters.denoisers import is_installed
from ..common.texts import tr
from .parameters import DenoiserParameter, Parameter
from .understood import Understood

_being_built: list[str] = []


def is_for_a_dialog() -> bool:
    """Whether the algorithm is being set up for one of these dialogs."""
    return bool(_being_built)


def adjusted_dialog(algorithm: QgsProcessingAlgorithm) -> Any:
    """The algorithm's dialog, or None to let Processing build its own."""
    if _being_built or qgis.utils.iface is None:
        return None
    import processing

    dialog = None
    _being_built.append(algorithm.id())
    try:
        dialog = processing.createAlgorithmDialog(algorithm)  # asks for a custom dialog first
        _adjust(dialog)
    except Exception:  # noqa: BLE001  (the panel is not part of QGIS's stable interface)
        QgsMessageLog.logMessage(traceback.format_exc(), "MuLoG", Qgis.MessageLevel.Warning, notifyUser=False)
        if dialog is not None:
            dialog.deleteLater()
        return None
    finally:
        _being_built.pop()
    return dialog


def wrappers_of(panel: Any) -> dict[str, Any]:
    """A panel's widget wrappers by the name of their parameter. From QGIS 4.4, a method lists them."""
    if callable(panel.wrappers):
        return {wrapper.parameterDefinition().name(): wrapper for wrapper in panel.wrappers()}
    return dict(panel.wrappers)


def _adjust(dialog: Any) -> None:
    algorithm, wrappers = dialog.algorithm(), wrappers_of(dialog.mainWidget())
    definitions = [one for one in algorithm.parameterDefinitions() if one.name() in wrappers]
    advanced = [one for one in definitions if one.flags() & Parameter.Flag.FlagAdvanced]
    inputs = [wrappers[one.name()].wrappedWidget() for one in advanced if not one.isDestination()]
    for definition in definitions:
        wrapper = wrappers[definition.name()]
        widget = wrapper.wrappedWidget()
        if inputs and definition.isDestination() and definition in advanced:  # QGIS ignores the flag of an output
            for part in (wrapper.wrappedLabel(), widget):
                inputs[0].parentWidget().layout().addWidget(part)  # from 4.4, the panel's own methods are closed
        elif isinstance(definition, DenoiserParameter) and isinstance(widget, QComboBox):
            mark_missing_denoisers(widget)
    name = getattr(algorithm, "INPUT", "INPUT")
    if name in wrappers and wrappers.keys() & {"SCALE", "BASIS", "BANDS"}:
        above = wrappers["CHANNELS" if "CHANNELS" in wrappers else name].wrappedWidget()
        layout = above.parentWidget().layout()
        dialog.understood = Understood(algorithm, name, wrappers)  # or Python would collect it
        layout.insertWidget(layout.indexOf(above) + 1, dialog.understood)


def mark_missing_denoisers(choice: QComboBox) -> None:
    """Say in the list which denoisers are not installed. The values stay their names."""
    for row in range(choice.count()):
        if not is_installed(name := choice.itemData(row)):
            choice.setItemText(row, f"{name} ({tr('not installed')})")
