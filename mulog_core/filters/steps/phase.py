"""The phase of ground with little coherence.

There, a filter that keeps edges has too few samples, and its phase stays close to random. Fringes run on across a
river or a wood, so the peaks of the interferogram's local spectrum know it better.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...fields.cells import block_sums
from ...fields.hermitian.packing import Layout
from ...fields.hermitian.stacks import is_positive_definite, squared_modulus
from ...runtime.parallel import each, spans

OWN_FROM, BORROWED_UNDER = 0.36, 0.2  # coherences, in one look
STEP = 8  # between the spectra's windows, in cells of 2×2 pixels; a window is twice as wide
PEAK_FROM = 7.0  # times the median of the spectrum: noise alone gets there in one bin of 128
EVIDENT = 7.5, 9.5  # its highest peak over its mean: noise alone gets there in one window of 8, and of 50
STRIP_VALUES = 2**17
BORROWED_WEIGHT = 8.0
KEPT_EIGENVALUE = 0.3  # no eigenvalue of a matrix falls below this share of what it was
TAPER = np.sin(np.pi * (np.arange(2 * STEP) + 0.5) / (2 * STEP)).astype(np.float32)


def borrow_phase(
    filtered: np.ndarray, data: np.ndarray, layout: Layout, looks: np.ndarray, origin: tuple[int, int]
) -> None:
    """Turn weak cross terms of the `filtered` planes towards the fringes of `data` round them, in place.

    Their modulus is kept. In a larger matrix, a term is only turned if one of its channels is coherent with no
    other, since those others would tie its phase. `origin` is the tile's corner on the reduced grid.
    """
    inverses = np.empty((layout.size, *filtered.shape[1:]), np.float32)
    weak, looks = np.empty_like(inverses), np.broadcast_to(np.maximum(looks[0], 1), filtered.shape[1:])
    strips = spans(filtered.shape[1], max(STRIP_VALUES // filtered[:, 0].size, 1))

    def judge(rows: slice) -> None:
        inverses[:, rows], weak[:, rows] = _weakness(filtered[:, rows], layout, looks[rows])

    def find(pair: tuple[int, int]) -> np.ndarray | None:
        i, j = pair
        if not (weak[i].any() or weak[j].any()):
            return None
        return _fringes(data[layout.term(i, j)] * (inverses[i] * inverses[j]), origin)

    each(judge, strips)
    found = {pair: cells for pair, cells in zip(layout.pairs, each(find, layout.pairs)) if cells is not None}
    leads = _leads(origin)

    def turn(rows: slice) -> None:
        planes, changes = filtered[:, rows], np.zeros_like(filtered[:, rows])
        changed = np.zeros(planes.shape[1:], bool)
        for (i, j), cells in found.items():
            fringes = _on_pixels(cells, leads[0] + rows.start, leads[1], planes.shape[1:])
            weights = np.square(np.maximum(weak[i, rows], weak[j, rows])) * fringes.any(axis=0)
            if weights.any():
                term, scale = layout.term(i, j), inverses[i, rows] * inverses[j, rows]
                own = planes[term] * scale
                turned = own + BORROWED_WEIGHT * weights * fringes
                turned *= np.sqrt(np.square(own).sum(axis=0) / (np.square(turned).sum(axis=0) + np.float32(1e-30)))
                changes[term] = (turned - own) / scale * (weights > 0)
                changed |= weights > 0
        if layout.size > 2 and changed.any():  # the modulus alone decides whether a 2×2 matrix is positive definite
            trial = (planes + changes / np.float32(1 - KEPT_EIGENVALUE)).reshape(len(planes), -1)
            changed[changed] = is_positive_definite(trial.compress(changed.ravel(), axis=1))
            changes *= changed
        planes += changes

    if found:
        each(turn, strips)


def _weakness(planes: np.ndarray, layout: Layout, looks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each channel: the inverse of its amplitude; and, from 0 to 1, how little it is coherent with any other."""
    inverses = 1 / np.sqrt(np.maximum(planes[layout.diagonal], 1e-36))
    strongest = np.zeros_like(inverses)
    for i, j in layout.pairs:
        squared = np.square(planes[layout.term(i, j)] * (inverses[i] * inverses[j])).sum(axis=0)
        for channel in (i, j):
            np.maximum(strongest[channel], squared, out=strongest[channel])
    strongest = np.sqrt(strongest * looks)  # with more looks, a weaker coherence has a phase of its own
    return inverses, np.clip((OWN_FROM - strongest) / np.float32(OWN_FROM - BORROWED_UNDER), 0, 1)


def _leads(origin: tuple[int, int]) -> list[int]:
    """The rows and columns before a tile at which its cells start, so that all tiles share their windows."""
    return [2 * STEP + at % (2 * STEP) for at in origin]


def _fringes(parts: np.ndarray, origin: tuple[int, int]) -> np.ndarray | None:
    """The real and imaginary `parts` of a coherence image, in cells, with only the peaks of its local spectra.

    None if no spectrum has a peak. `parts` is overwritten.
    """
    widths = [(lead, 2 * STEP + -(lead + side) % (2 * STEP)) for lead, side in zip(_leads(origin), parts.shape[1:])]
    real, imaginary = block_sums(np.pad(np.clip(parts, -5, 5, out=parts), [(0, 0), *widths]), 2, 2) / 4
    cells, taper = real + np.complex64(1j) * imaginary, np.outer(TAPER, TAPER)
    spectra = fft.fft2(sliding_window_view(cells, taper.shape)[::STEP, ::STEP] * taper, overwrite_x=True)
    power = squared_modulus(spectra)
    heights = power.max(axis=(2, 3)) / (power.mean(axis=(2, 3)) + np.float32(1e-20))
    high, wide = np.nonzero(heights > EVIDENT[0])
    if not len(high):
        return None
    power, evidence = power[high, wide], np.interp(heights[high, wide], EVIDENT, (0, 1)).astype(np.float32)
    limits = PEAK_FROM * np.median(power[:, ::2, ::2], axis=(1, 2), keepdims=True)
    gains = np.maximum(1 - limits / (power + np.float32(1e-20)), 0) * evidence[:, None, None]
    windows = fft.ifft2(spectra[high, wide] * gains, overwrite_x=True) * taper
    total = np.zeros((len(heights) + 1, STEP, heights.shape[1] + 1, STEP), np.complex64)
    for down, right in np.ndindex(2, 2):
        total[high + down, :, wide + right] += windows.reshape(-1, 2, STEP, 2, STEP)[:, down, :, right]
    return np.array([total.real, total.imag]).reshape(2, *cells.shape)


def _on_pixels(cells: np.ndarray, top: int, left: int, shape: tuple[int, ...]) -> np.ndarray:
    """`(2, *shape)`: `cells` bilinearly at the pixels from row `top` and column `left` on, which are not the first."""
    cells = cells[:, top // 2 - 1 : (top + shape[0]) // 2 + 2]
    wide = np.empty((*cells.shape[:2], cells.shape[2] - 2, 2), np.float32)
    for side, others in enumerate((cells[..., :-2], cells[..., 2:])):
        wide[..., side] = 3 * cells[..., 1:-1] + others
    wide = wide.reshape(*cells.shape[:2], -1)[..., left - 2 : left - 2 + shape[1]] / 16
    fine = np.stack([3 * wide[:, 1:-1] + others for others in (wide[:, :-2], wide[:, 2:])], axis=2)
    return fine.reshape(2, -1, shape[1])[:, top % 2 : top % 2 + shape[0]]
