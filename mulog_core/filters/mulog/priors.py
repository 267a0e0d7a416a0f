"""Priors: how ADMM uses a denoiser, on all channels."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...noise.speckle import Speckle
from ...runtime.parallel import check_cancelled, each, spans
from ..gaussian.bm3d.grid import PatchGrid
from ..gaussian.bm3d.groups import filter_groups, hard_threshold, spectrum_variances, wiener
from ..gaussian.bm3d.matching import Groups, find_groups
from ..gaussian.denoiser import Denoiser
from .admm import Schedule
from .channels import Channels
from .recipes import FIRST_THRESHOLD, THRESHOLD, WIENER_SHARE, Recipe

BATCH = 8  # channels in memory at once
GUIDES = 2  # channels that decide the matches of all but the first
SHIFTS = (1, 4, 0, 3, 5, 2)  # sixths of a step: each round has its own patch grid, so that none shows
AREA_POWER = 0.4
TV_GAINS = 1.15, 1.3  # on sigma, for the intensity and for other channels: the paper's λ leaves single looks grainy


@dataclass(frozen=True)
class Prior:
    """A denoiser on one tile, with all that it may use: the preset, the speckle, and the tile's place in the scene."""

    denoiser: Denoiser
    recipe: Recipe
    speckle: Speckle
    origin: tuple[int, int]

    def denoise(self, round_: int, noisy: np.ndarray, previous: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
        """Denoise `(channels, rows, columns)` with noise of `sigmas`. `previous` is the last round's result."""
        return self.denoise_once(noisy, sigmas)

    def schedule(self, channels: Channels) -> Schedule:
        """The constants of ADMM that suit this prior: by default, the paper's."""
        # Matrix channels are scaled for the rounds after the first; bands keep the share of noise that they start with.
        sigmas = np.ones_like(channels.noise) if channels.layout.cross_terms else channels.noise
        steps = self.recipe.steps(channels.layout.size)
        return Schedule(len(self.recipe.stages), 1 + 2 / self.speckle.looks, channels.noise, sigmas, steps)

    def denoise_once(self, noisy: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
        """Run the whole denoiser, as one for white noise, on each of `(channels, rows, columns)`."""
        # Correlated noise is strongest at low frequencies: a white noise of nearly that strength stands for it.
        strength = self.speckle.area**AREA_POWER

        def denoise(channel: int) -> np.ndarray:
            check_cancelled()
            return self.denoiser(noisy[channel] / strength, sigmas[channel]) * strength

        channels = range(len(noisy))
        return np.array(each(denoise, channels) if self.denoiser.thread_safe else list(map(denoise, channels)))


class TvPrior(Prior):
    """Total variation, a little stronger than the paper has it."""

    def denoise_once(self, noisy: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
        return super().denoise_once(noisy, sigmas * np.where(np.arange(len(sigmas)), TV_GAINS[1], TV_GAINS[0]))


class Bm3dPrior(Prior):
    """Our BM3D, its two stages spread over the rounds, with each coefficient's own variance."""

    def schedule(self, channels: Channels) -> Schedule:
        recipe, plain = self.recipe, super().schedule(channels)
        return replace(
            plain,
            beta=recipe.beta(self.speckle),
            sigmas=plain.sigmas * recipe.sigma(self.speckle),
            first_dual_gain=recipe.first_dual_gain,
            last_beta_gain=recipe.last_beta_gain,
        )

    def denoise(self, round_: int, noisy: np.ndarray, previous: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
        recipe, stage, speckle = self.recipe, self.recipe.stages[round_], self.speckle
        shift = SHIFTS[round_] * stage.step // 6
        grid = PatchGrid.aligned(noisy.shape[1:], stage.step, recipe.radius, self.origin, shift)
        variances = [float(sigma) ** 2 for sigma in sigmas]
        variances[1:] = [variance * recipe.contrast_variance(speckle) for variance in variances[1:]]
        unit = spectrum_variances(stage.group, speckle.autocorrelation, recipe.common)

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
            groups = find_groups(noisy[guides], grid, stage.group, speckle.autocorrelation * sum(variances[guides]))
            for part in spans(last - first, BATCH):
                batch = slice(first + part.start, first + part.stop)
                result[batch] = filtered(batch, groups)
        return result


# By `Denoiser.prior`.
PRIORS: dict[str, type[Prior]] = {"white": Prior, "tv": TvPrior, "bm3d": Bm3dPrior}
