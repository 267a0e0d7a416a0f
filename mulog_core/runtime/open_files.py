"""Shares of the files that a process may have open. macOS allows 256, and QGIS takes some of those itself."""

from __future__ import annotations

import sys

_MOST_DATASETS = 96


def _allowed() -> int:
    if sys.platform == "win32":
        return 8192
    import resource

    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return sys.maxsize if limit == resource.RLIM_INFINITY else limit


def most_datasets() -> int:
    """How many rasters may stay open. Some hold two files, such as ENVI's, so they take up to a third."""
    return min(max(_allowed() // 6, 2), _MOST_DATASETS)


def most_threads() -> int:
    """How many threads may work. Each may read one file while it writes another, so they take up to a quarter."""
    return max(_allowed() // 8, 1)
