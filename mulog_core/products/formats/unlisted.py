"""The other files of a product in a folder that its server does not list. Only their likely names can be asked for."""

from __future__ import annotations

import re
from itertools import combinations_with_replacement, product

from ..names import ELEMENT, POLARISATION, QUAD
from ..storage import paths
from ..storage.bands import Contents
from ..storage.remote import addresses, files
from .interferograms import layer_of

_SCATTERING = re.compile(r"^s[12][12](?=\.)")
_IMAGE_NUMBER = re.compile(r"(?<=-)00[1-6](?=(?:-cog)?\.tiff?$)")
_STATES_TWO = re.compile(r"_D[VH][A-Z]_RTC|_1SD[VH]_", re.IGNORECASE)  # as HyP3 and Sentinel-1 name their products
_HEADERS = "{name}.hdr", "{stem}.hdr", "{name}.par", "{stem}.par"
_SELF_CONTAINED = (".tif", ".tiff", ".vrt", ".nc", ".h5", ".zip", ".tar", ".gz", ".tgz", ".ntf", ".nitf", ".dim")
_LARGEST_MATRIX = 6


def is_unlisted(path: str) -> bool:
    """Whether `path` is a file on a server that does not list its folder."""
    return addresses.file_in(path) == path and files.entry(path).is_file and files.listing(paths.parent(path)) is None


def find_siblings(path: str) -> None:
    """Ask for the files that the name of `path` implies, and for their headers. `paths.listing` then has them."""
    folder, name = paths.parent(path), paths.name(path)
    polarisations = [match for match in POLARISATION.finditer(name) if match[0].upper() in QUAD]
    if word := ELEMENT.search(name) or _SCATTERING.search(name):
        guesses = [_with(word, other) for other in _elements(folder, word)]
        guesses += ["config.txt", "mask_valid_pixels.bin"] * name.endswith(".bin")
    else:
        guesses = [_in_polarisation(word, other) for word in polarisations[-1:] for other in QUAD]
    found = [one for one in files.find(folder, dict.fromkeys([name, *guesses])) if one != "config.txt"]
    for header in () if name.lower().endswith(_SELF_CONTAINED) else _HEADERS:
        if files.find(folder, [header.format(name=name, stem=paths.stem(name))]):
            files.find(folder, [header.format(name=one, stem=paths.stem(one)) for one in found])
            return


def _with(word: re.Match[str], other: str) -> str:
    """The name that `word` is in, with `other` in its place and in its case."""
    return word.string[: word.start()] + (other.lower() if word[0][0].islower() else other) + word.string[word.end() :]


def _elements(folder: str, word: re.Match[str]) -> list[str]:
    """The elements of the matrix that `word` is one of, as far as its diagonal is there."""
    letter = word[0][0].upper()
    if letter == "S":
        return [f"s{row}{column}" for row, column in product("12", repeat=2)]
    if letter in "HV":
        channels = [one for one in QUAD if files.find(folder, [_with(word, one * 2)])]
        crosses = [first + second for first, second in product(channels, repeat=2) if first != second]
        return [cross + part for cross in crosses for part in ("", "_real", "_imag")]
    size = 2
    while size < _LARGEST_MATRIX and files.find(folder, [_with(word, f"{letter}{size + 1}{size + 1}")]):
        size += 1
    pairs = combinations_with_replacement(range(1, size + 1), 2)
    return [f"{letter}{i}{j}{part}" for i, j in pairs for part in (("",) if i == j else ("_real", "_imag"))]


def _in_polarisation(word: re.Match[str], other: str) -> str:
    """Sentinel-1 also numbers its images: the co-polarised ones of all swaths come first."""
    name, own = _with(word, other), word[0].upper()
    swaths = 3 if "-iw" in name and "-slc-" in name else 1
    step = swaths * ((other[0] != other[1]) - (own[0] != own[1]))
    return _IMAGE_NUMBER.sub(lambda number: f"{abs(int(number[0]) + step):03}", name)


def tell_if_alone(path: str, contents: Contents) -> None:
    """Say so if the name of `path` suggests further files, and none was found. It is a warning if they are certain."""
    name = paths.name(path)
    is_part = bool(ELEMENT.search(name) or _STATES_TWO.search(path))
    if len(contents.bands) == 1 and (is_part or POLARISATION.search(name) or layer_of(path)):
        others = [one for one in paths.listing(paths.parent(path)).values() if one not in contents.files]
        if not any(paths.extension(one) == paths.extension(path) and len(one) == len(path) for one in others):
            (contents.warnings if is_part else contents.notes).append(
                f"The server does not list the folder of {name}, so only this file is read. If the product has other "
                "polarisations or layers, give the address of each."
            )
