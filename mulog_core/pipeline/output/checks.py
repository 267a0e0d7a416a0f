"""Checks, before a job starts, that its outputs can be written and would replace none of its inputs."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ...errors import OutputError
from ...products import is_our_output
from ...products.writers.file_names import folded, remedy_for

_LONGEST_NAME = 24


def check_paths(files: Iterable[Path], folders: Iterable[Path], inputs: Iterable[str | os.PathLike[str]]) -> None:
    """Refuse outputs that cannot be written, that are the same, or that would replace one of `inputs`."""
    files, folders, read = list(files), list(folders), [Path(path) for path in inputs]
    for path in filter(is_dimap, files):
        folders.append(data := real_path(path).with_suffix(".data"))
        if not path.exists() and data.is_dir() and any(data.iterdir()) and not staging_folder(path).exists():
            raise OutputError(f"{path} would write into {data}, which holds other files. Choose another name.")
    taken: list[Path] = []
    spellings: dict[str, Path] = {}
    for path in files + folders:
        with as_output_error(path):
            if any(_same(path, other) for other in taken):
                raise OutputError(f"{path} is given for two outputs. Give each output its own name.")
            if (like := spellings.setdefault(folded(str(real_path(path))), path)) is not path:
                raise OutputError(f"{path} and {like} are one file on Windows and macOS. Give each its own name.")
            if inside := [
                other for other in files if other is not path and real_path(other) in real_path(path).parents
            ]:
                raise OutputError(f"{path} would lie inside the output file {inside[0]}. Choose another name.")
            if any(_same(path, other) for other in read):
                raise OutputError(f"{path} is an input, and inputs are never changed. Choose another name.")
            if any(_same(path, other.parent) for other in read) and path in folders:
                raise OutputError(f"{path} holds the input, and inputs are never changed. Choose another folder.")
            _check_writable(real_path(path), is_folder=path in folders)
        taken.append(path)


def is_dimap(path: Path) -> bool:
    """Whether `path` names a BEAM-DIMAP product, which has a folder of the same stem beside it."""
    return path.suffix.lower() == ".dim"


def staging_folder(output: Path) -> Path:
    """The hidden folder that `output` is built in. Its name is fixed, so a run finds what a killed one left.

    A long name is cut short, since the file inside repeats it, and paths on Windows end at 260 characters.
    """
    real = real_path(output)
    name = real.name
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME - 9]}~{hashlib.sha256(os.fsencode(folded(name))).hexdigest()[:8]}"
    return real.with_name(f".{name}.partial")


def existing_parent(path: Path) -> Path:
    """The nearest of the folders above `path` that exists. Those between are made when it is written."""
    return next((parent for parent in real_path(path).parents if os.path.lexists(parent)), real_path(path).parent)


def check_ours(path: Path) -> None:
    """Refuse to replace a file that the user did not name as an output, unless MuLoG wrote it."""
    if path.is_file() and not is_our_output(path):
        raise OutputError(f"{path} would be replaced, and MuLoG did not write it. Move it, or choose another name.")


def check_space(sizes: Mapping[Path, int]) -> None:
    """Refuse to start unless each disk has room for the bytes that go to it."""
    disks = {path: existing_parent(path).stat().st_dev for path in sizes}
    needed: Counter[int] = Counter()
    for path, size in sizes.items():
        needed[disks[path]] += size
    for path, disk in disks.items():
        free = shutil.disk_usage(existing_parent(path)).free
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
    return OutputError(f"Cannot write {path}: {error.strerror or error}. {remedy_for(error)}")


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return real_path(first) == real_path(second)


def _check_writable(path: Path, is_folder: bool) -> None:
    parent = existing_parent(path)
    if not parent.is_dir():
        raise OutputError(f"Cannot write {path}: {parent} is not a folder. Choose another place.")
    if path.exists():
        if not (path.is_dir() if is_folder else path.is_file()):
            kind = "folder" if is_folder else "file"
            raise OutputError(f"Cannot write {path}: it exists and is not a {kind}. Choose another name.")
        if not os.access(path, os.W_OK):
            raise OutputError(f"Cannot write {path}: it is read-only. Choose another name.")
    # Only trying tells: permissions say nothing of read-only mounts, network shares, or what names a disk takes.
    with tempfile.TemporaryDirectory(prefix=".", dir=parent) as trial:
        filler = "_" * (len(f"{staging_folder(path).name}/new") - len(f"{Path(trial).name}/"))
        place = Path(trial, path.parent.relative_to(parent), filler)  # as long as the path that it is staged under
        place.mkdir(parents=True)
        (place / path.name).touch()


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"
