"""The names that a file can have on every system, and what to do when a system refuses to write one."""

from __future__ import annotations

import errno
import re
import unicodedata

FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')  # by Windows, and on most memory cards and shared disks

_DEVICE = re.compile(r"^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))", re.IGNORECASE)
_LONGEST_FOLDER = 247  # on Windows; a file's path may have 259 characters
_TOO_LONG = (
    "The path may be too long for Windows, with the working files beside it. Choose a folder of at most 170 "
    "characters, and a whole path of at most 220."
)
_ANY_REMEDY = "Check that the disk has room, that you may write there, and that no other program holds the file."
_REMEDIES = {
    (errno.ENOSPC, errno.EDQUOT): "Free some space, or write to another disk.",
    (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY): (
        "Check your right to write there, and that no other program holds the file."
    ),
    (errno.ENAMETOOLONG, errno.EINVAL): "Choose a shorter or plainer name, or a folder nearer the disk's root.",
    (errno.EMFILE, errno.ENFILE): "Close other layers or programs, or raise the limit with ulimit -n.",
}


def portable(name: str) -> str:
    """`name` with an underscore for each character that Windows forbids, and before the name of one of its devices."""
    return _DEVICE.sub("_", FORBIDDEN.sub("_", name))


def folded(name: str) -> str:
    """What is equal for names that Windows or macOS take for one file: they ignore case, and how accents are coded."""
    return unicodedata.normalize("NFC", name).lower()


def remedy_for(error: OSError) -> str:
    """What the user can do about a failure to write."""
    longest = max(len(str(name)) for name in (error.filename, error.filename2))
    if error.errno == errno.ENOENT and longest > _LONGEST_FOLDER:  # Windows reports such a path as missing
        return _TOO_LONG
    return next((text for codes, text in _REMEDIES.items() if error.errno in codes), _ANY_REMEDY)
