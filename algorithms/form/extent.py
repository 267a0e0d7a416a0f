"""Convert between map coordinates and the product's own pixels."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsRectangle

from ...mulog_core.errors import InputError
from ...mulog_core.fields.windows import Window
from ...mulog_core.products import Georeferencing, Product
from ..common.texts import tr

_ROUNDING = 0.01  # pixels: extents are written with few decimals
_GCPS_FOR_CURVES = 10
_INVERSION_STEPS = 5


def window_of(extent: QgsRectangle, product: Product) -> Window:
    """The smallest window that holds the part of the product inside `extent`, which is in the product's CRS."""
    x, y = np.meshgrid(
        np.linspace(extent.xMinimum(), extent.xMaximum(), 9), np.linspace(extent.yMinimum(), extent.yMaximum(), 9)
    )
    pixels = to_pixels(np.c_[x.ravel(), y.ravel()], product.georeferencing).clip(-1, product.shape[::-1])
    left, top = np.floor(pixels.min(axis=0) + _ROUNDING).astype(int).tolist()
    right, bottom = np.ceil(pixels.max(axis=0) - _ROUNDING).astype(int).tolist()
    window = Window(top, left, bottom - top, right - left).clipped(product.shape)
    if 0 in window.shape:
        message = tr("The extent {extent} lies outside {name} ({grid}). Choose one over the image, or clear it.")
        raise InputError(message.format(extent=extent.toString(6), name=product.name, grid=product.grid))
    return window


def to_map(pixels: np.ndarray, place: Georeferencing) -> np.ndarray:
    """The (x, y) at which QGIS draws each (column, row)."""
    if not place:
        return pixels * (1, -1)
    affine = place.affine()
    points = affine[:, 0] + np.einsum("ij,nj->ni", affine[:, 1:], pixels)
    for _ in range(_INVERSION_STEPS if place.gcps else 0):
        points += np.einsum("ij,nj->ni", affine[:, 1:], pixels - to_pixels(points, place))
    return points


def to_pixels(points: np.ndarray, place: Georeferencing) -> np.ndarray:
    """Column and row of each (x, y)."""
    if not place:  # QGIS draws row r at y = −r; people who type an extent write r
        return points * (1, -1 if points[:, 1].mean() < 0 else 1)
    affine = place.affine()

    def straight(xy: np.ndarray) -> np.ndarray:
        return np.einsum("ij,nj->ni", np.linalg.pinv(affine[:, 1:]), xy - affine[:, 0])

    if len(place.gcps) < _GCPS_FOR_CURVES:
        return straight(points)
    # QGIS draws through a quadratic fit. It only holds near the points, so far corners get the nearest correction.
    gcps = np.array(place.gcps)
    known, wanted = straight(gcps[:, 2:4]), straight(points)
    low, high = known.min(axis=0), known.max(axis=0)

    def terms(pixels: np.ndarray) -> np.ndarray:
        u, v = ((pixels.clip(low, high) - low) / np.maximum(high - low, 1)).T
        return np.c_[np.ones_like(u), u, v, u * u, u * v, v * v]

    return wanted + terms(wanted) @ np.linalg.lstsq(terms(known), gcps[:, :2] - known, rcond=None)[0]
