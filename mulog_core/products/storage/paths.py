"""Files and folders, on disk or inside an archive, and the text of headers.

Paths are strings: pathlib would fold the double slash of /vsizip//home/x.zip, and turn its slashes on Windows.
"""
# ruff: noqa: PTH100, PTH110, PTH118, PTH119, PTH120, PTH122

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...errors import InputError
from .gdal_access import gdal_calls, native

MAX_HEADER_BYTES = 4 << 20

_ARCHIVE = re.compile(r"/vsi(?:zip|tar|gzip)/\{?(?:/vsigzip/)?(.+?\.(?:zip|tar|tgz|gz))\}?(?:[/\\].*)?", re.IGNORECASE)


def is_virtual(path: str) -> bool:
    """Whether `path` is on one of GDAL's virtual file systems, such as inside a zip."""
    return path.startswith("/vsi")


def is_local(path: str) -> bool:
    """Whether `path` is on disk or in an archive on disk, as opposed to a server."""
    return "://" not in path and not is_virtual(match[1] if (match := _ARCHIVE.fullmatch(path)) else path)


def join(folder: str, *names: str) -> str:
    """Join names to a folder's path."""
    return "/".join([folder.rstrip("/"), *names]) if is_virtual(folder) else os.path.join(folder, *names)


def normal(path: str) -> str:
    """`path` without redundant parts, unless it is virtual."""
    return path if is_virtual(path) else os.path.normpath(path)


def parent(path: str) -> str:
    """The folder that holds `path`."""
    return os.path.dirname(path)


def name(path: str) -> str:
    """The last part of `path`."""
    return os.path.basename(path)


def extension(path: str) -> str:
    """The last extension of `path`, with its dot."""
    return os.path.splitext(path)[1]


def stem(path: str) -> str:
    """The last part of `path`, without its last extension."""
    return os.path.splitext(os.path.basename(path))[0]


def _status(path: str) -> Any:
    with gdal_calls(None) as gdal:
        return gdal.VSIStatL(native(path))
    return None


def exists(path: str) -> bool:
    """Whether there is a file or a folder at `path`."""
    return _status(path) is not None


def is_folder(path: str) -> bool:
    """Whether `path` is a folder."""
    status = _status(path)
    return status is not None and bool(status.IsDirectory())


def size(path: str) -> int:
    """The bytes in a file. A missing one is refused."""
    status = _status(path)
    if status is None:
        raise InputError(f"{path} is missing. Copy the whole product, with all its files.")
    return int(status.size)


def listing(folder: str) -> dict[str, str]:
    """The paths in a folder by lower-case name, in order, without hidden files."""
    names: list[str | bytes] = []
    with gdal_calls(None) as gdal:
        names = gdal.ReadDir(native(folder)) or []
    visible = sorted(name for name in map(os.fsdecode, names) if not name.startswith((".", "__MACOSX")))
    return {name.lower(): join(folder, name) for name in visible}


def on_disk(path: str) -> str:
    """The file that holds `path`: itself, or the archive it lies in."""
    match = _ARCHIVE.fullmatch(path)
    return os.path.abspath(match[1]) if match else path


def inside(folder: str, reference: str, header: str) -> str:
    """Resolve the file that `header` refers to, in any letter case. It must lie under `folder`."""
    parts = [part for part in re.split(r"[/\\]", reference.strip()) if part != "."]
    if not parts or any(part in ("", "..") or ":" in part for part in parts):
        raise InputError(f"{header} refers to {reference!r}, outside its own folder. Save the product again.")
    path = folder
    for part in parts:
        exact = join(path, part)
        path = exact if exists(exact) else listing(path).get(part.lower(), exact)
    return path


class Reader:
    """Reads bytes from an open file."""

    def __init__(self, gdal: Any, handle: Any, path: str) -> None:
        self._gdal, self._handle, self._path = gdal, handle, path

    def read(self, offset: int, count: int) -> bytes:
        """Read `count` bytes at `offset`. A file that ends before them is refused."""
        self._gdal.VSIFSeekL(self._handle, offset, os.SEEK_SET)
        data = self._gdal.VSIFReadL(1, count, self._handle) or b""
        if len(data) != count:
            raise InputError(f"{self._path} is truncated: it ends before byte {offset + count}. Copy it again.")
        return data


@contextmanager
def reading(path: str) -> Iterator[Reader]:
    """Open a file for the length of the block."""
    with gdal_calls(f"Cannot read {path}") as gdal:
        handle = gdal.VSIFOpenL(native(path), "rb")
        if handle is None:
            raise InputError(f"Cannot open {path}. Check that it is there and that you may read it.")
        try:
            yield Reader(gdal, handle, path)
        finally:
            gdal.VSIFCloseL(handle)


def decode(data: bytes) -> str:
    """Decode text from UTF-8, UTF-16 or Latin-1, with plain line ends and spaces."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").strip("\ufeff\0\x1a \t\n")


def read_text(path: str, limit: int = MAX_HEADER_BYTES) -> str:
    """Read a header of at most `limit` bytes, in any encoding."""
    count = size(path)
    if count > limit:
        raise InputError(f"{path} has {count} bytes, too many for a header (at most {limit}). Is it the right file?")
    with reading(path) as file:
        return decode(file.read(0, count))


def number(text: str | None, what: str, header: str) -> float:
    """Parse the item `what` of `header` as a decimal number, or refuse it."""
    if text is None:
        raise InputError(f"{header} does not give {what}. Restore the header, or export the product again.")
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{header} gives {what} as {text[:40]!r}, which is not a number. Correct it.") from None


def whole_number(text: str | None, what: str, header: str, least: int = 1) -> int:
    """Parse the item `what` of `header` as an integer from `least` up, or refuse it."""
    value = number(text, what, header)
    if not (least <= value < 2**53 and value.is_integer()):
        raise InputError(f"{header} gives {what} as {value:g}, not a whole number from {least} up. Correct it.")
    return int(value)


def absolute(path: str | os.PathLike[str]) -> str:
    """Make an input's path absolute, and refuse one that does not exist. GDAL's own names stay as they are."""
    text = os.fspath(path)
    if text.startswith(("\\vsi", "/vsi")):
        text = (text.replace("\\", "/") if text[0] == "\\" else text).rstrip("/")
        match = _ARCHIVE.fullmatch(text)
        if match and not os.path.exists(match[1]) and os.path.exists(f"/{match[1]}"):  # pathlib removed a slash
            return f"{text[: match.start(1)]}/{text[match.start(1) :]}"
        return text
    if not os.path.lexists(text) and re.match(r"\w\w+:", text):
        return text
    if not os.path.exists(text):
        raise InputError(f"{text or 'The input'} does not exist. Check the path.")
    return os.path.abspath(text)


def some(names: list[str], most: int = 12) -> str:
    """List the first `most` names for a message, and count the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def readable(text: str | bytes | None) -> str:
    """Decode text from GDAL or from a file's name, which give what is not UTF-8 as bytes or with surrogates."""
    return decode(text.encode("utf-8", "surrogateescape") if isinstance(text, str) else text or b"")
