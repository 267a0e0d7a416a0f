"""Learned rounds of MuLoG for intensities, in the log domain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .problem import Problem, Solver, tent

DARKEST = 1e-15  # of the scene's level
PIT = 0.02  # of the local level, added before the logarithm: a darker pixel says no more
LOOKS_RANGE = 0.6, 200.0  # that of training
TEXTURE_VARIANCE = 0.03  # keeps the features in range when there is hardly any speckle
MAX_LOG = 40.0
LEAST_SIGNAL_SHARE = 0.05


class Band(NamedTuple):
    """An intensity with its noise. `power` includes `floor`; `looks` and `floor` broadcast against it."""

    power: np.ndarray
    looks: np.ndarray
    floor: np.ndarray


def log_looks(looks: np.ndarray) -> np.ndarray:
    """The map that tells a network the looks, from −0.7 to 2.2."""
    return np.log(np.clip(looks, *LOOKS_RANGE)) / 2 - 0.5


def first_round(power: np.ndarray, looks: np.ndarray, floor: np.ndarray) -> Problem:
    """The log reflectivity, as a wide mean plus gated details at three scales."""
    unit = np.sqrt(1 / np.clip(looks, *LOOKS_RANGE) + TEXTURE_VARIANCE)
    near = tent(power, 1)
    near += DARKEST
    middle = tent(near, 2)
    log_near, log_middle = np.log(near), np.log(middle)
    wide = tent(log_middle, 4, 8)
    gradient = power / near  # of the likelihood, but for its sign and a constant
    pixel = np.log(gradient + PIT * np.minimum(np.exp(wide - log_near), 1))
    gradient -= 1
    log_near -= log_middle
    log_middle -= wide
    details = pixel, log_near, log_middle
    features = [image * (gain / unit) for image, gain in zip((gradient, *details), (1.0, 0.7, 2.0, 2.0))]
    floor_share = np.minimum(floor / middle, 1.5) if floor.any() else floor
    return Problem(features, [log_looks(looks), floor_share], wide, [unit, *details])


def second_round(
    power: np.ndarray, looks: np.ndarray, floor: np.ndarray, guide: np.ndarray, share: np.ndarray
) -> Problem:
    """The log reflectivity, given the log of an estimate, `guide`, that has the same structure or much of it.

    `share` is this band's part of the looks that the guide was made from: 1 if it was made from this band alone.
    """
    level = np.exp(guide)
    ratio = first_round(power / level, looks, floor / level if floor.any() else floor)
    unit, base = ratio.terms[0], guide + ratio.base
    near = tent(guide, 1)
    own = np.log(tent(power, 1) + DARKEST) - base
    details = guide - near, near - tent(near, 2, 4), own
    features = [image * (gain / unit) for image, gain in zip(details, (4.0, 1.5, 1.0))]
    return Problem([*ratio.features, *features], [*ratio.maps, np.log(share) / 2], base, [*ratio.terms, *details])


def common_band(bands: list[Band], between: np.ndarray) -> Band:
    """The mean of `bands`, each brought to their common local level and weighted by what it tells.

    `between[a][b]` is the correlation of the speckle of two bands, a number or a map.
    """
    levels = [tent(np.log(tent(band.power, 1, 2) + DARKEST), 4, 8) for band in bands]
    weights = []
    for band, level in zip(bands, levels):
        signal = np.maximum(1 - band.floor * np.exp(-level), LEAST_SIGNAL_SHARE) if band.floor.any() else 1
        weights.append(band.looks * signal**2)
    total = _sum(weights)
    weights = [weight / total for weight in weights]
    common = _sum([weight * level for weight, level in zip(weights, levels)])
    gains = [weight * np.exp(common - level) for weight, level in zip(weights, levels)]
    deviations = [weight / np.sqrt(band.looks) for weight, band in zip(weights, bands)]
    shared = [(a, b) for a in range(len(bands)) for b in range(a) if np.any(between[a][b])]
    variance = _sum(
        [part**2 for part in deviations] + [2 * between[a][b] * deviations[a] * deviations[b] for a, b in shared]
    )
    floors = [gain * band.floor for gain, band in zip(gains, bands) if band.floor.any()] or [bands[0].floor]
    power = _sum([gain * band.power for gain, band in zip(gains, bands)])
    return Band(power, (1 / variance).astype(np.float32), _sum(floors))


def _sum(images: list[np.ndarray]) -> np.ndarray:
    return sum(images[1:], images[0])


def filter_band(band: Band, correlation: np.ndarray, solve: Solver, networks: tuple[str, ...]) -> np.ndarray:
    """The log reflectivity of one band, after a round with each of `networks`."""
    logs = np.clip(solve(networks[0], first_round, band, correlation), -MAX_LOG, MAX_LOG)
    for network in networks[1:]:
        logs = solve(network, second_round, (*band, logs, np.ones_like(band.looks)), correlation)
    return logs


def guided_band(band: Band, common: Band, guide: np.ndarray, correlation: np.ndarray, solve: Solver) -> np.ndarray:
    """The log reflectivity of one of several bands, given `guide`, that of their `common` band."""
    share = np.clip(band.looks / common.looks, 1 / 16, 1)
    return solve("second", second_round, (*band, np.clip(guide, -MAX_LOG, MAX_LOG), share), correlation)
