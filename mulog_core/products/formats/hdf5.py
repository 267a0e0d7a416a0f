"""HDF5 files, whatever their extension, and which mission's layout they have."""

from __future__ import annotations

import re

from ..storage.arrays import hierarchy
from ..storage.bands import Contents
from . import cosmo, iceye, nisar
from .integrity import check_container
from .netcdf_size import is_hdf5

_SUBDATASET = re.compile(r'(?:HDF5|NETCDF):(?:"(.+)"|(.+?\.(?:h5|hdf5|nc))):/*(.+)', re.IGNORECASE)


def find(path: str, only_picked: bool) -> Contents | None:
    """Read the product in a file, or that of a subdataset; with `only_picked`, that subdataset alone."""
    match = _SUBDATASET.fullmatch(path)
    file, picked = (match[1] or match[2], f"/{match[3]}") if match else (path, "")
    if not match and not path.lower().endswith((".h5", ".hdf5", ".he5", ".hdf", ".nc", ".nc4")):
        return None
    check_container(file)
    if not is_hdf5(file) and not file.lower().endswith((".h5", ".hdf5")):
        return None
    with hierarchy(file, "HDF5") as root:
        if root is None:
            return None
        return (
            nisar.read(file, root, picked, only_picked)
            or (iceye.read(file, root) if picked in ("", "/s_i", "/s_q") else None)
            or cosmo.read(file, root, picked)
        )
