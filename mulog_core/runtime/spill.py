"""Arrays that wait to be used: in memory up to a budget for the process, and beyond it in temporary files."""

from __future__ import annotations

import tempfile
import threading
import weakref
from contextlib import suppress
from typing import Any

import numpy as np

WAITING_BYTES = 64 << 20
_FILE_BYTES = 256 << 20  # a file takes no more arrays beyond this, so that its space is freed once they are used

_lock = threading.RLock()  # a finaliser may run on a thread that holds it
_in_memory = [0]
_open: weakref.WeakSet[_File] = weakref.WeakSet()


class _File:
    """A file with no name, which the system removes when it is closed, or when the process is killed."""

    def __init__(self, folder: str | None) -> None:
        self.stream, self.size = tempfile.TemporaryFile(dir=folder, buffering=0), 0  # noqa: SIM115
        weakref.finalize(self, self.stream.close)


class Spilled:
    """An array on disk, which `numpy.asarray` reads back."""

    def __init__(self, values: np.ndarray, folder: str | None) -> None:
        self.shape, self.dtype = values.shape, values.dtype
        with _lock:
            self._file = next((file for file in _open if file.size < _FILE_BYTES), None) or _File(folder)
            _open.add(self._file)
            self._offset = self._file.stream.seek(self._file.size)
            if self._file.stream.write(np.ascontiguousarray(values).data) != values.nbytes:
                raise OSError("The disk is full.")
            self._file.size += values.nbytes

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        values = np.empty(self.shape, self.dtype)
        with _lock:
            self._file.stream.seek(self._offset)
            if self._file.stream.readinto(values.data) != values.nbytes:
                raise OSError("A temporary file was cut short.")
        return np.asarray(values, dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (np.asarray(self),)


def put_aside(values: np.ndarray, folder: str | None = None) -> np.ndarray | Spilled:
    """`values`, or their copy on disk if too much is waiting already. If the disk is full, they stay in memory."""
    if _in_memory[0] + values.nbytes > WAITING_BYTES:
        with suppress(OSError):
            return Spilled(values, folder)
    _count(values.nbytes)
    weakref.finalize(values, _count, -values.nbytes)
    return values


def _count(size: int) -> None:
    with _lock:
        _in_memory[0] += size
