"""Interpret the name of a loose file by comparing it with the names of the other files in its folder."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..names import CROSS_TERM, ELEMENT, POLARISATION, QUAD, go_together, polarisations_in
from ..storage import paths
from ..storage.remote import addresses, files

_MATRIX_FILE = re.compile(r"([CTs])[1-6][1-6](?:_real|_imag)?(\.\w+)")
_IMAGE_NUMBER = re.compile(r"(?<=-)00[1-6](?=(?:-cog)?\.tiff?$)")  # Sentinel-1 counts co-polarised images first
_STATES_TWO = re.compile(r"_D[VH][A-Z]_RTC|_1SD[VH]_", re.IGNORECASE)  # HyP3 and Sentinel-1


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


def find_unlisted(path: str) -> bool:
    """If `path` lies in a folder that its server does not list, ask for the files that its name implies, and say so.

    `paths.listing` then has those that are there.
    """
    folder, name = paths.parent(path), paths.name(path)
    if addresses.file_in(path) != path or not files.entry(path).is_file or files.listing(folder) is not None:
        return False
    if element := _MATRIX_FILE.fullmatch(name):
        _find_elements(folder, *element.groups())
    elif words := [match for match in POLARISATION.finditer(name) if match[0].upper() in QUAD]:
        _find_polarisations(folder, name, words[-1])
    return True


def _find_elements(folder: str, letter: str, extension: str) -> None:
    size = 2
    while letter != "s" and files.find(folder, [f"{letter}{size + 1}{size + 1}{extension}"]) and size < 6:
        size += 1
    pairs = [(row, column) for row in range(1, size + 1) for column in range(1, size + 1)]
    stems = [
        f"{letter}{row}{column}{part}"
        for row, column in pairs
        for part in ([""] if row == column or letter == "s" else ["_real", "_imag"] * (row < column))
    ]
    found = files.find(folder, ["config.txt", *(stem + extension for stem in (*stems, "mask_valid_pixels"))])
    for header in ("{name}.hdr", "{stem}.hdr") if extension == ".bin" else ():
        names = [header.format(name=name, stem=paths.stem(name)) for name in found if name.endswith(extension)]
        if files.find(folder, names[:1]):
            files.find(folder, names)
            return


def _find_polarisations(folder: str, name: str, word: re.Match[str]) -> None:
    for other in (one.lower() if word[0].islower() else one for one in QUAD if one != word[0].upper()):
        guess = name[: word.start()] + other + name[word.end() :]
        if number := _IMAGE_NUMBER.search(guess):
            step = (3 if "-slc-" in guess and not guess.startswith("s", 4) else 1) * (-1 if other[0] == other[1] else 1)
            guess = _IMAGE_NUMBER.sub(f"{abs(int(number[0]) + step):03}", guess)
        files.find(folder, [guess])


def states_two_polarisations(path: str) -> bool:
    """Whether the name of a file, or of its product's folder, says that it is one of two polarisations."""
    return bool(_STATES_TWO.search(path))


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
