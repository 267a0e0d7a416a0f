"""ENVI headers of one-band raw files, as PolSARpro and SNAP write them.

GDAL's driver refuses headers that an editor has touched and reads a short file as zeros, so we parse them here
and leave only the map projection to it.
"""

from __future__ import annotations

import math
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from urllib.parse import quote, unquote

from ...errors import InputError
from ..schema import PREFIX
from ..storage import paths
from ..storage.gdal_access import gdal_calls
from ..storage.grid import Gcp, Georeferencing, Grid, checked_crs, crs_from_epsg
from ..storage.rpc import Rpc
from ..storage.stores import RawStore

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 6: "c8", 9: "c16", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_MAP_KEYS = ("map info", "projection info", "coordinate system string")
_ONE_PIXEL = "ENVI\nsamples = 1\nlines = 1\nbands = 1\ndata type = 1\n"


@dataclass(frozen=True)
class Header:
    """The items of the ENVI header at `path`, by lower-case key."""

    path: str
    items: dict[str, str]

    def number(self, key: str) -> float | None:
        """An item as a number, or None if it is absent."""
        return paths.number(self.items[key], key, self.path) if key in self.items else None

    def _whole(self, key: str, default: str | None = None, least: int = 1) -> int:
        return paths.whole_number(self.items.get(key, default), key, self.path, least)

    def store(self, path: str) -> RawStore:
        """The file that this header describes, checked against its size."""
        code, order = self._whole("data type"), self._whole("byte order", "0", least=0)
        if code not in _TYPES or order > 1 or self._whole("bands", "1") != 1:
            raise InputError(
                f"{self.path} does not describe one band of numbers. Check its bands, data type and byte order."
            )
        shape = self._whole("lines"), self._whole("samples")
        store = RawStore(path, "<>"[order] + _TYPES[code], shape, self._whole("header offset", "0", least=0))
        store.check_size(self.path)
        return store

    def metadata(self) -> dict[str, str]:
        """The `MULOG_*` items of one of our outputs."""
        return {key.upper(): unquote(value) for key, value in self.items.items() if key.upper().startswith(PREFIX)}

    def georeferencing(self) -> Georeferencing:
        """The map grid or the tie points, and the RPCs."""
        words = self.items["rpc info"].split(",") if "rpc info" in self.items else []
        return replace(self._place(), rpc=Rpc.from_numbers([paths.number(w, "rpc info", self.path) for w in words]))

    def _place(self) -> Georeferencing:
        placed = Georeferencing()
        if "map info" in self.items:
            text = _ONE_PIXEL + "".join(f"{key} = {{{self.items[key]}}}\n" for key in _MAP_KEYS if key in self.items)
            for number in self.items["map info"].split(",")[1:7]:
                paths.number(number, "map info", self.path)
            with _scratch() as path, gdal_calls(None) as gdal:
                gdal.FileFromMemBuffer(path, b"\0\0")
                gdal.FileFromMemBuffer(f"{path}.hdr", text.encode())
                if dataset := gdal.OpenEx(path, allowed_drivers=["ENVI"]):
                    placed = Georeferencing.from_dataset(dataset)
                del dataset
            if self.items["map info"].strip().lower().startswith("arbitrary"):  # ENVI's word for a grid with no CRS
                placed = replace(placed, crs="")
        if placed or "geo points" not in self.items:
            return placed
        numbers = [paths.number(text, "geo points", self.path) for text in self.items["geo points"].split(",")]
        points = zip(*[iter(numbers)] * 4)
        crs = checked_crs(self.items.get("coordinate system string", "")) or crs_from_epsg(4326)
        return Georeferencing.from_gcps((Gcp(column - 1, row - 1, x, y) for column, row, y, x in points), crs)


@contextmanager
def _scratch() -> Iterator[str]:
    folder = f"/vsimem/{uuid.uuid4().hex}"
    try:
        yield f"{folder}/pixel.bin"
    finally:
        with gdal_calls(None) as gdal:
            for path in paths.listing(folder).values():
                gdal.Unlink(path)


def parse_header(text: str) -> dict[str, str]:
    """Lower-case keys and their values, without braces. A value in braces may span lines."""
    items = {}
    lines = iter(text.split("\n"))
    for line in lines:
        key, equals, value = line.partition("=")
        if not equals or key.lstrip().startswith(";"):
            continue
        pieces = [value.strip()]
        if pieces[0].startswith("{"):
            while "}" not in pieces[-1] and (following := next(lines, None)) is not None:
                pieces.append(following.strip())
            pieces = [" ".join(pieces)[1:].partition("}")[0].strip()]
        items[" ".join(key.lower().split())] = pieces[0]
    return items


def read_header(path: str) -> Header:
    """Read and parse an ENVI header."""
    return Header(path, parse_header(paths.read_text(path)))


def header_beside(path: str, listing: Mapping[str, str]) -> Header | None:
    """Read the header `C11.bin.hdr` or `C11.hdr` of a file, if its folder's `listing` has one."""
    names = (paths.name(path).lower(), paths.stem(path).lower())
    return next((read_header(listing[f"{name}.hdr"]) for name in names if f"{name}.hdr" in listing), None)


def header_text(
    name: str, grid: Grid, metadata: Mapping[str, str], dtype: str = "<f4", nodata: float | None = math.nan
) -> str:
    """Compose the header of a file with one band. `dtype` starts with its byte order."""
    code = next(code for code, letters in _TYPES.items() if letters == dtype[1:])
    lines = ["ENVI", "description = {Written by MuLoG}", f"samples = {grid.shape[1]}", f"lines = {grid.shape[0]}"]
    lines += ["bands = 1", "header offset = 0", "file type = ENVI Standard", f"data type = {code}", "interleave = bsq"]
    lines += [f"byte order = {int(dtype[0] == '>')}", *_map_lines(grid), f"band names = {{{name}}}"]
    if nodata is not None:
        lines.append(f"data ignore value = {'NaN' if math.isnan(nodata) else nodata}")
    if rpc := grid.georeferencing.rpc:
        lines.append(f"rpc info = {{{', '.join(map(repr, rpc.numbers))}}}")
    lines += [f"{re.sub(r'[^A-Z0-9_]', '_', key)} = {quote(value, safe=' ,+()[]')}" for key, value in metadata.items()]
    return "\n".join(lines) + "\n"


def has_map_info(grid: Grid) -> bool:
    """Whether a header places this grid by `map info`, which is all that SNAP reads."""
    return any(line.startswith("map info") for line in _map_lines(grid))


def _map_lines(grid: Grid) -> list[str]:
    place = grid.georeferencing
    if place.transform is not None:
        with _scratch() as path:
            with gdal_calls("Cannot express the georeferencing in an ENVI header") as gdal:
                dataset = gdal.GetDriverByName("ENVI").Create(path, 2, 2, 1, gdal.GDT_Byte, ["SUFFIX=ADD"])
                replace(place, rpc=None).apply_to(dataset)
                del dataset
            header = read_header(f"{path}.hdr")
        if (written := header.georeferencing()) and grid.matches(Grid(grid.shape, written)):
            return [f"{key} = {{{header.items[key]}}}" for key in _MAP_KEYS if key in header.items]
        # ENVI's map info cannot hold a shear, nor a rotation of oblong pixels.
        corners = [(column, row) for row in (0, grid.shape[0]) for column in (0, grid.shape[1])]
        place = Georeferencing.from_gcps((Gcp(*at, *place.affine() @ (1, *at)) for at in corners), place.crs)
    if not place:
        return []
    points = ",\n".join(f" {p.column + 1:.17g}, {p.row + 1:.17g}, {p.y:.17g}, {p.x:.17g}" for p in place.gcps)
    return [f"geo points = {{\n{points}}}", *([f"coordinate system string = {{{place.crs}}}"] if place.crs else [])]
