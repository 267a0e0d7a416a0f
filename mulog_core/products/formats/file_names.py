"""Interpret the name of a loose file by comparing it with the names of the other files in its folder."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..names import CROSS_TERM, ELEMENT, POLARISATION, QUAD, go_together, polarisations_in
from ..storage import paths


class Siblings(NamedTuple):
    """Files whose names differ in one word only. `word` is that of the file asked about, or empty if it has none."""

    word: str
    files: list[str]


def element_siblings(path: str) -> Siblings:
    """The files of a matrix's elements. With no cross term among them, T44 is a track and T11 one of a series."""
    for match in ELEMENT.finditer(paths.stem(path)):
        found = _varying(path, match, ELEMENT)
        is_plain_power = match[0][0] in "HVhv" and not CROSS_TERM.fullmatch(match[0])
        says_so = is_plain_power or "_" in match[0]
        if says_so or (len(found) > 1 and any(map(CROSS_TERM.fullmatch, found))):
            return Siblings(match[0], list(found.values()))
    return Siblings("", [path])


def polarisation_siblings(path: str) -> Siblings:
    """The files of an image's polarisations. Of several in a name, the one that varies counts; CH needs its CV."""
    stem = paths.stem(path) if path.lower().endswith((".tif", ".tiff")) else paths.name(path)
    best, named = Siblings("", [path]), polarisations_in(stem)
    for match in POLARISATION.finditer(stem):
        word = match[0].upper()
        found = [
            file for other, file in _varying(path, match, POLARISATION).items() if go_together([word, other.upper()])
        ]
        if word in named and (found or word in QUAD):
            files = sorted({path, *found})
            if len(files) > len(best.files) or len(named) == 1:
                best = Siblings(word, files) if len(files) >= len(best.files) else best
    return best


def _varying(path: str, match: re.Match[str], pattern: re.Pattern[str]) -> dict[str, str]:
    """Find the files next to `path` whose names differ only in the word of `match`, keyed by that word."""
    name = paths.name(path).lower()
    before, after = name[: match.start()], name[match.end() :]
    return {
        word: file
        for other, file in paths.listing(paths.parent(path)).items()
        if other.startswith(before)
        and other.endswith(after)
        and pattern.fullmatch(word := other[len(before) : len(other) - len(after)])
    }
