"""Preserve the polarimetry and phase of isolated scatterers in a field of matrices, under any filter.

Averaging draws a scatterer's matrix towards that of the clutter, which the code calls `ground`. After whitening by the
clutter's mean matrix, a scatterer with another mechanism stands out far more than it does in total power.
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammainccinv

from ...fields.hermitian.packing import Layout, layout_of, span
from ...fields.hermitian.spectral import decompose, map_eigenvalues, semidefinite
from ...fields.hermitian.stacks import adjoint, hermitian_product, product, to_stack
from ...fields.neighbourhoods import dilation
from ...runtime.parallel import each, spans
from .patches import IN_RING, RADIUS, SIDE, compact_part, find_peaks, is_unrivalled, mirrored, unique_pixels
from .targets import ENERGY_TOLERANCE

PEAK_CONTRAST = 1.5, 2.0  # a + b/L, of the total power over the clutter's
FALSE_ALARMS = 1e-7, 1e-3  # how often pure speckle reaches the whitened power of a peak, and of a member
EDGE_SHARE = 0.1  # of the peak
RIVAL_CONTRAST = 2.5  # a peak that stands out less from its rivals may be texture
GLANCE_STEP = 5  # a first test takes every so many pixels of the ring
MAX_CONDITION = 1e9
BATCH_VALUES = 2**19


def restore_polarimetry(filtered: np.ndarray, observed: np.ndarray, layout: Layout, looks: np.ndarray) -> None:
    """Give each isolated scatterer in `filtered` its mean matrix in `observed`, where that exceeds the clutter.

    `filtered` is changed in place, by one congruence for each scatterer. That keeps it positive definite, and keeps
    what the filter found to differ within the scatterer. `looks` are as in `TileNoise`.
    """
    observed, power = np.ascontiguousarray(observed), span(observed, layout)
    peaks = find_peaks(power, PEAK_CONTRAST[0] + PEAK_CONTRAST[1] / looks[0])
    looks = np.broadcast_to(looks[0], power.shape)[tuple(peaks)]
    chosen = _beyond_speckle(observed, peaks, looks)
    if not chosen.any():
        return
    peaks, looks = peaks[:, chosen], looks[chosen]
    batches = spans(len(looks), max(BATCH_VALUES // (layout.planes * SIDE**2), 1))
    outlines = each(lambda part: _outline(observed, peaks[:, part], looks[part]), batches)
    members, grounds = map(np.concatenate, zip(*outlines))
    pixels, (peak, _, _) = unique_pixels(members, peaks, power.shape)
    if not len(peak):
        return
    kept, owners, counts = np.unique(peak, return_inverse=True, return_counts=True)
    where = (slice(None), *pixels)
    estimates, data = filtered[where].astype(float), semidefinite(observed[where])
    # A pixel that the filter all but removed has only the clutter's polarimetry left.
    estimates += data * np.clip(1 - span(estimates, layout) / power[tuple(pixels)], 0, 1) ** 3
    found, given = (np.array([np.bincount(owners, row) / counts for row in of]) for of in (estimates, data))

    # In whitened terms, the congruence is the same in any basis and for any gains of the channels.
    whiten, unwhiten = (to_stack(_raised(grounds[kept].T, exponent)) for exponent in (-0.5, 0.5))
    wanted = _over_ground(_congruent(whiten, given), counts * looks[kept])
    limits = span(given, layout) / ENERGY_TOLERANCE, span(given, layout) * ENERGY_TOLERANCE
    wanted *= np.clip(span(found, layout), *limits) / span(_congruent(unwhiten, wanted), layout)
    there, back = to_stack(_raised(_congruent(whiten, found), -0.5)), to_stack(_raised(wanted, 0.5))
    change = product(product(unwhiten, back), product(there, whiten))
    filtered[where] = _congruent(change[..., owners], estimates)


def _beyond_speckle(observed: np.ndarray, peaks: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """Which `peaks` are too bright to be speckle, after whitening by a few pixels of their clutter ring."""
    ring = np.array(np.nonzero(IN_RING))[:, ::GLANCE_STEP, None] - RADIUS
    rows, columns = mirrored(peaks[:, None] + ring, observed.shape[1:])
    grounds = np.array([plane[rows, columns].mean(axis=0, dtype=float) for plane in observed])
    heights = (_whitening_weights(grounds) * observed[(slice(None), *peaks)]).sum(axis=0)
    return heights > _reach(looks * layout_of(observed).size, FALSE_ALARMS[0])


def _outline(observed: np.ndarray, peaks: np.ndarray, looks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mask of each peak's scatterer, empty unless it is isolated, and the `(n, planes)` mean of its clutter."""
    layout = layout_of(observed)
    rows, columns = mirrored(peaks[..., None] + np.arange(-RADIUS, RADIUS + 1), observed.shape[1:])
    patches = observed.reshape(len(observed), -1).take(rows[:, :, None] * observed.shape[2] + columns[:, None], axis=1)
    grounds = patches[..., IN_RING].mean(axis=-1, dtype=float)
    whitened = np.einsum("pn,pnij->nij", _whitening_weights(grounds), patches)
    height = whitened[:, RADIUS, RADIUS, None, None]
    edge = _reach(looks * layout.size, FALSE_ALARMS[1])[:, None, None]
    members = compact_part((whitened > np.maximum(edge, EDGE_SHARE * height)) & (span(patches, layout) > 0))
    return members & is_unrivalled(whitened, dilation(members, 3), RIVAL_CONTRAST), grounds.T


def _whitening_weights(grounds: np.ndarray) -> np.ndarray:
    """For `(D², n)` planes G, the weights on the planes of any C whose sum is tr(G⁻¹·C)/D."""
    layout = layout_of(grounds)
    return _raised(grounds, -1) * layout.multiplicity[:, None] / layout.size


def _reach(looks: np.ndarray, chance: float) -> np.ndarray:
    """The power, over its mean, that speckle of so many looks exceeds with this `chance`."""
    levels, index = np.unique(np.round(np.log(looks), 2), return_inverse=True)
    return (gammainccinv(np.exp(levels), chance) / np.exp(levels))[index]


def _over_ground(whitened: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """Set to 1, the clutter's value, each eigenvalue of the `whitened` means that speckle of these `looks` explains."""
    values, vectors = decompose(whitened)
    reach = (1 + np.sqrt((len(values) - 1) / looks)) ** 2  # the Marchenko-Pastur bound, for all but the largest
    shares = np.where(values == values.max(axis=0), 1, np.clip(2 * values / reach - 1, 0, 1))
    return hermitian_product(vectors * (1 + shares * np.maximum(values - 1, 0)), adjoint(vectors))


def _raised(planes: np.ndarray, exponent: float) -> np.ndarray:
    """A power of `(D², n)` planes, whose least eigenvalues are first raised to a positive floor."""
    return map_eigenvalues(
        planes, lambda values: np.maximum(values, np.abs(values).max(axis=0) / MAX_CONDITION + 1e-30) ** exponent
    )


def _congruent(stack: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """The planes of A·C·A*, for each A of `stack` and C of `planes`."""
    return hermitian_product(product(stack, to_stack(planes)), adjoint(stack))
