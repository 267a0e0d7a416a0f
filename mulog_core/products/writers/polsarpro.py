"""A PolSARpro folder: a raw file and an ENVI header per element, config.txt, and the mask of valid pixels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...errors import OutputError
from ...fields.polarimetry import element_names
from ...fields.windows import Window
from ..formats.envi import header_text
from ..formats.polsarpro import MASK, polar_type
from ..storage.grid import Grid
from .base import REMEDY, Writer


class PolsarproWriter(Writer):
    """Writes the matrix's planes into the folder `path`, which is made if need be."""

    def __init__(
        self, path: Path, grid: Grid, basis: str, channels: Sequence[str], metadata: Mapping[str, str]
    ) -> None:
        shape = grid.shape
        self._path, self._shape = path, shape
        self._files: list[BinaryIO] = []
        names = [*element_names(basis, len(channels)), MASK]
        case = "bistatic" if basis in ("C4", "T4") else "monostatic"
        config = {"Nrow": shape[0], "Ncol": shape[1], "PolarCase": case, "PolarType": polar_type(basis, channels)}
        with self._reporting():
            self._path.mkdir(exist_ok=True)
            text = "---------\n".join(f"{key}\n{value}\n" for key, value in config.items())
            (self._path / "config.txt").write_bytes(text.encode())
            for name in names:
                (self._path / f"{name}.bin.hdr").write_bytes(header_text(name, grid, metadata).encode())
                self._files.append((self._path / f"{name}.bin").open("wb"))
                self._files[-1].truncate(4 * shape[0] * shape[1])

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.abandon()
            raise OutputError(f"Cannot write {self._path}: {error.strerror or error}. {REMEDY}") from error

    def write(self, window: Window, planes: np.ndarray) -> None:
        with self._reporting():
            for file, plane in zip(self._files, [*planes, np.isfinite(planes[0])]):
                values = np.ascontiguousarray(plane, "<f4")
                runs = values.reshape(1, -1) if window.columns == self._shape[1] else values
                for row, run in enumerate(runs, window.row):
                    file.seek(4 * (row * self._shape[1] + window.column))
                    file.write(run.data)

    def close(self) -> None:
        with self._reporting():
            while self._files:
                self._files.pop().close()

    def abandon(self) -> None:
        while self._files:
            with suppress(OSError):
                self._files.pop().close()
