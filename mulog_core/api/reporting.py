"""How the Python functions report: through `warnings` and `logging`, and on request with a progress bar."""

from __future__ import annotations

import inspect
import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from ..errors import MulogWarning
from ..feedback import Feedback
from ..runtime.progress import Stage, TimeLeft

_LOG = logging.getLogger("mulog_core")
_PACKAGE = __name__.rsplit(".", 2)[0]
_REDRAW_SECONDS = 0.25
_BAR = 30


class StandardFeedback(Feedback):
    """Gives the log to the logger `mulog_core`, and issues each warning as a `MulogWarning`."""

    def info(self, message: str) -> None:
        _LOG.info("%s", message)

    def warn(self, message: str) -> None:
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith(f"{_PACKAGE}."):
            frame, level = frame.f_back, level + 1  # so that the warning names the user's own line
        warnings.warn(message, MulogWarning, stacklevel=level)


class _ProgressBar(Stage):
    """Passes everything on, and redraws a bar on standard error, which a notebook shows too."""

    def __init__(self, whole: Feedback) -> None:
        super().__init__(whole, 0, 1)
        self._time_left, self._drawn_at, self._width = TimeLeft(), -_REDRAW_SECONDS, 0
        self._lock = threading.Lock()

    def progress(self, fraction: float) -> None:
        super().progress(fraction)
        if monotonic() - self._drawn_at >= _REDRAW_SECONDS:
            self.draw(fraction)

    def warn(self, message: str) -> None:
        self.end_line()
        super().warn(message)

    def draw(self, fraction: float) -> None:
        with self._lock:
            line = f"[{'#' * int(_BAR * fraction):.<{_BAR}}] {self._time_left.describe(fraction)}"
            self._drawn_at, self._width = monotonic(), max(self._width, len(line))
            sys.stderr.write(f"\r{line:{self._width}}")
            sys.stderr.flush()

    def end_line(self) -> None:
        with self._lock:
            sys.stderr.write("\n" * bool(self._width))
            self._width = 0


@contextmanager
def reporting(feedback: Feedback | None = None, progress: bool = False) -> Iterator[Feedback]:
    """The feedback for one call: the user's or else the standard one, with a bar if `progress` is set."""
    feedback = StandardFeedback() if feedback is None else feedback
    if not progress:
        yield feedback
        return
    bar = _ProgressBar(feedback)
    try:
        bar.draw(0)
        yield bar
        bar.draw(1)
    finally:
        bar.end_line()
