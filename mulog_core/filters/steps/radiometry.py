"""Keeping power where it is: the local mean, and the noise floor."""

from __future__ import annotations

import numpy as np

from ...fields.cells import block_sums
from ...fields.hermitian.packing import Layout, amplitude_products
from ...fields.hermitian.spectral import map_eigenvalues
from ...fields.hermitian.stacks import is_positive_definite
from ...fields.neighbourhoods import as_blocks, halved, smooth, tent
from ...runtime.parallel import each

CELL, MEAN_CELLS = 4, 13  # the local mean is taken under a tent of this many cells of this many pixels
ENERGY_SHARE = 0.8  # all of it would also put back all the speckle of a lone bright pixel
LEAST_SIGNAL = 0.03  # of the noise floor: no filter can tell less than this from nothing
LEAST_EIGENVALUE = 1e-3  # of a matrix with unit powers


def match_local_mean(estimate: np.ndarray, data: np.ndarray, layout: Layout) -> None:
    """Scale each power of the `estimate` planes to the local mean of `data`, in place. Coherence is kept.

    A maximum-likelihood fit that follows the speckle even slightly comes out dark, by up to 0.3 dB in texture.
    """

    def gain(plane: int) -> np.ndarray:
        blocks = [halved(_in_whole_cells(part[plane])) for part in (estimate, data)]
        level = tent(blocks[0], 1, 2)  # or the brightest pixel would decide alone
        found, wanted = (_spread(block_sums(part / level, CELL // 2, CELL // 2)) for part in blocks)
        return np.clip(wanted / found, 0.5, 2)

    def scale(channels: tuple[int, int]) -> None:
        i, j = channels
        planes = layout.index(i, i) if i == j else layout.term(i, j)
        estimate[planes] *= _on_pixels(np.sqrt(gains[i] * gains[j]), estimate.shape[1:])

    gains = each(gain, layout.diagonal)
    each(scale, [*((i, i) for i in range(layout.size)), *layout.pairs])


def match_local_energy(estimate: np.ndarray, data: np.ndarray) -> None:
    """Give bands of intensities most of the energy that they lack against `data`, in place.

    Joint filtering draws a date's strong scatterers to their usual level, and a town's mean is mostly theirs. The
    shortfall goes to the pixels above the local mean, and most to the brightest, so plain ground is not touched.
    """

    def correct(band: int) -> None:
        unit = estimate[band].max()
        powers = estimate[band] / unit + np.float32(1e-15)
        gains = _wide_sums(data[band] / unit - powers) / _wide_sums(powers * powers) * ENERGY_SHARE
        excess = np.maximum(powers - _on_pixels(_wide_sums(powers) / CELL**2, powers.shape), 0)
        excess *= _on_pixels(gains, powers.shape)
        estimate[band] *= np.clip(excess + 1, 0.6, 1.6, out=excess)

    each(correct, range(len(estimate)))


def _on_pixels(cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return as_blocks(cells, CELL)[: shape[0], : shape[1]]


def _wide_sums(image: np.ndarray) -> np.ndarray:
    return _spread(block_sums(_in_whole_cells(image), CELL, CELL))


def _in_whole_cells(image: np.ndarray) -> np.ndarray:
    widths = [(0, -side % CELL) for side in image.shape]
    return np.pad(image, widths) if np.any(widths) else image


def _spread(cells: np.ndarray) -> np.ndarray:
    return smooth(cells, np.bartlett(MEAN_CELLS)[1:-1].tolist())


def subtract_floor(planes: np.ndarray, floors: np.ndarray, layout: Layout) -> None:
    """Take `(powers, rows, columns)` `floors` off the powers of filtered `planes`, in place.

    Powers stay positive, so that decibels can hold them, and matrices stay positive definite.
    """
    for plane, floor in zip(layout.diagonal, floors):
        if floor.any():
            np.maximum(planes[plane] - floor, LEAST_SIGNAL * floor, out=planes[plane])
    if not layout.cross_terms:
        return
    indefinite = ~is_positive_definite(planes, LEAST_EIGENVALUE / 2)
    pixels = planes[:, indefinite].astype(float)
    scales = amplitude_products(pixels, layout)
    mended = map_eigenvalues(pixels / scales, lambda values: np.maximum(values, LEAST_EIGENVALUE))
    planes[:, indefinite] = mended * scales / amplitude_products(mended, layout)
