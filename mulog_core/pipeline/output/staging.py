"""Outputs are built in a hidden folder beside their place, and take their names together once all are whole."""

from __future__ import annotations

import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...errors import DenoiserError, InputError, OutputError
from .checks import cannot_write, real_path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def staging_folder(output: Path) -> Path:
    """Where `output` is built. The name is fixed, so the next run finds what a killed one left."""
    real = real_path(output)
    return real.with_name(f".{real.name}.partial")


def staged_path(output: Path) -> Path:
    """Where to write `output` inside `staged`."""
    return staging_folder(output) / "new" / real_path(output).name


def saved_tiles(output: Path) -> Path:
    """The one folder in the staging folder that outlives a stopped run."""
    return staging_folder(output) / "tiles"


def leftover_bytes(output: Path) -> int:
    """The space that a stopped run still takes, which the next one frees or reuses."""
    with suppress(OSError):
        return sum(file.stat().st_size for file in staging_folder(output).rglob("*") if file.is_file())
    return 0


@contextmanager
def staged(outputs: Iterable[Path]) -> Iterator[None]:
    """Publish the staged files of `outputs` if the block ends well. Otherwise earlier outputs stay as they were."""
    outputs = list(outputs)
    with ExitStack() as stack:
        for output in outputs:
            with _as_output_error(output):
                stack.enter_context(_locked_staging_folder(output))
        with _as_output_error(outputs[0]):
            yield
            _publish(outputs)


@contextmanager
def _as_output_error(output: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(output, error) from error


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
        try:
            for name in ("new", "old"):
                shutil.rmtree(folder / name, ignore_errors=True)
                (folder / name).mkdir()
            yield
            shutil.rmtree(saved_tiles(output), ignore_errors=True)
        except (InputError, OutputError, DenoiserError):  # the same job would fail again, or the disk is full
            shutil.rmtree(saved_tiles(output), ignore_errors=True)
            raise
        finally:
            for name in ("new", "old"):
                shutil.rmtree(folder / name, ignore_errors=True)
            lock.close()
            with suppress(OSError):  # the folder stays if it holds tiles
                (folder / "lock").unlink()
                folder.rmdir()


def _publish(outputs: list[Path]) -> None:
    """Move every staged file into place, or none."""
    for output in outputs:
        for file in staged_path(output).parent.rglob("*"):
            if file.is_file():
                with file.open("r+b") as stream:
                    os.fsync(stream.fileno())
    with ExitStack() as undo:
        for output in outputs:
            with _as_output_error(output):
                _move_in(
                    staged_path(output).parent, staging_folder(output).parent, staging_folder(output) / "old", undo
                )
        undo.pop_all()


def _move_in(new: Path, place: Path, backups: Path, undo: ExitStack) -> None:
    entries = sorted(new.iterdir())
    for entry in entries:
        for stale in _sidecars(place / entry.name):
            if stale.is_file() and not (new / stale.name).exists():
                _rename(stale, backups / stale.name, undo)
    for entry in entries:
        final, backup = place / entry.name, backups / entry.name
        if entry.is_dir() and final.is_dir():  # file by file, so that the user's other files stay
            backup.mkdir()
            _move_in(entry, final, backup, undo)
        elif final.exists():
            try:
                os.link(final, backup)  # unlike a rename, this leaves no moment without an output
            except OSError:
                _rename(final, backup, undo)
                _rename(entry, final, undo)
            else:
                entry.replace(final)
                undo.callback(backup.replace, final)
        else:
            _rename(entry, final, undo)


def _rename(source: Path, target: Path, undo: ExitStack) -> None:
    source.replace(target)
    undo.callback(target.replace, source)


def _sidecars(file: Path) -> list[Path]:
    """Files whose statistics, overviews, mask, place or style would be taken for those of the new `file`."""
    sidecars = [file.with_name(file.name + suffix) for suffix in (".aux.xml", ".ovr", ".msk", ".ovr.aux.xml")]
    # A name without the raster's suffix may belong to another file, unless that raster is there.
    by_stem = {".tif": (".qml", ".tfw"), ".tiff": (".qml", ".tfw"), ".bin": (".hdr",)}
    if file.exists():
        sidecars += [file.with_suffix(suffix) for suffix in by_stem.get(file.suffix.lower(), ())]
    return sidecars
