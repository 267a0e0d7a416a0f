"""GAMMA: a big-endian raw image beside a parameter file of `key: value` lines."""

from __future__ import annotations

import re
from dataclasses import replace

from ...errors import InputError
from ..storage import paths
from ..storage.bands import Band, Contents, stated_looks
from ..storage.grid import Georeferencing, Grid, crs_from_epsg
from ..storage.stores import IntegerPairs, RawStore, is_swapped
from .integrity import excess

HEADER_EXTENSIONS = (".par", ".dem_par", "_par")
IMAGE_EXTENSIONS = (".slc", ".rslc", ".mli", ".rmli", ".pwr")

_TYPES = {
    "FLOAT": "f4", "FCOMPLEX": "c8", "SCOMPLEX": "i2", "SHORT": "u2", "BYTE": "u1", "DOUBLE": "f8",
    "REAL*4": "f4", "INTEGER*2": "i2",
}  # fmt: skip
_POWER = re.compile(r"\.(r?mli|pwr)$", re.IGNORECASE)
_KEYS = {"range_samples", "azimuth_lines", "image_format", "nlines", "dem_projection"}
_MAX_HEADER_BYTES = 1 << 20


def read_image(path: str) -> Contents | None:
    """Read the image at `path`; None unless GAMMA's parameter file lies beside it."""
    header = _header_of(path)
    items = parse_parameters(paths.read_text(header, _MAX_HEADER_BYTES)) if header else {}
    if header is None or (items and not items.keys() & _KEYS):
        return None
    on_map = "range_samples" not in items and "dem_projection" in items
    keys = ("nlines", "width", "data_format") if on_map else ("azimuth_lines", "range_samples", "image_format")
    rows, columns = (paths.whole_number(_first(items, key), key, header) for key in keys[:2])
    form = (_first(items, keys[2]) or "").upper()
    if form not in _TYPES:
        raise InputError(f"{header} gives {keys[2]} as {form[:40]!r}. It must be one of: {', '.join(_TYPES)}.")
    if paths.whole_number(_first(items, "line_header_size") or "0", "line_header_size", header, least=0):
        raise InputError(f"{header} gives each line a header, which is not read. Copy the image without them.")
    store = RawStore(path, f">{_TYPES[form]}", (rows, columns * (2 if form == "SCOMPLEX" else 1)))
    store.check_size(header)
    contents = Contents("GAMMA", [], [path, header], warnings=excess(path, store.size, header))
    if is_swapped(store, store.shape, store.dtype):
        store = replace(store, dtype=f"<{_TYPES[form]}")
        contents.warnings.append(
            f"{path} is not in GAMMA's byte order. It is read as little-endian, since only so do its values make sense."
        )
    date = re.fullmatch(r"(\d{4}) (\d\d?) (\d\d?)", " ".join(items.get("date", [])[:3]))
    band = Band(
        "",
        path,
        IntegerPairs(store) if form == "SCOMPLEX" else store,
        Grid((rows, columns), _map_geometry(items, header) if on_map else Georeferencing()),
        unit="intensity" if form == "FLOAT" and _POWER.search(path) else "",
        acquisition={"ACQUISITION_DATE": "{}-{:0>2}-{:0>2}".format(*date.groups())} if date else {},
    )
    contents.bands = [band]
    contents.looks = stated_looks(_first(items, "range_looks"), _first(items, "azimuth_looks"))
    contents.single_look = path.lower().endswith("slc")
    return contents


def parse_parameters(text: str) -> dict[str, list[str]]:
    """Each key, in lower case, with the words that follow it: its values, then their units."""
    lines = (line.partition(":") for line in text.split("\n") if not line.lstrip().startswith("#"))
    return {key.strip().lower(): value.split() for key, colon, value in lines if colon}


def _first(items: dict[str, list[str]], key: str) -> str | None:
    return next(iter(items.get(key, [])), None)


def _header_of(path: str) -> str | None:
    name = paths.name(path).lower()
    if name.endswith((".tif", ".tiff", ".vrt", ".nc", ".h5", ".png", ".bmp", ".ras", *HEADER_EXTENSIONS)):
        return None
    listing = paths.listing(paths.parent(path))
    stems = [name, *[paths.stem(name)] * name.endswith(IMAGE_EXTENSIONS)]
    return next((listing[stem + end] for stem in stems for end in HEADER_EXTENSIONS if stem + end in listing), None)


def _map_geometry(items: dict[str, list[str]], header: str) -> Georeferencing:
    """Read a map grid in longitude and latitude or UTM, on WGS 84. GAMMA's corner is the first pixel's centre."""

    def number(key: str) -> float:
        return paths.number(_first(items, key), key, header)

    projection = (_first(items, "dem_projection") or "").upper()
    x, y = ("lon", "lat") if projection == "EQA" else ("east", "north")
    across, down = number(f"post_{x}"), number(f"post_{y}")
    transform = number(f"corner_{x}") - across / 2, across, 0, number(f"corner_{y}") - down / 2, 0, down
    crs = ""
    if "".join(items.get("ellipsoid_name", ["WGS84"])).upper().replace("-", "") == "WGS84":
        if projection == "EQA":
            crs = crs_from_epsg(4326)
        elif projection == "UTM" and (zone := abs(number("projection_zone"))) in range(1, 61):
            crs = crs_from_epsg((32700 if number("false_northing") else 32600) + int(zone))
    return Georeferencing.from_transform(transform, crs)
