"""Radar vegetation indices. They are NaN where there is no power."""

from __future__ import annotations

import numpy as np

from ..fields.hermitian.packing import layout_of, span


def dprvi(planes: np.ndarray) -> np.ndarray:
    """The dual-pol radar vegetation index of C2 planes, from 0 to 1 (Mandal et al., 2020).

    It is 1 − m·β, where m is the degree of polarisation, and β = (1 + m) / 2 the larger eigenvalue's share.
    """
    first, real, imaginary, second = planes.astype(float)
    polarised = np.sqrt((first - second) ** 2 + 4 * (real**2 + imaginary**2))
    return _from_polarisation(_share(polarised, span(planes, layout_of(planes))))


def dprvi_of_powers(co: np.ndarray, cross: np.ndarray) -> np.ndarray:
    """DpRVIc, q·(q + 3) / (q + 1)² for q = cross / co of at most 1 (Bhogapurapu et al., 2022).

    It is the DpRVI of uncorrelated channels.
    """
    return _from_polarisation(_share(co - cross, co + cross))


def rvi(co: np.ndarray, cross: np.ndarray) -> np.ndarray:
    """The radar vegetation index 4·cross / (co + cross). It is 1 for a cloud of randomly oriented dipoles.

    For quad-pol data, `co` is the mean of HH and VV, which gives 8·HV / (HH + VV + 2·HV).
    """
    return 4 * _share(cross, co + cross)


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Subtracted noise can leave a power negative, so the share is kept between 0 and 1."""
    return np.clip(part / np.where(whole > 0, whole, np.nan), 0, 1).astype(np.float32)


def _from_polarisation(degree: np.ndarray) -> np.ndarray:
    return 1 - degree * (1 + degree) / 2
