"""MuLoG on one tile: set bright targets aside, run ADMM on the log channels, and restore the radiometry."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..denoisers.bm3d import bm3d
from ..hermitian.linear import mix
from ..hermitian.packing import span
from ..hermitian.spectral import decompose, map_eigenvalues, pixel_blocks
from ..hermitian.stacks import adjoint, hermitian_product
from ..parallel import each
from .admm import Prior, Schedule, run_admm
from .calibration import Calibration
from .channels import Channels, local_weights
from .gaps import fill_gaps
from .likelihood import LOG_RANGE, likelihood_step
from .priors import Bm3dPrior, WhitePrior
from .radiometry import find_targets, lost_share, match_local_mean
from .recipes import RECIPES
from .start import start_logs

ADMM_SHARE = 0.95  # of a tile's time
MAX_LOG_CONDITION = 14.0
LOADING = 1e-6  # per channel, of each power: keeps a matrix positive definite when it is rounded to float32


def balanced_data(planes: np.ndarray, channels: Channels) -> np.ndarray:
    """Finite planes of level about 1. Negative powers, which thermal-noise removal leaves, are the darkest."""
    data = mix(channels.balance, fill_gaps(planes, channels.layout, np.diag(channels.unbalance)))
    diagonal = channels.layout.diagonal
    data[diagonal] = np.maximum(data[diagonal], 0)
    return data


def run_mulog(
    planes: np.ndarray, calibration: Calibration, origin: tuple[int, int], progress: Callable[[float], None]
) -> tuple[np.ndarray, tuple[bool, ...]]:
    """The filtered planes, gaps filled, and the rounds after which β grew. `origin` is the tile's corner."""
    channels, layout, looks = calibration.channels, calibration.layout, calibration.looks
    data = balanced_data(planes, channels)
    # A matrix is a target as a whole; each band of intensities has targets of its own.
    parts = [slice(None)] if layout.cross_terms else [slice(band, band + 1) for band in range(layout.size)]
    targets: list[tuple[tuple[Any, ...], np.ndarray]] = []
    for part in parts:
        places, stand_ins = find_targets(span(data, layout) if layout.cross_terms else data[part][0])
        targets.append(((part, *places), data[(part, *places)]))
        data[(part, *places)] = data[(part, *stand_ins)]

    prior, schedule = _plan(calibration, origin)
    x, growth = run_admm(
        channels.from_logs(start_logs(data, layout, looks)),
        prior,
        lambda start, anchor, beta, steps: likelihood_step(start, anchor, data, channels, looks, beta, steps),
        lambda z: local_weights(z, channels, looks, origin),
        schedule,
        lambda done: progress(ADMM_SHARE * done),
    )
    estimate = _exponential(channels.to_logs(x), data, channels, looks)
    observed = mix(channels.unbalance, data)
    # Negative powers do count in the mean, which their removal would raise.
    observed[layout.diagonal] += np.fmin(planes[layout.diagonal], 0)
    match_local_mean(estimate, observed, layout)
    for where, values in targets:
        estimate[where] += mix(channels.unbalance[where[0], where[0]], _semidefinite(values))
    if layout.cross_terms:
        estimate[layout.diagonal] *= 1 + LOADING * layout.size
    return estimate, growth


def _plan(calibration: Calibration, origin: tuple[int, int]) -> tuple[Prior, Schedule]:
    speckle, noise, recipe = calibration.assumed, calibration.channels.noise, RECIPES[calibration.settings.preset]
    # Matrix channels are scaled for the rounds after the first; bands keep the share of noise that they start with.
    sigmas = np.ones_like(noise) if calibration.layout.cross_terms else noise
    rounds, steps, growth = len(recipe.stages), recipe.steps(calibration.layout.size), calibration.growth
    if calibration.denoiser.function is not bm3d:
        schedule = Schedule(rounds, 1 + 2 / speckle.looks, noise, sigmas, steps, growth=growth)
        return WhitePrior(calibration.denoiser, speckle), schedule
    gains = recipe.first_dual_gain, recipe.last_beta_gain
    schedule = Schedule(rounds, recipe.beta(speckle), noise, sigmas * recipe.sigma(speckle), steps, *gains, growth)
    return Bm3dPrior(recipe, speckle, origin), schedule


def _exponential(logs: np.ndarray, data: np.ndarray, channels: Channels, looks: float) -> np.ndarray:
    """The estimate in the input's units, moved back to the data where they are too bright to be its speckle."""
    layout = channels.layout
    if not layout.cross_terms:
        estimate = np.exp(np.clip(logs, -LOG_RANGE, LOG_RANGE))
        return mix(channels.unbalance, estimate + lost_share(data / estimate, looks) * (data - estimate))
    flat_logs, flat_data = (planes.reshape(layout.planes, -1) for planes in (logs, data))
    result = np.empty_like(flat_logs)

    def run(block: slice) -> None:
        values, vectors = decompose(flat_logs[:, block].astype(float))
        values = np.clip(values, -LOG_RANGE, LOG_RANGE)
        powers = np.exp(np.maximum(values, values.max(axis=0) - MAX_LOG_CONDITION))
        estimate, inverse = (hermitian_product(vectors * part, adjoint(vectors)) for part in (powers, 1 / powers))
        observed = flat_data[:, block].astype(float)
        ratio = (inverse * observed * layout.multiplicity[:, None]).sum(axis=0) / layout.size
        share = lost_share(ratio, looks * layout.size) * (1 - 1 / np.maximum(ratio, 1))  # some is kept: full rank
        lost = share > 0
        estimate[:, lost] += share[lost] * (_semidefinite(observed[:, lost]) - estimate[:, lost])
        result[:, block] = mix(channels.unbalance, estimate)

    each(run, pixel_blocks(flat_logs))
    return result.reshape(logs.shape)


def _semidefinite(pixels: np.ndarray) -> np.ndarray:
    return map_eigenvalues(pixels.astype(float), lambda values: np.maximum(values, 0)) if pixels.size else pixels
