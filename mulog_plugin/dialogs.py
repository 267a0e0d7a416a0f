"""Opening Processing's dialogs from the plugin's menu and its preview."""

from __future__ import annotations

from typing import Any

import qgis.utils
from qgis.core import Qgis, QgsProcessingAlgorithm
from qgis.PyQt import sip

from ..algorithms.common.texts import tr


def open_dialog(iface: Any, algorithm: str | QgsProcessingAlgorithm, parameters: dict[str, Any] | None = None) -> None:
    """Show the dialog and return. To wait for it would keep the caller running after the plugin is unloaded."""
    if not qgis.utils.isPluginLoaded("processing"):
        message = tr("Tick Processing in Plugins > Manage and Install Plugins > Installed, then try again.")
        iface.messageBar().pushMessage("MuLoG", message, Qgis.MessageLevel.Warning, 0)
        return
    import processing

    dialog = processing.createAlgorithmDialog(algorithm, parameters or {})
    sip.transferto(dialog, dialog)  # its Python half then lasts until it is closed, when it deletes itself
    getattr(dialog, "showWidget", dialog.show)()  # from QGIS 4.2, it is a widget inside a window or a dock
