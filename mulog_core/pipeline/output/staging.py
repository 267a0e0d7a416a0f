"""Outputs are built in a hidden folder beside their place, and take their names together once all are whole."""

from __future__ import annotations

import errno
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from ...errors import Cancelled, DenoiserError, InputError, OutputError
from .checks import as_output_error, cannot_write, existing_parent, is_dimap, real_path, staging_folder
from .held_files import released
from .publish import free_name, move_in

_WHOLE = "whole"  # marks a staging folder whose files are finished

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def staged_path(output: Path) -> Path:
    """The path to write `output` to, within a `staged` block."""
    return staging_folder(output) / "new" / real_path(output).name


def saved_tiles(output: Path) -> Path:
    """The folder of finished tiles, which outlives a stopped run."""
    return staging_folder(output) / "tiles"


def leftover_bytes(output: Path) -> int:
    """The space that a stopped run still takes, which the next one frees or reuses."""
    with suppress(OSError):
        return sum(file.stat().st_size for file in staging_folder(output).rglob("*") if file.is_file())
    return 0


@contextmanager
def staged(outputs: Iterable[Path], log: Callable[[str], None] = lambda _: None) -> Iterator[None]:
    """Publish the staged files of `outputs` if the block ends well. Otherwise earlier outputs stay as they were.

    Any other file that is written beside a `staged_path` is published with it, under the same lock.
    """
    outputs = list(outputs)
    with ExitStack() as stack:
        for output in outputs:
            with as_output_error(output):
                stack.enter_context(_parents_of(output))
                stack.enter_context(_locked_staging_folder(output))
        with as_output_error(outputs[0]):
            try:
                yield
            except Cancelled:
                for folder in filter(Path.exists, map(saved_tiles, outputs)):
                    log(f"Finished tiles are kept in {folder.parent}. Run the same job again to go on.")
                raise
            kept = _publish(outputs)
    for folder in dict.fromkeys(file.parent for file in kept):
        log(f"Statistics, overviews or headers of what was replaced are now in {folder}, which you may delete.")


@contextmanager
def _parents_of(output: Path) -> Iterator[None]:
    """The folders above `output` exist within the block. Those that this made are removed if they stay empty."""
    existing = existing_parent(output)
    missing = list(takewhile(lambda parent: parent != existing, real_path(output).parents))
    try:
        real_path(output).parent.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for folder in missing:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def _locked_staging_folder(output: Path) -> Iterator[None]:
    """An empty staging folder, locked against other runs. The system frees the lock of a killed run."""
    folder = staging_folder(output)
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("ab") as lock:
        try:
            _lock(lock.fileno())
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # other codes: this file system has no locks
                raise OutputError(f"Another run is writing {output}. Wait for it, or choose another name.") from None
        if (folder / _WHOLE).exists() and (folder / "new").is_dir():  # a run was killed while it published
            move_in(folder / "new", folder.parent, folder / "old", ExitStack())
        resumes = saved_tiles(output).exists()
        try:
            _clear(folder)
            (folder / "new").mkdir()
            yield
            shutil.rmtree(saved_tiles(output), ignore_errors=True)
        except (InputError, OutputError, DenoiserError):
            if not resumes:  # the same job would fail again, or the disk is full
                shutil.rmtree(saved_tiles(output), ignore_errors=True)
            raise
        finally:
            _clear(folder)
            lock.close()
            with suppress(OSError):  # the folder stays if it holds tiles
                (folder / "lock").unlink()
                folder.rmdir()


def _clear(folder: Path) -> None:
    with suppress(OSError):
        (folder / _WHOLE).unlink()
    for name in ("new", "old"):
        shutil.rmtree(folder / name, ignore_errors=True)


def _publish(outputs: list[Path]) -> list[Path]:
    """Move every staged file into place, or none. Gives the sidecars that were set aside."""
    kept, finals = [], []
    for output in outputs:
        for file in (new := staged_path(output).parent).rglob("*"):
            if file.is_file():
                finals.append(real_path(output).parent / file.relative_to(new))
                with file.open("r+b") as stream:
                    os.fsync(stream.fileno())
    try:
        with released(finals), ExitStack() as undo:
            for output in outputs:
                folder = staging_folder(output)
                (folder / _WHOLE).touch()
                kept += move_in(folder / "new", folder.parent, folder / "old", undo)
            undo.pop_all()
    except OSError as error:
        rescued = ", ".join(str(path) for one in outputs for path in _rescue(one))
        if not rescued:
            raise cannot_write(output, error) from error
        names = [Path(name) for name in (error.filename, error.filename2) if name]
        refused = next((name for name in names if staging_folder(output) not in name.parents), output)
        raise OutputError(
            f"Cannot replace {refused}: {error.strerror or error}. The finished result is kept as {rescued}. Remove "
            "the earlier one from QGIS, or close the program that holds it, then rename the new one."
        ) from error
    return kept


def _rescue(output: Path) -> Iterator[Path]:
    """Give finished files that cannot take their names free ones beside them."""
    if is_dimap(output):  # its header names its folder, so both keep their names
        with suppress(OSError):
            yield staged_path(output).parent.replace(free_name(real_path(output).with_suffix(".new")))
        return
    for file in sorted(staged_path(output).parent.glob("*")):
        with suppress(OSError):
            yield file.replace(free_name(real_path(output).with_name(f"{file.stem}.new{file.suffix}")))
