"""What the jobs that write many dates share: their folders, and one stretch for all dates."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ...products.names import channel_in
from ..output.outputs import Written
from ..output.staging import saved_tiles


@contextmanager
def tile_folder(output: Path, resume: bool) -> Iterator[Path]:
    """The folder of a job that always keeps its tiles on disk. Without `resume`, they belong to this run alone."""
    folder = saved_tiles(output)
    with ExitStack() as stack:
        if not resume:
            shutil.rmtree(folder, ignore_errors=True)
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder


def with_one_stretch(written: dict[str, Written]) -> dict[str, Written]:
    """All dates of one channel and scale get the same limits, so that what looks brighter on a date is brighter.

    Copies of the input take those of the results.
    """
    limits: dict[tuple[str, str], tuple[float, float]] = {}
    fields = {key: one for key, one in written.items() if one.role == "field"}
    kinds = {band: (band.quantity, channel_in(band.name)) for one in fields.values() for band in one.bands}
    if not all(channel for _, channel in kinds.values()):
        kinds = {band: (band.quantity, "") for band in kinds}
    for band in (band for key, one in fields.items() if not key.startswith("before:") for band in one.bands):
        low, high = limits.get(kinds[band], (band.low, band.high))
        limits[kinds[band]] = min(low, band.low), max(high, band.high)
    for band, kind in kinds.items():
        limits.setdefault(kind, (band.low, band.high))
    for key, one in fields.items():
        bands = (band._replace(low=limits[kinds[band]][0], high=limits[kinds[band]][1]) for band in one.bands)
        written[key] = one._replace(bands=tuple(bands))
    return written
