"""Says “Cancelled” when the user cancels a run. QGIS announces any long task that stops early as “Task failed”."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsTask
from qgis.PyQt.QtCore import QObject, QSettings, QTimer, pyqtSlot

from ..algorithms.common.events import EVENTS
from ..algorithms.common.texts import tr

# Only tasks that ran this many seconds are announced. No other switch exists for a task that Processing made.
THRESHOLD_KEY = "app/minTaskLengthForSystemNotification"
_NEVER = 10**9
_PATIENCE_MS = 2000  # a run on the main thread has no task to wait for


class CancelNotice(QObject):
    """Raises QGIS's threshold from the moment a run stops until its task has ended, then puts it back."""

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self._own_threshold: Any = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._restore)
        EVENTS.cancelled.connect(self._announce)
        QgsApplication.taskManager().statusChanged.connect(self._on_status)

    def remove(self) -> None:
        """Stop listening."""
        EVENTS.cancelled.disconnect(self._announce)
        QgsApplication.taskManager().statusChanged.disconnect(self._on_status)
        self._restore()

    @pyqtSlot(str)
    def _announce(self, name: str) -> None:
        self._iface.messageBar().pushMessage(name, tr("Cancelled. Nothing was written."), Qgis.MessageLevel.Info, 5)
        if not self._timer.isActive():
            self._own_threshold = QSettings().value(THRESHOLD_KEY)
            QSettings().setValue(THRESHOLD_KEY, _NEVER)
        self._timer.start(_PATIENCE_MS)

    def _on_status(self, _task: int, status: int) -> None:
        if status == QgsTask.TaskStatus.Terminated and self._timer.isActive():
            self._timer.start(0)  # once QGIS has heard of it too

    def _restore(self) -> None:
        if not self._timer.isActive():
            return
        self._timer.stop()
        if self._own_threshold is None:
            QSettings().remove(THRESHOLD_KEY)
        else:
            QSettings().setValue(THRESHOLD_KEY, self._own_threshold)
