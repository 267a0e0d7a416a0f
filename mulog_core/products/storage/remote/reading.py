"""Opening a remote product and reading its pixels, so that a failed request never passes for the file's content."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numpy as np

from ....errors import InputError
from ..gdal_access import Dataset, noting_messages
from . import addresses, files, requests, waiting
from .requests import Failed

# What GDAL would otherwise ask for in dozens of spellings. The second set only matters to an image with no place.
_SIDE_FILES = "{name}.aux.xml", "{name}.msk"
_PLACE_FILES = "{stem}.tfw", "{stem}.wld", "{stem}.RPB", "{stem}_RPC.TXT"
_HEADERS = "{name}.hdr", "{stem}.hdr", "{name}.xml", "{name}.rsc"
_TIFF = (".tif", ".tiff")
# Drivers of other formats, such as ENVI and Zarr, give zeros or no data for what they could not fetch.
_REPORT_FAILURES = (*_TIFF, ".h5", ".hdf5", ".nc", ".ntf", ".nitf", ".jp2")
_NOT_READ = re.compile(r"IO error|read error|(can ?not|failed to) read|response.code|CURL", re.IGNORECASE)
_LONGEST_CAUSE = 300
_HEAD_BYTES, _MOST_SIDE_BYTES = 1024, 4 << 20

Opener = TypeVar("Opener", bound=Callable[..., Any])
Values = TypeVar("Values", bound=tuple[np.ndarray, ...])


def opens(function: Opener) -> Opener:
    """Decorate a function that opens the file which its first argument names, so that this may be on a server."""

    @wraps(function)
    def wrapper(name: str, *arguments: Any, **options: Any) -> Any:
        name = addresses.hidden(name)
        file, call = addresses.file_in(name), partial(function, name, *arguments, **options)
        if not file and name.lower().endswith(".vrt"):  # its sources may be remote
            requests.note_options(name, {})
            return requests.requesting(name, call)
        if not file:
            return call()
        if waiting.is_aside():  # within the opening of a product, which is tried again as a whole
            return _with_side_files(name, file, call)
        return _open(file, partial(_with_side_files, name, file, call))

    return cast(Opener, wrapper)


def _open(file: str, call: Callable[[], Any]) -> Any:
    """Open until nothing goes wrong, or the same thing twice, which is then a fault of the file."""
    faults: list[str] = []

    def once() -> Any:
        if faults:
            files.drop_bytes(addresses.root_of(file))
            files.check_is_there(file)
        result, error = None, None
        with noting_messages() as messages:
            try:
                result = call()
            except InputError as raised:
                error = raised
            except Failed:
                faults.append("")
                raise
        if error and (refusal := files.entry(file).refusal):
            raise InputError(
                f"Cannot open {addresses.shown(file)}: {refusal}. Check the address, and its signature or your "
                "credentials. If it is a folder that the server does not list, give the address of a file in it."
            )
        fault = " ".join(dict.fromkeys([*filter(_NOT_READ.search, messages), str(error or "")])).strip()
        is_new = fault and fault not in faults
        faults.append(fault)
        if is_new and len(faults) == 1:
            return once()
        if is_new or requests.may_pass(fault):
            raise Failed(fault[:_LONGEST_CAUSE])
        if error:
            raise error
        return result

    return requests.retried(file, once)


def _with_side_files(name: str, file: str, call: Callable[[], Any]) -> Any:
    """Fetch the start of a file and its side files first: GDAL takes one that it fails to read for absent."""
    found = files.entry(file)
    if found.is_file:
        files.read(file, 0, min(found.size, _HEAD_BYTES))
    if found.is_file and name == file and file not in addresses.side_files:
        addresses.side_files[file] = [file.rpartition("/")[2]]
        is_told = (requests.users_option(file, "GDAL_DISABLE_READDIR_ON_OPEN") or "").upper() == "EMPTY_DIR"
        if not (is_told or addresses.has_query(file)):
            _add_side_files(file, _SIDE_FILES if file.lower().endswith(_TIFF) else (*_SIDE_FILES, *_HEADERS))
            if files.listing(files.folder_of(file)) is not None or _has_no_place(file):
                _add_side_files(file, _PLACE_FILES)
    return call()


def _add_side_files(file: str, patterns: tuple[str, ...]) -> None:
    folder, _, name = file.rpartition("/")
    for side in files.find(folder, (one.format(name=name, stem=name.rpartition(".")[0] or name) for one in patterns)):
        files.read(f"{folder}/{side}", 0, min(files.entry(f"{folder}/{side}").size, _MOST_SIDE_BYTES))
        addresses.side_files[file].append(side)
    # The GeoTIFF driver only keeps to a list that has no other file, and a listing may have any side file.
    if not name.lower().endswith(_TIFF) or files.listing(folder) is not None:
        addresses.side_files[file] = files.names_in(folder)


def _has_no_place(file: str) -> bool:
    dataset = Dataset(file)
    if not file.lower().endswith(_TIFF) or not dataset.opens():
        return False
    with dataset.opened() as handle:
        return not (handle.GetGeoTransform(can_return_null=True) or handle.GetGCPCount() or handle.GetMetadata("RPC"))


def read_pixels(name: str, read: Callable[[], Values], close: Callable[[], None]) -> Values:
    """Call `read`, which gives values of the raster `name` and where they are zero. `close` closes its files.

    From a server, it is tried again if it fails. Where a failure would look like no data, that must be read twice.
    """
    remote = addresses.files_behind(name)
    if not remote or waiting.is_aside():
        return read()
    is_silent = not all(file.lower().endswith(_REPORT_FAILURES) for file in addresses.sources.get(name, [name]))
    earlier: list[Values] = []

    def start_again() -> None:
        close()
        for file in remote if len(remote) == 1 else set(map(addresses.root_of, remote)):
            files.drop_bytes(file)
        files.check_is_there(remote[0])

    def once() -> Values:
        try:
            with noting_messages() as messages:
                found = read()
        except InputError as error:
            start_again()
            raise Failed(next(filter(requests.may_pass, messages), next(iter(messages), str(error)))) from None
        if not is_silent or not (found[1].any() or np.isnan(found[0]).any()):
            return found
        trouble = next(filter(requests.may_pass, messages), "")
        if earlier and not trouble and np.array_equal(found[0], earlier[-1][0], equal_nan=True):
            files.check_is_there(remote[0])
            return found
        earlier.append(found)
        start_again()
        if len(earlier) == 1:
            return once()
        raise Failed(trouble or "its answers differ")

    return requests.retried(remote[0], once)
