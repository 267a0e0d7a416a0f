"""Keep BLAS to one thread while ours run. Its own would spin on the same cores, even for a 6×6 eigenproblem."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module

from .memory import reserve_blas_buffer

SERIAL_PRODUCT = 262144  # multiplications; OpenBLAS never splits a smaller matrix product

_lock = threading.Lock()
_restore = ExitStack()
_users: list[None] = []


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread in the block. The setting belongs to the process, so the last job to end restores it."""
    with _lock:
        if not _users:
            reserve_blas_buffer()
            _limit()
        _users.append(None)
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _restore.close()


def _limit() -> None:
    if (openblas := _openblas()) is not None:
        get_threads, set_threads = openblas
        _restore.callback(set_threads, get_threads())
        set_threads(1)
        return
    with suppress(ImportError):  # few QGIS installs have it
        _restore.enter_context(import_module("threadpoolctl").threadpool_limits(1, "blas"))


@cache
def _openblas() -> tuple[Callable[[], int], Callable[[int], None]] | None:
    """OpenBLAS's own switches, where numpy's linear algebra module leads to them: on Linux and macOS."""
    with suppress(ImportError, OSError):
        library = ctypes.CDLL(import_module("numpy.linalg._umath_linalg").__file__)
        for name in ("openblas_{}_num_threads", "openblas_{}_num_threads64_", "scipy_openblas_{}_num_threads64_"):
            with suppress(AttributeError):
                return getattr(library, name.format("get")), getattr(library, name.format("set"))
    return None
