"""ADMM's starting point: a well-conditioned logarithm of each noisy pixel. The likelihood uses the raw data."""

from __future__ import annotations

import math
from typing import Union

import numpy as np
from scipy.special import digamma

from ...fields.hermitian.packing import Layout
from ...fields.hermitian.spectral import map_eigenvalues
from ...fields.neighbourhoods import box_mean, closing, gaussian_kernel, smooth

Looks = Union[float, np.ndarray]  # one number, or a float32 map that broadcasts against the powers

DARKEST = 1e-12  # of the scene's typical power
FLOOR = 0.15  # of the local mean: a denoiser keeps a very dark pixel, and ADMM then turns it into a bright spike
LEAST_SCALED = 1e-3  # a floored pixel keeps its coherence, unless it was so dark that this is rounding error
MAX_CONDITION = 1e4


def local_log_level(log_powers: np.ndarray) -> np.ndarray:
    """The log of the local geometric mean, which isolated zeros do not drag down."""
    return box_mean(np.maximum(log_powers, closing(log_powers) - 7), 7)


def log_bias(looks: Looks) -> np.ndarray:
    """By how much the log of an intensity falls short of the log of its mean (equation 5)."""
    return (np.log(looks) - digamma(looks)).astype(np.float32)


def floored_logs(powers: np.ndarray, looks: Looks, floor: float) -> np.ndarray:
    """Unbiased logs of powers that are about 1, raised to at least `floor` times the local geometric mean."""
    logs, depth = np.log(np.maximum(powers, DARKEST)), (math.log(floor) / np.minimum(looks, 1)).astype(np.float32)
    return np.maximum(logs, local_log_level(logs) + depth) + log_bias(looks)


def start_logs(planes: np.ndarray, layout: Layout, looks: Looks, every: int = 1) -> np.ndarray:
    """The starting log planes, on one row in `every`, of finite `planes` whose powers are about 1."""
    if not layout.cross_terms:
        return floored_logs(planes, looks, FLOOR)[:, ::every]
    looks = np.maximum(looks, 1).astype(np.float32)
    start = _shrink_cross_terms(planes, layout, float(np.median(looks)))
    powers = np.exp(floored_logs(planes[layout.diagonal], looks, FLOOR))
    gains = np.sqrt(powers / np.maximum(planes[layout.diagonal], LEAST_SCALED * powers))
    start[layout.diagonal] = powers
    for i, j in layout.pairs:
        start[layout.term(i, j)] *= gains[i] * gains[j]
    return map_eigenvalues(start[:, ::every], capped_log)


def capped_log(values: np.ndarray) -> np.ndarray:
    """The logs of `(D, pixels)` eigenvalues, raised so that no condition number exceeds `MAX_CONDITION`."""
    return np.log(np.maximum(values, values.max(axis=0) / MAX_CONDITION + DARKEST))


def _shrink_cross_terms(planes: np.ndarray, layout: Layout, looks: float) -> np.ndarray:
    """Equation 50: each cross term times the local coherence, which gives a single look full rank."""
    kernel = gaussian_kernel(math.sqrt(layout.size / (2 * math.pi * min(looks, layout.size))))
    amplitudes = np.sqrt(np.maximum(smooth(planes[layout.diagonal], kernel), DARKEST))
    shrunk = planes.copy()
    for i, j in layout.pairs:
        coherence = smooth(planes[layout.term(i, j)], kernel) / (amplitudes[i] * amplitudes[j])
        shrunk[layout.term(i, j)] *= np.minimum(np.sqrt(np.square(coherence).sum(axis=0)), 1)
    return shrunk
