"""Threads and cancellation for the numerical code, which stays plain functions on arrays.

A caller opens `workers(...)`; anything below it on that thread then shares those threads through `each`.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

from ..errors import InputError
from .blas import serial_blas
from .memory import MEMORY_BUDGET, affordable_threads, as_memory_error

_WORKING_BYTES = MEMORY_BUDGET * 3 // 2  # the tiles, and GDAL's cache

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class _Workers:
    pool: ThreadPoolExecutor | None
    check: Callable[[], None]
    threads: int


_local = threading.local()


def available_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """The threads to use: the user's choice or else all cores, as far as a limit on memory allows."""
    if threads is None:
        return affordable_threads(available_cores(), _WORKING_BYTES)
    if not isinstance(threads, Integral) or threads < 1:
        raise InputError(f"Threads must be a whole number from 1, not {threads!r}. Leave it out to use all cores.")
    return affordable_threads(int(threads), _WORKING_BYTES)


@contextmanager
def workers(threads: int, check: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Let `each` use `threads` threads and call `check`, which raises to cancel, before every item."""
    previous = getattr(_local, "current", None)
    with ExitStack() as stack:
        stack.enter_context(as_memory_error())
        stack.enter_context(serial_blas())
        pool = stack.enter_context(ThreadPoolExecutor(threads, "mulog")) if threads > 1 else None
        _local.current = _Workers(pool, check, threads)
        try:
            yield
        finally:
            _local.current = previous


def each(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `function` to every item on the current workers, or else on all cores. Results keep their order.

    Items should take well under a second each, and must not depend on the number of threads.
    """
    current: _Workers | None = getattr(_local, "current", None)
    if current is None:
        with workers(thread_count(None)):
            return each(function, items)

    def run(item: Item) -> Result:
        current.check()
        return function(item)

    def run_alone(item: Item) -> Result:
        with workers(1, current.check):  # nested calls must not wait on the pool they run in
            return run(item)

    items = list(items)
    if current.pool is None or len(items) < 2:
        return [run(item) for item in items]
    futures = [current.pool.submit(run_alone, item) for item in items]
    try:
        return [future.result() for future in futures]
    except BaseException:
        wait([future for future in futures if not future.cancel()])
        raise


def both(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    """The results of two functions, which run side by side."""
    results: list[Any] = each(lambda function: function(), (first, second))
    return results[0], results[1]


def each_divisible(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """As `each`, for a few long items that call `each` themselves. One that would run alone gets all the threads."""
    current: _Workers | None = getattr(_local, "current", None)
    items = list(items)
    if current is None or len(items) % current.threads != 1:
        return each(function, items)
    return [*each(function, items[:-1]), *each(function, items[-1:])]


def spans(length: int, size: int) -> list[slice]:
    """`range(length)` cut into even slices of at most `size`."""
    count = max(1, -(-length // size))
    return [slice(length * i // count, length * (i + 1) // count) for i in range(count)]


def current_threads() -> int:
    """The threads of the job that this thread works for; one outside any job."""
    current: _Workers | None = getattr(_local, "current", None)
    return 1 if current is None else current.threads


def check_cancelled() -> None:
    """Raise if the job that this thread works for was cancelled."""
    current: _Workers | None = getattr(_local, "current", None)
    if current is not None:
        current.check()
