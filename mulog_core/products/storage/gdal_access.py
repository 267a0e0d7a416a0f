"""All access to GDAL. It is loaded on first use, its errors become ours, and no setting is left changed."""

from __future__ import annotations

import ctypes
import os
import re
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, ClassVar

from ...errors import InputError, MulogError
from ...runtime.memory import has_room
from ...runtime.open_files import most_datasets
from .remote import addresses, waiting

# What our reads may add to GDAL's block cache, which belongs to the whole process and is often several GB.
CACHE_BUDGET = 256 << 20

_LIBRARY_BYTES = 400 << 20
_POLL_SECONDS = 0.05
_GZIP_NOTES = "CPL_VSIL_GZIP_WRITE_PROPERTIES"  # or GDAL leaves a file of notes beside a large .gz input
_NO_GDAL = (
    "Reading and writing files needs GDAL's Python bindings, which this Python lacks. Install them with your "
    "system (apt install python3-gdal, then make the venv with --system-site-packages), with conda (conda install "
    "-c conda-forge gdal) or with pip (pip install gdal==$(gdal-config --version)). Arrays work without them."
)

# Causes that lie in the installation or the machine, whatever was being done, each with its remedy.
_OWN_REMEDIES = {
    r"PROJ\b.*(proj\.db|database|SQLite)": (
        "PROJ, which GDAL needs for coordinate systems, has no usable database. Set PROJ_DATA (PROJ_LIB before PROJ "
        "9.1) to the folder of the proj.db that came with this GDAL, or unset it if another program has set it."
    ),
    r"^PROJ\b": "PROJ cannot use this coordinate system. Assign the input one that it knows, such as an EPSG code.",
    "Too many open files": "Close other layers or programs, or raise the limit with ulimit -n.",
    "missing codec|support is not configured|[Dd]ecompressor .* not handled|plugin .* is not available": (
        "This GDAL was built without that format or compression. Install one that has it, or convert the file."
    ),
}
_NO_MEMORY = re.compile(r"out of memory|cannot allocate \d|bad_alloc", re.IGNORECASE)


class _Noted(threading.local):
    messages: tuple[list[str], ...] = ()


_noted = _Noted()


def bindings() -> Any:
    """Import and return the package `osgeo`, with `gdal` and `osr` loaded."""
    try:
        import osgeo.gdal
        import osgeo.osr
    except ImportError as error:
        if not has_room(_LIBRARY_BYTES):
            raise MemoryError("no room to load GDAL") from error
        raise MulogError(_NO_GDAL) from error
    return osgeo


def native(path: str) -> str | bytes:
    """`path` as GDAL takes it: a URL with its query, and as bytes if it is not UTF-8. Never put it in a message."""
    path = addresses.revealed(path)
    try:
        path.encode()
    except UnicodeEncodeError:
        return os.fsencode(path)
    return path


def quieten_hdf5() -> None:
    """Keep HDF5 from printing the harmless failures of netCDF, which switches that off only on its first thread."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(bindings().gdal._gdal.__file__).H5Eset_auto2(ctypes.c_int64(0), None, None)


@contextmanager
def option_for_thread(key: str, value: str | None) -> Iterator[None]:
    """Set one of GDAL's options for this thread and the length of the block."""
    gdal = bindings().gdal
    earlier = gdal.GetThreadLocalConfigOption(key, None)
    gdal.SetThreadLocalConfigOption(key, value)
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(key, earlier)


@contextmanager
def noting_messages() -> Iterator[list[str]]:
    """Give a list that gets GDAL's warnings and errors on this thread, also those that `gdal_calls` passes over."""
    earlier, messages = _noted.messages, list[str]()
    _noted.messages = (*earlier, messages)
    try:
        yield messages
    finally:
        _noted.messages = earlier


def explained(failure: str, causes: Sequence[str], remedy: str) -> str:
    """The message for a `failure` with GDAL's first cause, and with `remedy` unless that cause calls for another."""
    texts = [addresses.without_secrets(os.fsdecode(text or "")).strip().rstrip(".") for text in causes]
    cause = next(filter(None, texts), "GDAL gave no cause")
    if _NO_MEMORY.search(cause):
        raise MemoryError(cause)
    remedy = next((own for pattern, own in _OWN_REMEDIES.items() if re.search(pattern, cause)), remedy)
    return f"{failure}: {cause}. {remedy}".strip()


@contextmanager
def gdal_calls(failure: str | None, error: type[MulogError] = InputError, remedy: str = "") -> Iterator[Any]:
    """Give the module `gdal`. If it fails, raise `error` starting with `failure`; with None, leave quietly.

    Works whether or not the host has called `gdal.UseExceptions()`, which is global and not ours to choose.
    """
    gdal = bindings().gdal
    causes: list[str] = []

    def collect(level: int, _: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            causes.append(text)
        for messages in _noted.messages if level >= gdal.CE_Warning else ():
            messages.append(addresses.without_secrets(os.fsdecode(text or "")))

    # The bindings cannot call Python with a message that is not UTF-8, such as one with a file's name in Latin-1.
    gdal.PushErrorHandler("CPLQuietErrorHandler" if failure is None and not _noted.messages else collect)
    gdal.ErrorReset()  # with exceptions on, an error that is left pending is raised by a later, innocent call
    try:
        with ExitStack() as stack:
            stack.enter_context(option_for_thread(_GZIP_NOTES, "NO"))
            for module in (gdal, bindings().osr):
                if hasattr(module, "ExceptionMgr"):  # from GDAL 3.7 on, they warn unless the thread chooses a mode
                    stack.enter_context(module.ExceptionMgr(useExceptions=False))
            yield gdal
    except (RuntimeError, UnicodeError) as raised:
        collect(gdal.CE_Failure, 0, str(raised))
    except SystemError as raised:
        if not isinstance(raised.__cause__, UnicodeDecodeError):
            raise
        causes.append(os.fsdecode(raised.__cause__.object))
    finally:
        gdal.ErrorReset()
        gdal.PopErrorHandler()
    if causes and failure is not None:
        raise error(explained(failure, causes, remedy))


def open_arrays(gdal: Any, path: str, driver: str) -> Any:
    """Open a file in GDAL's multidimensional API. Without its prefix, HDF5 declines a file that is named .nc."""
    name = native(f"HDF5:{path}" if driver == "HDF5" else path)
    if driver == "Zarr" and isinstance(name, str) and int(gdal.VersionInfo()) < 3_070_000:
        name = addresses.rooted(name)
    return gdal.OpenEx(name, gdal.OF_MULTIDIM_RASTER, allowed_drivers=[driver])


class Dataset:
    """A GDAL raster, opened when needed, by one thread at a time."""

    lock = threading.RLock()  # shared, because some drivers' libraries (HDF5) allow one thread in all
    _open: ClassVar[weakref.WeakKeyDictionary[Dataset, None]] = weakref.WeakKeyDictionary()  # the last used is last
    _open_lock = threading.Lock()
    _cached = 0

    def __init__(self, name: str, drivers: Sequence[str] = ()) -> None:
        """`drivers` are the only ones to try; any, if there are none."""
        self.name, self._drivers = addresses.hidden(name), list(drivers)
        self._handle: Any = None
        self._side_files = addresses.side_files.get(self.name)
        # A server that hangs must not hold up other files, and several can send at once.
        is_apart = addresses.file_in(self.name) and self.name.lower().endswith((".tif", ".tiff"))
        self._lock = threading.RLock() if is_apart else self.lock

    @classmethod
    def is_locked_here(cls) -> bool:
        """Whether this thread holds the shared lock, so that no other could read for it."""
        return bool(cls.lock._is_owned())  # type: ignore[attr-defined]

    def opens(self) -> bool:
        """Whether GDAL can open it."""
        try:
            with self.opened():
                return True
        except InputError:
            return False

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """Give GDAL's dataset for the length of the block. A failure in it becomes an `InputError`."""
        with self._lock:
            if self._handle is None:
                for dataset in self._idle(slice(1 - most_datasets())):
                    dataset.close()
                self._handle = self._open_handle()
            with self._open_lock:
                self._open[self] = self._open.pop(self, None)
            with gdal_calls(f"Cannot read {self.name}", remedy="Copy or download it again.") as gdal:
                before = gdal.GetCacheUsed()
                yield self._handle
                Dataset._cached += max(0, gdal.GetCacheUsed() - before)
                if Dataset._cached > CACHE_BUDGET:
                    Dataset._cached = 0
                    for dataset in self._idle(slice(None)):
                        dataset._handle.FlushCache()

    @classmethod
    def close_idle(cls) -> None:
        """Close every dataset that no other thread is reading, until it is next needed."""
        for dataset in cls._idle(slice(None)):
            dataset.close()

    @classmethod
    def _idle(cls, part: slice) -> Iterator[Dataset]:
        """Those of a `part` of the open datasets that no other thread is reading, each with its lock held."""
        with cls._open_lock:
            datasets = list(cls._open)[part]
        for dataset in datasets:
            if dataset._lock.acquire(blocking=False):
                try:
                    if dataset._handle is not None:
                        yield dataset
                finally:
                    dataset._lock.release()

    def _open_handle(self) -> Any:
        handle, cause = None, ""
        with gdal_calls(None) as gdal:  # some drivers report failures on side files, and open all the same
            try:
                handle = self._open_with(gdal)
            finally:
                cause = os.fsdecode(gdal.GetLastErrorMsg()).strip().rstrip(".")
        if handle is None:
            remedy = "Pick an image file of the product; a raw file needs its header beside it."
            remedy = "Check that you may read it." if "Permission denied" in cause else remedy
            raise InputError(
                explained(f"Cannot open {self.name} as a raster", [cause, "GDAL does not know it"], remedy)
            )
        return handle

    def _open_with(self, gdal: Any) -> Any:
        only = {"allowed_drivers": self._drivers} if self._drivers else {}
        only |= {"sibling_files": self._side_files} if self._side_files else {}
        return gdal.OpenEx(native(self.name), gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, **only)

    def close(self) -> None:
        """Close the file until it is next needed. It does not wait for a request that was given up."""
        while not self._lock.acquire(timeout=_POLL_SECONDS):
            if waiting.some_are_left():
                return
        try:
            with self._open_lock:
                self._open.pop(self, None)
            with gdal_calls(None):
                self._handle = None
        finally:
            self._lock.release()


class ArraySlices(Dataset):
    """An array of a file as a raster: its axes `across` and `down` are the image, and the others give the bands."""

    def __init__(self, file: str, driver: str, array: str, across: int, down: int) -> None:
        super().__init__(f'{driver.upper()}:"{file}":{array}', [driver])
        self._file, self._array, self._axes = file, array, (across, down)

    def _open_with(self, gdal: Any) -> Any:
        dataset = open_arrays(gdal, self._file, self._drivers[0])
        array = dataset.GetRootGroup().OpenMDArrayFromFullname(self._array) if dataset else None
        return array.AsClassicDataset(*self._axes) if array else None
