"""One small reader per format. Each `find` takes any path, and gives None unless it belongs to that format."""

from __future__ import annotations

from ..storage.bands import Contents
from . import biomass, cubes, dimap, hdf5, packages, polsarpro, uavsar


def find_product(path: str, only_picked: bool) -> Contents | None:
    """Read the product of several files or arrays that `path` is part of; None if no such format claims it.

    With `only_picked`, a subdataset stands for itself and not for its siblings.
    """
    return (
        hdf5.find(path, only_picked)
        or cubes.find(path)
        or dimap.find(path)
        or polsarpro.find(path)
        or uavsar.find(path)
        or biomass.find(path)
        or packages.find(path, only_picked)
    )
