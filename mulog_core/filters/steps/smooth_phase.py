"""Smooth a filtered phase further, over as wide an area as its fringes allow.

A filter that keeps edges averages about a hundred pixels. Fringes that run evenly are known far better than that.
"""

from __future__ import annotations

import numpy as np

from ...fields.neighbourhoods import tent
from ...noise.interferogram.samples import NEAR, TINY, WIDE, mean_where, unit
from ...runtime.parallel import check_cancelled

HALO = 64
GAPS = 1, 2, 4, 8, 16, 32
# The gaps of each stage, and the most that it changes a filtered ramp: a mean square, over the variance of a pixel.
STAGES = ((1, 2), 1e-3), ((4,), 2e-3), ((8,), 3e-3), ((16,), 1.7e-3), ((32,), 5e-4)
SIGNAL_FROM = 5.0  # times that change, all of it is signal
NARROW_DOUBT = 3.0  # a mean in the narrow window must be this much larger to count


def smooth_phase(phasors: np.ndarray, data: np.ndarray, area: float) -> np.ndarray:
    """Smooth the filtered `phasors` of the interferogram `data`. Both are complex64, and 0 where there is no data.

    Each stage doubles the scale, and is applied only where the change that it makes is as small as noise would
    explain. `area` is the pixels that share one sample of the noise.
    """
    valid, residual = (phasors != 0).astype(np.float32), data * phasors.conj()
    signal = mean_where(np.abs(mean_where(residual, valid, NEAR)), valid, WIDE)
    precision = np.square(signal) / (mean_where(np.square(residual.imag), valid, WIDE) * np.float32(area) + 1e-12)
    for gaps, expected in STAGES:
        check_cancelled()
        smoothed, scale = phasors, GAPS.index(gaps[-1])
        for gap in gaps:
            smoothed = _diffused(_diffused(smoothed, gap).T, gap).T
        change = np.angle(smoothed * phasors.conj() + TINY)
        energy = np.square(change) * precision * np.float32(1 / expected)
        wide, narrow = (mean_where(energy, valid, GAPS[:count]) for count in (min(scale + 2, 5), max(scale - 1, 1)))
        share = np.clip((SIGNAL_FROM - np.maximum(wide, narrow / NARROW_DOUBT)) / (SIGNAL_FROM - 1), 0, 1)
        phasors = _turned(phasors, share * change)
    return phasors


def _diffused(phasors: np.ndarray, gap: int) -> np.ndarray:
    """Even out the steps of phase between pixels that are `gap` rows apart. No unwrapping is needed.

    Only the departure of a step from those around it is exchanged, so slopes and curvature stay.
    """
    if len(phasors) <= gap:
        return phasors
    steps = phasors[gap:] * phasors[:-gap].conj()
    flow = (steps * unit(tent(steps, gap)).conj()).imag / 4
    angles = np.zeros(phasors.shape, np.float32)
    angles[:-gap] = flow
    angles[gap:] -= flow
    return _turned(phasors, angles)


def _turned(phasors: np.ndarray, angles: np.ndarray) -> np.ndarray:
    return phasors * (np.cos(angles) + np.complex64(1j) * np.sin(angles))
