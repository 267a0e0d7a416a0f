"""Whether a zip is whole. A download in several parts may have its index, at the end, and still have holes."""

from __future__ import annotations

import zipfile
from contextlib import suppress
from typing import IO

CHUNK_BYTES = 1 << 20
CHECKED_BYTES = 64 << 20  # of a zip's smallest members. Larger ones are only read in full if they seem to have a hole.

_PROBE_STEP, _PROBE_BYTES = 256 << 10, 256
_HOLE_BYTES = 32 << 10  # deflate packs even the longest run of one value into shorter blocks
_LONGEST_PATTERN = 16


def check(file: IO[bytes], with_members: bool) -> None:
    """Raise if the index is damaged, or `with_members` if a member's checksum is wrong, which GDAL passes over."""
    with zipfile.ZipFile(file) as archive:
        checked = 0
        for member in sorted(archive.infolist(), key=lambda member: member.file_size) if with_members else ():
            checked += member.file_size
            # Python lacks some compressions, and the password: GDAL then says what it makes of the member.
            with suppress(NotImplementedError, RuntimeError), archive.open(member) as stream:
                if checked <= CHECKED_BYTES or _may_have_a_hole(file, member):
                    while stream.read(CHUNK_BYTES):
                        pass


def _may_have_a_hole(file: IO[bytes], member: zipfile.ZipInfo) -> bool:
    """Whether a stretch of its stored bytes only repeats a short pattern, as unwritten space does."""

    def is_filler(offset: int, count: int) -> bool:
        file.seek(offset)
        data = file.read(count)
        period = data.find(data[:_LONGEST_PATTERN], 1, 2 * _LONGEST_PATTERN)
        return period > 0 and data[period:] == data[:-period]

    offsets = range(member.header_offset, member.header_offset + member.compress_size, _PROBE_STEP)
    return any(is_filler(offset, _PROBE_BYTES) and is_filler(offset, _HOLE_BYTES) for offset in offsets)
