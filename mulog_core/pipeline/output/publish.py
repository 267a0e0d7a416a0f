"""Moving finished outputs into place: all of them or none, and without deleting a file that we did not write."""

from __future__ import annotations

import filecmp
import os
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

from .checks import is_dimap

# QGIS drops comments when it saves a style, so a file that has this one is not the user's work.
STYLE_SIGNATURE = "<!-- Written by MuLoG, and replaced with its raster. -->"


def move_in(new: Path, place: Path, backups: Path, undo: ExitStack) -> list[Path]:
    """Move the entries of the folder `new` to `place`, and what they replace to `backups`. `undo` learns each step.

    Gives where the sidecars of the replaced files were put. A second call finishes one that was killed.
    """
    backups.mkdir(exist_ok=True)
    kept = []
    for header in filter(is_dimap, new.iterdir()):  # it leaves first and arrives last, so no product mixes two runs
        if (place / header.name).exists():
            _rename(place / header.name, backups / header.name, undo)
    for entry in sorted(new.iterdir(), key=lambda entry: (is_dimap(entry), entry)):
        final = place / entry.name
        if entry.is_dir() and final.is_dir():
            kept += _merge(entry, final, backups / entry.name, undo)
            continue
        kept += _set_aside([file for file in _sidecars(final) if not _is_copy(file, new / file.name)], final, undo)
        if final.suffix.lower() in (".tif", ".tiff") and final.exists() and is_our_style(final.with_suffix(".qml")):
            _rename(final.with_suffix(".qml"), backups / f"{final.name}.qml", undo)
        _replace(entry, final, backups / entry.name, undo)
    return kept


def is_our_style(path: Path) -> bool:
    """Whether `path` is a style that the plugin wrote, and that the user has not saved over."""
    return path.is_file() and STYLE_SIGNATURE.encode() in path.read_bytes()


def free_name(path: Path) -> Path:
    """`path` or, if that is taken, the like with a number."""
    names = (path.with_name(f"{path.stem}{number}{path.suffix}") for number in count(2))
    return next(name for name in names if not os.path.lexists(name)) if os.path.lexists(path) else path


def _merge(new: Path, folder: Path, backups: Path, undo: ExitStack) -> list[Path]:
    """File by file, so that the user's other files stay.

    The matrix's first element leaves first and arrives last. In between the folder opens as no matrix, so a kill
    cannot leave one of old and new elements.
    """
    backups.mkdir(exist_ok=True)
    entries = sorted(new.iterdir(), key=lambda entry: (entry.suffix != ".bin", entry.name))
    if entries and (folder / entries[0].name).is_file():
        _rename(folder / entries[0].name, backups / entries[0].name, undo)
    stale = [file for entry in entries for file in _sidecars(folder / entry.name) if not (new / file.name).exists()]
    if folder.suffix == ".data":  # bands that the new header does not list
        stale += [
            file for file in folder.iterdir() if file.suffix in (".img", ".hdr") and not (new / file.name).exists()
        ]
    kept = _set_aside(stale, folder / "sidecars", undo)
    for entry in entries[1:] + entries[:1]:
        if entry.is_dir() and (folder / entry.name).is_dir():
            kept += _merge(entry, folder / entry.name, backups / entry.name, undo)
        else:
            _replace(entry, folder / entry.name, backups / entry.name, undo)
    return kept


def _replace(entry: Path, final: Path, backup: Path, undo: ExitStack) -> None:
    if final.exists():
        try:
            os.link(final, backup)  # unlike a rename, this leaves no moment without an output
        except OSError:
            _rename(final, backup, undo)
        else:
            entry.replace(final)
            undo.callback(backup.replace, final)
            undo.callback(final.replace, entry)
            return
    _rename(entry, final, undo)


def _rename(source: Path, target: Path, undo: ExitStack) -> None:
    source.replace(target)
    undo.callback(target.replace, source)


def _sidecars(file: Path) -> list[Path]:
    """Files whose statistics, overviews, mask or header would be taken for those of the new `file`."""
    sidecars = [file.with_name(file.name + suffix) for suffix in (".aux.xml", ".ovr", ".msk", ".ovr.aux.xml")]
    if file.suffix == ".bin":
        sidecars.append(file.with_suffix(".hdr"))
    return [sidecar for sidecar in sidecars if os.path.isfile(sidecar)]  # noqa: PTH113  # the name may be too long


def _set_aside(files: list[Path], owner: Path, undo: ExitStack) -> list[Path]:
    """Other programs wrote them, so they go to a folder beside `owner` where the user can find them."""
    folder, kept = owner.with_name(f"{owner.name}.old"), []
    if files and not folder.is_dir():
        folder = free_name(folder)
        folder.mkdir()
        undo.callback(_remove_if_empty, folder)
    for file in files:
        target = folder / file.name
        kept.append(target if _is_copy(file, target) else free_name(target))
        _rename(file, kept[-1], undo)
    return kept


def _is_copy(file: Path, other: Path) -> bool:
    return other.is_file() and filecmp.cmp(file, other, shallow=False)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
