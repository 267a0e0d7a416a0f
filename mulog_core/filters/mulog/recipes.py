"""The constants of each preset. The parameters derived from them depend only on the looks, D and the correlation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ...noise.speckle import Speckle

FIRST_THRESHOLD, THRESHOLD = 3.7, 2.45  # in sigmas; the first is higher, for log speckle's long dark tail
WIENER_SHARE = 0.5  # of the noise's variance: all of it would dim bright points
MOST_LOOKS = 32  # the rules below were measured up to here


class Bm3dStage(NamedTuple):
    """What BM3D does in one round of ADMM. A Wiener stage takes the last round's result as its pilot."""

    rule: Literal["hard", "wiener"]
    step: int  # pixels between reference patches
    group: int  # patches in a group


@dataclass(frozen=True)
class Recipe:
    stages: tuple[Bm3dStage, ...]
    radius: int  # of the search window, beyond a block of reference patches
    likelihood_steps: int
    beta_gain: float
    last_beta_gain: float  # the last likelihood step would otherwise put speckle back
    first_dual_gain: float  # above 1, bright points come back in fewer rounds
    sigma_gain: float
    flat_gain: float  # see `wiener`
    flat_energy: float
    common: float  # see `spectrum_variances`
    contrast_gain: float

    def steps(self, size: int) -> int:
        """The number of likelihood steps. One step of descent is too few for the many channels of a large matrix."""
        return max(self.likelihood_steps, 2 if size > 3 else 1)

    def beta(self, speckle: Speckle) -> float:
        """The penalty β of ADMM, which replaces the paper's 1 + 2/L."""
        return self.beta_gain * (1 + 1.8 / speckle.looks) * speckle.area**0.15

    def sigma(self, speckle: Speckle) -> float:
        """The denoiser's sigma, in units of β^-½."""
        return self.sigma_gain * min(speckle.looks, MOST_LOOKS) ** 0.1

    def flat_boost(self, speckle: Speckle) -> float:
        return self.flat_gain + math.log(speckle.area)

    def contrast_variance(self, speckle: Speckle) -> float:
        """A factor on the noise in every channel but the intensity."""
        return self.contrast_gain * min(speckle.looks, MOST_LOOKS) ** -0.25


_DEFAULT = Recipe(
    stages=(
        Bm3dStage("hard", 8, 8),
        Bm3dStage("wiener", 8, 8),
        Bm3dStage("wiener", 8, 16),
        Bm3dStage("hard", 8, 16),
        Bm3dStage("wiener", 8, 16),
        Bm3dStage("wiener", 5, 16),
    ),
    radius=8,
    likelihood_steps=2,
    beta_gain=1.6,
    last_beta_gain=3.0,
    first_dual_gain=1.6,
    sigma_gain=0.85,
    flat_gain=2.5,
    flat_energy=0.3,
    common=1.25,
    contrast_gain=1.35,
)
RECIPES = {
    "default": _DEFAULT,
    "fast": Recipe(
        stages=(Bm3dStage("hard", 8, 4), Bm3dStage("wiener", 8, 8), Bm3dStage("wiener", 8, 16)),
        radius=4,
        likelihood_steps=1,
        beta_gain=0.8,
        last_beta_gain=6.0,
        first_dual_gain=1.1,
        sigma_gain=0.9,
        flat_gain=3.0,
        flat_energy=0.2,
        common=0.9,
        contrast_gain=2.0,
    ),
    "best": replace(
        _DEFAULT,
        stages=(
            Bm3dStage("hard", 5, 16),
            Bm3dStage("wiener", 5, 16),
            Bm3dStage("wiener", 4, 16),
            Bm3dStage("hard", 4, 32),
            Bm3dStage("wiener", 4, 16),
            Bm3dStage("wiener", 3, 16),
        ),
        radius=12,
        likelihood_steps=3,
        sigma_gain=0.8,
    ),
}
