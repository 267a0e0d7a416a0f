"""The products in a folder of dates."""

from __future__ import annotations

from ...errors import InputError
from ...products.discover import images_in, open_contents
from ...products.names import is_element
from ...products.storage import archives, paths
from ...products.storage.bands import Contents
from .dates import time_in, time_of_band, time_of_file

MOST_DEPTH = 3


def open_all(path: str, kind: str, notes: list[str]) -> list[Contents]:
    """The product at `path`, or those of a folder or an archive of dates. Skipped files are added to `notes`."""
    found = _products(path, kind, MOST_DEPTH)
    for is_wanted, reason in (
        (lambda contents: not {"MULOG_METHOD", "MULOG_VIEW"} & contents.metadata.keys(), "they are results of MuLoG"),
        (lambda contents: any(b.polarisation or is_element(b.name) for b in contents.bands), "they name no channel"),
        (lambda contents: any(time_of_band(b) or time_of_file(b) for b in contents.bands), "they have no date"),
    ):
        wanted = list(filter(is_wanted, found))
        if wanted and len(wanted) < len(found):
            names = [paths.name(contents.bands[0].file) for contents in found if not is_wanted(contents)]
            notes.append(f"Not read, since {reason}: {paths.some(names)}.")
            found = wanted
    return found


def _products(path: str, kind: str, depth: int) -> list[Contents]:
    folder = archives.open_archive(path) if archives.is_archive(path) else path
    if not paths.is_folder(folder):
        return [open_contents(path, kind, alone=False)]
    entries = _entries(folder, depth)
    dates = {entry: time_in(paths.name(entry)) for entry in entries}
    if len({time.date() for time in dates.values() if time}) > 1:
        entries = [entry for entry in entries if dates[entry] or not paths.is_folder(entry)]
    else:
        try:
            return [open_contents(path, kind, alone=True)]
        except InputError:
            if not entries:
                raise
    return [contents for entry in entries for contents in _products(entry, kind, depth - 1)]


def _entries(folder: str, depth: int) -> list[str]:
    """The images of a folder, and its subfolders that hold some."""
    listing = {name: path for name, path in paths.listing(folder).items() if not name.startswith(".")}
    folders = [
        path
        for name, path in listing.items()
        if depth > 0 and paths.is_folder(path) and f"{name.removesuffix('.data')}.dim" not in listing
        if name.endswith(".zarr") or _entries(path, depth - 1)
    ]
    return sorted([*images_in(listing), *folders])
