"""The Fisher information of a pixel about each log channel.

Within ADMM the denoiser sees the likelihood's gradient, whose variance is the Fisher information. The logarithm
makes that constant for intensities. For matrices it still grows with the spread of the eigenvalues: fivefold in
phase at a coherence of 0.98.
"""

from __future__ import annotations

import math

import numpy as np

from ...fields.hermitian.spectral import decompose, pixel_blocks
from ...fields.hermitian.stacks import adjoint, product, squared_modulus, to_stack
from ...runtime.parallel import each
from .start import MAX_CONDITION


def fisher_information(logs: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The information per look at `(planes, pixels)` log matrices, for each column of `directions` and each pixel."""
    units = to_stack(directions.astype(logs.dtype))
    values, vectors = decompose(logs)
    half_gaps = np.clip(np.abs(values[:, None] - values), 1e-3, math.log(MAX_CONDITION)) / 2
    weights = np.square(np.sinh(half_gaps) / half_gaps)

    def along(item: tuple[int, slice]) -> np.ndarray:
        direction, block = item
        turned = product(adjoint(vectors[..., block]), product(units[..., direction, None], vectors[..., block]))
        return (squared_modulus(turned) * weights[..., block]).sum(axis=(0, 1))

    items = [(direction, block) for direction in range(directions.shape[1]) for block in pixel_blocks(logs)]
    return np.concatenate(each(along, items)).reshape(directions.shape[1], -1)
