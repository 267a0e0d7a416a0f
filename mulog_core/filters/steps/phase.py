"""The phase of ground with little coherence.

There, a filter that keeps edges has too few samples, and its phase stays close to random. Fringes run on across a
river or a wood, so the peaks of the interferogram's local spectrum know it better.
"""

from __future__ import annotations

import numpy as np

from ...fields.hermitian.packing import Layout
from ...fields.hermitian.stacks import is_positive_definite
from ...fields.neighbourhoods import enlarged, halved
from ...fields.windows import Window, padded, whole_cells
from ...noise.fringes import STEP, find_fringes
from ...noise.tile_noise import TileNoise
from ...runtime.parallel import each, spans

OWN_FROM, BORROWED_UNDER = 0.36, 0.2  # coherences, in one look
STRIP_VALUES = 2**17
BORROWED_WEIGHT = 8.0
KEPT_EIGENVALUE = 0.3  # no eigenvalue of a matrix falls below this share of what it was


def borrow_phase(
    filtered: np.ndarray, data: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int]
) -> None:
    """Turn weak cross terms of the `filtered` planes towards the fringes of `data` round them, in place.

    Their modulus is kept. In a larger matrix, a term is only turned if one of its channels is coherent with no
    other, since those others would tie its phase. `origin` is the tile's corner on the reduced grid.
    """
    inverses = np.empty((layout.size, *filtered.shape[1:]), np.float32)
    weak, looks = np.empty_like(inverses), np.broadcast_to(np.maximum(noise.looks[0], 1), filtered.shape[1:])
    strips = spans(filtered.shape[1], max(STRIP_VALUES // filtered[:, 0].size, 1))
    frame = whole_cells(origin, data.shape[1:], STEP)  # all tiles share their windows
    inner = Window(0, 0, *data.shape[1:]).relative_to(frame)

    def judge(rows: slice) -> None:
        inverses[:, rows], weak[:, rows] = _weakness(filtered[:, rows], layout, looks[rows])

    def find(pair: tuple[int, int]) -> np.ndarray | None:
        i, j = pair
        if not (weak[i].any() or weak[j].any()):
            return None
        real, imaginary = halved(padded(np.clip(data[layout.term(i, j)] * (inverses[i] * inverses[j]), -5, 5), frame))
        cells = find_fringes(real + np.complex64(1j) * imaginary, noise.correlation[0], cell=2)
        return inner.of(enlarged(np.array([cells.real, cells.imag]))) if cells.any() else None

    each(judge, strips)
    found = {pair: image for pair, image in zip(layout.pairs, each(find, layout.pairs)) if image is not None}

    def turn(rows: slice) -> None:
        planes, changes = filtered[:, rows], np.zeros_like(filtered[:, rows])
        changed = np.zeros(planes.shape[1:], bool)
        for (i, j), image in found.items():
            fringes = image[:, rows]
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
