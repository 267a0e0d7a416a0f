"""The denoising half of a round of ADMM, on all channels."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..denoisers.bm3d.grid import Grid
from ..denoisers.bm3d.groups import filter_groups
from ..denoisers.bm3d.matching import find_groups
from ..denoisers.bm3d.shrinkage import hard_threshold, spectrum_variances, wiener
from ..denoisers.registry import Denoiser
from ..parallel import check_cancelled, each, spans
from ..speckle.model import Speckle
from .recipes import Recipe

BATCH = 8  # channels in memory at once
SHIFTS = (1, 4, 0, 3, 5, 2)  # sixths of a step: each round has its own patch grid, so that none shows
AREA_POWER = 0.5


@dataclass(frozen=True)
class WhitePrior:
    """Any denoiser for white noise."""

    denoiser: Denoiser
    speckle: Speckle

    def __call__(self, _round: int, noisy: np.ndarray, _previous: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
        # Correlated noise is strongest at low frequencies. A white noise of that strength covers it everywhere.
        items = list(zip(noisy, sigmas * self.speckle.area**AREA_POWER))
        if self.denoiser.thread_safe and len(items) > 1:
            return np.array(each(lambda item: self.denoiser(*item), items))
        results = []
        for image, sigma in items:
            check_cancelled()
            results.append(self.denoiser(image, sigma))
        return np.array(results)


@dataclass(frozen=True)
class Bm3dPrior:
    """Our BM3D, its two stages spread over the rounds, with each coefficient's own variance."""

    recipe: Recipe
    speckle: Speckle
    origin: tuple[int, int]

    def __call__(self, round_: int, noisy: np.ndarray, previous: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
        recipe, stage, area = self.recipe, self.recipe.stages[round_], self.speckle.area
        shift = SHIFTS[round_ % len(SHIFTS)] * stage.step // len(SHIFTS)
        grid = Grid.aligned(noisy.shape[1:], stage.step, recipe.radius, self.origin, shift)
        unit = spectrum_variances(stage.group, self.speckle.lags, recipe.common * area**recipe.common_area)
        unit *= area**recipe.sigma_area
        variances = [float(sigma) ** 2 * (recipe.chroma if i else 1) for i, sigma in enumerate(sigmas)]
        threshold = recipe.threshold if round_ else recipe.first_threshold
        boost = recipe.flat_boost + recipe.boost_area * math.log(area)

        result = np.empty_like(noisy)
        # The first channel holds the intensity: matches shared with the others would blur it.
        for first, last in ((0, 1), (1, len(noisy)))[: len(noisy)]:
            guides = slice(0, 1) if first == 0 else slice(recipe.own, recipe.own + recipe.guides)
            noise = recipe.penalty * sum(variances[guides])
            groups = find_groups(noisy[guides], grid, stage.group, self.speckle.lags, noise)
            for part in spans(last - first, BATCH):
                batch = slice(first + part.start, first + part.stop)
                estimate = previous[batch]
                if stage.hard:
                    rules = [hard_threshold(unit * (threshold**2 * variance)) for variance in variances[batch]]
                    estimate = filter_groups(noisy[batch], groups, rules)
                if stage.wiener:
                    rules = [wiener(unit * (recipe.wiener * v), boost, recipe.flat_energy) for v in variances[batch]]
                    estimate = filter_groups(noisy[batch], groups, rules, estimate)
                result[batch] = estimate
        return result
