"""Plug-and-play ADMM (equations 46 to 48)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

GROWTH = 1.05  # of β, whenever the iterates' change fails to fall
FALL = 0.95
DUAL_MARGIN = 2.5  # in sigmas, beyond the length that noise gives a pixel's channels

# (round, noisy channels, last estimate, each channel's sigma) -> estimate
Denoise = Callable[[int, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
# (start, anchor, beta, steps) -> minimiser
Likelihood = Callable[[np.ndarray, np.ndarray, np.ndarray, int], np.ndarray]


@dataclass(frozen=True)
class Schedule:
    """The constants of a run. Sigmas are the denoiser's, one for each channel."""

    rounds: int
    beta: float
    first_sigmas: np.ndarray
    sigmas: np.ndarray  # times β^-½
    likelihood_steps: int
    first_dual_gain: float = 1.0
    last_beta_gain: float = 1.0
    growth: tuple[bool, ...] | None = None  # after which rounds β grows; None decides as the run goes


class Solution(NamedTuple):
    """The filtered channels, and after which rounds β grew."""

    channels: np.ndarray
    growth: tuple[bool, ...]


def run_admm(
    y: np.ndarray,
    denoise: Denoise,
    likelihood: Likelihood,
    weigh: Callable[[np.ndarray], np.ndarray],
    schedule: Schedule,
    progress: Callable[[float], None],
) -> Solution:
    """Filter the noisy `(channels, rows, columns)` start `y`.

    Each round is z = denoise(x − d), d += z − x, x = likelihood(z + d). `weigh` gives local factors on β for an
    estimate. d is the Lagrange multiplier over β, so it is rescaled whenever β changes.
    """
    beta, steps, last = schedule.beta, schedule.likelihood_steps, schedule.rounds - 1
    z = denoise(0, y, y, schedule.first_sigmas)
    d = (z - y) * schedule.first_dual_gain
    progress(0.5 / schedule.rounds)
    weights = weigh(z)
    x = likelihood(z, z + d, beta * weights, steps + 1)
    grown, last_change = [False], math.inf
    for round_ in range(1, schedule.rounds):
        progress(round_ / schedule.rounds)
        _limit_dual(d, y - x)
        denoised = denoise(round_, x - d, z, schedule.sigmas / math.sqrt(beta))
        progress((round_ + 0.5) / schedule.rounds)
        change = _norm(denoised - z) + _norm(denoised - x)
        z = denoised
        d += z - x
        if round_ % 2 and round_ < last:
            d *= weights
            weights = weigh(z)
            d /= weights
        gain = schedule.last_beta_gain if round_ == last else 1.0
        fitted = likelihood(x, z + d / gain, beta * gain * weights, steps)
        change += _norm(fitted - x)
        x = fitted
        grown.append(change > FALL * last_change if schedule.growth is None else schedule.growth[round_])
        last_change = change
        if grown[-1]:
            beta *= GROWTH
            d /= GROWTH
    return Solution(x, tuple(grown))


def _limit_dual(d: np.ndarray, to_data: np.ndarray) -> None:
    """Shorten d, in place, where it would put the denoiser's input x − d far beyond the data.

    While the denoiser rejects a bright point, d accumulates the misfit in every round. The denoiser then gets a point
    far brighter than the data and keeps it, and the likelihood cannot pull that back: above the data, its slope is
    never more than L. At convergence d is that slope, so the limit leaves speckle alone.
    """
    lengths = np.sqrt(np.einsum("i...,i...->...", d, d))
    limits = np.maximum(np.sqrt(np.einsum("i...,i...->...", to_data, to_data)), math.sqrt(len(d)) + DUAL_MARGIN)
    d *= limits / np.maximum(lengths, limits)


def _norm(values: np.ndarray) -> float:
    return math.sqrt(np.square(values, out=values).sum())
