"""The learned estimate of one complex regression coefficient between two channels."""

from __future__ import annotations

import numpy as np

from ..hermitian.stacks import squared_modulus
from .intensity import LOOKS_RANGE, log_looks
from .problem import Problem, Solver, tent

LEAST_POWER = 1e-9  # of the total
LEAST_RESIDUAL = 1e-6  # of the channel's own power: float32 resolves no less


def regression_round(
    cross: np.ndarray,
    regressor: np.ndarray,
    response: np.ndarray,
    looks: np.ndarray,
    guide: np.ndarray,
    previous: np.ndarray | None = None,
) -> Problem:
    """The coefficient c of k₂ = c·k₁ + e, from `cross` = ⟨k₂·k₁*⟩, `regressor` = ⟨|k₁|²⟩ and `response` = ⟨|k₂|²⟩.

    All three are divided by the total power, whose log is `guide`. Given k₁, the likelihood of c is Gaussian, and
    its gradient `cross` − c·`regressor` has the variance ⟨|e|²⟩·`regressor`/`looks`.
    """
    weight = tent(regressor, 1, 2) + LEAST_POWER
    pilot = tent(cross, 1, 2) * (1 / weight) if previous is None else previous
    gradient = cross - pilot * regressor
    residual = np.maximum(response - (pilot.conj() * (cross + gradient)).real, LEAST_RESIDUAL * response)
    spread = tent(residual, 1, 2) + LEAST_POWER
    scale = np.sqrt(spread / weight)  # the deviation of c in one look
    sharpness = np.sqrt(np.clip(looks, *LOOKS_RANGE)) / scale
    gradient *= 1 / weight
    near_gradient, near = tent(gradient, 1), tent(pilot, 1)
    middle = tent(near, 2)
    details = pilot - near, near - middle, middle - tent(middle, 4)
    middle_gradient = tent(near_gradient, 2)
    coherence = pilot * (1 / np.sqrt(squared_modulus(pilot) + scale**2))
    # Turned by the pilot's phase, fringes look like a constant.
    turned = (near_gradient - details[0]) * coherence.conj()
    signals = [
        _compressed(image * (gain * sharpness))
        for image, gain in ((gradient, 1), (details[0] + details[1], 4), (details[2], 6), (turned, 3))
    ]
    log_scale, near_guide = np.log(scale), tent(guide, 1)
    features = [
        *(np.ascontiguousarray(part) for signal in (*signals, coherence) for part in (signal.real, signal.imag)),
        np.sqrt(regressor / weight) - 1,
        np.sqrt(residual / spread) - 1,
        3 * (log_scale - tent(log_scale, 2, 4)),
        3 * (guide - near_guide),
        1.5 * (near_guide - tent(near_guide, 2, 4)),
    ]
    unit = 0.3 / sharpness
    along = coherence * unit
    terms = [gradient * 0.3, near_gradient, middle_gradient, *details, tent(middle_gradient, 4)]
    flag = np.full((1, 1), previous is None, np.float32)
    maps = [log_looks(looks), flag, np.ascontiguousarray(np.sqrt(squared_modulus(coherence)))]
    return Problem(features, maps, pilot, [*terms, unit + 0j, unit * 1j, along, along * 1j])


def _compressed(values: np.ndarray) -> np.ndarray:
    """Nearly the same up to a modulus of 3, and growing as its root beyond."""
    return values * (1 / np.sqrt(np.sqrt(1 + squared_modulus(values) / 16)))


def regress(
    moments: tuple[np.ndarray, np.ndarray, np.ndarray],
    looks: np.ndarray,
    guide: np.ndarray,
    correlation: np.ndarray,
    solve: Solver,
    rounds: int,
) -> np.ndarray:
    """The coefficient after `rounds`. `moments` are the first three arguments of `regression_round`."""
    cross, regressor, response = moments
    # Rounding and cubic resampling leave coherences above 1.
    moments = (
        cross * np.minimum(np.sqrt(regressor * response / (squared_modulus(cross) + 1e-30)), 1),
        regressor,
        response,
    )
    estimates: tuple[np.ndarray, ...] = ()
    for _ in range(rounds):
        estimates = (solve("cross", regression_round, (*moments, looks, guide, *estimates), correlation),)
    return estimates[0]
