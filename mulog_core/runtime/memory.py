"""The process's memory, above all under a limit on the address space, such as `ulimit -v` or a cluster's queue sets.

OpenBLAS maps a large buffer for each thread that calls it, and tries for ever if it cannot. So its first buffer is
taken while a failure can still be reported, and further threads are only used where there is surely room.
"""

from __future__ import annotations

import ctypes
import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

MEMORY_BUDGET = 1000 << 20  # bytes for all the tiles in progress
_BLAS_BYTES = 160 << 20  # its buffer of 128 MiB, and a little to go on with
_THREAD_BYTES = 280 << 20  # that buffer, a stack and an arena of the allocator


def _is_limited() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    kinds = resource.RLIMIT_AS, resource.RLIMIT_DATA
    return any(resource.getrlimit(kind)[0] != resource.RLIM_INFINITY for kind in kinds)


def has_room(size: int) -> bool:
    """Whether `size` more bytes can be mapped. Without a limit they always can."""
    if not _is_limited():
        return True
    try:
        mmap.mmap(-1, size, mmap.MAP_PRIVATE).close()
    except OSError:
        return False
    return True


def affordable_threads(wanted: int, working_bytes: int) -> int:
    """As many of `wanted` as have room beside `working_bytes`; at least one."""
    return next((n for n in range(wanted, 1, -1) if has_room(working_bytes + n * _THREAD_BYTES)), 1)


@cache
def reserve_blas_buffer() -> None:
    """Have BLAS map its buffer now, or raise `MemoryError`. It keeps it for later calls."""
    import numpy as np

    if not has_room(_BLAS_BYTES):
        raise MemoryError("no room for the buffer of the linear algebra library")
    np.linalg.solve(np.eye(2), np.ones(2))


@cache
def reuse_freed_arrays() -> None:
    """Have glibc keep freed arrays of a tile's size, where it would unmap each and fault the next one in.

    It raises its threshold for that to the largest block yet freed, up to 32 MiB.
    """
    import numpy as np

    if not _is_limited():
        np.empty(31 << 20, np.uint8)


def release_freed_arrays() -> None:
    """Have glibc return what threads have freed. It keeps that for each thread, even for one that works no more."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@contextmanager
def as_memory_error() -> Iterator[None]:
    """Raise `MemoryError` where a thread cannot start, or a library cannot load, for lack of room."""
    try:
        yield
    except (RuntimeError, ImportError, OSError, SystemError) as error:
        if has_room(_BLAS_BYTES):
            raise
        raise MemoryError(str(error)) from error


# OpenBLAS's own threads take their buffers as numpy loads, so the package imports this module first. Jobs use none.
if "numpy" not in sys.modules and _is_limited():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
