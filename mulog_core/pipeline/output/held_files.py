"""Earlier outputs that are still open when they are to be replaced, which Windows does not allow."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from ...products.storage.gdal_access import Dataset

PATIENCE_SECONDS = 5.0  # for a map that is being drawn, a virus scanner or an indexer
_POLL_SECONDS = 0.05

# A host that shows files, such as QGIS, adds a function that closes them for the length of a block.
CLOSERS: list[Callable[[list[Path]], AbstractContextManager[None]]] = []


@contextmanager
def released(files: Iterable[Path]) -> Iterator[None]:
    """Have this process close those of `files` that cannot be replaced. Raises `PermissionError` if one stays open."""
    with ExitStack() as stack:
        if held := [file for file in files if file.is_file() and _refusal(file)]:
            for closer in CLOSERS:
                stack.enter_context(closer(held))
            _wait_for(held)
        yield


def _wait_for(files: list[Path]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    for file in files:
        while error := _refusal(file):
            if time.monotonic() > deadline:
                raise error
            Dataset.close_idle()
            time.sleep(_POLL_SECONDS)


def _refusal(file: Path) -> PermissionError | None:
    """Renaming a file to its own name changes nothing, and fails where replacing it would."""
    try:
        file.rename(file)
    except PermissionError as error:
        return error
    return None
