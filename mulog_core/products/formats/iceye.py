"""ICEYE's single-look complex product: HDF5 with the arrays `s_i` and `s_q`, and one small array per item."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..names import polarisation_in
from ..storage import rpc
from ..storage.arrays import Hierarchy
from ..storage.bands import Contents, complex_band
from ..storage.gdal_access import ArraySlices
from ..storage.grid import Gcp, Georeferencing, Grid, crs_from_epsg
from .raster import read_dataset

_CORNERS = ("first_near", "first_far", "last_near", "last_far")
_ACQUISITION = ("acquisition_start_utc", "acquisition_end_utc", "satellite_name", "orbit_direction")


def read(file: str, root: Hierarchy) -> Contents | None:
    """Read the image as stored, not calibrated; None if `file` is another product."""
    if not all(len(root.dimensions(f"/{part}")) == 2 for part in ("s_i", "s_q")):
        return None
    i, q = (read_dataset(ArraySlices(file, "HDF5", f"/{part}", 1, 0)).bands[0] for part in ("s_i", "s_q"))
    polarisation = polarisation_in(" ".join(root.texts("/polarization")))
    band = complex_band(polarisation, i, q)
    acquisition = {key.upper(): texts[0] for key in _ACQUISITION if (texts := root.texts(f"/{key}"))}
    grid = Grid(band.grid.shape, _place(root))
    band = replace(band, file=file, polarisation=polarisation, grid=grid, acquisition=acquisition)
    return Contents("ICEYE SLC", [band], [file], single_look=True)


def _place(root: Hierarchy) -> Georeferencing:
    """Read the corners as GCPs, and the RPCs. A corner is a column and a row from 1, a latitude and a longitude."""
    corners = [root.numbers(f"/coord_{corner}").ravel() for corner in _CORNERS]
    gcps = [Gcp(one[0] - 0.5, one[1] - 0.5, one[3], one[2]) for one in corners if len(one) == 4]
    numbers = np.concatenate([root.numbers(f"/RPC/{key}").ravel() for key in rpc.ITEMS])
    place = Georeferencing.from_gcps(gcps, crs_from_epsg(4326)) if len(gcps) == 4 else Georeferencing()
    return replace(place, rpc=rpc.Rpc.from_numbers(numbers.tolist()))
