"""Waiting for a server in a way that Cancel and Ctrl-C can end.

Nothing interrupts GDAL while it waits for an answer. So the call runs on a thread of its own, and a cancelled job
leaves it there until it times out.
The threads are used again until a job ends, because each keeps its connections open.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from ....errors import Cancelled
from ....runtime import parallel

_POLL_SECONDS = 0.05

Result = TypeVar("Result")


class _State(threading.local):
    check: Callable[[], None] | None = None
    given_up: threading.Event | None = None  # of the call that this thread runs for another


_state = _State()
_idle: list[_RequestThread] = []
_left: set[Future[Any]] = set()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # a forked process has none of the threads


@contextmanager
def cancellable(check: Callable[[], None]) -> Iterator[None]:
    """While this thread waits for a server, call `check`, which raises to cancel. `workers` does that too."""
    previous, _state.check = _state.check, check
    try:
        yield
    finally:
        _state.check = previous


def is_aside() -> bool:
    """Whether this thread runs a call for another."""
    return _state.given_up is not None


def some_are_left() -> bool:
    """Whether a call that was given up still waits for its server. It may hold a lock."""
    return bool(_left)


def aside(function: Callable[[], Result]) -> Result:
    """Call `function` on another thread, and wait for it unless the job is cancelled."""
    future, given_up = Future[Result](), threading.Event()
    try:
        thread = _idle.pop()
    except IndexError:
        thread = _RequestThread()
        thread.start()
    thread.calls.put((function, future, given_up))
    try:
        while not wait([future], _POLL_SECONDS).done:
            parallel.check_cancelled()
            if _state.check:
                _state.check()
    except BaseException:
        given_up.set()
        _left.add(future)
        future.add_done_callback(_left.discard)
        raise
    return future.result()


def end_idle_threads() -> None:
    """End the threads that have no call to run, and with them their connections."""
    with suppress(IndexError):
        while True:
            thread = _idle.pop()
            thread.calls.put(None)
            thread.join()


class _RequestThread(threading.Thread):
    """Runs the `calls` that it is given, until it gets None or a call is given up."""

    def __init__(self) -> None:
        super().__init__(name="mulog-request", daemon=True)
        self.calls: SimpleQueue[Any] = SimpleQueue()

    def run(self) -> None:
        while self._run_next():  # in a method of its own, so that an idle thread keeps no result alive
            pass

    def _run_next(self) -> bool:
        if (call := self.calls.get()) is None:
            return False
        function, future, _state.given_up = call
        try:
            finish, outcome = future.set_result, function()
        except BaseException as error:  # noqa: BLE001  (it is raised in the thread that waits)
            finish, outcome = future.set_exception, error
        if goes_on := not call[2].is_set():
            _idle.append(self)
        finish(outcome)
        return goes_on


def pause(seconds: float) -> None:
    """Sleep before the next request, and raise `Cancelled` as soon as nobody waits for it any longer."""
    if (_state.given_up or threading.Event()).wait(seconds):
        raise Cancelled("Cancelled.")
