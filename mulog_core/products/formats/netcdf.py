"""netCDF variables whose last two dimensions are not the rows and the columns, which GDAL's rasters take them for."""

from __future__ import annotations

import re

from ..storage.arrays import hierarchy
from ..storage.bands import Contents
from .cubes import image_axes, images_in, read_cubes

_SUBDATASET = re.compile(r'NETCDF:(?:"(.+)"|(.+?\.nc4?)):/*(.+)', re.IGNORECASE)


def find(path: str) -> Contents | None:
    """Read a file, or one variable of it, if it has such a variable; None for any other path."""
    match = _SUBDATASET.fullmatch(path)
    file, picked = (match[1] or match[2], f"/{match[3]}") if match else (path, "")
    if not file.lower().endswith((".nc", ".nc4")):
        return None
    with hierarchy(file, "netCDF") as store:
        if store is None:
            return None
        images = images_in(store, picked)
        axes = [(image_axes(store, name), len(store.dimensions(name))) for name in images]
        if all(found == (count - 2, count - 1) for found, count in axes):
            return None
        contents = read_cubes(store, file, "netCDF", images)
    contents.format, contents.files = "netCDF", [file]
    return contents
