"""Delivered products on ground of our own."""

import numpy as np
from scipy import ndimage

from mulog_core import Feedback
from mulog_core.fields.arrays import ArraySource
from mulog_core.noise.measure import measure
from mulog_core.simulate.scenes import scene

GRD = 5, 0.55  # looks and correlation


def measured(data):
    return measure(ArraySource(data), Feedback())


def relief(shape, width, seed=0):
    heights = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), width)
    return heights / heights.std()


def lakes(side=224, seed=0, water=0.02):
    """Gently textured land at 0 dB, with lakes; and where those are."""
    wet = relief((side, side), 14, seed) > 0.4
    return np.where(wet, water, np.exp(0.2 * relief((side, side), 3, seed + 1))), wet


def town(side, seed=0):
    """Blocks of 3 pixels that differ by 3 dB, with strong scatterers."""
    random = np.random.default_rng(seed)
    blocks = random.lognormal(0, 0.7, (side // 3 + 1,) * 2).repeat(3, 0).repeat(3, 1)[:side, :side]
    return ndimage.gaussian_filter(blocks * np.where(random.random((side, side)) < 0.01, 60, 1), 0.7)


def mountains(side, seed=0):
    """Slopes that face the radar are bright."""
    slopes = np.gradient(sum(np.abs(relief((side, side), width, seed)) * width for width in (3, 6, 12, 24)), axis=1)
    return np.exp(0.9 * slopes / slopes.std())


GROUNDS = {
    "flat": lambda side: np.ones((side, side)),
    "landscape": lambda side: scene("intensity", side),
    "lakes": lambda side: lakes(side)[0],
    "town": town,
    "mountains": mountains,
}


def log_error(estimate, truth, least=1e-9):
    return np.sqrt(np.nanmean(np.log(np.maximum(estimate, least) / np.maximum(truth, least)) ** 2))
