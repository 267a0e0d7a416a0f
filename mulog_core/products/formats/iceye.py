"""ICEYE's single-look complex product: HDF5 with the arrays `s_i` and `s_q`, and one small array per item."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..names import polarisation_in
from ..storage import rpc
from ..storage.arrays import Hierarchy
from ..storage.bands import Contents, complex_band
from ..storage.gdal_access import ArraySlices
from ..storage.grid import Gcp, Georeferencing, Grid, crs_from_epsg
from ..storage.radiometry import Radiometry, divisor_from_beta0, no_calibration
from ..storage.tables import Vectors
from .annotation_values import DOWNLOAD_AGAIN
from .dataset import read_dataset

_CORNERS = ("first_near", "first_far", "last_near", "last_far")
_ACQUISITION = ("acquisition_start_utc", "acquisition_end_utc", "satellite_name", "orbit_direction")


def read(file: str, root: Hierarchy) -> Contents | None:
    """Read the image; None if `file` is another product."""
    if not all(len(root.dimensions(f"/{part}")) == 2 for part in ("s_i", "s_q")):
        return None
    i, q = (read_dataset(ArraySlices(file, "HDF5", f"/{part}", 1, 0)).bands[0] for part in ("s_i", "s_q"))
    polarisation = polarisation_in(" ".join(root.texts("/polarization")))
    band = complex_band(polarisation, i, q)
    acquisition = {key.upper(): texts[0] for key in _ACQUISITION if (texts := root.texts(f"/{key}"))}
    grid = Grid(band.grid.shape, _place(root))
    band = replace(band, file=file, polarisation=polarisation, grid=grid, acquisition=acquisition)
    factor, angles = (root.numbers(f"/{name}").ravel() for name in ("calibration_factor", "local_incidence_angle"))
    calibrator = partial(_radiometry, file, factor, angles if len(angles) == grid.shape[1] else np.empty(0))
    return Contents("ICEYE SLC", [replace(band, calibrator=calibrator)], [file], single_look=True)


def _radiometry(file: str, factor: np.ndarray, angles: np.ndarray, quantity: str) -> Radiometry:
    """beta0 = `factor`·|DN|². `angles` are the incidence of each column, in degrees."""
    if len(factor) != 1 or not 0 < factor[0] < np.inf:
        no_calibration(file, "it has no calibration_factor", DOWNLOAD_AGAIN)()
    if quantity == "beta0":
        return Radiometry(Vectors.constant(factor[0] ** -0.5))
    if not len(angles) or not ((angles > 0) & (angles < 90)).all():
        no_calibration(file, "it has no local_incidence_angle for each column", "Choose beta0")()
    return Radiometry(Vectors.by_column(np.arange(len(angles)), factor**-0.5 * divisor_from_beta0(quantity, angles)))


def _place(root: Hierarchy) -> Georeferencing:
    """Read the corners as GCPs, and the RPCs. A corner is a column and a row from 1, a latitude and a longitude."""
    corners = [root.numbers(f"/coord_{corner}").ravel() for corner in _CORNERS]
    gcps = [Gcp(one[0] - 0.5, one[1] - 0.5, one[3], one[2]) for one in corners if len(one) == 4]
    numbers = np.concatenate([root.numbers(f"/RPC/{key}").ravel() for key in rpc.ITEMS])
    place = Georeferencing.from_gcps(gcps, crs_from_epsg(4326)) if len(gcps) == 4 else Georeferencing()
    return replace(place, rpc=rpc.Rpc.from_numbers(numbers.tolist()))
