"""The denoising half of a round of ADMM, on all channels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..denoisers.bm3d.grid import Grid
from ..denoisers.bm3d.groups import filter_groups
from ..denoisers.bm3d.matching import Groups, find_groups
from ..denoisers.bm3d.shrinkage import hard_threshold, spectrum_variances, wiener
from ..denoisers.registry import Denoiser
from ..denoisers.tv import tv
from ..parallel import check_cancelled, each, spans
from ..speckle.model import Speckle
from .recipes import FIRST_THRESHOLD, THRESHOLD, WIENER_SHARE, Recipe

BATCH = 8  # channels in memory at once
GUIDES = 2  # channels that decide the matches of all but the first
SHIFTS = (1, 4, 0, 3, 5, 2)  # sixths of a step: each round has its own patch grid, so that none shows
AREA_POWER = 0.4
TV_GAINS = 1.15, 1.3  # on sigma, for the intensity and for other channels: the paper's λ leaves single looks grainy


@dataclass(frozen=True)
class WhitePrior:
    """Any denoiser for white noise."""

    denoiser: Denoiser
    speckle: Speckle

    def __call__(self, _round: int, noisy: np.ndarray, _previous: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
        # Correlated noise is strongest at low frequencies: a white noise of nearly that strength stands for it.
        strength = self.speckle.area**AREA_POWER

        def denoise(channel: int) -> np.ndarray:
            check_cancelled()
            gain = TV_GAINS[min(channel, 1)] if self.denoiser.function is tv else 1
            return self.denoiser(noisy[channel] / strength, sigmas[channel] * gain) * strength

        channels = range(len(noisy))
        return np.array(each(denoise, channels) if self.denoiser.thread_safe else list(map(denoise, channels)))


@dataclass(frozen=True)
class Bm3dPrior:
    """Our BM3D, its two stages spread over the rounds, with each coefficient's own variance."""

    recipe: Recipe
    speckle: Speckle
    origin: tuple[int, int]

    def __call__(self, round_: int, noisy: np.ndarray, previous: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
        recipe, stage, speckle = self.recipe, self.recipe.stages[round_], self.speckle
        grid = Grid.aligned(noisy.shape[1:], stage.step, recipe.radius, self.origin, SHIFTS[round_] * stage.step // 6)
        variances = [float(sigma) ** 2 for sigma in sigmas]
        variances[1:] = [variance * recipe.contrast_variance(speckle) for variance in variances[1:]]
        unit = spectrum_variances(stage.group, speckle.lags, recipe.common)

        def filtered(batch: slice, groups: Groups) -> np.ndarray:
            if stage.rule == "hard":
                limits = unit * (THRESHOLD if round_ else FIRST_THRESHOLD) ** 2
                return filter_groups(noisy[batch], groups, [hard_threshold(limits * v) for v in variances[batch]])
            boost = recipe.flat_boost(speckle)
            rules = [wiener(unit * (WIENER_SHARE * v), boost, recipe.flat_energy) for v in variances[batch]]
            return filter_groups(noisy[batch], groups, rules, previous[batch])

        result = np.empty_like(noisy)
        # The first channel is the intensity. Matches shared with the others would blur it, and their fringes.
        for first, last in ((0, 1), (1, len(noisy)))[: len(noisy)]:
            guides = slice(first, min(first + GUIDES, last))
            groups = find_groups(noisy[guides], grid, stage.group, speckle.lags, sum(variances[guides]))
            for part in spans(last - first, BATCH):
                batch = slice(first + part.start, first + part.stop)
                result[batch] = filtered(batch, groups)
        return result
