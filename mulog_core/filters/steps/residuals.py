"""The filter's check of its own work: the ratio of input to result should be pure speckle.

Where the ratio varies more than speckle does, the excess is detail that the filter removed, and a Wiener gain gives it
back. All this is done on cube roots, whose speckle is nearly Gaussian with the variance 1/(9L).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...fields.bounds import at_least, at_most, clipped
from ...fields.hermitian.packing import Layout, scale_powers
from ...fields.neighbourhoods import as_blocks, doubled, halved, tent
from ...noise.tile_noise import TileNoise
from ...runtime.parallel import each

SIGNIFICANT = 4.0  # standard deviations of the energy of speckle in a window
MODEL_ERROR = 1.4  # the speckle of a band may be this much stronger than estimated
WINDOW_PIXELS = 28  # independent pixels under a tent of three blocks of 2×2
ABSENT = np.float32(1e-6)  # the weight of a band where it has no data
TINY = np.float32(1e-30)


def restore_detail(
    result: np.ndarray, observed: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int]
) -> None:
    """Give the powers of `result` back what their ratio to `observed` holds beyond speckle, in place.

    What several bands share comes first, since their mean shows it with less speckle. Coherence is kept.
    """
    shape = result.shape[1:]
    margins = [(0, 0), *((at % 8, -(at + side) % 8) for at, side in zip(origin, shape))]

    def padded(images: np.ndarray) -> np.ndarray:
        """To whole cells of the scene's own grid, so that tiles agree."""
        if images.shape[1:] == (1, 1) and shape != (1, 1):
            return images
        return (
            np.pad(np.broadcast_to(images, (len(images), *shape)), margins, "symmetric") if np.any(margins) else images
        )

    powers, variances = padded(observed[layout.diagonal]), root_variances(padded(noise.looks))
    estimates = at_least(padded(result[layout.diagonal]), 1e-30)
    ratios = np.cbrt(powers / estimates)
    ratios[powers <= 0] = 1  # such a value was clipped, and says nothing of the detail
    gains = np.ones((layout.size, 1, 1), np.float32)
    if layout.size > 1 and not layout.cross_terms:
        weights = 1 / variances if noise.missing is None else ~padded(noise.missing) / variances + ABSENT
        details = _shared_detail(ratios - (1 - variances), np.cbrt(powers), weights, noise)
        if noise.floor.any():  # thermal noise has no texture
            details *= np.square(1 - at_most(padded(noise.floor) / estimates, 1))
        gains = 1 + details
        ratios /= gains

    def restore(band: int) -> None:
        ratio, variance = ratios[band], variances[band % len(variances)]
        share = wiener_gain(np.square(ratio - (1 - variance)) / (MODEL_ERROR * variance), noise)
        ratios[band] = (1 + share * (ratio - 1)) * gains[band]

    each(restore, range(layout.size))
    ratios = at_least(ratios * ratios * ratios, 1e-6)[:, margins[1][0] :, margins[2][0] :][:, : shape[0], : shape[1]]
    result[:] = scale_powers(result, ratios) if layout.cross_terms else result * ratios


def root_variances(looks: np.ndarray) -> np.ndarray:
    """The variance of the cube root of speckle, which is also by how much its mean falls short of 1."""
    return 1 / (9 * np.maximum(looks, np.float32(0.5)))


def wiener_gain(energy: np.ndarray, noise: TileNoise) -> np.ndarray:
    """The share of `energy` that is significantly above that of speckle, which is 1.

    Of the pixel itself and three windows around it, the one with the largest share decides. Sides are multiples of 8.
    """
    area = 1 + 2 * float(np.square(noise.correlation).sum(axis=1).mean())

    def excess(means: Any, pixels: int) -> Any:
        spread = 2 / 9 / max(pixels / area, 1)  # the cube root of χ² is nearly Gaussian too
        return means * np.float32((1 - spread + SIGNIFICANT * spread**0.5) ** -3)

    blocks = halved(at_most(energy, 1 / excess(np.float32(1), 1)))  # a pixel beyond that is given back by itself
    cells = halved(blocks)
    highest = at_least(excess(tent(halved(cells), 1), 16 * WINDOW_PIXELS), 1)
    for means, pixels in ((tent(cells, 1), 4 * WINDOW_PIXELS), (tent(blocks, 1), WINDOW_PIXELS), (energy, 1)):
        highest = np.maximum(doubled(highest), excess(means, pixels))
    return 1 - 1 / (highest * highest * highest)  # which soon reaches the Wiener gain that the threshold withholds


def _shared_detail(residuals: np.ndarray, roots: np.ndarray, weights: np.ndarray, noise: TileNoise) -> np.ndarray:
    """For each band, the part of the mean of the `residuals` that is real. The bands' own scatter gives its noise."""
    count, total = len(residuals), weights.sum(axis=0)
    between = min((float(noise.between_bands.sum()) - count) / (count * (count - 1)), 0.999)
    widening = 1 + (count - 1) * between  # of the mean's variance, by speckle that the bands share
    mean = (weights * residuals).sum(axis=0) / total
    scatter = (weights * np.square(residuals - mean)).sum(axis=0) / ((count - 1) * (1 - between))
    variance = doubled(at_least(tent(halved(scatter), 1, 2), 1)) * (widening / total)
    textured = _texture_share(roots, weights, widening / (1 - between))
    # Squared, since the filter has kept some of that texture already.
    detail = mean * np.maximum(wiener_gain(mean * mean / variance, noise), textured * textured)
    # A band that does not show this detail, such as a flooded date, takes none of it.
    slopes = tent(halved(residuals * detail), 1, 2) / (tent(halved(mean * detail), 1, 2) + TINY)
    return at_least(detail * doubled(clipped(2 * slopes, 0, 1)), -0.9)


def _texture_share(roots: np.ndarray, weights: np.ndarray, widening: float) -> np.ndarray:
    """The share of the finest detail of the bands' mean on which two halves of the bands agree, with no model."""
    steps = np.diff(roots, axis=1, append=roots[:, -1:])
    details = np.diff(steps, axis=2, append=steps[..., -1:]) * weights / (tent(roots, 1) + TINY)
    (first, second), (own, other) = (
        [half.sum(axis=0) for half in np.array_split(part, 2)] for part in (details, weights)
    )
    difference = (first * np.sqrt(other / own) - second * np.sqrt(own / other)) * np.float32(widening**0.5)
    both = np.minimum(own, other) > ABSENT * len(roots)
    total, unshared = (tent(halved(halved(np.abs(image) * both)), 1, 2) for image in (first + second, difference))
    shares = 1 - np.square((unshared + TINY) / (np.maximum(total, unshared) + TINY))
    return as_blocks(shares, 4) * both
