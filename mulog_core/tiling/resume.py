"""Finished tiles kept on disk, so that a stopped run goes on where it was."""

from __future__ import annotations

import hashlib
import os
import shutil
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ..feedback import Feedback
from ..fields.windows import Window, overlap
from .tiles import Tile

_CHECKSUM_BYTES = 4


def fingerprint(files: Iterable[str | os.PathLike[str]], *facts: object) -> str:
    """Changes when any of `files` is rewritten, or the text of any of `facts` changes."""
    stamps = []
    for file in map(Path, files):
        status = file.stat() if file.exists() else None
        # The change time also catches a copy that kept the old modification time.
        stamps.append((str(file.resolve()), status and (status.st_size, status.st_mtime_ns, status.st_ctime_ns)))
    return hashlib.sha256(ascii((stamps, facts)).encode()).hexdigest()[:32]


class TileStore:
    """The tiles of one job, named by its `fingerprint`. Those of any other job in `folder` are dropped."""

    def __init__(self, folder: Path, job: str, planes: int, tiles: Sequence[Tile]) -> None:
        self._folder, self._planes, self._tiles = folder, planes, tiles
        self._job = job[:12]  # the name is short, because paths on Windows end at 260 characters

    def run(
        self, compute: Callable[[Sequence[Tile]], Iterator[tuple[Tile, np.ndarray]]], feedback: Feedback
    ) -> Generator[tuple[Tile, np.ndarray], None, None]:
        """Every tile in order: the saved ones, then what `compute` makes of the rest, saved as it comes."""
        if self._folder.exists() and not any(self._folder.glob(f"{self._job}-*")):
            feedback.info("The input or the settings changed since the stopped run: starting afresh.")
            shutil.rmtree(self._folder)
        done, tiles = 0, self._tiles
        while done < len(tiles) and (planes := self._load(tiles[done])) is not None:
            feedback.check_cancelled()
            yield tiles[done], planes
            done += 1
        if done:
            feedback.info(f"Resumed: {done} of {len(tiles)} tiles were already finished.")
        if done < len(tiles):
            for tile, planes in compute(tiles[done:]):
                self._save(tile, planes)
                yield tile, planes

    def read(self, planes: slice, window: Window) -> np.ndarray:
        """Some `planes` of any window, once `run` has gone through all the tiles."""
        numbers = range(self._planes)[planes]
        values = np.full((len(numbers), *window.shape), np.nan, np.float32)
        for tile in self._tiles:
            if shared := overlap(window, tile.inner):
                target, (rows, columns) = shared.in_first.slices, shared.in_second.slices
                with self._path(tile).open("rb") as stream:
                    for number, plane in zip(numbers, values):
                        stream.seek(_CHECKSUM_BYTES + 4 * (number * tile.inner.rows + rows.start) * tile.inner.columns)
                        if data := stream.read(4 * (rows.stop - rows.start) * tile.inner.columns):
                            plane[target] = np.frombuffer(data, "<f4").reshape(-1, tile.inner.columns)[:, columns]
        return values

    def _path(self, tile: Tile) -> Path:
        return self._folder / "-".join(map(str, (self._job, tile.inner.row, tile.inner.column)))

    def _save(self, tile: Tile, planes: np.ndarray) -> None:
        is_empty = np.isnan(planes[0, 0, 0]) and np.isnan(planes).all()
        data = b"" if is_empty else np.ascontiguousarray(planes, "<f4").data  # a copy would hold the interpreter's lock
        self._folder.mkdir(parents=True, exist_ok=True)
        with self._path(tile).open("wb") as stream:
            stream.write(_checksum(data))
            stream.write(data)

    def _load(self, tile: Tile) -> np.ndarray | None:
        """None unless the tile is there and whole: a kill or a power cut may have cut it short."""
        try:
            with self._path(tile).open("rb") as stream:
                checksum, data = stream.read(_CHECKSUM_BYTES), stream.read()
        except OSError:
            return None
        shape = (self._planes, *tile.inner.shape)
        if checksum != _checksum(data):
            return None
        if not data:
            return np.full(shape, np.nan, np.float32)
        return np.frombuffer(data, "<f4").reshape(shape).astype(np.float32)


def _checksum(data: bytes | memoryview) -> bytes:
    return zlib.crc32(data, 1).to_bytes(_CHECKSUM_BYTES, "little")  # from 1, so that zeros on disk never match
