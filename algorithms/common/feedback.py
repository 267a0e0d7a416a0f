"""The core's feedback, passed on to Processing's."""

from __future__ import annotations

import threading
import time

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication

from ...mulog_core.feedback import Feedback
from ...mulog_core.runtime.progress import TimeLeft
from .events import EVENTS


class ProcessingFeedback(Feedback):
    """Passes a job's log and progress to Processing, and its Cancel button to the job."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._lock = threading.Lock()
        self._time_left = TimeLeft(time.monotonic)
        self._done = -1.0
        self._started = self._told = time.monotonic()

    def info(self, message: str) -> None:
        with self._lock:
            self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        with self._lock:
            self._feedback.pushWarning(message)

    def progress(self, fraction: float) -> None:
        with self._lock:
            if fraction <= self._done:  # the time left is only right just after a step
                return
            self._done = fraction
            self._feedback.setProgress(100 * fraction)
            text, now = self._time_left.describe(fraction), time.monotonic()
            # Each text also becomes a line of the log, so send them less often as the run goes on.
            if fraction < 1 and now - self._told > min(60, 3 + (now - self._started) / 10):
                self._told = now
                self._feedback.setProgressText(text)

    def is_cancelled(self) -> bool:
        # Batch mode, qgis_process and older QGIS's models run on the main thread, where Cancel waits as an event.
        if EVENTS.is_main_thread():
            QCoreApplication.processEvents()
        return self._feedback.isCanceled()
