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
_OTHER_EXTENSIONS = (".bz2", ".tbz2", ".xz", ".txz", ".zst", ".7z", ".rar")

_CHUNK_BYTES = 1 << 20


def is_archive(path: str) -> bool:
    """Whether `path` is an archive on disk. One that GDAL cannot read in place is refused."""
    return _checked(path).lower().endswith(EXTENSIONS) and not paths.is_virtual(path) and Path(path).is_file()


def _checked(path: str) -> str:
    if path.lower().endswith(_OTHER_EXTENSIONS):
        raise InputError(f"{path} is an archive, and only zip, tar and gzip are read in place. Unpack it first.")
    if path.lower().endswith(EXTENSIONS) and paths.on_disk(paths.parent(path)) != paths.parent(path):
        raise InputError(f"{path} is an archive inside another. Unpack the outer one first.")
    return path


def open_archive(path: str) -> str:
    """GDAL's name for the archive's top folder, or for the one file that it holds."""
    name = path.lower()
    if name.endswith(".zip"):
        folder = f"/vsizip/{path}"
    else:
        status = Path(path).stat()
        zipped, is_tar = _inspect(path, (status.st_size, status.st_mtime_ns))
        if not is_tar:
            return f"/vsigzip/{path}"
        if not zipped and not name.endswith(".tar"):  # browsers inflate a download, and keep its name
            raise InputError(f"{path} is a tar that is not compressed. Rename it to end in .tar.")
        by_name = not zipped or name.endswith((".tgz", ".tar.gz"))  # but a second download is "x.tar (1).gz"
        folder = f"/vsitar/{path}" if by_name else f"/vsitar/{{/vsigzip/{path}}}"
    entries = list(paths.listing(folder).values())
    if not entries and not paths.exists(paths.join(folder, ".zarray")):
        raise InputError(f"{path} is empty, or is truncated, or is not an archive. Download it again.")
    # GDAL takes an archive of one file for that file, without the name that may tell what it holds.
    return folder if paths.is_folder(folder) or not entries else _checked(entries[0])


@lru_cache(maxsize=16)
def _inspect(path: str, stamp: tuple[int, int]) -> tuple[bool, bool]:
    """Whether a file is gzipped, and whether it holds a tar. A damaged one is refused.

    A tar has no index, so GDAL would take what is left of a truncated one for the whole product.
    """
    try:
        with Path(path).open("rb") as file:
            zipped = file.read(2) == b"\x1f\x8b"
        with gzip.open(path) if zipped else Path(path).open("rb") as stream:
            is_tar = stream.read(262)[257:] == b"ustar" or path.lower().endswith((".tar", ".tgz", ".tar.gz"))
            if not (zipped or is_tar):
                raise EOFError("it is not gzipped")
            stream.seek(0)
            if is_tar:
                with tarfile.open(fileobj=stream, mode="r:") as archive:
                    archive.getmembers()
                    if not zipped and stamp[0] < archive.offset + tarfile.BLOCKSIZE:
                        raise EOFError("it has no end mark")
            while stream.read(_CHUNK_BYTES):  # the checksum is at the end
                pass
    except (OSError, EOFError, zlib.error, tarfile.TarError) as error:
        raise InputError(f"{path} is truncated or damaged: {error}. Download it again.") from None
    return zipped, is_tar
