"""The names of remote files, which hold no secret.

A URL's password, query and GDAL options are taken out of it as it comes in, and are put back only in the call to
GDAL. In between it reads /vsicurl/https://hidden-1@host/a.tif, so no log or output can get them, its last part is
the file's name, and the files beside it are asked for with the same signature.
"""

from __future__ import annotations

import re
import threading
from typing import NamedTuple
from urllib.parse import quote, unquote

from ....errors import InputError

_BUCKETS = "s3|gs|az|adls|oss|swift"
_BOUNDARY = r'(?<![^/{":])'  # a name may stand inside that of an archive or of a subdataset
# pathlib leaves one slash after the scheme.
_GIVEN = re.compile(rf"{_BOUNDARY}(?:/vsicurl(?:_streaming)?[/?]|(?:https?|ftp)://)|^https?:/", re.IGNORECASE)
_URL = re.compile(r"(?:(\w+):/+)?(?:([^/?#]*)@)?([^/?#]*)([^?#]*)(?:\?([^#]*))?.*", re.DOTALL)
_ROOT = re.compile(rf'{_BOUNDARY}/vsi(?:curl/\w+://|(?:{_BUCKETS})/)[^/"}}]*')
_IN_ARCHIVE = re.compile(r".*?\.(?:zip|tar|tgz|gz)(?=/|$)", re.IGNORECASE)
_MARK = re.compile(r"(?<=://)hidden-(\d+)@")
_SECRET = re.compile(r"(?<=://)(?!hidden-\d+@)[^/\s]+@|(?<=\S)\?[^\s'\"`}]*[^\s'\"`}.,:)]")


class _Access(NamedTuple):
    """What was taken out of a URL of `host`."""

    host: str
    user: str
    query: str
    options: str


_accesses: list[_Access] = []
_lock = threading.Lock()

# What GDAL opens in place of a file or an archive that it cannot read as it is.
stand_ins: dict[str, str] = {}
# The remote files that a VRT is made from.
sources: dict[str, tuple[str, ...]] = {}
# For a remote raster, the names in its folder that GDAL may open with it. It then looks for no others.
side_files: dict[str, list[str]] = {}


def hidden(name: str) -> str:
    """Our name for a path or a URL that the user or GDAL gave. It changes nothing in a name of ours."""
    for ours, theirs in list(stand_ins.items()):
        name = name.replace(theirs, ours)
    name = re.sub(rf"^({_BUCKETS})://|^/vsi({_BUCKETS})_streaming/", lambda m: f"/vsi{m[1] or m[2]}/", name)
    name = re.sub(rf"^(/vsi(?:zip|tar|gzip)/)(?=vsi(?:curl|{_BUCKETS})[/?_])", r"\1/", name)
    if not (found := _GIVEN.search(name)):
        return name
    before, given, after = _cut(name, found.start())
    given, options = re.sub("^/vsicurl(_streaming)?/", "", given), ""
    if given.startswith("/vsicurl?"):
        items = given.removeprefix("/vsicurl?").split("&")
        given = next((unquote(item[4:]) for item in items if item.startswith("url=")), "")
        options = "".join(f"{item}&" for item in items if not item.startswith("url="))
    scheme, user, host, path, query = _URL.findall(given)[0]
    mark = f"{user}@" if _MARK.search(f"://{user}@") else _mark(_Access(host, user, query, options))
    return f"{before}/vsicurl/{scheme.lower() or 'http'}://{mark}{host}{path.rstrip('/')}{after}"


def _cut(name: str, start: int) -> tuple[str, str, str]:
    """`name` before, in and after the address at `start`, which ends with the braces or quotes around it."""
    closing = "}" if "{" in name[:start] else '"' if '"' in name[:start] else "\0"
    address, *after = name[start:].partition(closing)
    return name[:start], address, "".join(after)


def _mark(access: _Access) -> str:
    if not any(access[1:]):
        return ""
    with _lock:
        if access not in _accesses:
            _accesses.append(access)
        return f"hidden-{_accesses.index(access) + 1}@"


def _parts(name: str) -> tuple[str, str, str] | None:
    """A name of ours before, in and after its remote file; None if it has none."""
    if not (root := _ROOT.search(name)):
        return None
    before, file, after = _cut(name, root.start())
    if not after and before.endswith(("/vsizip/", "/vsitar/")) and (end := _IN_ARCHIVE.match(file, len(root[0]))):
        return before, file[: end.end()], file[end.end() :]
    return before, file, after


def _access(file: str) -> _Access | None:
    if not (mark := _MARK.search(file)):
        return None
    access = dict(enumerate(_accesses, 1)).get(int(mark[1]))
    if access is None or access.host != file[mark.end() :].partition("/")[0]:
        raise InputError(f"{shown(file)} is given without its query or password. Give its whole address.")
    return access


def revealed(name: str, with_stand_ins: bool = True, with_query: bool = True) -> str:
    """The name that GDAL opens for one of ours."""
    for ours, theirs in sorted(stand_ins.items(), reverse=True) if with_stand_ins else ():
        start = name.find(ours)
        if start >= 0 and name[start + len(ours) :][:1] in ("", "/", '"', "}"):
            name = name.replace(ours, theirs, 1)
    if not (parts := _parts(name)) or not (access := _access(parts[1])):
        return name
    before, file, after = parts
    url = _MARK.sub(lambda _: access.user and f"{access.user}@", file.removeprefix("/vsicurl/"), 1)
    url += f"?{access.query}" if access.query and with_query else ""
    file = _as_option(url, access.options) if access.options else f"/vsicurl/{url}"
    return f"{before}{{{file}}}{after}" if before.endswith(("/vsizip/", "/vsitar/")) else f"{before}{file}{after}"


def rooted(name: str) -> str:
    """A name for GDAL in a spelling whose folders end at the server.

    GDAL looks for the coordinates of a Zarr array in all folders above it, and version 3.6 fails on http:/x.
    """
    return _as_option(name.removeprefix("/vsicurl/"), "") if name.startswith("/vsicurl/") else name


def _as_option(url: str, options: str) -> str:
    """The slashes of the path stay, since GDAL derives the names of side files from what follows the last one."""
    address, *query = url.partition("?")
    return f"/vsicurl?{options}url={quote(address).replace('//', '%2F%2F', 1)}{quote(''.join(query), safe='')}"


def shown(name: str) -> str:
    """A name of ours without its mark. It is the same whenever the file is opened, and with any signature."""
    return _MARK.sub("", name)


def without_secrets(text: str) -> str:
    """A message of GDAL's, without the passwords and queries in it."""
    for access in list(_accesses):
        # Drivers also quote the last part of a name alone, which may be the end of its query.
        ends = [access.query.rpartition("/")[2]] * ("/" in access.query)
        for secret in (access.options, access.query and f"?{access.query}", *(end for end in ends if len(end) > 3)):
            text = text.replace(secret, "") if secret else text
    return _SECRET.sub("", text)


def file_in(name: str) -> str:
    """The remote file or folder that `name` is or lies in, such as the zip around it; nothing for a local name."""
    return parts[1] if (parts := _parts(name)) else ""


def files_behind(name: str) -> tuple[str, ...]:
    """The remote files that reading the raster `name` may ask for; none if it is local."""
    return (*filter(None, [file_in(name)]), *sources.get(name, ()))


def root_of(name: str) -> str:
    """The server or the bucket of a remote name."""
    return root[0] if (root := _ROOT.search(name)) else ""


def has_query(file: str) -> bool:
    """Whether a remote file is asked for with a query. GDAL cannot name the files beside such a one."""
    access = _access(file)
    return bool(access and access.query)
