"""Adjust Processing's own dialog: move outputs to Advanced, and mark denoisers that are not installed."""

from __future__ import annotations

from typing import Any

import qgis.utils
from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtWidgets import QComboBox

from ...mulog_core.filters.denoisers import is_installed
from ..common.texts import tr
from .parameters import DenoiserParameter, Parameter

_being_built: list[str] = []


def is_for_a_dialog() -> bool:
    """Whether the algorithm is being set up for one of these dialogs."""
    return bool(_being_built)


def adjusted_dialog(algorithm: QgsProcessingAlgorithm) -> Any:
    """The algorithm's dialog, or None to let Processing build its own."""
    if _being_built or qgis.utils.iface is None:
        return None
    import processing

    _being_built.append(algorithm.id())
    try:
        dialog = processing.createAlgorithmDialog(algorithm)  # asks for a custom dialog first
    finally:
        _being_built.pop()
    panel = dialog.mainWidget()
    wrappers = getattr(panel, "wrappers", {})  # not part of QGIS's stable interface
    for definition in dialog.algorithm().parameterDefinitions():
        if (wrapper := wrappers.get(definition.name())) is None:
            continue
        widget = wrapper.wrappedWidget()
        if definition.isDestination() and definition.flags() & Parameter.Flag.FlagAdvanced:
            panel.addParameterLabel(definition, wrapper.wrappedLabel())  # QGIS ignores the flag of an output
            panel.addParameterWidget(definition, widget)
        elif isinstance(definition, DenoiserParameter) and isinstance(widget, QComboBox):
            mark_missing_denoisers(widget)
    return dialog


def mark_missing_denoisers(choice: QComboBox) -> None:
    """Say in the list which denoisers are not installed. The values stay their names."""
    for row in range(choice.count()):
        if not is_installed(name := choice.itemData(row)):
            choice.setItemText(row, f"{name} ({tr('not installed')})")
