"""What servers say about their files and folders. Each question is asked once for each opening of a product."""

from __future__ import annotations

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ....errors import InputError
from ..gdal_access import gdal_calls, native, noting_messages
from . import addresses, requests, waiting
from .requests import Failed, ServerError

MOST_LISTED = 5000  # a larger folder is taken for one that is not listed

_FIRST_CONTACT_RETRIES = 2  # a mistyped host should not take long to refuse
_CHUNK_BYTES = 1 << 20
_SAMPLE_BYTES = 4096
_FOLDER_NAME = re.compile(r"[^.]*|.*\.(safe|zarr|data|[^.]{6,}|\d+)", re.IGNORECASE)
_NO_SUCH_NAME = "mulog-no-such-file"


class Entry(NamedTuple):
    """A server's answer about a name. `refusal` says why it is neither a file nor a folder."""

    size: int = 0
    is_folder: bool = False
    version: str = ""
    refusal: str = ""

    @property
    def is_file(self) -> bool:
        return not (self.is_folder or self.refusal)


_entries: dict[str, Entry] = {}
_listings: dict[str, list[str] | None] = {}
_copied: dict[str, Entry] = {}  # as they were when they were downloaded
_outdated: set[str] = set()  # servers
_reached: set[str] = set()  # servers


def folder_of(file: str) -> str:
    """The folder that holds a remote file. A server or a bucket is its own."""
    return file if file == addresses.root_of(file) else file.rpartition("/")[0]


def look_afresh(file: str, options: Mapping[str, str]) -> None:
    """Let nothing that we or GDAL remember about the server of `file` be used again. It makes no request.

    `options` are GDAL's, for that server.
    """
    requests.note_options(file, options)
    _outdated.add(addresses.root_of(file))
    if file in _copied and not _copied[file].version:
        addresses.stand_ins.pop(file, None)


def _drop_outdated(file: str) -> None:
    if (server := addresses.root_of(file)) in _outdated:
        _outdated.discard(server)
        forget(server)


def forget(server: str) -> None:
    """Drop all that we and GDAL remember about the files of a server."""
    for table in (_entries, _listings, addresses.side_files):
        for name in [name for name in list(table) if addresses.root_of(name) == server]:
            table.pop(name, None)
    requests.requesting(server, partial(drop_bytes, server))


def drop_bytes(file: str) -> None:
    """Empty GDAL's cache of a file or a folder, where a failed request leaves wrong answers."""
    with gdal_calls(None) as gdal:
        name = addresses.revealed(file, with_stand_ins=False, with_query=False)
        for spelling in {name, addresses.rooted(name)}:
            gdal.VSICurlPartialClearCache(spelling)


def ask(file: str, retries: int = requests.RETRIES) -> Entry:
    """What the server says about `file` now."""

    def once() -> Entry:
        name, headers, status, cause = addresses.revealed(file, with_stand_ins=False), {}, None, ""
        with gdal_calls(None) as gdal:
            gdal.VSIErrorReset()
            try:
                headers = {key.lower(): text for key, text in (gdal.GetFileMetadata(name, "HEADERS") or {}).items()}
            finally:
                cause = addresses.without_secrets(gdal.VSIGetLastErrorMsg() or gdal.GetLastErrorMsg())
            status = gdal.VSIStatL(name) if headers or not cause else None  # FTP has no headers
        if status is None:
            if requests.may_pass(cause):
                raise Failed(cause)
            return Entry(refusal=cause.rstrip(".") or "GDAL may not open it")
        stated = [headers[key] for key in ("etag", "last-modified") if key in headers]
        return Entry(int(status.size), bool(status.IsDirectory()), " ".join(stated))

    _drop_outdated(file)
    server = addresses.root_of(file)
    found = requests.retried(file, once, retries if server in _reached else min(retries, _FIRST_CONTACT_RETRIES))
    _reached.add(server)
    if found.is_file and _copied.get(file, found) != found:
        addresses.stand_ins.pop(file, None)
    if not found.refusal or file not in _entries:  # a file that was there is not absent because a signature expired
        _entries[file] = found
    return found


def entry(file: str) -> Entry:
    """What the server has said about `file`. It is asked only if the folder around it does not tell."""
    _drop_outdated(file)
    folder, name = folder_of(file), file.rpartition("/")[2]
    if file == folder:
        return Entry(is_folder=True)
    if file not in _entries:
        listed = _listings.get(folder)
        is_left_out = listed is not None and name not in listed and not name.startswith(".")  # pages hide those
        if is_left_out or _entries.get(folder, Entry(is_folder=True)).is_file:
            return Entry(refusal="it is not in its folder")
        # A bucket has no folders, only names that start alike.
        if ask(file).refusal and "://" not in file and _FOLDER_NAME.fullmatch(name) and listing(file):
            _entries[file] = Entry(is_folder=True)
    return _entries.get(file) or ask(file)


def is_folder(file: str) -> bool:
    """Whether `file` is a folder. For a name in a listing, GDAL knows that without a request."""

    def as_listed() -> bool | None:
        with gdal_calls(None) as gdal:
            status = gdal.VSIStatL(native(file), gdal.VSI_STAT_EXISTS_FLAG | gdal.VSI_STAT_NATURE_FLAG)
            return status and bool(status.IsDirectory())
        return None

    _drop_outdated(file)
    is_listed = file not in _entries and file.rpartition("/")[2] in (_listings.get(folder_of(file)) or ())
    known = requests.requesting(file, as_listed) if is_listed else None
    return entry(file).is_folder if known is None else known


def listing(folder: str) -> list[str] | None:
    """The names in a folder, or None if its server does not list it."""

    def once() -> list[str] | None:
        with gdal_calls(None) as gdal:
            return [os.fsdecode(name).rstrip("/") for name in gdal.ReadDir(native(folder), MOST_LISTED) or ()] or None
        return None

    def twice() -> list[str] | None:
        """GDAL does not tell a failed request from a folder that is not listed."""
        if (names := once()) or ("://" in folder and ask(f"{folder}/").refusal):
            return names
        drop_bytes(folder)
        return once()

    _drop_outdated(folder)
    if folder not in _listings:
        is_listable = not addresses.has_query(folder) and not _entries.get(folder, Entry(is_folder=True)).is_file
        names = requests.requesting(folder, twice) if is_listable else None
        _listings[folder] = names if names and len(names) < MOST_LISTED else None
    return _listings[folder]


def names_in(folder: str) -> list[str]:
    """The names in a folder; of one that is not listed, those of the files that have been found in it."""
    listed = listing(folder) or []
    found = [file for file, one in list(_entries.items()) if one.is_file and folder_of(file) == folder]
    return list(filter(None, dict.fromkeys([*listed, *(file.rpartition("/")[2] for file in found)])))


def find(folder: str, names: Iterable[str]) -> list[str]:
    """Those of `names` that are files in `folder`. A folder that is not listed is asked for each, and then has them."""
    allowed = requests.users_option(folder, "CPL_VSIL_CURL_ALLOWED_EXTENSIONS")
    names = [name for name in names if not allowed or name.lower().endswith(tuple(re.split("[, ]+", allowed.lower())))]
    if (listed := listing(folder)) is not None:
        return [name for name in listed if name.lower() in map(str.lower, names)]
    new = [name for name in names if f"{folder}/{name}" not in _entries]
    found = [name for name in names if entry(f"{folder}/{name}").is_file]
    if set(new) & set(found) and not entry(f"{folder}/{_NO_SUCH_NAME}").refusal:  # it answers to any name
        _entries.update({f"{folder}/{name}": Entry(refusal="it was guessed") for name in (*new, _NO_SUCH_NAME)})
        _listings[folder] = names_in(folder)
        return [name for name in found if name not in new]
    return found


def read(name: str, offset: int, count: int) -> bytes:
    """`count` bytes of a remote file, or of one in a remote archive, that is known to have them."""
    file = addresses.file_in(name)

    def once() -> bytes:
        with noting_messages() as messages:
            data = _read(name, offset, count)
        if len(data) == count:
            return data
        if any("Range downloading not supported" in text for text in messages) and file not in addresses.stand_ins:
            _download(file)
            return once()
        drop_bytes(file)
        check_is_there(file)
        raise Failed(next(iter(messages), "the answer broke off"))

    return requests.retried(file, once) if count > 0 else b""


def _read(name: str, offset: int, count: int) -> bytes:
    data = b""
    with gdal_calls(None) as gdal:
        if handle := gdal.VSIFOpenL(native(name), "rb"):
            try:
                data = read_at(gdal, handle, offset, count)
            finally:
                gdal.VSIFCloseL(handle)
    return data


def read_at(gdal: Any, handle: Any, offset: int, count: int) -> bytes:
    """Up to `count` bytes at `offset` of any file that GDAL has open."""
    gdal.VSIFSeekL(handle, offset, os.SEEK_SET)
    return gdal.VSIFReadL(1, count, handle) or b""


def _download(file: str) -> None:
    """Copy a file whose server only sends it whole to a temporary folder, from where it is read from now on."""
    copies = (Path(copy).parent for name, copy in addresses.stand_ins.items() if folder_of(name) == folder_of(file))
    if (folder := next(copies, None)) is None:
        folder = Path(tempfile.mkdtemp(prefix="mulog-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    copy, size = folder / re.sub(r"[\\:]", "_", file.rpartition("/")[2]), entry(file).size
    try:
        with copy.open("wb") as stream, gdal_calls(None) as gdal:
            if handle := gdal.VSIFOpenL(addresses.revealed(file).replace("/vsicurl/", "/vsicurl_streaming/", 1), "rb"):
                try:
                    while stream.write(gdal.VSIFReadL(1, _CHUNK_BYTES, handle) or b""):
                        waiting.pause(0)
                finally:
                    gdal.VSIFCloseL(handle)
    except OSError as error:
        raise InputError(
            f"The server sends {addresses.shown(file)} only whole, and it cannot be copied to {folder}: "
            f"{error.strerror}. Download it, and give the copy."
        ) from None
    if copy.stat().st_size != size:
        raise Failed("the answer broke off")
    addresses.stand_ins[file], _copied[file] = str(copy), entry(file)


def check_is_there(file: str) -> None:
    """After a failed read, ask the server once whether it still has the file, or a file of the folder, as it was."""
    known = ((name, one) for name, one in list(_entries.items()) if one.is_file and f"{name}/".startswith(f"{file}/"))
    name, before = next(known, (file, None))
    try:
        now = ask(name, retries=0)
    except ServerError as error:
        raise Failed(error.cause) from None
    if before is not None and now.refusal:
        raise withdrawn(name, now.refusal)
    if before not in (None, now):
        raise changed(name)


def version(file: str, found: Entry) -> str:
    """What tells one version of a file from another: what the server states, or else samples of the bytes."""
    if found.refusal:
        raise withdrawn(file, found.refusal)
    if found.version or found.is_folder:
        return f"{found.size} {found.version}"
    requests.requesting(file, partial(drop_bytes, file))
    return f"{found.size} {digest(found.size, partial(read, file))}"


def digest(size: int, read_at: Callable[[int, int], bytes]) -> str:
    """A hash of samples of a file of `size` bytes: at its start, at its end, and two between."""
    count = min(size, _SAMPLE_BYTES)
    offsets = sorted({(size - count) * part // 3 for part in range(4)})
    return hashlib.sha256(b"".join(read_at(offset, count) for offset in offsets)).hexdigest()[:16]


def withdrawn(file: str, refusal: str) -> ServerError:
    """The error for a file that its server had, and now refuses."""
    return ServerError.of(file, refusal, "If its signature or your keys have expired, renew them")


def changed(file: str) -> InputError:
    """The error for an input, local or remote, that is no longer what was opened."""
    return InputError(
        f"{addresses.shown(file)} has changed since it was opened, and a result would mix the old with the new. Wait "
        "until it is written in full, then open it and run again."
    )
