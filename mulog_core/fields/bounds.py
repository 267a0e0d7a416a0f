"""Bounds on the values of images. Against a row of limits, numpy is several times faster than against a number."""

from __future__ import annotations

import numpy as np


def at_least(images: np.ndarray, limit: float, out: np.ndarray | None = None) -> np.ndarray:
    """As `np.maximum`, in the precision of `images`."""
    return np.maximum(images, np.full(images.shape[-1:], limit, images.dtype), out=out)


def at_most(images: np.ndarray, limit: float, out: np.ndarray | None = None) -> np.ndarray:
    """As `np.minimum`, in the precision of `images`."""
    return np.minimum(images, np.full(images.shape[-1:], limit, images.dtype), out=out)


def clipped(images: np.ndarray, least: float, most: float, out: np.ndarray | None = None) -> np.ndarray:
    """As `np.clip`, in the precision of `images`."""
    raised = at_least(images, least, out)
    return at_most(raised, most, raised)
