"""Filter an interferogram with any filter for covariance matrices."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...fields.hermitian.packing import load_diagonal
from ...fields.interferogram import lacks_passes
from ...noise.interferogram.coherence import InterferogramNoise, estimate_coherence
from ...noise.interferogram.samples import TINY, WIDE, Samples, mean_where, unit
from ...noise.interferogram.statistics import moments
from ...noise.model import NoiseModel
from ...noise.tile_noise import NEAR_LAGS
from .dense_fringes import follow_dense_fringes
from .smooth_phase import smooth_phase

BRIGHTEST_RATIO = 10.0


def filter_interferogram(
    planes: np.ndarray,
    corner: tuple[int, int],
    model: NoiseModel,
    noise: InterferogramNoise,
    run: Callable[[np.ndarray], np.ndarray],
    mix: Callable[[np.ndarray, np.ndarray], np.ndarray],
    refines: bool,
) -> np.ndarray:
    """The filtered planes of a tile, whose cross term has the filtered phase and the mean of the interferogram.

    `run` filters matrices, and `mix` applies the strength to a result, given the unfiltered matrices. With `refines`,
    the phase is refined in between.
    """
    samples, missing = noise.samples(planes), np.isnan(planes[0])
    area = model.speckle.area * float(np.prod(model.oversampling.steps))
    if not lacks_passes(noise.form):
        result = run(planes)
        if refines:
            _refine(result, samples, area, corner)
        return mix(result, planes)

    fringes = samples.rough_phase(np.array([model.speckle.at(*lag) for lag in NEAR_LAGS], np.float32), corner)
    matrices = samples.as_matrices(fringes, model.looks, area)
    # A pixel of zero has no phase, and takes that of the filter.
    zero = (samples.weights == 0) & ~missing
    matrices[:, zero] = samples.level[zero] * np.array([1, 0, 0, 1], np.float32)[:, None]
    result = run(matrices)
    if refines:  # other methods keep some of a pixel's own noise, which would pass for coherence
        fringes = _refine(result, samples, area, corner)
    coherence = estimate_coherence(samples, fringes, noise.window, model.looks, area)
    result = mix(result, matrices)
    power = _power(np.nan_to_num(result[0]), planes[0], samples, coherence, model.looks, noise.form.amplitude)
    # The phase must outlast a coherence of zero.
    cross = _phasors(result) * (power * np.maximum(coherence, 1e-4))
    result[:4] = power, cross.real, cross.imag, power
    load_diagonal(result[:4], model.layout)
    result[:, missing] = np.nan
    return result


def _phasors(planes: np.ndarray) -> np.ndarray:
    return unit(np.nan_to_num(planes[1] + np.complex64(1j) * planes[2]))


def _refine(result: np.ndarray, samples: Samples, area: float, corner: tuple[int, int]) -> np.ndarray:
    """Refine the phase of the planes `result` in place, and give its phasors."""
    data, modulus = samples.normalised, np.hypot(result[1], result[2])
    phasors = smooth_phase(follow_dense_fringes(_phasors(result), data, area, corner), data, area)
    result[1], result[2] = modulus * phasors.real, modulus * phasors.imag
    return phasors


def _power(
    filtered: np.ndarray, delivered: np.ndarray, samples: Samples, coherence: np.ndarray, looks: float, amplitude: str
) -> np.ndarray:
    """The `filtered` power, brought to the local mean that the input implies."""
    if amplitude == "none":
        return np.ones_like(filtered)
    if amplitude == "modulus":
        delivered = samples.weights * samples.level / moments(looks).mean_modulus(coherence)
    ratios = np.minimum(np.nan_to_num(delivered) / (filtered + TINY), BRIGHTEST_RATIO)
    return filtered * mean_where(ratios, samples.valid, (*WIDE, 8))
