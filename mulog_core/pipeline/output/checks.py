"""Checks, before a job starts, that its outputs can be written and would replace none of its inputs."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ...errors import OutputError
from ...products import is_our_output


def check_paths(files: Iterable[Path], folders: Iterable[Path], inputs: Iterable[str | os.PathLike[str]]) -> None:
    """Refuse outputs that cannot be written, that are the same, or that would replace one of `inputs`."""
    files, folders, read = list(files), list(folders), [Path(path) for path in inputs]
    taken: list[Path] = []
    for path in files + folders:
        with as_output_error(path):
            if any(_same(path, other) for other in taken):
                raise OutputError(f"{path} is given for two outputs. Give each output its own name.")
            if any(_same(path, other) for other in read):
                raise OutputError(f"{path} is an input, and inputs are never changed. Choose another name.")
            if any(_same(path, other.parent) for other in read) and path in folders:
                raise OutputError(f"{path} holds the input, and inputs are never changed. Choose another folder.")
            _check_writable(real_path(path), is_folder=path in folders)
        taken.append(path)


def check_ours(path: Path) -> None:
    """Refuse to replace a file that the user did not name as an output, unless MuLoG wrote it."""
    if path.is_file() and not is_our_output(path):
        raise OutputError(f"{path} would be replaced, and MuLoG did not write it. Move it, or choose another name.")


def check_space(sizes: Mapping[Path, int]) -> None:
    """Refuse to start unless each disk has room for the bytes that go to it."""
    disks = {path: real_path(path).parent.stat().st_dev for path in sizes}
    needed: Counter[int] = Counter()
    for path, size in sizes.items():
        needed[disks[path]] += size
    for path, disk in disks.items():
        free = shutil.disk_usage(real_path(path).parent).free
        if needed[disk] > free:
            raise OutputError(
                f"{path}: the job may need {_megabytes(needed[disk])} on this disk, which has {_megabytes(free)} "
                "free. Free some space, or write to another disk."
            )


def real_path(path: Path) -> Path:
    """The absolute path without links. Unlike `Path.resolve`, it is alike in every Python version."""
    return Path(os.path.realpath(path))


@contextmanager
def as_output_error(path: Path) -> Iterator[None]:
    """Report an `OSError` in the block as a failure to write `path`."""
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from error


def cannot_write(path: Path, error: OSError) -> OutputError:
    """The message for a failure of the system to write `path`."""
    return OutputError(
        f"Cannot write {path}: {error.strerror or error}. Check the disk's free space, your right to write there, "
        "and that no other program holds the file."
    )


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return real_path(first) == real_path(second)


def _check_writable(path: Path, is_folder: bool) -> None:
    if not path.parent.is_dir():
        raise OutputError(f"Cannot write {path}: there is no folder {path.parent}. Create it, or choose another.")
    if path.exists():
        if not (path.is_dir() if is_folder else path.is_file()):
            kind = "folder" if is_folder else "file"
            raise OutputError(f"Cannot write {path}: it exists and is not a {kind}. Choose another name.")
        if not os.access(path, os.W_OK):
            raise OutputError(f"Cannot write {path}: it is read-only. Choose another name.")
    # Only trying tells: permissions say nothing of read-only mounts, network shares, or what names a disk takes.
    Path(tempfile.mkdtemp(prefix=f".{path.name}.", dir=path.parent)).rmdir()


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"
