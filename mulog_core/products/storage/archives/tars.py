"""Whether a tar is whole, and a form of it in which GDAL finds its long names."""

from __future__ import annotations

import html
import os
import tarfile
import uuid
from typing import IO, Any

import numpy as np

from ....errors import InputError
from ....fields.windows import Window, cut
from .. import paths
from ..gdal_access import Dataset, gdal_calls
from ..remote import addresses

_END_MARK = bytes(2 * tarfile.BLOCKSIZE)
_RECORDS = [tarfile.BLOCKSIZE * blocks for blocks in (20, 126, *(2**power for power in range(1, 12)))]  # in use
_ZEROS_AT_THE_END = 64  # bytes; a file that ends in fewer has not been cut short
_TEXT = (".xml", ".txt", ".json", ".hdr", ".dim", ".safe", ".ann", ".par", ".vrt", ".kml", ".html", ".xsd")
_ROWS_AT_ONCE, _ROWS_COMPARED = 64, 3


def whole_members(stream: IO[bytes]) -> list[tarfile.TarInfo]:
    """The members of a tar that ends as a whole one does: with its end mark, and zeros up to the end of that record.

    A downloader may reserve the full size at once. What it has not yet written then reads like an early end mark.
    """
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        members, end = archive.getmembers(), archive.offset
    stream.seek(end)
    rest = stream.read(len(_END_MARK) + max(_RECORDS))
    if len(rest) < tarfile.BLOCKSIZE or any(rest[: len(_END_MARK)]):
        raise EOFError("it has no end mark")
    padding, size = len(rest) - len(_END_MARK), end + len(rest)
    if padding > 0 and not any(padding < record and size % record == 0 for record in _RECORDS):
        raise EOFError(f"its files end at byte {end}, long before it does")
    return members


def check_last_member(stream: IO[bytes], member: tarfile.TarInfo, folder: str) -> None:
    """Raise if the last file of the tar `folder` breaks off into zeros. A tar has no checksum that would show it."""
    stream.seek(member.offset_data + max(member.size - _ZEROS_AT_THE_END, 0))
    if member.size < _ZEROS_AT_THE_END or any(stream.read(_ZEROS_AT_THE_END)):
        return
    name = member.name.removeprefix("./")
    if name.lower().endswith(_TEXT) or _image_breaks_off(Dataset(paths.join(folder, name))):
        raise EOFError(f"its last file, {paths.name(name)}, breaks off into zeros")


def _image_breaks_off(dataset: Dataset) -> bool:
    """Whether the last stored values of an image end in mid-row, where the rows above go on, or cannot be decoded.

    The no-data margin of a whole image starts with a row, or narrows from row to row.
    """
    if not dataset.opens():
        return dataset.name.lower().endswith((".tif", ".tiff"))
    try:
        with dataset.opened() as handle:
            ends = _last_row_ends(handle) if handle.RasterCount else []
    except InputError:
        return True
    finally:
        dataset.close()
    return len(ends) > 1 and len(set(ends[:-1])) == 1 and ends[-1] < ends[0]


def _last_row_ends(handle: Any) -> list[int]:
    """Where the values other than zero end in the last rows that have some, within the last block that has some."""
    band = handle.GetRasterBand(handle.RasterCount)
    width, height = band.GetBlockSize()
    is_tiled = width < band.XSize
    for block in reversed(cut(Window.whole((band.YSize, band.XSize)), (height if is_tiled else _ROWS_AT_ONCE, width))):
        above = 0 if is_tiled else min(block.row, _ROWS_COMPARED)
        data = band.ReadRaster(block.column, block.row - above, block.columns, block.rows + above)
        if data is None:
            break
        held = np.frombuffer(data, np.uint8).reshape(block.rows + above, block.columns, -1).any(axis=2)
        if held[above:].any():
            count = np.flatnonzero(held.any(axis=1))[-1] + 1
            is_at_the_bottom = block.row - above + count == band.YSize  # as a slightly rotated image ends
            return (
                []
                if is_at_the_bottom
                else [len(np.trim_zeros(row, "b")) for row in held[:count][-1 - _ROWS_COMPARED :]]
            )
    return []


def give_long_names(folder: str, file: str, members: list[tarfile.TarInfo]) -> None:
    """If the tar `file` has names in PAX headers, which GDAL does not read, let `folder` stand for a GNU tar.

    That tar exists only as a list of pieces: new headers in memory, and the data where it lies.
    """
    addresses.stand_ins.pop(folder, None)
    if not any({"path", "size"} & member.pax_headers.keys() for member in members):
        return
    scratch, headers, pieces = f"/vsimem/mulog-{uuid.uuid4().hex}", b"", []
    for member in (one for one in members if one.isfile() or one.isdir()):
        plain = tarfile.TarInfo(member.name)
        plain.type, plain.size = tarfile.DIRTYPE if member.isdir() else tarfile.REGTYPE, member.size
        header = plain.tobuf(tarfile.GNU_FORMAT, "utf-8")
        pieces.append((scratch, len(headers), len(header)))
        pieces.append((addresses.revealed(file), member.offset_data, member.size + -member.size % tarfile.BLOCKSIZE))
        headers += header
    pieces.append((scratch, len(headers), len(_END_MARK)))
    regions, length = [], 0
    for name, offset, count in (piece for piece in pieces if piece[2]):
        regions.append(
            f'<SubfileRegion><Filename relative="0">{html.escape(name, quote=False)}</Filename><DestinationOffset>'
            f"{length}</DestinationOffset><SourceOffset>{offset}</SourceOffset><RegionLength>{count}</RegionLength>"
            "</SubfileRegion>"
        )
        length += count
    text = f"<VSISparseFile><Length>{length}</Length>{''.join(regions)}</VSISparseFile>"
    with gdal_calls(f"Cannot read the long names in {file}", remedy="Unpack it first.") as gdal:
        gdal.FileFromMemBuffer(scratch, headers + _END_MARK)
        gdal.FileFromMemBuffer(f"{scratch}.xml", os.fsencode(text))
    addresses.stand_ins[folder] = f"/vsitar/{{/vsisparse/{scratch}.xml}}"
