"""Says “Cancelled” in the message bar when the user cancels a run.

QGIS announces any long task that stops early as “Task failed”, so the user needs to hear that nothing went wrong.
"""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis
from qgis.PyQt.QtCore import QObject, pyqtSlot

from ..algorithms.common.events import EVENTS
from ..algorithms.common.texts import tr


class CancelNotice(QObject):
    """Shows the message on the main thread, whichever thread the run was on."""

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        EVENTS.cancelled.connect(self._announce)

    def remove(self) -> None:
        """Stop listening."""
        EVENTS.cancelled.disconnect(self._announce)

    @pyqtSlot(str)
    def _announce(self, name: str) -> None:
        self._iface.messageBar().pushMessage(name, tr("Cancelled. Nothing was written."), Qgis.MessageLevel.Info, 5)
