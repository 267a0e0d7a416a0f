"""Waiting for a server in a way that Cancel and Ctrl-C can end.

Nothing interrupts GDAL while it waits for an answer. So the call runs on a thread of its own, and a cancelled job
leaves it there until it times out. The threads are used again, because each keeps its connections open.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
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
_idle: list[SimpleQueue[Any]] = []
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
        calls = _idle.pop()
    except IndexError:
        calls = SimpleQueue()
        threading.Thread(target=_serve, args=(calls,), name="mulog-request", daemon=True).start()
    calls.put((function, future, given_up))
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


def _serve(calls: SimpleQueue[Any]) -> None:
    while True:
        _run(calls, *calls.get())  # in a function of its own, so that an idle thread keeps no result alive


def _run(calls: SimpleQueue[Any], function: Callable[[], Any], future: Future[Any], given_up: threading.Event) -> None:
    _state.given_up = given_up
    finish: Callable[[Any], None]
    try:
        finish, outcome = future.set_result, function()
    except BaseException as error:  # noqa: BLE001  (it is raised in the thread that waits)
        finish, outcome = future.set_exception, error
    _idle.append(calls)
    finish(outcome)


def pause(seconds: float) -> None:
    """Sleep before the next request, and raise `Cancelled` as soon as nobody waits for it any longer."""
    if (_state.given_up or threading.Event()).wait(seconds):
        raise Cancelled("Cancelled.")
