"""Progress of a job made of stages, and the time it has left."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable

from ..feedback import Feedback

_SETTLING_SECONDS = 2.0
_MEMORY_SECONDS = 120.0


class Stage(Feedback):
    """Feedback for the part of a job between the shares `start` and `end`. If `silent`, it logs nothing."""

    def __init__(self, whole: Feedback, start: float, end: float, silent: bool = False) -> None:
        self._whole, self._start, self._end = whole, start, end
        self._log = Feedback() if silent else whole

    def info(self, message: str) -> None:
        self._log.info(message)

    def warn(self, message: str) -> None:
        self._log.warn(message)

    def progress(self, fraction: float) -> None:
        self._whole.progress(self._start + (self._end - self._start) * fraction)

    def is_cancelled(self) -> bool:
        return self._whole.is_cancelled()


class WarningOnce(Stage):
    """A stage of several like runs, which gives each warning once."""

    def __init__(self, whole: Feedback, start: float, end: float) -> None:
        super().__init__(whole, start, end)
        self._said: set[str] = set()

    def warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            super().warn(message)


class Watcher(Feedback):
    """Feedback that keeps the share `done` and the `warnings`, and cancels once `stopped` says so."""

    def __init__(self, stopped: Callable[[], bool]) -> None:
        self.done, self._stopped = 0.0, stopped
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def progress(self, fraction: float) -> None:
        self.done = fraction

    def is_cancelled(self) -> bool:
        return self._stopped()


class TimeLeft:
    """Turns shares done into text such as "42%, about 3 min left". Any thread may call it.

    The rate is that of the last two minutes, so empty tiles or a busy spell do not skew it for long.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._history: deque[tuple[float, float]] = deque()
        self._lock = threading.Lock()

    def describe(self, fraction: float) -> str:
        with self._lock:
            now, history = self._clock(), self._history
            if not history or now - history[-1][0] >= 1:
                history.append((now, fraction))
            while len(history) > 2 and now - history[1][0] > _MEMORY_SECONDS:
                history.popleft()
            elapsed, gained = now - history[0][0], fraction - history[0][1]
        done = f"{int(100 * fraction)}%"
        if elapsed < _SETTLING_SECONDS or gained <= 0 or fraction >= 1:
            return done
        return f"{done}, about {duration(elapsed * (1 - fraction) / gained)} left"


def duration(seconds: float) -> str:
    """As people say it: "8 s", "3 min", "1 h 20 min"."""
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
