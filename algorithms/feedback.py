"""The core's feedback, passed on to Processing's."""

from __future__ import annotations

import threading
import time

from qgis.core import QgsProcessingFeedback

from ..mulog_core.feedback import Feedback
from ..mulog_core.pipeline.progress import TimeLeft


class ProcessingFeedback(Feedback):
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._lock = threading.Lock()
        self._time_left = TimeLeft(time.monotonic)
        self._started = self._told = time.monotonic()

    def info(self, message: str) -> None:
        with self._lock:
            self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        with self._lock:
            self._feedback.pushWarning(message)

    def progress(self, fraction: float) -> None:
        with self._lock:
            self._feedback.setProgress(100 * fraction)
            text, now = self._time_left.describe(fraction), time.monotonic()
            # Each text also becomes a line of the log, so they come further apart as the run goes on.
            if fraction < 1 and now - self._told > min(60, 3 + (now - self._started) / 10):
                self._told = now
                self._feedback.setProgressText(text)

    def is_cancelled(self) -> bool:
        return self._feedback.isCanceled()
