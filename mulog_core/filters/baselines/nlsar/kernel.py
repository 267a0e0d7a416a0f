"""The kernel that turns the dissimilarity of two patches into a weight, learned from homogeneous speckle.

With F the dissimilarity's distribution there, and G that of χ² with 49 degrees of freedom, the weight is
exp(−|G⁻¹(F(Δ))/49 − 1| / h). So the weights follow one law for any looks, matrix size, patch size and scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ....fields.hermitian.packing import pack
from ....runtime.parallel import each
from ....simulate.speckle import MAX_CORRELATION, simulate
from .dissimilarity import PATCH_SIZES, SCALES, Dissimilarity, patch_sums, preestimate

FREEDOM, BANDWIDTH = 49, 1 / 3
QUANTILES = 1024  # F is resolved to one in so many; a patch beyond the last of them has no weight
TABLE_STEPS = 32  # for the mean dissimilarity of two pixels
SIMULATED_SIDES = 64, 192
PAIRINGS, EVERY = 24, 7  # the simulated scene is compared with itself at so many shifts, at every so many pixels
LOOKS_RATIOS = 2.0 ** np.arange(-4, 4.5, 0.5)


@dataclass(frozen=True, eq=False)
class Kernel:
    """The weights at one scale.

    Attributes
    ----------
    looks, means
        The mean dissimilarity of two pixels of one covariance, at ascending looks.
    tables
        For each patch size, the weight by the patch's dissimilarity, in units of 1/`TABLE_STEPS` of that mean.
        The last entry is 0.
    """

    scale: int
    looks: np.ndarray
    means: np.ndarray
    tables: tuple[np.ndarray, ...]

    def gain(self, looks: np.ndarray) -> np.ndarray:
        """What brings the dissimilarity of pixels with these `looks` to the units of the tables."""
        return (TABLE_STEPS / np.exp(np.interp(np.log(looks), np.log(self.looks), np.log(self.means)))).astype("f4")


def learn_kernels(size: int, looks: float, correlation: tuple[float, float], looks_vary: bool) -> tuple[Kernel, ...]:
    """One kernel for each of `SCALES`, for `size`×`size` matrices whose neighbours' speckle has this `correlation`."""
    side = max(SIMULATED_SIDES[1] // math.isqrt(size), SIMULATED_SIDES[0])
    ladder = looks * LOOKS_RATIOS if looks_vary else np.array([looks])

    def means_at(other: float) -> list[float]:
        scene = homogeneous_speckle(size, other, correlation, side)
        return [float(np.mean(_dissimilarities(scene, other, scale, 2))) for scale in SCALES]

    means = np.transpose(each(means_at, ladder)) if looks_vary else None
    scene = homogeneous_speckle(size, looks, correlation, side)

    def learn(index: int) -> Kernel:
        pixels = _dissimilarities(scene, looks, SCALES[index], PAIRINGS)
        mean = pixels.mean(keepdims=True)
        tables = tuple(_table(sums[::EVERY]) for sums in patch_sums(pixels * (TABLE_STEPS / mean), side))
        found = mean if means is None else np.where(LOOKS_RATIOS == 1, mean, means[index])
        return Kernel(SCALES[index], ladder, found, tables)

    return tuple(each(learn, range(len(SCALES))))


def homogeneous_speckle(size: int, looks: float, correlation: tuple[float, float], side: int) -> np.ndarray:
    """`(size², side, side)` planes of speckle on the identity, for any equivalent `looks`."""
    truth = np.broadcast_to(np.eye(size, dtype=np.float32), (side, side, size, size))

    def draw(count: float, seed: int) -> np.ndarray:
        return pack(simulate(truth, count, np.clip(correlation, 0, MAX_CORRELATION).tolist(), seed))

    if looks > size - 1:
        return draw(looks, 0)
    # No Wishart law has a fraction of a look here. Whole looks and one weaker look have the same variance.
    looks = max(looks, 1)
    whole = math.floor(looks)
    weak = whole * (looks - whole) / (whole + math.sqrt(whole * looks * (whole + 1 - looks)))
    return (whole * draw(whole, 0) + weak * draw(1, 1)) / (whole + weak)


def _dissimilarities(scene: np.ndarray, looks: float, scale: int, pairings: int) -> np.ndarray:
    """Between the scene and itself, shifted so far that no two patches overlap: flat images, end to end."""
    side = scene.shape[1]
    flat = preestimate(scene, np.ones((side, side), bool), looks, scale).reshape(len(scene), -1)
    dissimilarity, pixels = Dissimilarity(np.tile(flat, 2)), side * side
    shifts = np.linspace(2 * PATCH_SIZES[-1] * side, pixels / 2, pairings).astype(int)
    shifts += np.random.default_rng(0).integers(side, size=pairings)
    return np.concatenate([dissimilarity.between(slice(pixels), slice(at, at + pixels)) for at in shifts])


def _table(samples: np.ndarray) -> np.ndarray:
    counts = np.bincount(np.maximum(samples, 0).astype(np.intp))
    shares = (np.cumsum(counts) - counts / 2) / len(samples)
    quantiles = chdtri(FREEDOM, 1 - shares[shares < 1 - 1 / QUANTILES])
    return np.append(np.exp(-np.abs(quantiles / FREEDOM - 1) / BANDWIDTH), 0).astype(np.float32)
