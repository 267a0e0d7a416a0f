"""Zip and tar archives, and gzipped files, which GDAL reads in place."""

from __future__ import annotations

import gzip
import tarfile
import zlib
from functools import lru_cache
from pathlib import Path

from ...errors import InputError
from . import paths

EXTENSIONS = (".zip", ".tar", ".tgz", ".gz")

_CHUNK_BYTES = 1 << 20


def is_archive(path: str) -> bool:
    """Whether `path` is an archive on disk. One inside another is not opened."""
    return path.lower().endswith(EXTENSIONS) and not paths.is_virtual(path) and Path(path).is_file()


def open_archive(path: str) -> str:
    """GDAL's name for the archive's top folder, or for the one file that was gzipped."""
    name = path.lower()
    if name.endswith(".zip"):
        folder = f"/vsizip/{path}"
    else:
        status, is_tar = Path(path).stat(), name.endswith((".tar", ".tgz", ".tar.gz"))
        _check_whole(path, is_tar, (status.st_size, status.st_mtime_ns))
        if not is_tar:
            return f"/vsigzip/{path}"
        folder = f"/vsitar/{path}"
    if not paths.listing(folder) and not paths.exists(paths.join(folder, ".zarray")):
        raise InputError(f"{path} is empty, or is truncated, or is not an archive. Download it again.")
    return folder


@lru_cache(maxsize=16)
def _check_whole(path: str, is_tar: bool, stamp: tuple[int, int]) -> None:
    """A tar has no index, so GDAL would take what is left of a truncated one for the whole product."""
    try:
        with Path(path).open("rb") as file:
            zipped = file.read(2) == b"\x1f\x8b"
        with gzip.open(path) if zipped or not is_tar else Path(path).open("rb") as stream:
            if is_tar:
                with tarfile.open(fileobj=stream, mode="r:") as archive:
                    archive.getmembers()
                    if not zipped and stamp[0] < archive.offset + tarfile.BLOCKSIZE:
                        raise EOFError("it has no end mark")
            while stream.read(_CHUNK_BYTES):  # the checksum is at the end
                pass
    except (OSError, EOFError, zlib.error, tarfile.TarError) as error:
        raise InputError(f"{path} is truncated or damaged: {error}. Download it again.") from None
