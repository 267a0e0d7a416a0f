"""Shares of the files that a process may still open. macOS allows 256 in all, and QGIS takes some of those."""

from __future__ import annotations

import sys
from contextlib import suppress
from pathlib import Path

_MOST_DATASETS = 96


def _allowed() -> int:
    """The files that may still be opened."""
    if sys.platform == "win32":
        return 8192
    import resource

    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if limit == resource.RLIM_INFINITY:
        return sys.maxsize
    with suppress(OSError):
        limit -= sum(1 for _ in Path("/dev/fd").iterdir())
    return limit


def most_datasets() -> int:
    """How many rasters may stay open. Some hold two files, such as ENVI's, so they take up to a third."""
    return min(max(_allowed() // 6, 2), _MOST_DATASETS)


def most_threads() -> int:
    """How many threads may work. Each may read one file while it writes another, so they take up to a quarter."""
    return max(_allowed() // 8, 1)
