"""The learned estimate of one complex regression coefficient between two channels.

A coefficient needs many looks, so it is estimated on blocks of 2×2 pixels. What is finer comes from three images at
full resolution: the phase of the fringes, the detail of the total power, and a bright pixel's own moments.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...fields.bounds import at_least, at_most, clipped
from ...fields.hermitian.stacks import squared_modulus
from ...fields.neighbourhoods import doubled, enlarged, halved, tent
from ...noise.fringes import find_fringes
from .intensity import LOOKS_RANGE, log_looks
from .networks.problem import GatedSum, Problem, Solver

LEAST_POWER = 1e-9  # of the total
LEAST_RESIDUAL = 1e-6  # of the channel's own power: float32 resolves no less
LONE_FROM = 1.5  # times the power round it, a pixel begins to hold a scatterer of its own
LEAST_DETAIL = 0.02  # the variance under which the total power's detail is taken to explain nothing
MODULUS_NOISE = 0.03  # of a pixel's variance: a modulus that varies less than this holds only noise
TURNING_FROM = 0.1  # of a pixel's variance, in the phase of a coefficient
MEAN_SHARE = 0.03  # of the local mean, which is added to the fringes so that it gives the phase where there are none
MEAN_DOUBT = 4 / 570  # of a pixel's variance: twice the standard error of that mean, squared
_ZERO, _ONE = np.zeros((1, 1), np.float32), np.ones((1, 1), np.float32)


class Pair(NamedTuple):
    """The moments of two channels, divided by the total power: ⟨k₂·k₁*⟩, ⟨|k₁|²⟩ and ⟨|k₂|²⟩."""

    cross: np.ndarray
    regressor: np.ndarray
    response: np.ndarray

    def misfit(self, coefficient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """⟨e·k₁*⟩, which is the likelihood's gradient, and ⟨|e|²⟩, for e = k₂ − `coefficient`·k₁."""
        gradient = self.cross - coefficient * self.regressor
        residual = self.response - (coefficient.conj() * (self.cross + gradient)).real
        return gradient, np.maximum(residual, LEAST_RESIDUAL * self.response)


class Structure(NamedTuple):
    """What the total power tells every regression of a tile.

    Attributes
    ----------
    detail
        From −1 to 1: how much brighter each pixel is than those next to it.
    clutter
        From 0 to 1: the share of each pixel's power that is like that round it.
    looks, guide, lone
        For each block: a pixel's looks, the mean log of the power, and the mean share that is no clutter.
    """

    detail: np.ndarray
    clutter: np.ndarray
    looks: np.ndarray
    guide: np.ndarray
    lone: np.ndarray

    @classmethod
    def of(cls, guide: np.ndarray, looks: np.ndarray) -> Structure:
        """From the log `guide` of the total power."""
        blocks = halved(guide)
        near = tent(blocks, 1)
        detail = guide - enlarged(near)
        clutter = at_most(LONE_FROM * np.exp(at_most(enlarged(tent(near, 2)) - guide, 0)), 1)
        looks = looks if looks.shape[-1] == 1 else halved(looks)
        return cls(detail / np.sqrt(1 + detail * detail), clutter, looks, blocks, 1 - halved(clutter))


class Blocks(NamedTuple):
    """The arguments of `regression_round`: means over blocks of 2×2 pixels."""

    cross: np.ndarray
    regressor: np.ndarray
    response: np.ndarray
    fringes: np.ndarray
    flattened: np.ndarray  # of cross, with the fringes' phase taken off
    detail_cross: np.ndarray  # of detail × cross
    detail_regressor: np.ndarray  # of detail × regressor
    detail_energy: np.ndarray  # of detail² × regressor
    looks: np.ndarray
    guide: np.ndarray
    lone: np.ndarray


class Pixels(NamedTuple):
    """What turns the estimates for blocks into a coefficient for each pixel."""

    cross: np.ndarray
    regressor: np.ndarray
    fringes: np.ndarray
    detail: np.ndarray
    clutter: np.ndarray
    weight: np.ndarray  # the inverse of the regressor's power, with that of the clutter added

    def coefficient(self, estimates: Sequence[Any], enlarge: Callable[[Any], Any] = enlarged) -> Any:
        """From the `estimates` of the sums of `regression_round`. Training calls it with tensors."""
        plain, flattened, slope, fringe_share, own_if_lone, own_if_clutter = estimates
        common = enlarge(plain * (1 - fringe_share)) + enlarge(flattened * fringe_share) * self.fringes
        common = common + enlarge(slope) * self.detail
        own_share = enlarge(own_if_lone) + enlarge(own_if_clutter - own_if_lone) * self.clutter
        return common + (self.cross - common * self.regressor) * (own_share * self.weight)


def prepare(pair: Pair, structure: Structure, correlation: np.ndarray) -> tuple[Blocks, Pixels]:
    """A `pair` at both resolutions."""
    # Rounding and cubic resampling leave coherences above 1.
    squares = squared_modulus(pair.cross) + 1e-30
    excess = np.sqrt(pair.regressor * pair.response / squares)
    cross, regressor, detail = pair.cross * at_most(excess, 1), pair.regressor, structure.detail
    fringes, weighted = find_fringes(cross, correlation), detail * regressor
    fringes += enlarged(MEAN_SHARE * tent(halved(cross), 1, 2, 4))
    power = squared_modulus(fringes) + 1e-30
    fringes *= 1 / np.sqrt(power)
    images = cross, regressor, pair.response, fringes, cross * fringes.conj(), cross * detail, weighted
    means = map(halved, (*images, weighted * detail))
    blocks = Blocks._make([*means, structure.looks, structure.guide, structure.lone])
    # The network takes a smooth phase for a sign of coherence, so it is shown none that noise explains.
    doubt = tent(halved(squares), 1, 2, 4) * (MEAN_SHARE**2 * MEAN_DOUBT * _area(correlation))
    trust = 1 / np.sqrt(1 + doubt / halved(power))
    blocks.fringes[:] *= trust
    fringes *= doubled(trust)
    weight = 1 / (regressor + structure.clutter * enlarged(tent(blocks.regressor, 1) + LEAST_POWER))
    return blocks, Pixels(cross, regressor, fringes, detail, structure.clutter, weight)


def regress(structure: Structure, correlation: np.ndarray, solve: Solver, pair: Pair) -> np.ndarray:
    """The coefficient c of k₂ = c·k₁ + e, for each pixel of `pair`."""
    blocks, pixels = prepare(pair, structure, correlation)
    coefficient = pixels.coefficient(solve("cross", regression_round, blocks, correlation))
    return _with_smooth_modulus(coefficient, pair._replace(cross=pixels.cross), structure.looks / _area(correlation))


def _area(correlation: np.ndarray) -> np.ndarray:
    """The pixels that share one sample of the speckle."""
    return np.prod(1 + 2 * correlation[..., None, None, :2], axis=-1, dtype=np.float32)


def regression_round(*images: np.ndarray) -> Problem:
    """What `Pixels.coefficient` needs, from `Blocks`.

    Given k₁, the likelihood of the coefficient is Gaussian. Each estimate starts from its maximum in a small window,
    and its terms lead to other windows.
    """
    blocks = Blocks(*images)
    pair, weight = Pair(*blocks[:3]), tent(blocks.regressor, 1) + LEAST_POWER
    inverse = 1 / weight
    pilot = tent(pair.cross, 1) * inverse
    gradient, residual = pair.misfit(pilot)
    gradient *= inverse
    spread = tent(residual, 1) + LEAST_POWER
    scale = np.sqrt(spread * inverse)  # the deviation of the coefficient in one look
    sharpness = np.sqrt(clipped(blocks.looks, *LOOKS_RANGE)) / scale
    unit, modulus = 0.3 / sharpness, np.sqrt(squared_modulus(pilot))
    to_coherence = 1 / np.sqrt(modulus * modulus + scale * scale)
    coherence = pilot * to_coherence

    def parts(image: np.ndarray, gain: float) -> tuple[np.ndarray, np.ndarray]:
        """In units of the noise: nearly the same up to 3 of them, and growing as the root beyond."""
        factor = gain * sharpness
        real, imaginary = image.real * factor, image.imag * factor
        factor = 2 / np.sqrt(np.sqrt(16 + real * real + imaginary * imaginary))
        return real * factor, imaginary * factor

    near, near_gradient = tent(pilot, 1), tent(gradient, 1)
    middle = tent(near, 2)
    details = pilot - near, near - middle, middle - tent(middle, 4)
    along, radial = coherence * unit, tent(modulus, 1, 2) - modulus
    offsets = unit + np.complex64(0), unit * np.complex64(1j)
    terms = gradient * 0.3, near_gradient, tent(near_gradient, 2), *details, coherence * radial
    plain = GatedSum(pilot, [*terms, *offsets, along, along * np.complex64(1j)])

    flat = tent(blocks.flattened, 1, 2) * (1 / tent(weight, 2))
    flat_gradient, flat_residual = pair._replace(cross=blocks.flattened).misfit(flat)
    flat_gradient *= inverse
    flat_near = tent(flat_gradient, 1)
    flattened = GatedSum(flat, [flat_near, tent(flat_near, 2), tent(flat, 4) - flat, *offsets])

    energy = tent(blocks.detail_energy, 1) * inverse
    slope = (blocks.detail_cross - pilot * blocks.detail_regressor) * (inverse / (energy + LEAST_DETAIL))
    near_slope, strength = tent(slope, 1), np.sqrt(energy)
    wide_slope = tent(near_slope * energy, 2) * (1 / (tent(energy, 2) + LEAST_DETAIL))
    sloping = GatedSum(_ZERO.astype(np.complex64), [slope * 0.3, near_slope, wide_slope, *offsets])

    log_scale, near_guide = np.log(scale), tent(blocks.guide, 1)
    features = [
        *parts(gradient, 1.5),
        *parts(details[0] + details[1], 4),
        *parts(details[2], 8),
        *parts((near_gradient - details[0]) * coherence.conj(), 6),
        coherence.real,
        coherence.imag,
        2 * np.sqrt(pair.regressor * inverse) - 2,
        2 * np.sqrt(residual / spread) - 2,
        3 * (log_scale - tent(log_scale, 1, 2)),
        3 * (blocks.guide - near_guide),
        2 * (near_guide - tent(near_guide, 2)),
        4 * blocks.lone,
        *parts(flat_gradient, 1.5),
        np.log(1 + squared_modulus(flat * blocks.fringes - pilot) * (3 * sharpness) ** 2),
        2 * np.tanh(3 * np.log((tent(flat_residual, 1) + LEAST_POWER) / spread)),
        2 * squared_modulus(tent(blocks.fringes, 1)) - 1,
        *parts(slope * strength, 2),
        4 * np.sqrt(blocks.detail_energy * inverse),
    ]
    shares = [GatedSum(_ZERO, [_ONE * step]) for step in (1, 1, 0.2)]
    return Problem(features, [log_looks(blocks.looks), modulus * to_coherence], [plain, flattened, sloping, *shares])


def _with_smooth_modulus(coefficient: np.ndarray, pair: Pair, looks: np.ndarray) -> np.ndarray:
    """Smooth the modulus, but for its edges, where the phase turns.

    Fringes force a small window on a complex mean, which the modulus does not need. `looks` are those that a pixel
    adds to a mean, for each block.
    """
    sampled, *parts = (image[::2, ::2].copy() for image in (coefficient, *pair))
    pair = Pair(*parts)

    def mean(image: np.ndarray) -> np.ndarray:
        return tent(image, 1, 2, 4)

    moduli = np.sqrt(squared_modulus(coefficient))
    level = mean(moduli[::2, ::2])
    variance = at_least(mean(squared_modulus(sampled)) - level * level, 0)
    noise = mean(pair.misfit(sampled)[1]) / ((mean(pair.regressor) + LEAST_POWER) * looks) + LEAST_POWER
    turning = at_least(level * level - squared_modulus(mean(sampled)), 0) / noise
    explained = MODULUS_NOISE * turning / (turning + TURNING_FROM) + LEAST_POWER
    share = 1 / (1 + np.square(at_most(variance / noise / explained, 1e6)))
    change = doubled(mean(share * level)) - doubled(mean(share)) * moduli
    return coefficient * (1 + change / (moduli + doubled(0.05 * np.sqrt(noise))))
