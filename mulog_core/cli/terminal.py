"""Feedback in a terminal or a log file: lines, progress with time left, and Ctrl-C."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from ..feedback import Feedback
from ..runtime.progress import TimeLeft

_REDRAW_SECONDS = 0.25
_LOG_SECONDS = 10.0
_BAR = 30


class Terminal(Feedback):
    """Feedback on standard error. A terminal gets a bar that is redrawn; a file or pipe gets a line now and then."""

    def __init__(self, quiet: bool) -> None:
        self.signal_number = 0
        self._quiet, self._live = quiet, sys.stderr.isatty()
        self._time_left, self._shown_at, self._drawn = TimeLeft(), monotonic(), 0
        self._lock = threading.Lock()

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Ctrl-C and SIGTERM cancel at the next safe point. A second one does not wait for it."""

        def cancel(number: int, _: object) -> None:
            if self.signal_number:
                raise KeyboardInterrupt
            self.signal_number = number

        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        earlier = {number: signal.signal(number, cancel) for number in numbers}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)
            self._draw("")

    def is_cancelled(self) -> bool:
        return bool(self.signal_number)

    def info(self, message: str) -> None:
        if not self._quiet:
            self.say(message)

    def warn(self, message: str) -> None:
        self.say(f"Warning: {message}")

    def progress(self, fraction: float) -> None:
        text, now = self._time_left.describe(fraction), monotonic()
        if self._quiet or fraction >= 1 or now - self._shown_at < (_REDRAW_SECONDS if self._live else _LOG_SECONDS):
            return
        self._shown_at = now
        if self._live:
            self._draw(f"[{'#' * int(_BAR * fraction):.<{_BAR}}] {text}")
        else:
            self.say(text)

    def say(self, line: str) -> None:
        """Print a line, even when quiet."""
        self._draw("", then=printable(line) + "\n")

    def _draw(self, bar: str, then: str = "") -> None:
        with self._lock, suppress(OSError):  # a long run outlives the terminal that it reports to
            wipe = "\r" + " " * self._drawn + "\r" if self._drawn else ""
            self._drawn = len(bar)
            print(wipe + bar + then, end="", file=sys.stderr, flush=True)


def printable(line: str) -> str:
    """Escape the control characters in a line, so that no name from a file can steer the terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in line)
