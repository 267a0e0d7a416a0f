"""UAVSAR's polarimetric MLC and GRD: a text annotation, and six raw files of plain cross products."""

from __future__ import annotations

import re

from ...errors import InputError
from ..storage import paths
from ..storage.bands import Band, Contents, stated_looks
from ..storage.grid import Georeferencing, Grid, crs_from_epsg
from ..storage.stores import RawStore
from .integrity import check_raw

_TERMS = ("HHHH", "HHHV", "HHVV", "HVHV", "HVVV", "VVVV")
_TERM_FILE = re.compile(rf"(.*)({'|'.join(_TERMS)})(.*)\.(mlc|grd)", re.IGNORECASE)


def find(path: str) -> Contents | None:
    """Read the product of an annotation or of one of its six files; None for any other path.

    An annotation gives the GRD if its files are there, and else the MLC.
    """
    term = _TERM_FILE.fullmatch(paths.name(path))
    if term is None and not path.lower().endswith(".ann"):
        return None
    listing = paths.listing(paths.parent(path))
    annotation: str | None = path
    if term:
        annotations = [file for name, file in listing.items() if name.endswith(".ann")]
        annotation = listing.get(f"{term[1]}{term[3]}.ann".lower()) or (
            annotations[0] if len(annotations) == 1 else None
        )
    if annotation is None:
        if f"{paths.name(path)}.hdr".lower() in listing:
            return None
        raise InputError(f"{path} has no size without its annotation. Put the .ann file beside it.")
    items = parse_annotation(paths.read_text(annotation))
    found = {kind: _files(items, kind, annotation, listing) for kind in ("grd", "mlc")}
    kind = term[4].lower() if term else max(found, key=lambda kind: len(found[kind]))
    if term and path not in found[kind].values():
        raise InputError(f"{annotation} does not describe {path}. Put the file's own annotation beside it.")
    if len(found[kind]) < len(_TERMS):
        raise InputError(
            f"{annotation} is not a whole polarimetric product. Found: {', '.join(found[kind]) or 'no term'}. Missing: "
            f"{', '.join(name for name in _TERMS if name not in found[kind])}. Put the six .mlc or .grd files beside "
            "it; UAVSAR's interferometric products are not read."
        )
    return _read(annotation, items, kind, found[kind])


def parse_annotation(text: str) -> dict[str, str]:
    """Parse lines of the form `key (unit) = value ; comment`. Keys are returned in lower case."""
    items = {}
    for line in text.split("\n"):
        key, equals, value = line.partition(";")[0].partition("=")
        if equals:
            items[" ".join(key.partition("(")[0].lower().split())] = value.strip()
    return items


def _files(items: dict[str, str], kind: str, annotation: str, listing: dict[str, str]) -> dict[str, str]:
    """Find the six files by the names in the annotation or, if they were renamed with it, by its own name."""
    renamed = {
        match[2].upper(): file
        for name, file in listing.items()
        if (match := _TERM_FILE.fullmatch(name))
        and match[4] == kind
        and match[1] + match[3] == paths.stem(annotation).lower()
    }
    files = {term: listing.get(items.get(f"{kind}{term}".lower(), "").lower()) or renamed.get(term) for term in _TERMS}
    return {term: file for term, file in files.items() if file}


def _read(annotation: str, items: dict[str, str], kind: str, files: dict[str, str]) -> Contents:
    def number(key: str) -> float:
        return paths.number(items.get(key.lower()), key, annotation)

    rows, columns = (
        paths.whole_number(items.get(key), key, annotation) for key in (f"{kind}_pwr.set_rows", f"{kind}_pwr.set_cols")
    )
    place = Georeferencing()
    if kind == "grd":
        y, x, down, across = (number(f"grd_pwr.{key}") for key in ("row_addr", "col_addr", "row_mult", "col_mult"))
        transform = x - across / 2, across, 0, y - down / 2, 0, down  # the address is the first pixel's centre
        place = Georeferencing.from_transform(transform, crs_from_epsg(4326))
    contents = Contents(f"UAVSAR {kind.upper()}", [], [annotation, *files.values()])
    order = ">" if items.get("val_endi", "").lower().startswith("big") else "<"
    for term, file in files.items():
        store = RawStore(file, order + ("f4" if term[:2] == term[2:] else "c8"), (rows, columns))
        store.check_size(annotation)
        contents.warnings += check_raw(store, annotation)
        contents.bands.append(Band(term, file, store, Grid((rows, columns), place)))
    contents.looks = stated_looks(*(items.get(f"number of {axis} looks in mlc") for axis in ("range", "azimuth")))
    return contents
