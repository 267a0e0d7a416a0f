"""The one door to GDAL: loaded on first use, with its errors as ours and no setting left changed."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, ClassVar

from ...errors import InputError, MulogError

# What our reads may add to GDAL's block cache, which belongs to the whole process and is often several GB.
CACHE_BUDGET = 256 << 20

_NO_GDAL = (
    "Reading and writing files needs GDAL's Python bindings, which this Python lacks. Install them with your "
    "system (apt install python3-gdal, then make the venv with --system-site-packages), with conda (conda install "
    "-c conda-forge gdal) or with pip (pip install gdal==$(gdal-config --version)). Arrays work without them."
)


def bindings() -> Any:
    """The package `osgeo`, with `gdal` and `osr` loaded."""
    try:
        import osgeo.gdal
        import osgeo.osr
    except ImportError as error:
        raise MulogError(_NO_GDAL) from error
    return osgeo


@contextmanager
def gdal_calls(failure: str | None, error: type[MulogError] = InputError, remedy: str = "") -> Iterator[Any]:
    """Give the module `gdal`. If it fails, raise `error` starting with `failure`; with None, leave quietly.

    Works whether or not the host has called `gdal.UseExceptions()`, which is global and not ours to choose.
    """
    gdal = bindings().gdal
    causes: list[str] = []
    gdal.PushErrorHandler(lambda level, _, text: causes.append(text) if level >= gdal.CE_Failure else None)
    try:
        with ExitStack() as stack:
            for module in (gdal, bindings().osr):
                if hasattr(module, "ExceptionMgr"):  # from GDAL 3.7 on, they warn unless the thread chooses a mode
                    stack.enter_context(module.ExceptionMgr(useExceptions=False))
            yield gdal
    except (RuntimeError, UnicodeError) as raised:
        causes.append(str(raised))
    finally:
        gdal.PopErrorHandler()
    if causes and failure is not None:
        raise error(f"{failure}: {causes[0].strip().rstrip('.')}. {remedy}".strip())


class Dataset:
    """A GDAL raster, opened when needed, by one thread at a time."""

    lock = threading.RLock()  # shared, because some drivers' libraries (HDF5) allow one thread in all
    _open: ClassVar[weakref.WeakSet[Dataset]] = weakref.WeakSet()
    _cached = 0

    def __init__(self, name: str) -> None:
        self.name = name
        self._handle: Any = None

    @contextmanager
    def opened(self) -> Iterator[Any]:
        with self.lock:
            if self._handle is None:
                self._handle = self._open_handle()
                self._open.add(self)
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
            gdal.ErrorReset()
            try:
                handle = gdal.OpenEx(self.name, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
            finally:
                cause = gdal.GetLastErrorMsg().strip().rstrip(".")
        if handle is None:
            raise InputError(
                f"Cannot open {self.name} as a raster: {cause or 'GDAL does not know it'}. Pick an image file of "
                "the product; a raw file needs its header beside it."
            )
        return handle

    def close(self) -> None:
        with self.lock, gdal_calls(None):
            self._open.discard(self)
            self._handle = None
