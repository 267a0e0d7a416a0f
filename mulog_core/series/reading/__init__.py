"""A time series on disk: files, folders, stacks and cubes, as one product for each date."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, Union

import numpy as np

from ...errors import InputError
from ...products.discover import images_in, open_contents
from ...products.identify.choice import ReadOptions
from ...products.names import is_element
from ...products.storage import archives, paths
from ...products.storage.bands import Contents
from ...products.storage.gdal_access import bindings
from ...runtime.blas import serial_blas
from ...runtime.memory import as_memory_error
from .acquisitions import Acquisition, acquisitions_of, channels_of
from .dates import before_time, time_in, time_of_band, time_of_file
from .tracks import Track, tracks_of

__all__ = ["Acquisition", "Dates", "Series", "Track", "channels_of", "read_dates", "read_series"]

MOST_WARNINGS = 6
MOST_DEPTH = 3

Inputs = Union[str, "os.PathLike[str]", Iterable[Union[str, "os.PathLike[str]"]]]
_Preference = tuple[Callable[[Contents], bool], str]  # which products are wanted, and why the others are not

_OF_ANY_FOLDER: list[_Preference] = [
    (lambda contents: any(b.polarisation or is_element(b.name) for b in contents.bands), "they name no channel"),
    (lambda contents: any(time_of_band(b) or time_of_file(b) for b in contents.bands), "they have no date"),
]
_SPECKLED: list[_Preference] = [
    (lambda contents: not {"MULOG_METHOD", "MULOG_VIEW"} & contents.metadata.keys(), "they are results of MuLoG"),
    *_OF_ANY_FOLDER,
]
_DESPECKLED: list[_Preference] = [
    (lambda contents: "MULOG_VIEW" not in contents.metadata, "they are maps of MuLoG"),
    (lambda contents: "MULOG_METHOD" in contents.metadata, "others are despeckled"),
    (lambda contents: "MULOG_INPUT" in contents.metadata, "they sum up the dates"),
    *_OF_ANY_FOLDER,
]


@dataclass(frozen=True, eq=False)
class Dates:
    """Products in the order of their dates, each on its own grid. `title` is what their names start with."""

    title: str
    dates: tuple[Acquisition, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def describe(self) -> list[str]:
        """Describe the dates, as lines for a log."""
        return [
            f"{len(self.dates)} date(s): {_when(self.dates)}. The first:",
            *self.dates[0].product.describe(),
            *self.notes,
        ]

    def close(self) -> None:
        """Close the files. A later read opens them again."""
        for date in self.dates:
            date.product.close()


@dataclass(frozen=True, eq=False)
class Series:
    """Dates in `tracks`, each of which is filtered by itself. `title` is what their names start with."""

    title: str
    tracks: tuple[Track, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def dates(self) -> list[Acquisition]:
        return [date for track in self.tracks for date in track.dates]

    def describe(self) -> list[str]:
        """Describe the series, as lines for a log."""
        lines = [f"Series: {len(self.dates)} dates. The first:", *self.dates[0].product.describe(), *self.notes]
        if len(self.tracks) > 1:
            lines.append(
                f"The dates differ in orbit, geometry, place or kind, so {len(self.tracks)} sets are filtered apart."
            )
        for number, track in enumerate(self.tracks, 1):
            seen = f" ({track.geometry})" if str(track.geometry) else ""
            lines.append(f"Set {number}{seen}, {len(track.dates)} date(s): {_when(track.dates)}.")
        return lines

    def close(self) -> None:
        """Close the files. A later read opens them again."""
        for date in self.dates:
            date.product.close()


def _when(dates: Iterable[Acquisition]) -> str:
    days = [f"{date.time:%Y-%m-%d}" for date in dates if date.time]
    return paths.some(days, 24) if days else "they state no date, and are taken in the order given"


def read_series(inputs: Inputs, **settings: Any) -> Series:
    """Open files, folders of them, stacks of bands or cubes as a series. `settings` are those of `read`.

    Raises `InputError` if there are fewer than two dates, or their grids cannot be matched.
    """
    found = _read(inputs, ReadOptions(**settings), _SPECKLED)
    if len(found.dates) < 2:
        name = found.dates[0].name
        raise InputError(f"{name} holds one date, and a series needs more. Add them, or use despeckle.")
    with as_memory_error(), np.errstate(all="ignore"):
        return Series(found.title, tuple(tracks_of(found.dates)), found.notes, found.warnings)


def read_dates(inputs: Inputs, **settings: Any) -> Dates:
    """Open one or more dates to measure or classify them. As `read_series`, but of a folder it prefers the results."""
    return _read(inputs, ReadOptions(**settings), _DESPECKLED)


def _read(inputs: Inputs, choices: ReadOptions, preferences: Sequence[_Preference]) -> Dates:
    notes, warnings = list[str](), list[str]()
    bindings()
    names = [paths.absolute(path) for path in ([inputs] if isinstance(inputs, (str, os.PathLike)) else inputs)]
    if not names:
        raise InputError("No input was given. Pick the files of the dates, their folder, or a stack.")
    with as_memory_error(), serial_blas(), np.errstate(all="ignore"):
        found = [
            contents
            for name in names
            for contents in _preferred(_products(name, choices.kind, MOST_DEPTH), preferences, notes)
        ]
        distinct = {tuple((band.file, band.name) for band in contents.bands): contents for contents in found}
        dates = acquisitions_of(list(distinct.values()), choices, warnings)
    warnings += _distinct_warnings(dates)
    if len(warnings) > MOST_WARNINGS:
        warnings[MOST_WARNINGS - 1 :] = [f"{len(warnings) - MOST_WARNINGS + 1} more warnings. Run info on a date."]
    return Dates(_title(dates, names[0]), tuple(dates), tuple(notes), tuple(warnings))


def _distinct_warnings(dates: list[Acquisition]) -> list[str]:
    """The dates' warnings, with those that differ only in the date merged into one."""
    alike: dict[str, dict[str, None]] = {}
    for date in dates:
        for warning in date.product.warnings:
            alike.setdefault(warning.replace(date.product.name, ""), {})[warning] = None
    return [first + f" The same holds for {len(others)} more." * bool(others) for first, *others in alike.values()]


def _title(dates: list[Acquisition], first_input: str) -> str:
    """The words that all the files' names start with, or else the name of the first input. It holds no date."""
    words = (re.split("(?=[-_. ])", before_time(paths.stem(date.product.files[0]))) for date in dates)
    shared = takewhile(lambda same: len(set(same)) == 1, zip(*words))
    named = "".join(same[0] for same in shared) if dates[0].product.basis is None else ""
    return paths.readable(named.strip("_-. ") or before_time(paths.stem(first_input)).strip("_-. ")) or "series"


def _preferred(found: list[Contents], preferences: Sequence[_Preference], notes: list[str]) -> list[Contents]:
    """Keep the products that meet each preference in turn, if any does. Skipped files are added to `notes`."""
    for is_wanted, reason in preferences:
        wanted = list(filter(is_wanted, found))
        if wanted and len(wanted) < len(found):
            names = [paths.name(contents.bands[0].file) for contents in found if not is_wanted(contents)]
            notes.append(f"Not read, since {reason}: {paths.some(names)}.")
            found = wanted
    return found


def _products(path: str, kind: str, depth: int) -> list[Contents]:
    """The product at `path`, or those of a folder or an archive of dates."""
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
