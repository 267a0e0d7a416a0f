"""Zip and tar archives, and gzipped files, which GDAL reads in place. One that is not whole is refused."""

from __future__ import annotations

import gzip
import io
import os
import re
import tarfile
import zipfile
import zlib
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from ....errors import InputError
from .. import paths
from ..remote import addresses
from ..versions import Versions
from . import tars, zips

EXTENSIONS = (".zip", ".tar", ".tgz", ".gz")
_OTHER_EXTENSIONS = (".bz2", ".tbz2", ".xz", ".txz", ".zst", ".7z", ".rar")
_WHOLE_ARCHIVE = re.compile(r"/vsi(?:zip|tar)/(?:\{(.+)\}|(.+))")


def is_archive(path: str) -> bool:
    """Whether `path` is an archive, by its own name or by GDAL's. One that GDAL cannot read in place is refused."""
    file = _checked(_file_of(path))
    is_named = file.lower().endswith(EXTENSIONS) and paths.on_disk(file) == file
    return is_named and paths.exists(file) and not paths.is_folder(file)


def _file_of(path: str) -> str:
    """The archive whose top folder GDAL calls `path`, as in /vsizip/a.zip; or else `path`."""
    match = _WHOLE_ARCHIVE.fullmatch(path)
    file, inner = paths.on_disk(path), match and (match[1] or match[2])
    is_top = inner and file in (inner, os.path.abspath(inner))  # noqa: PTH100
    return file if is_top and file.lower().endswith(EXTENSIONS) else path


def _checked(path: str) -> str:
    if path.lower().endswith(_OTHER_EXTENSIONS):
        raise InputError(f"{path} is an archive, and only zip, tar and gzip are read in place. Unpack it first.")
    if path.lower().endswith(EXTENSIONS) and paths.on_disk(paths.parent(path)) != paths.parent(path):
        raise InputError(f"{path} is an archive inside another. Unpack the outer one first.")
    return path


def check_around(path: str) -> None:
    """Refuse a file whose archive is not whole. Any other path passes."""
    file = paths.on_disk(path)
    if file != path and path.startswith(("/vsizip/", "/vsitar/", "/vsigzip/")) and is_archive(file):
        _top(file)


def open_archive(path: str) -> str:
    """GDAL's name for the archive's top folder, or for the one file that it holds."""
    path = _file_of(path)
    folder = _top(path)
    if folder.startswith("/vsigzip/"):
        return folder
    entries = list(paths.listing(folder).values())
    if not entries and not paths.exists(paths.join(folder, ".zarray")):
        raise InputError(f"{path} is empty, or is truncated, or is not an archive. Download it again.")
    # GDAL takes an archive of one file for that file, without the name that may tell what it holds.
    return folder if paths.is_folder(folder) or not entries else _checked(entries[0])


def _top(path: str) -> str:
    return _inspected(path, Versions.of([path]))


@lru_cache(maxsize=64)
def _inspected(path: str, version: Versions) -> str:
    """GDAL's name for what an archive holds, once that has been found whole."""
    try:
        with io.BufferedReader(_Virtual(path)) if paths.is_virtual(path) else Path(path).open("rb") as file:
            if path.lower().endswith(".zip"):
                zips.check(file, with_members=not addresses.file_in(path))
                return f"/vsizip/{path}"
            return _inspect_stream(path, file)
    except PermissionError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check that you may read it.") from None
    except (OSError, EOFError, zlib.error, tarfile.TarError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} is truncated or damaged, as by a download that did not finish: {error}. Download it again."
        ) from None


def _inspect_stream(path: str, file: IO[bytes]) -> str:
    """A tar has no index, so GDAL would take what is left of a truncated one for the whole product."""
    name, zipped = path.lower(), file.read(2) == b"\x1f\x8b"
    file.seek(0)
    stream: Any = gzip.GzipFile(fileobj=file) if zipped else file
    is_tar = stream.read(262)[257:] == b"ustar" or name.endswith((".tar", ".tgz", ".tar.gz"))
    if not (zipped or is_tar):
        raise EOFError("it is not gzipped")
    stream.seek(0)
    members = tars.whole_members(stream) if is_tar else []
    while zipped and stream.read(zips.CHUNK_BYTES):  # the checksum is at the end
        pass
    if not is_tar:
        return f"/vsigzip/{path}"
    if not zipped and not name.endswith(".tar"):  # browsers inflate a download, and keep its name
        raise InputError(f"{path} is a tar that is not compressed. Rename it to end in .tar.")
    # GDAL goes by the ending, but a second download is "x.tar (1).gz", and a URL may end in a query.
    by_name = not zipped or (name.endswith((".tgz", ".tar.gz")) and not addresses.file_in(path))
    folder = f"/vsitar/{path}" if by_name else f"/vsitar/{{/vsigzip/{path}}}"
    tars.give_long_names(folder, f"/vsigzip/{path}" if zipped else path, members)
    if members and not zipped:
        tars.check_last_member(stream, members[-1], folder)
    return folder


class _Virtual(io.RawIOBase):
    """A file that only GDAL can read, such as one on a server, for Python's own readers of archives."""

    def __init__(self, path: str) -> None:
        self._path, self._size, self._position = path, paths.size(path), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("it is too short")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        count = max(0, min(len(buffer), self._size - self._position))
        with paths.reading(self._path) as file:
            buffer[:count] = file.read(self._position, count)
        self._position += count
        return count
