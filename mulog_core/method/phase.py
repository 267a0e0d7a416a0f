"""The phase of ground with little coherence.

There, a filter that keeps edges has too few samples, and its phase stays close to random. Fringes run on across a
river or a wood, so the peaks of the interferogram's local spectrum know it better.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..hermitian.packing import Layout
from ..hermitian.stacks import is_positive_definite, squared_modulus
from ..parallel import each
from ..speckle.cells import block_sums
from ..speckle.maps import interpolate

OWN_FROM, BORROWED_UNDER = 0.36, 0.2  # coherences, in one look
STEP = 8  # between the spectra's windows, in cells of 2×2 pixels; a window is twice as wide
PEAK_FROM = 7.0  # times the median of the spectrum: noise alone gets there in one bin of 128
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
    inverses = 1 / np.sqrt(np.maximum(filtered[layout.diagonal], 1e-36))
    strongest = np.zeros_like(inverses)
    for i, j in layout.pairs:
        coherence = np.hypot(*(filtered[layout.term(i, j)] * inverses[i] * inverses[j]))
        strongest[[i, j]] = np.maximum(strongest[[i, j]], coherence)
    strongest *= np.sqrt(np.maximum(looks, 1))  # with more looks, a weaker coherence has a phase of its own
    weak = np.clip((OWN_FROM - strongest) / np.float32(OWN_FROM - BORROWED_UNDER), 0, 1)
    changes = np.zeros_like(filtered)

    def turn(pair: tuple[int, int]) -> None:
        term, (i, j) = layout.term(*pair), pair
        share, scale = np.maximum(weak[i], weak[j]), inverses[i] * inverses[j]
        if share.any():
            own = filtered[term] * scale
            turned = own + BORROWED_WEIGHT * share**2 * _fringes(data[term] * scale, origin)
            changes[term] = (turned * (np.hypot(*own) / (np.hypot(*turned) + 1e-20)) - own) / scale * (share > 0)

    each(turn, layout.pairs)
    if layout.size > 2:  # the modulus alone decides whether a 2×2 matrix is positive definite
        changed = changes.any(axis=0)
        trial = filtered[:, changed] + changes[:, changed] / np.float32(1 - KEPT_EIGENVALUE)
        changes[:, changed] *= is_positive_definite(trial)
    filtered += changes


def _fringes(parts: np.ndarray, origin: tuple[int, int]) -> np.ndarray:
    """The real and imaginary `parts` of a coherence image, with only the peaks of its local spectra."""
    leads = [2 * STEP + at % (2 * STEP) for at in origin]  # all tiles of a scene share their windows
    widths = [(lead, 2 * STEP + -(lead + side) % (2 * STEP)) for lead, side in zip(leads, parts.shape[1:])]
    real, imaginary = block_sums(np.pad(np.clip(parts, -5, 5), [(0, 0), *widths]), 2, 2) / 4
    cells, taper = real + np.complex64(1j) * imaginary, np.outer(TAPER, TAPER)
    spectra = fft.fft2(sliding_window_view(cells, taper.shape)[::STEP, ::STEP] * taper)
    power = squared_modulus(spectra)
    limits = PEAK_FROM * np.median(power[..., ::2, ::2], axis=(2, 3), keepdims=True)
    spectra *= np.maximum(1 - limits / (power + np.float32(1e-20)), 0)
    windows = fft.ifft2(spectra, overwrite_x=True) * taper
    high, wide = windows.shape[:2]
    total = np.zeros((high + 1, STEP, wide + 1, STEP), np.complex64)
    for down, right in np.ndindex(2, 2):
        quarter = windows[..., down * STEP : (down + 1) * STEP, right * STEP : (right + 1) * STEP]
        total[down : down + high, :, right : right + wide] += quarter.swapaxes(1, 2)
    total = total.reshape(cells.shape)
    centres = ((np.arange(side) + lead - 0.5) / 2 for lead, side in zip(leads, parts.shape[1:]))
    return interpolate(np.array([total.real, total.imag]), *centres)
