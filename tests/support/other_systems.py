"""The limits of Windows and macOS, imitated on Linux."""

import errno
import os
import re
import resource
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

LONGEST_PATH, LONGEST_FOLDER = 259, 247  # Windows counts a final zero, and keeps room in a folder for a name of 8.3
_FORBIDDEN = re.compile(r'[<>:"|?*\\\x00-\x1f]|[ .]$|^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)', re.IGNORECASE)
_roots = []


def open_files():
    """The files that this process has open, through Python, GDAL or Qt."""
    found = []
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if descriptor.is_file():
                found.append((descriptor.readlink(), descriptor.stat()))
    return found


def _check_name(path, longest=LONGEST_PATH):
    if len(str(path)) > longest:  # Windows does not say why
        raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified", str(path))
    if any(map(_FORBIDDEN.search, path.parts)):
        raise OSError(errno.EINVAL, "The filename, directory name, or volume label syntax is incorrect", str(path))
    others = (one for one in path.parent.glob("*") if one != path)
    if any(one.name.lower() == path.name.lower() for one in others):
        raise AssertionError(f"{path} would be taken for another file whose name differs only in case")


def _check_closed(path, *names):
    for file, status in open_files() if path.exists() else ():
        if path in file.parents or os.path.samestat(status, path.stat()):
            text = "The process cannot access the file because it is being used by another process"
            raise PermissionError(errno.EACCES, text, str(names[0]), None, *map(str, names[1:]))


def _absolute(name, folder=-1):
    start = Path.cwd() if folder in (-1, None) else Path(f"/proc/self/fd/{folder}").readlink()
    return start / os.fsdecode(name)


def _audit(event, arguments):
    if not _roots or event not in ("open", "os.mkdir", "os.link", "os.rename", "os.remove"):
        return
    if isinstance(arguments[0], int):
        return
    path = _absolute(arguments[0], arguments[-1] if event in ("os.remove", "os.mkdir") else None)
    if not path.is_relative_to(_roots[0]):
        return
    if event == "os.remove":
        _check_closed(path, path)
    elif event in ("os.link", "os.rename"):
        _check_name(target := _absolute(arguments[1]))
        for one in (path, target) if event == "os.rename" else ():
            _check_closed(one, path, target)
        for inner in (path, *path.rglob("*")):  # GDAL's files are first seen here
            _check_name(inner)
    else:
        _check_name(path, LONGEST_FOLDER if event == "os.mkdir" else LONGEST_PATH)


sys.addaudithook(_audit)


@contextmanager
def as_on_windows(folder):
    """Within `folder`, Python meets Windows' rules for names and lengths, and cannot move or delete an open file."""
    _roots.append(folder.resolve())
    try:
        yield
    finally:
        _roots.pop()


@contextmanager
def with_room_for_files(count):
    """The process may open `count` more files."""
    earlier = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (count + len(list(Path("/proc/self/fd").iterdir())), earlier[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, earlier)


def folder_of_length(root, length):
    """A new folder under `root` whose path has this many characters."""
    folder = root.resolve() / ("d" * (length - len(str(root.resolve())) - 1))
    folder.mkdir()
    return folder
