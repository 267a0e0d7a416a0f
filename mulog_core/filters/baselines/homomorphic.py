"""The homomorphic filter (equation 7), which the paper compares MuLoG with."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...fields.hermitian.packing import Layout
from ...noise.speckle import Speckle
from ...noise.tile_noise import TileNoise
from ..gaussian.denoiser import DenoiserFilter
from ..interface import Progress
from ..mulog.channels import log_deviation
from ..mulog.likelihood import LOG_RANGE
from ..mulog.priors import PRIORS
from ..mulog.recipes import RECIPES
from ..mulog.start import floored_logs
from ..steps.gaps import fill_gaps

FLOOR = 1e-4  # only keeps zeros finite


@dataclass(frozen=True, eq=False)
class Homomorphic(DenoiserFilter):
    """Denoises each band's logarithm as if its noise were Gaussian."""

    speckle: Speckle
    levels: np.ndarray  # a typical power of each band

    def __call__(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> np.ndarray:
        levels = self.levels.astype(np.float32)[:, None, None]
        looks = noise.looks.mean(axis=(1, 2), keepdims=True)
        logs = floored_logs(fill_gaps(planes, layout, self.levels) / levels, noise.looks, FLOOR) / log_deviation(looks)
        prior = PRIORS[self.denoiser.prior](self.denoiser, RECIPES["default"], self.speckle, origin)
        denoised = prior.denoise_once(logs, np.ones(len(logs)))
        return levels * np.exp(np.clip(denoised * log_deviation(looks), -LOG_RANGE, LOG_RANGE))
