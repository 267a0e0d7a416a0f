"""The likelihood step (equation 42): per pixel, minimise β/2·‖x − a‖² + L·tr(Ω(x) + C·exp(−Ω(x)))."""

from __future__ import annotations

import numpy as np

from ...fields.hermitian.linear import mix
from ...fields.hermitian.spectral import decompose, pixel_blocks
from ...fields.hermitian.stacks import adjoint, hermitian_product, product, to_stack
from ...runtime.parallel import each
from .channels import Channels

MAX_STEP = 2.0  # in the norm of the log matrix; beyond it, the quadratic model fails
MAX_PULL = 1e8  # keeps the products below finite in float32
LOG_RANGE = 40.0


def likelihood_step(
    start: np.ndarray,
    anchor: np.ndarray,
    data: np.ndarray,
    channels: Channels,
    looks: np.ndarray | float,
    beta: np.ndarray,
    steps: int,
) -> np.ndarray:
    """Minimise for each pixel of balanced `data`. All arrays are `(planes, ...)`, or broadcast to that.

    Matrices take `steps` steps from `start`, and `beta` may differ by channel. Intensities get the exact minimiser,
    and their `looks` and `beta` may differ by band.
    """
    shape = anchor.shape
    if not channels.layout.cross_terms:  # the basis is a rotation times one scale, so the bands separate
        beta = beta / (looks * np.float32(np.square(channels.basis[:, 0]).sum()))
    beta, looks = np.broadcast_to(beta, shape), np.broadcast_to(np.asarray(looks, np.float32), shape)[0].reshape(-1)
    start, anchor, data, beta = (planes.reshape(len(planes), -1) for planes in (start, anchor, data, beta))
    result = np.empty_like(anchor)

    def run(block: slice) -> None:
        if channels.layout.cross_terms:
            result[:, block] = _descend(
                start[:, block], anchor[:, block], data[:, block], channels, looks[block], beta[:, block], steps
            )
        else:
            logs = intensity_step(channels.to_logs(anchor[:, block]), data[:, block], 1 / beta[:, block])
            result[:, block] = channels.from_logs(logs)

    each(run, pixel_blocks(anchor))
    return result.reshape(shape)


def intensity_step(anchor: np.ndarray, intensity: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
    """Minimise (x − anchor)²/2 + weight·(x + intensity·exp(−x)) (equation 14).

    With w = x − anchor + weight, that is w + log w = t. Newton's method on this form cannot overflow, and two
    steps from Winitzki's approximation of Lambert's W reach float32's precision.
    """
    t = np.clip(np.log((intensity + 1e-30) * weight) + weight - anchor, -14, np.inf)
    capped = np.clip(t, -14, 15)
    softplus = np.log(1 + np.exp(capped)) + (t - capped)
    w = softplus * (1 - np.log(1 + softplus) / (2 + softplus))
    for _ in range(2):
        w *= (1 + t - np.log(w)) / (1 + w)
    return anchor - weight + w


def _descend(
    x: np.ndarray,
    anchor: np.ndarray,
    data: np.ndarray,
    channels: Channels,
    looks: np.ndarray,
    beta: np.ndarray,
    steps: int,
) -> np.ndarray:
    """Steepest descent, with each step's length set by the curvature along it."""
    layout, covariance = channels.layout, to_stack(data)
    counts = layout.multiplicity[:, None]
    to_channels = channels.basis.T * layout.multiplicity
    identity = 2 - counts
    for _ in range(steps):
        pull = pull_of_data(channels.to_logs(x), covariance)
        gradient = beta * (x - anchor) + looks * mix(to_channels, identity - pull)
        length = np.sqrt(np.square(gradient).sum(axis=0)) + 1e-12
        gradient /= length
        direction = mix(channels.basis, gradient)
        stack = to_stack(direction)
        curvature = (beta * np.square(gradient)).sum(axis=0) + 1e-12
        curvature += looks * np.maximum((hermitian_product(stack, stack) * pull * counts).sum(axis=0), 0)
        longest = MAX_STEP / (np.sqrt((np.square(direction) * counts).sum(axis=0)) + 1e-12)
        x = x - gradient * np.minimum(length / curvature, longest)
    return x


def pull_of_data(logs: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The integral of equation 43, in closed form: in the eigenbasis it scales C by divided differences of exp."""
    values, vectors = decompose(logs)
    values = np.clip(values, -LOG_RANGE, LOG_RANGE)
    gaps = np.maximum(np.abs(values[:, None] - values), 1e-6)
    inverses = np.exp(-values)
    inverses *= MAX_PULL / np.maximum(np.abs(np.trace(covariance).real) * inverses.max(axis=0), MAX_PULL)
    differences = np.maximum(inverses[:, None], inverses) * (-np.expm1(-gaps) / gaps)
    back = adjoint(vectors)
    return hermitian_product(product(vectors, product(back, product(covariance, vectors)) * differences), back)
