"""Files and folders, on disk, inside an archive or on a server, and the text of headers.

Paths are strings: pathlib would fold the double slash of /vsizip//home/x.zip, and turn its slashes on Windows.
"""
# ruff: noqa: PTH100, PTH110, PTH118, PTH119, PTH120, PTH122

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from ...errors import InputError
from .gdal_access import gdal_calls, native
from .remote import addresses, files, requests

MAX_HEADER_BYTES = 4 << 20

_ARCHIVE = re.compile(r"/vsi(?:zip|tar|gzip)/\{?(?:/vsigzip/)?(.+?\.(?:zip|tar|tgz|gz))\}?(?:[/\\].*)?", re.IGNORECASE)

Result = TypeVar("Result")


def is_virtual(path: str) -> bool:
    """Whether `path` is on one of GDAL's virtual file systems, such as inside a zip."""
    return path.startswith("/vsi")


def is_local(path: str) -> bool:
    """Whether `path` is on disk or in an archive on disk, as opposed to a server."""
    return "://" not in path and not is_virtual(match[1] if (match := _ARCHIVE.fullmatch(path)) else path)


def _is_on_server(path: str) -> bool:
    """Whether `path` is itself a file or a folder on a server, and not a part of one."""
    return bool(path) and addresses.file_in(path) == path


def _asked(path: str, function: Callable[[], Result]) -> Result:
    """Call `function`, which looks at `path`. That may lie in an archive on a server."""
    file = addresses.file_in(path)
    return requests.requesting(file, function) if file else function()


def join(folder: str, *names: str) -> str:
    """Join names to a folder's path."""
    return "/".join([folder.rstrip("/"), *names]) if is_virtual(folder) else os.path.join(folder, *names)


def normal(path: str) -> str:
    """`path` without redundant parts, unless it is virtual."""
    return path if is_virtual(path) else os.path.normpath(path)


def parent(path: str) -> str:
    """The folder that holds `path`."""
    return files.folder_of(path) if _is_on_server(path) else os.path.dirname(path)


def name(path: str) -> str:
    """The last part of `path`."""
    return os.path.basename(path)


def extension(path: str) -> str:
    """The last extension of `path`, with its dot."""
    return os.path.splitext(path)[1]


def stem(path: str) -> str:
    """The last part of `path`, without its last extension."""
    return os.path.splitext(os.path.basename(path))[0]


def _status(path: str) -> files.Entry:
    def look() -> files.Entry:
        with gdal_calls(None) as gdal:
            if status := gdal.VSIStatL(native(path)):
                return files.Entry(int(status.size), bool(status.IsDirectory()))
        return files.Entry(refusal="it is missing")

    return files.entry(path) if _is_on_server(path) else _asked(path, look)


def exists(path: str) -> bool:
    """Whether there is a file or a folder at `path`."""
    return not _status(path).refusal


def is_folder(path: str) -> bool:
    """Whether `path` is a folder."""
    return files.is_folder(path) if _is_on_server(path) else _status(path).is_folder


def size(path: str) -> int:
    """The bytes in a file. A missing one is refused."""
    status = _status(path)
    if status.refusal:
        raise InputError(f"{path} is missing. Copy the whole product, with all its files.")
    return status.size


def listing(folder: str) -> dict[str, str]:
    """The paths in a folder by lower-case name, in order, without hidden files.

    Of a folder that its server does not list, they are those of the files that have been found in it.
    """

    def look() -> list[str]:
        with gdal_calls(None) as gdal:
            return list(gdal.ReadDir(native(folder)) or [])
        return []

    names = files.names_in(folder) if _is_on_server(folder) else _asked(folder, look)
    visible = sorted(name for name in map(os.fsdecode, names) if not name.startswith((".", "__MACOSX")))
    return {name.lower(): join(folder, name) for name in visible}


def on_disk(path: str) -> str:
    """The file that holds `path`: itself, or the archive it lies in."""
    path = addresses.hidden(path)
    match = _ARCHIVE.fullmatch(path)
    return addresses.file_in(path) or (os.path.abspath(match[1]) if match else path)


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

    def __init__(self, path: str, read_at: Callable[[int, int], bytes]) -> None:
        self._path, self._read_at = path, read_at

    def read(self, offset: int, count: int) -> bytes:
        """Read `count` bytes at `offset`. A file that ends before them is refused."""
        data = self._read_at(offset, count)
        if len(data) != count:
            raise InputError(f"{self._path} is truncated: it ends before byte {offset + count}. Copy it again.")
        return data


@contextmanager
def reading(path: str) -> Iterator[Reader]:
    """Open a file for the length of the block."""
    if addresses.file_in(path):
        held = size(path)
        yield Reader(path, lambda offset, count: files.read(path, offset, min(count, held - offset)))
        return
    with gdal_calls(f"Cannot read {path}") as gdal:
        handle = gdal.VSIFOpenL(native(path), "rb")
        if handle is None:
            raise InputError(f"Cannot open {path}. Check that it is there and that you may read it.")
        try:
            yield Reader(path, partial(files.read_at, gdal, handle))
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
    """Make an input's path absolute, and refuse one that does not exist. GDAL's own names stay as they are.

    A URL becomes a name without its query and password, and what was known about its file is asked for anew.
    """
    text, credentials = os.fspath(path), list[str]()
    if not os.path.lexists(text):
        text = text.replace("\\", "/") if text.startswith(("\\vsi", "http:\\", "https:\\")) else text
        text, *credentials = text.split("|credential:")  # as QGIS writes the source of a layer in a bucket
        text = addresses.hidden(text)
    if addresses.file_in(text):
        files.look_afresh(addresses.file_in(text.rstrip("/")), dict(one.partition("=")[::2] for one in credentials))
        return text.rstrip("/")
    if text.startswith("/vsi"):
        text = text.rstrip("/")
        match = _ARCHIVE.fullmatch(text)
        if match and not os.path.exists(match[1]) and os.path.exists(f"/{match[1]}"):  # pathlib removed a slash
            return f"{text[: match.start(1)]}/{text[match.start(1) :]}"
        return text
    if not os.path.lexists(text) and re.match(r"\w\w+:", text):
        return text
    if not os.path.exists(text):
        text = addresses.without_secrets(text) if "://" in text else text
        raise InputError(f"{text or 'The input'} does not exist. Check the path.")
    return os.path.abspath(text)


def some(names: list[str], most: int = 12) -> str:
    """List the first `most` names for a message, and count the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def readable(text: str | bytes | None) -> str:
    """Decode text from GDAL or from a file's name, which give what is not UTF-8 as bytes or with surrogates."""
    return decode(text.encode("utf-8", "surrogateescape") if isinstance(text, str) else text or b"")
