"""`python -m benchmarks.speed.run_cube DATES RESULTS`: despeckle a folder of dates as a lazy cube, as a user would."""

from __future__ import annotations

import math
import sys
from contextlib import closing
from datetime import datetime
from pathlib import Path
from threading import Lock

import dask.array as da
import numpy as np
import xarray as xr

from mulog_core.fields.windows import Window
from mulog_core.products import GeoTiffWriter, open_raster
from mulog_core.xarray import MulogAccessor

CHUNK = 1024


def _window(index: tuple[slice, slice]) -> Window:
    rows, columns = index
    return Window(rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start)


def _lazy(file: Path) -> da.Array:
    def read(block_info: dict) -> np.ndarray:
        rows, columns = (slice(*ends) for ends in block_info[None]["array-location"])
        with closing(open_raster(file).bands[0]) as band:
            return band.read_plain(_window((rows, columns)))

    chunks = da.core.normalize_chunks(CHUNK, open_raster(file).shape)
    return da.map_blocks(read, chunks=chunks, meta=np.empty((0, 0), "f4"))


class _Target:
    """Lets Dask store its chunks with the writer of the commands, so that both compress and build overviews."""

    def __init__(self, path: Path, shape: tuple[int, int]) -> None:
        self._writer, self._lock, self._left = GeoTiffWriter(path, shape, ["HH"]), Lock(), math.prod(shape)

    def __setitem__(self, index: tuple[slice, slice], values: np.ndarray) -> None:
        with self._lock:
            self._writer.write(_window(index), values[None])
            self._left -= values.size
            if not self._left:
                self._writer.close()


def main(dates: Path, results: Path) -> None:
    files = sorted(dates.glob("*.tif"))
    times = np.array([datetime.strptime(file.stem[-8:], "%Y%m%d") for file in files], "M8[ns]")
    cube = xr.DataArray(da.stack([_lazy(file) for file in files]), {"time": times}, ("time", "y", "x"), "HH")
    filtered = MulogAccessor(cube).despeckle(scale="intensity").data
    results.mkdir()
    da.store(list(filtered), [_Target(results / file.name, filtered.shape[1:]) for file in files], lock=False)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
