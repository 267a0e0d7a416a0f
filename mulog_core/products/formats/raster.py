"""Any raster that GDAL opens, as one image or as a file of several."""

from __future__ import annotations

import os
import re
from functools import partial

from ...fields.windows import Window
from ..storage import paths
from ..storage.bands import Contents
from ..storage.gdal_access import Dataset
from ..storage.remote import addresses
from ..storage.remote.reading import opens
from . import cubes
from .dataset import read_dataset
from .integrity import RAW_DRIVERS, check_container, check_header_encoding, check_raster, raw_size, source_files
from .variables import Variable, read_variables

_NOT_RAW = (".tif", ".tiff", ".vrt", ".nc", ".h5", ".jp2", ".jpg", ".jpeg", ".png", ".xml", ".safe")


@opens
def read_raster(name: str) -> Contents:
    """Read the bands of anything that GDAL opens by `name`, after checking that its files are whole."""
    if cube := cubes.find(name):
        return cube
    check_container(name)
    dataset = _as_raw(name) or Dataset(name)
    with dataset.opened() as handle:
        if not handle.RasterCount:
            inner = [addresses.hidden(os.fsdecode(one)) for one, _ in handle.GetSubDatasets()]
            return read_variables(name, [Variable(one, _path_in(one), partial(read_raster, one)) for one in inner])
        is_vrt = handle.GetDriver().ShortName == "VRT"
    contents = read_dataset(dataset)
    contents.files = source_files(dataset)
    contents.warnings += check_raster(dataset)
    if is_vrt:  # its sources are not opened until they are read
        rows, columns = contents.bands[0].grid.shape
        for band in contents.bands:
            band.store.read(Window(rows - 1, columns - 1, 1, 1))
    return contents


def _path_in(subdataset: str) -> str:
    """What follows the file in the name of a subdataset, such as /group/array."""
    return re.sub("/+", "/", subdataset.rpartition(":")[2])


def _as_raw(name: str) -> Dataset | None:
    """A raw file beside a header that fits it. Its first bytes may by chance be those of another format."""
    if name.lower().endswith(_NOT_RAW) or not paths.exists(name) or paths.is_folder(name):
        return None
    dataset = Dataset(name, RAW_DRIVERS)
    if not dataset.opens():
        if not Dataset(name).opens():
            check_header_encoding(name)
        return None
    with dataset.opened() as handle:
        fits = paths.size(name) == raw_size(handle)
    return dataset if fits or not Dataset(name).opens() else None
