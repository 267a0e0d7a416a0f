"""The size that a netCDF or HDF5 file should have, from its header. The netCDF library does not check it."""

from __future__ import annotations

import math

from ...errors import InputError
from ..storage import paths

_HDF5 = b"\x89HDF\r\n\x1a\n"
_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_MOST_ITEMS = 100_000
_MOST_DIMENSIONS = 1024


def is_hdf5(path: str) -> bool:
    """Whether `path` is an HDF5 file, whatever it is called."""
    return _head(path).startswith(_HDF5)


def stated_size(path: str) -> int:
    """The bytes that the header of an HDF5 or classic netCDF file accounts for; 0 for any other file."""
    head = _head(path)
    if head.startswith(_HDF5) and len(head) == 64:
        version = head[8]
        width = head[13] if version < 2 else head[9]
        at = {0: 24, 1: 28}.get(version, 12) + 2 * width  # the third address is the end of the file
        return int.from_bytes(head[at : at + width], "little") if width in (4, 8) and version < 4 else 0
    if head[:4] not in _CLASSIC:
        return 0
    with paths.reading(path) as file:
        return _ClassicHeader(file, path, head[3]).end_of_data()


def _head(path: str) -> bytes:
    if not paths.exists(path) or paths.is_folder(path):
        return b""
    with paths.reading(path) as file:
        return bytes(file.read(0, min(64, paths.size(path))))


class _ClassicHeader:
    """Walks the lists of dimensions, attributes and variables of CDF-1, CDF-2 and CDF-5."""

    def __init__(self, file: paths.Reader, path: str, version: int) -> None:
        self._file, self._path, self._at = file, path, 4
        self._count_bytes, self._offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8
        self._size = paths.size(path)

    def end_of_data(self) -> int:
        records = self._number()
        records = 0 if records == 256**self._count_bytes - 1 else records  # it is still being written
        lengths = [self._dimension() for _ in range(self._list())]
        self._skip_attributes()
        fixed, growing = [0], []
        for _ in range(self._list()):
            self._skip(self._number())
            indices = [self._number() for _ in range(self._bounded(self._number(), _MOST_DIMENSIONS))]
            shape = [lengths[self._bounded(index, len(lengths) - 1)] for index in indices]
            self._skip_attributes()
            size = self._type_bytes() * math.prod(length or 1 for length in shape)
            self._number()  # the size again, which overflows for a large variable
            start = self._number(self._offset_bytes)
            if shape and not shape[0]:
                growing.append((start, size))
            else:
                fixed.append(start + size)
        record = growing[0][1] if len(growing) == 1 else sum(size + -size % 4 for _, size in growing)
        return max(fixed + [start + (records - 1) * record + size for start, size in growing if records])

    def _number(self, width: int = 0) -> int:
        width = width or self._count_bytes
        self._at += width
        return int.from_bytes(self._file.read(self._at - width, width), "big")

    def _skip(self, count: int) -> None:
        self._at = min(self._at + count + -count % 4, self._size)

    def _bounded(self, number: int, most: int) -> int:
        if number > most:
            raise InputError(f"The header of {self._path} is damaged at byte {self._at}. Copy or download it again.")
        return number

    def _list(self) -> int:
        self._number(4)
        return self._bounded(self._number(), _MOST_ITEMS)

    def _dimension(self) -> int:
        self._skip(self._number())
        return self._number()

    def _type_bytes(self) -> int:
        return _TYPE_BYTES.get(self._bounded(self._number(4), max(_TYPE_BYTES)), 1)

    def _skip_attributes(self) -> None:
        for _ in range(self._list()):
            self._skip(self._number())
            self._skip(self._type_bytes() * self._number())
