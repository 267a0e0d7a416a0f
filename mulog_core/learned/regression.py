"""The learned estimate of one complex regression coefficient between two channels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..hermitian.stacks import squared_modulus
from ..neighbourhoods import doubled, tent
from .fringes import fringe_phasors
from .intensity import LOOKS_RANGE, log_looks
from .problem import Problem, Solver

LEAST_POWER = 1e-9  # of the total
LEAST_RESIDUAL = 1e-6  # of the channel's own power: float32 resolves no less
LONE_FROM = 1.5  # times the power round it, a pixel begins to hold a scatterer of its own
MODULUS_NOISE = 0.03  # of a pixel's variance: a modulus that varies less than this holds only noise
TURNING_FROM = 0.1  # of a pixel's variance, in the phase of a coefficient


class Pair(NamedTuple):
    """The moments of two channels, divided by the total power: ⟨k₂·k₁*⟩, ⟨|k₁|²⟩ and ⟨|k₂|²⟩."""

    cross: np.ndarray
    regressor: np.ndarray
    response: np.ndarray

    def misfit(self, coefficient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """⟨e·k₁*⟩, which is the likelihood's gradient, and ⟨|e|²⟩, for e = k₂ − `coefficient`·k₁."""
        gradient = self.cross - coefficient * self.regressor
        residual = self.response - (coefficient.conj() * (self.cross + gradient)).real
        return gradient, np.maximum(residual, LEAST_RESIDUAL * self.response)


def regression_round(
    cross: np.ndarray,
    regressor: np.ndarray,
    response: np.ndarray,
    looks: np.ndarray,
    guide: np.ndarray,
    fringes: np.ndarray,
) -> Problem:
    """The coefficient c of k₂ = c·k₁ + e, from a `Pair`, the log `guide` of the total power, and `fringe_phasors`.

    Given k₁, the likelihood of c is Gaussian. The estimate starts from its maximum in a small window. The terms lead
    to other windows, to windows that follow the fringes, and to the pixel's own value.
    """
    pair, weight = Pair(cross, regressor, response), tent(regressor, 1, 2) + LEAST_POWER
    inverse = 1 / weight
    pilot = tent(cross, 1, 2) * inverse
    gradient, residual = pair.misfit(pilot)
    spread = tent(residual, 1, 2) + LEAST_POWER
    scale = np.sqrt(spread * inverse)  # the deviation of c in one look
    sharpness = np.sqrt(np.clip(looks, *LOOKS_RANGE)) / scale
    gradient *= inverse
    near_gradient, near = tent(gradient, 1), tent(pilot, 1)
    middle_gradient, middle = tent(near_gradient, 2), tent(near, 2)
    details = pilot - near, near - middle, middle - tent(middle, 4)
    coherence = pilot * (1 / np.sqrt(squared_modulus(pilot) + scale**2))
    turned = (near_gradient - details[0]) * coherence.conj()

    back = fringes.conj()
    along_fringes = fringes * tent(cross * back, 1, 2, 4) * (1 / tent(weight, 4))
    fringe_gradient, fringe_residual = pair.misfit(along_fringes)
    fringe_near = tent(fringe_gradient * back, 1) * inverse
    fringe_middle, to_fringes = tent(fringe_near, 2), along_fringes - pilot

    log_scale, near_guide = np.log(scale), tent(guide, 1)
    guide_details = guide - near_guide, near_guide - tent(near_guide, 2, 4)
    clutter = np.minimum(LONE_FROM * np.exp(-np.maximum(guide_details[0] + guide_details[1], 0)), 1)
    to_own = gradient * ((1 - clutter) / (regressor * inverse + clutter))

    def parts(image: np.ndarray, gain: float) -> tuple[np.ndarray, np.ndarray]:
        """In units of the noise: nearly the same up to 3 of them, and growing as the root beyond."""
        real, imaginary = image.real * (gain * sharpness), image.imag * (gain * sharpness)
        factor = 2 / np.sqrt(np.sqrt(16 + real * real + imaginary * imaginary))
        return real * factor, imaginary * factor

    features = [
        *parts(gradient, 1),
        *parts(details[0] + details[1], 4),
        *parts(details[2], 6),
        *parts(turned, 3),
        coherence.real,
        coherence.imag,
        np.sqrt(regressor * inverse) - 1,
        np.sqrt(residual / spread) - 1,
        3 * (log_scale - tent(log_scale, 2, 4)),
        3 * guide_details[0],
        1.5 * guide_details[1],
        *parts(fringe_near, 2),
        np.log1p(squared_modulus(to_fringes) * (3 * sharpness) ** 2),
        2 * np.tanh(3 * np.log((tent(fringe_residual, 1, 2) + LEAST_POWER) / spread)),
        3 * (1 - clutter),
    ]
    unit = 0.3 / sharpness
    along = coherence * unit
    terms = [
        *(gradient * 0.3, near_gradient, middle_gradient, *details, tent(middle_gradient, 4)),
        *(unit + 0j, unit * 1j, along, along * 1j),
        *(to_fringes, fringes * fringe_middle, fringes * (fringe_near - fringe_middle), to_own),
    ]
    return Problem(features, [log_looks(looks), np.sqrt(squared_modulus(coherence))], pilot, terms)


def regress(pair: Pair, looks: np.ndarray, guide: np.ndarray, correlation: np.ndarray, solve: Solver) -> np.ndarray:
    """The coefficient of the `pair`'s second channel on its first, where `guide` is the log of the total power."""
    # Rounding and cubic resampling leave coherences above 1.
    excess = np.sqrt(pair.regressor * pair.response / (squared_modulus(pair.cross) + 1e-30))
    pair = pair._replace(cross=pair.cross * np.minimum(excess, 1))
    coefficient = solve("cross", regression_round, (*pair, looks, guide, fringe_phasors(pair.cross)), correlation)
    area = (1 + 2 * correlation[..., 0, None, None]) * (1 + 2 * correlation[..., 1, None, None])
    return _with_smooth_modulus(coefficient, pair, looks / area)


def _with_smooth_modulus(coefficient: np.ndarray, pair: Pair, looks: np.ndarray) -> np.ndarray:
    """Smooth the modulus, but for its edges, where the phase turns. `looks` are those that a pixel adds to a mean.

    Fringes force a small window on a complex mean, which the modulus does not need.
    """
    some = np.s_[..., ::2, ::2]
    sampled, pair = coefficient[some], Pair(*(part[some] for part in pair))

    def mean(image: np.ndarray) -> np.ndarray:
        return tent(image, 1, 2, 4)

    moduli = np.abs(sampled)
    level = mean(moduli)
    variance = np.maximum(mean(moduli * moduli) - level * level, 0)
    noise = mean(pair.misfit(sampled)[1]) / ((mean(pair.regressor) + LEAST_POWER) * looks[some]) + LEAST_POWER
    turning = np.maximum(level * level - squared_modulus(mean(sampled)), 0) / noise
    explained = MODULUS_NOISE * turning / (turning + TURNING_FROM) + LEAST_POWER
    share = (explained / np.hypot(variance / noise, explained)) ** 2
    moduli = np.abs(coefficient)
    change = doubled(mean(share * level)) - doubled(mean(share)) * moduli
    return coefficient * (1 + change / (moduli + doubled(0.05 * np.sqrt(noise))))
