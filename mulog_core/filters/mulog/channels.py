"""Log channels (equation 33): real images with uncorrelated content and noise of about unit variance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import polygamma

from ...fields.hermitian.linear import congruence, independent_channels, mix
from ...fields.hermitian.packing import Layout, scale_powers, span, unpack
from ...fields.hermitian.spectral import decompose, map_eigenvalues, pixel_blocks
from ...fields.hermitian.stacks import adjoint, product, squared_modulus, to_stack
from ...fields.neighbourhoods import box_mean, smooth
from ...noise.speckle import Speckle
from ...runtime.parallel import each
from ..steps.gaps import fill_gaps, typical_powers
from .start import MAX_CONDITION, capped_log, start_logs

FIT_PIXELS = 16384
FISHER_VALUES = 2**19  # pixels × planes²
MAX_WHITENING = 1e3  # a direction that the whole scene lacks must not be raised to the others' level
ROUNDING = 1e-5  # of a matrix's total power
MAD_TO_SIGMA = 1.4826
MATRIX_GAIN = 1.07  # matrices do best with a slightly larger scale than intensities


@dataclass(frozen=True)
class Channels:
    """The maps between a scene's planes and its channels.

    `balance` takes planes to those of matrices that are the identity on average. Their logarithm is
    `basis`·x + `offset`, x being the channels.
    """

    layout: Layout
    balance: np.ndarray
    unbalance: np.ndarray
    basis: np.ndarray
    inverse_basis: np.ndarray
    offset: np.ndarray
    noise: np.ndarray  # each channel's standard deviation at the start

    def balanced(self, planes: np.ndarray) -> np.ndarray:
        """Apply `balance` to finite `planes`, so that powers are about 1, and clip negative powers to 0."""
        data = _balanced(self.balance, planes, self.layout)
        data[self.layout.diagonal] = np.maximum(data[self.layout.diagonal], 0)
        return data

    def to_logs(self, channels: np.ndarray) -> np.ndarray:
        """Ω: from `(planes, ...)` channels to the planes of the log of balanced matrices."""
        return mix(self.basis, channels) + self.offset.reshape(-1, *[1] * (channels.ndim - 1))

    def from_logs(self, logs: np.ndarray) -> np.ndarray:
        """The inverse of `to_logs`."""
        return mix(self.inverse_basis, logs - self.offset.reshape(-1, *[1] * (logs.ndim - 1)))

    def of_band(self, band: int, looks: float) -> Channels:
        """The channel of one intensity band, for filtering it alone."""
        return _single_channel(self.balance[band : band + 1, band : band + 1], looks)


def log_deviation(looks: np.ndarray | float) -> np.ndarray:
    """The standard deviation of a log intensity, √ψ′(L) (equation 6), in float32."""
    return np.sqrt(polygamma(1, looks)).astype(np.float32)


def _balanced(balance: np.ndarray, planes: np.ndarray, layout: Layout) -> np.ndarray:
    """A channel of a matrix that holds only rounding is made empty, or it would be filtered as if it were speckle."""
    data = mix(balance, planes)
    if layout.cross_terms:
        scale_powers(data, (np.abs(data[layout.diagonal]) > ROUNDING * span(data, layout)).astype(data.dtype))
    return data


def _single_channel(balance: np.ndarray, looks: float) -> Channels:
    scale = np.full((1, 1), float(log_deviation(looks)))
    return Channels(Layout.intensities(1), balance, 1 / balance, scale, 1 / scale, np.zeros(1, np.float32), np.ones(1))


def local_weights(estimate: np.ndarray, channels: Channels, looks: float, origin: tuple[int, int]) -> np.ndarray:
    """Factors on β, by channel and pixel, that equalise the noise that the denoiser sees near this `estimate`."""
    if not channels.layout.cross_terms:
        return np.ones(1, np.float32)
    step = 4 if channels.layout.size < 4 else 8
    # Each pixel takes the nearest node of a coarse grid. That is fixed to the scene, so that tiles agree.
    nodes = (
        np.unique(np.clip((np.arange(side) + at + step // 2) // step * step - at, 0, side - 1), return_inverse=True)
        for side, at in zip(estimate.shape[1:], origin)
    )
    (rows, row_of), (columns, column_of) = nodes
    coarse = channels.to_logs(estimate[:, rows[:, None], columns])
    information = fisher_information(coarse.reshape(len(coarse), -1), channels.basis).reshape(coarse.shape)
    weights = np.sqrt(smooth(information, [1, 2, 1])) / (MATRIX_GAIN * log_deviation(looks))
    return weights.take(row_of, axis=1).take(column_of, axis=2)


def fit_channels(
    samples: Sequence[np.ndarray], layout: Layout, speckle: Speckle, looks: np.ndarray | None = None
) -> Channels:
    """Fit the channels to `(planes, rows, columns)` windows, which may have gaps.

    If the looks are not those of `speckle` everywhere and in every band, give each band's typical `looks`.
    """
    every = max(1, sum(planes[0].size for planes in samples) // FIT_PIXELS)
    balance, unbalance = _fit_balance([planes[:, ::every].reshape(layout.planes, -1) for planes in samples], layout)
    if layout.size == 1:
        return _single_channel(balance, speckle.looks)
    balanced = each(lambda planes: _balanced(balance, fill_gaps(planes, layout, np.diag(unbalance)), layout), samples)
    logs = each(lambda planes: start_logs(planes, layout, speckle.looks, every), balanced)
    valid = [~np.isnan(planes[:, ::every]).all(axis=0) for planes in samples]

    points = np.concatenate([part[:, mask] for part, mask in zip(logs, valid)], axis=1).astype(float)
    offset = points.mean(axis=1) if points.size else np.zeros(layout.planes)
    roots = np.sqrt(layout.multiplicity.astype(float))[:, None]
    points = (points - offset[:, None]) * roots
    gains = np.ones(layout.planes) if looks is None or layout.cross_terms else 1 / log_deviation(looks).astype(float)
    axes = _principal_axes(points * gains[:, None], (2.0 - layout.multiplicity) * gains)

    scales = np.full(layout.planes, float(log_deviation(speckle.looks)))
    if layout.cross_terms:
        scales *= MATRIX_GAIN / np.sqrt(_mean_information(balanced, axes / roots))
    basis, inverse_basis = axes * scales / roots, (axes * roots / scales).T
    noise = _measure_noise([mix(inverse_basis, part) for part in logs], valid, speckle.reach[1])
    if not layout.cross_terms:  # the total is known; bands that share speckle only split it unevenly
        noise = noise / np.sqrt(np.mean(noise**2)) if looks is None else np.ones_like(noise)
    return Channels(layout, balance, unbalance, basis, inverse_basis, offset.astype(np.float32), noise)


def _fit_balance(parts: list[np.ndarray], layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The whitening by the scene's typical matrix, and its inverse.

    Near the identity, the logarithm stabilises the noise best.
    """
    pixels = np.concatenate(parts, axis=1).astype(float)
    levels = typical_powers(pixels[layout.diagonal])
    if not layout.cross_terms:
        return np.diag(1 / levels), np.diag(levels)
    gains = np.diag(levels**-0.5)
    pixels = mix(congruence(gains), pixels[:, span(pixels, layout) > 0])
    shapes = pixels / np.abs(pixels[layout.diagonal]).mean(axis=0)
    # The start would fill an empty direction that is no channel, so a channel that repeats others is made empty.
    sums = independent_channels(pixels)[1]
    own = (np.eye(layout.size) - sums) * np.where(sums.any(axis=1, keepdims=True), 0.1, 1)  # keeps it under ROUNDING
    mean = unpack(shapes.mean(axis=1)) if shapes.size else np.eye(layout.size)
    values, vectors = np.linalg.eigh(own @ mean @ own.conj().T)
    values = np.maximum(values, values.max() / MAX_WHITENING)
    whitening = np.einsum("ik,k,jk->ij", vectors, values**-0.5, vectors.conj()) @ own * levels**-0.5
    return congruence(whitening), congruence(np.linalg.inv(whitening))


def _principal_axes(points: np.ndarray, intensity: np.ndarray) -> np.ndarray:
    """The `intensity` axis, then the principal components of the rest. Plain PCA would mix fringes into the first."""
    scatter = np.einsum("in,jn->ij", points, points)
    intensity = intensity / np.linalg.norm(intensity)
    along = np.outer(intensity, intensity)
    across = np.eye(len(points)) - along
    axes = np.linalg.eigh(across @ scatter @ across + (1 + 2 * np.trace(scatter)) * along)[1][:, ::-1]
    return axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(points))])


def _mean_information(samples: list[np.ndarray], directions: np.ndarray) -> np.ndarray:
    local = np.concatenate(each(lambda planes: box_mean(planes, 5)[:, ::5, ::5].reshape(len(planes), -1), samples), 1)
    logs = map_eigenvalues(local[:, :: max(1, local.size * len(local) // FISHER_VALUES)], capped_log)
    information = fisher_information(logs, directions).astype(float)
    usual = np.quantile(information, 0.95, axis=1, keepdims=True)  # one bright target would double the mean
    return np.minimum(information, usual).mean(axis=1)


def _measure_noise(channels: list[np.ndarray], valid: list[np.ndarray], reach: int) -> np.ndarray:
    """Estimate each channel's noise from the median difference of pixels whose speckle is independent."""
    differences = np.concatenate(
        [
            (part[..., reach:] - part[..., :-reach])[:, mask[:, reach:] & mask[:, :-reach]]
            for part, mask in zip(channels, valid)
        ],
        axis=1,
    )
    if differences.shape[1] < 16:
        return np.ones(len(differences))
    return np.maximum(np.median(np.abs(differences), axis=1).astype(float) * MAD_TO_SIGMA / math.sqrt(2), 0.1)


def fisher_information(logs: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The information per look at `(planes, pixels)` log matrices, for each column of `directions` and each pixel.

    Within ADMM the denoiser sees the likelihood's gradient, whose variance is this Fisher information. The logarithm
    makes that constant for intensities. For matrices it still grows with the spread of the eigenvalues: fivefold in
    phase at a coherence of 0.98.
    """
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
