"""Plug-and-play ADMM (equations 46 to 48)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

GROWTH = 1.05  # of β, whenever the iterates' change fails to fall
FALL = 0.95

# (round, noisy channels, last estimate, each channel's sigma) -> estimate
Prior = Callable[[int, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
# (start, anchor, beta, steps) -> minimiser
Likelihood = Callable[[np.ndarray, np.ndarray, float, int], np.ndarray]


@dataclass(frozen=True)
class Schedule:
    rounds: int
    beta: float
    first_sigmas: np.ndarray
    sigmas: np.ndarray  # times β^-½
    likelihood_steps: int
    first_dual: float = 1.0
    last_beta: float = 1.0
    relax: float = 1.0
    growth: tuple[bool, ...] | None = None  # after which rounds β grows; None decides as the run goes


def run_admm(
    y: np.ndarray, prior: Prior, likelihood: Likelihood, schedule: Schedule, on_round: Callable[[int], None]
) -> tuple[np.ndarray, tuple[bool, ...]]:
    """The filtered channels, and after which rounds β grew."""
    beta, steps = schedule.beta, schedule.likelihood_steps
    z = prior(0, y, y, schedule.first_sigmas)
    d = (z - y) * schedule.first_dual
    x = likelihood(z, z + d, beta, steps + 1)
    del y
    grown, last_change = [False], math.inf
    for round_ in range(1, schedule.rounds):
        on_round(round_)
        denoised = prior(round_, x - d, z, schedule.sigmas / math.sqrt(beta))
        change = _norm(denoised - z) + _norm(denoised - x)
        z = denoised
        d += schedule.relax * (z - x)
        weight = schedule.last_beta if round_ == schedule.rounds - 1 else 1.0
        fitted = likelihood(x, z + d / weight, beta * weight, steps)
        change += _norm(fitted - x)
        x = fitted
        grown.append(change > FALL * last_change if schedule.growth is None else schedule.growth[round_])
        last_change = change
        if grown[-1]:
            beta *= GROWTH
            d /= GROWTH  # d is the multiplier over β
    return x, tuple(grown)


def _norm(values: np.ndarray) -> float:
    return math.sqrt(np.square(values, out=values).sum())
