"""The versions of a product's files, so that one result never mixes two of them."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from . import paths
from .remote import addresses, files, requests

MOST_REMOTE_FILES = 100  # of one product: each takes a request, and a mosaic may have thousands
MOST_CHUNKS = 20_000  # of a store that is a folder

_UNKNOWN = "unknown"  # as when the process has run out of open files
_DERIVED = (".aux.xml", ".ovr")  # QGIS writes these beside a layer at any time, and no pixel is read from them


@dataclass(frozen=True)
class Versions:
    """Files, each with a text that changes whenever its content does."""

    stamps: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, names: Iterable[str]) -> Versions:
        """The versions of these files; for remote ones, those that their server stated when they were opened."""
        held = [file for file in dict.fromkeys(map(paths.on_disk, names)) if not file.lower().endswith(_DERIVED)]
        local = [(file, _local_stamp(file)) for file in held if not addresses.file_in(file)]
        remote = islice(dict.fromkeys(filter(None, map(addresses.file_in, held))), MOST_REMOTE_FILES)
        found = {file: files.entry(file) for file in remote}
        return cls((*local, *((file, files.version(file, one)) for file, one in found.items() if one.is_file)))

    @classmethod
    def joined(cls, several: Iterable[Versions]) -> Versions:
        """All of them. A file that was opened in two versions has changed, whichever it has now."""
        return cls(tuple(dict.fromkeys(stamp for one in several for stamp in one.stamps)))

    @property
    def are_remote(self) -> bool:
        """Whether some of the files are on a server."""
        return any(addresses.file_in(file) for file, _ in self.stamps)

    @property
    def key(self) -> list[tuple[str, str]]:
        """What is the same in any process, and under any signature, for as long as the files are."""
        return sorted((addresses.shown(file), stamp) for file, stamp in self.stamps)

    def changed(self, retries: int = requests.RETRIES) -> str:
        """The first file that is no longer as it was, or nothing. Raises `ServerError` if a server does not tell."""
        for file, stamp in self.stamps:
            now = files.version(file, files.ask(file, retries)) if addresses.file_in(file) else _local_stamp(file)
            if now != stamp and _UNKNOWN not in (now, stamp):
                return file
        return ""

    def check(self, retries: int = requests.RETRIES) -> None:
        """Raise `InputError` if a file is no longer as it was."""
        if file := self.changed(retries):
            raise files.changed(file)


def _local_stamp(file: str) -> str:
    """Its size, its time and samples of its bytes, which also catch a copy that kept the time."""
    try:
        if Path(file).is_dir():
            return hashlib.sha256(ascii(list(islice(_chunks(file), MOST_CHUNKS))).encode()).hexdigest()
        with Path(file).open("rb", buffering=0) as stream:
            status = os.fstat(stream.fileno())
            samples = files.digest(status.st_size, lambda offset, count: (stream.seek(offset), stream.read(count))[1])
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return "absent"
    except OSError:
        return _UNKNOWN
    return f"{status.st_size} {status.st_mtime_ns} {samples}"


def _chunks(folder: str) -> Iterator[tuple[str, int, int]]:
    """The files below a store. Hidden ones, such as our staging folder, and results that lie in it are not its own."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.startswith(".") or entry.name.lower().endswith((*_DERIVED, ".tif", ".qml")):
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from _chunks(entry.path)
        else:
            status = entry.stat()
            yield entry.path, status.st_size, status.st_mtime_ns
