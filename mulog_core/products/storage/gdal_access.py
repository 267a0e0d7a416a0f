"""All access to GDAL. It is loaded on first use, its errors become ours, and no setting is left changed."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, ClassVar

from ...errors import InputError, MulogError
from ...runtime.memory import has_room

# What our reads may add to GDAL's block cache, which belongs to the whole process and is often several GB.
CACHE_BUDGET = 256 << 20
MOST_OPEN = 96  # datasets: macOS gives a process 256 open files in all

_LIBRARY_BYTES = 400 << 20
_GZIP_NOTES = "CPL_VSIL_GZIP_WRITE_PROPERTIES"  # or GDAL leaves a file of notes beside a large .gz input
_NO_GDAL = (
    "Reading and writing files needs GDAL's Python bindings, which this Python lacks. Install them with your "
    "system (apt install python3-gdal, then make the venv with --system-site-packages), with conda (conda install "
    "-c conda-forge gdal) or with pip (pip install gdal==$(gdal-config --version)). Arrays work without them."
)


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
    """`path` as GDAL's bindings take it: they refuse the surrogates that stand for a name that is not UTF-8."""
    try:
        path.encode()
    except UnicodeEncodeError:
        return os.fsencode(path)
    return path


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

    # The bindings cannot call Python with a message that is not UTF-8, such as one with a file's name in Latin-1.
    gdal.PushErrorHandler("CPLQuietErrorHandler" if failure is None else collect)
    gdal.ErrorReset()  # with exceptions on, an error that is left pending is raised by a later, innocent call
    try:
        with ExitStack() as stack:
            earlier = gdal.GetThreadLocalConfigOption(_GZIP_NOTES, None)
            stack.callback(gdal.SetThreadLocalConfigOption, _GZIP_NOTES, earlier)
            gdal.SetThreadLocalConfigOption(_GZIP_NOTES, "NO")
            for module in (gdal, bindings().osr):
                if hasattr(module, "ExceptionMgr"):  # from GDAL 3.7 on, they warn unless the thread chooses a mode
                    stack.enter_context(module.ExceptionMgr(useExceptions=False))
            yield gdal
    except (RuntimeError, UnicodeError) as raised:
        causes.append(str(raised))
    except SystemError as raised:
        if not isinstance(raised.__cause__, UnicodeDecodeError):
            raise
        causes.append(os.fsdecode(raised.__cause__.object))
    finally:
        gdal.ErrorReset()
        gdal.PopErrorHandler()
    if causes and failure is not None:
        texts = (os.fsdecode(text or "").strip().rstrip(".") for text in causes)
        raise error(f"{failure}: {next(filter(None, texts), 'GDAL gave no cause')}. {remedy}".strip())


def open_arrays(gdal: Any, path: str, driver: str) -> Any:
    """Open a file in GDAL's multidimensional API. Without its prefix, HDF5 declines a file that is named .nc."""
    name = f"HDF5:{path}" if driver == "HDF5" else path
    return gdal.OpenEx(native(name), gdal.OF_MULTIDIM_RASTER, allowed_drivers=[driver])


class Dataset:
    """A GDAL raster, opened when needed, by one thread at a time."""

    lock = threading.RLock()  # shared, because some drivers' libraries (HDF5) allow one thread in all
    _open: ClassVar[weakref.WeakKeyDictionary[Dataset, None]] = weakref.WeakKeyDictionary()  # the last used is last
    _cached = 0

    def __init__(self, name: str, drivers: Sequence[str] = ()) -> None:
        """`drivers` are the only ones to try; any, if there are none."""
        self.name, self._drivers = name, list(drivers)
        self._handle: Any = None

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
        with self.lock:
            if self._handle is None:
                if len(self._open) >= MOST_OPEN:
                    next(iter(self._open)).close()
                self._handle = self._open_handle()
            self._open[self] = self._open.pop(self, None)
            with gdal_calls(f"Cannot read {self.name}", remedy="Copy or download it again.") as gdal:
                before = gdal.GetCacheUsed()
                yield self._handle
                Dataset._cached += max(0, gdal.GetCacheUsed() - before)
                if Dataset._cached > CACHE_BUDGET:
                    Dataset._cached = 0
                    for dataset in list(self._open):
                        dataset._handle.FlushCache()

    def _open_handle(self) -> Any:
        handle, cause = None, ""
        with gdal_calls(None) as gdal:  # some drivers report failures on side files, and open all the same
            try:
                handle = self._open_with(gdal)
            finally:
                cause = os.fsdecode(gdal.GetLastErrorMsg()).strip().rstrip(".")
        if handle is None:
            raise InputError(
                f"Cannot open {self.name} as a raster: {cause or 'GDAL does not know it'}. Pick an image file of "
                "the product; a raw file needs its header beside it."
            )
        return handle

    def _open_with(self, gdal: Any) -> Any:
        only = {"allowed_drivers": self._drivers} if self._drivers else {}
        return gdal.OpenEx(native(self.name), gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, **only)

    def close(self) -> None:
        """Close the file until it is next needed."""
        with self.lock, gdal_calls(None):
            self._open.pop(self, None)
            self._handle = None


class ArraySlices(Dataset):
    """An array of a file as a raster: its axes `across` and `down` are the image, and the others give the bands."""

    def __init__(self, file: str, driver: str, array: str, across: int, down: int) -> None:
        super().__init__(f'{driver.upper()}:"{file}":{array}', [driver])
        self._file, self._array, self._axes = file, array, (across, down)

    def _open_with(self, gdal: Any) -> Any:
        dataset = open_arrays(gdal, self._file, self._drivers[0])
        array = dataset.GetRootGroup().OpenMDArrayFromFullname(self._array) if dataset else None
        return array.AsClassicDataset(*self._axes) if array else None
