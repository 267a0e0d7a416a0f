"""Phase, coherence and reflectivity of a stack of passes.

Element (i, j) of the matrix is channel i times the conjugate of channel j. So the phase of the pair
(i, j) is the phase of i minus the phase of j.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..fields.hermitian.packing import Layout, layout_of, span


def _cross_term(planes: np.ndarray, i: int, j: int) -> tuple[np.ndarray, np.ndarray]:
    plane = layout_of(planes).index(min(i, j), max(i, j))
    return planes[plane], planes[plane + 1] if i < j else -planes[plane + 1]


def phase(planes: np.ndarray, pairs: Sequence[tuple[int, int]], min_coherence: float = 0) -> np.ndarray:
    """Compute arg C_ij for each pair of channels (i, j): `(pairs, rows, columns)` in radians from −π to π.

    It is NaN where the pair's coherence is below `min_coherence`.
    """
    angles = np.stack([np.arctan2(*reversed(_cross_term(planes, i, j))) for i, j in pairs])
    if min_coherence:
        angles[coherence(planes, pairs) < min_coherence] = np.nan
    return angles


def coherence(planes: np.ndarray, pairs: Sequence[tuple[int, int]]) -> np.ndarray:
    """Compute |C_ij| / √(C_ii·C_jj) for each pair: `(pairs, rows, columns)` from 0 to 1; 0 where there is no power."""
    amplitudes = np.sqrt(np.maximum(planes[layout_of(planes).diagonal], 0))
    moduli = np.stack([np.hypot(*_cross_term(planes, i, j)) for i, j in pairs])
    bounds = np.stack([amplitudes[i] * amplitudes[j] for i, j in pairs])
    return np.minimum(moduli, bounds) / np.where(bounds == 0, 1, bounds)


def reflectivity(planes: np.ndarray, layout: Layout, passes: int) -> np.ndarray:
    """Compute trace(C) / passes, the mean total power of one pass: `(1, rows, columns)` in linear power."""
    return span(planes, layout)[None] / passes


def shift_phase(planes: np.ndarray, angles: np.ndarray, passes: Sequence[Sequence[int]] = ()) -> np.ndarray:
    """Add `angles[k - 1]` to the phase between the first pass and pass k, and adjust the other pairs to match.

    `passes` lists the channels of each pass. By default they come pass by pass.
    """
    layout = layout_of(planes)
    groups = passes or np.arange(layout.size).reshape(len(angles) + 1, -1).tolist()
    pass_of = {channel: number for number, channels in enumerate(groups) for channel in channels}
    turns = [1, *np.exp(1j * angles).astype(np.complex64)]
    shifted = planes.copy()
    for i, j in layout.pairs:
        if pass_of[i] != pass_of[j]:
            plane = layout.index(i, j)
            term = (planes[plane] + 1j * planes[plane + 1]) * turns[pass_of[j]] * np.conj(turns[pass_of[i]])
            shifted[plane], shifted[plane + 1] = term.real, term.imag
    return shifted
