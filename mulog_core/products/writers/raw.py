"""Outputs that keep each band in a raw file of its own."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...errors import OutputError
from ...fields.windows import Window
from .base import Writer
from .file_names import remedy_for


class RawWriter(Writer):
    """Writes bands of `shape` as `dtype`, row by row. `path` is what messages call the output."""

    def __init__(self, path: Path, shape: tuple[int, int], dtype: str) -> None:
        self._path, self._shape, self._dtype = path, shape, np.dtype(dtype)
        self._files: list[Path] = []  # each is only open during a write, since there may be hundreds

    @abstractmethod
    def _bands(self, planes: np.ndarray) -> list[np.ndarray]:
        """The values for each file, in the order in which the files were added."""

    def _add(self, file: Path) -> None:
        with file.open("wb") as stream:
            stream.truncate(self._dtype.itemsize * self._shape[0] * self._shape[1])
        self._files.append(file)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(f"Cannot write {self._path}: {error.strerror or error}. {remedy_for(error)}") from error

    def write(self, window: Window, planes: np.ndarray) -> None:
        with self._reporting():
            for file, band in zip(self._files, self._bands(planes)):
                values = np.ascontiguousarray(band, self._dtype)
                runs = values.reshape(1, -1) if window.columns == self._shape[1] else values
                with file.open("r+b") as stream:
                    for row, run in enumerate(runs, window.row):
                        stream.seek(self._dtype.itemsize * (row * self._shape[1] + window.column))
                        stream.write(run.data)

    def close(self) -> None:
        """No file is open between writes."""

    def abandon(self) -> None:
        """No file is open between writes."""
