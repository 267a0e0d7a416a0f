"""Outputs that keep each band in a raw file of its own."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...errors import OutputError
from ...fields.windows import Window
from .base import REMEDY, Writer


class RawWriter(Writer):
    """Writes bands of `shape` as `dtype`, row by row. `path` is what messages call the output."""

    def __init__(self, path: Path, shape: tuple[int, int], dtype: str) -> None:
        self._path, self._shape, self._dtype = path, shape, np.dtype(dtype)
        self._files: list[BinaryIO] = []

    @abstractmethod
    def _bands(self, planes: np.ndarray) -> list[np.ndarray]:
        """The values for each file, in the order in which the files were added."""

    def _add(self, file: Path) -> None:
        self._files.append(file.open("wb"))
        self._files[-1].truncate(self._dtype.itemsize * self._shape[0] * self._shape[1])

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.abandon()
            raise OutputError(f"Cannot write {self._path}: {error.strerror or error}. {REMEDY}") from error

    def write(self, window: Window, planes: np.ndarray) -> None:
        with self._reporting():
            for file, band in zip(self._files, self._bands(planes)):
                values = np.ascontiguousarray(band, self._dtype)
                runs = values.reshape(1, -1) if window.columns == self._shape[1] else values
                for row, run in enumerate(runs, window.row):
                    file.seek(self._dtype.itemsize * (row * self._shape[1] + window.column))
                    file.write(run.data)

    def close(self) -> None:
        with self._reporting():
            while self._files:
                self._files.pop().close()

    def abandon(self) -> None:
        while self._files:
            with suppress(OSError):
                self._files.pop().close()
