"""Speckle of Goodman's model on a known truth (equations 1 and 16 to 19)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real

import numpy as np
from scipy import ndimage, special

from ..errors import InputError
from ..fields.windows import Window, cut
from ..runtime.parallel import each

MAX_CORRELATION = 0.95
_CELL = 64  # random numbers are drawn by cells of the scene, so that any window gets the same ones
_MOST_DRAWN_LOOKS = 32


def simulate(
    truth: np.ndarray,
    looks: float,
    correlation: float | Sequence[float] = 0.0,
    seed: int = 0,
    origin: tuple[int, int] = (0, 0),
) -> np.ndarray:
    """An observation of `truth`, of the same shape, in single precision.

    Parameters
    ----------
    truth
        Intensity `(rows, columns)` or covariance `(rows, columns, D, D)`. NaN stays where it is.
    looks
        Any whole number, or any number above D − 1: the Wishart distribution exists for no other.
    correlation
        Of the intensities of neighbours: one number, or (between rows, between columns). It is exact for
        whole looks up to 32, and close otherwise.
    origin
        Row and column of `truth`'s corner in a larger scene. Tiles simulated with the same seed join up
        into what one call on the scene would give.
    """
    truth = np.asarray(truth)
    if truth.ndim != 2 and not (truth.ndim == 4 and truth.shape[2] == truth.shape[3] > 0):
        raise InputError(f"The truth must have shape (rows, columns) or (rows, columns, D, D), not {truth.shape}.")
    if truth.ndim == 2 and np.iscomplexobj(truth):
        raise InputError("The truth must be intensity, not complex samples. Give their squared modulus.")
    size = 1 if truth.ndim == 2 else truth.shape[2]
    check_speckle(size, looks, correlation, seed)
    kernels = [_kernel(value) for value in np.broadcast_to(correlation, 2)]
    result = np.empty(truth.shape, np.float32 if truth.ndim == 2 else np.complex64)
    rows, columns = truth.shape[:2]
    side = _CELL * max(1, 8 // size)

    def fill(part: Window) -> None:
        window = Window(*origin, rows, columns).under(part)
        matrices = truth[part.slices].reshape(*part.shape, size, size)
        valid = np.isfinite(matrices).all(axis=(2, 3), keepdims=True)
        if any(len(kernel) > 1 for kernel in kernels):
            factor = _correlated_factor(window, size, looks, kernels, seed)
        else:
            factor = _by_cells(window, (seed,), lambda random: _white_factor(random, size, looks))
        factor = _square_root(np.where(valid, matrices, 0)) @ factor
        observed = factor @ _adjoint(factor)
        observed = np.where(valid, (observed + _adjoint(observed)) / (2 * looks), complex(np.nan, np.nan))
        result[part.slices] = observed[..., 0, 0].real if truth.ndim == 2 else observed

    each(fill, cut(Window(0, 0, rows, columns), (side, side)))
    return result


def check_speckle(size: int, looks: float, correlation: float | Sequence[float], seed: int) -> None:
    """Refuse settings that `simulate` cannot meet for `size`×`size` matrices."""
    if not (isinstance(looks, Real) and 0 < float(looks) < math.inf):
        raise InputError(f"Looks must be a number above 0, not {looks!r}.")
    if looks % 1 and looks < size - 1:
        raise InputError(
            f"No {size}×{size} speckle has {looks:g} looks. Choose a whole number, or any number above {size - 1}."
        )
    check_pair("correlation", correlation, 0, MAX_CORRELATION)
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")


def check_pair(what: str, given: float | Sequence[float], least: float, most: float) -> None:
    """Refuse a setting that is not one number, or one for each axis, from `least` to `most`."""
    values = np.asarray(given)
    if not (values.shape in ((), (2,)) and values.dtype.kind in "fiu" and np.all((values >= least) & (values <= most))):
        raise InputError(f"The {what} must be one or two numbers from {least} to {most}, not {given!r}.")


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def _square_root(matrices: np.ndarray) -> np.ndarray:
    if matrices.shape[-1] == 1:
        values, vectors = matrices[..., 0].real.astype(np.float64), np.ones(matrices.shape)
    else:
        values, vectors = np.linalg.eigh(matrices.astype(np.complex128))
    tolerance = 0.01 * np.abs(values[..., -1])  # rounding and resampling leave matrices slightly indefinite
    if np.any(values[..., 0] < -tolerance):
        raise InputError("The truth has negative power. Give linear intensity or covariance, not dB.")
    if np.any(np.abs(matrices - _adjoint(matrices)) > tolerance[..., None, None]):
        raise InputError("The truth's matrices are not Hermitian. Fill both triangles, one the other's conjugate.")
    return (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ _adjoint(vectors)


def _by_cells(window: Window, key: tuple[int, ...], draw: Callable[[np.random.Generator], np.ndarray]) -> np.ndarray:
    """`window` of an endless random field, of which `draw` makes one cell."""
    rows = range(window.row // _CELL, (window.row + window.rows - 1) // _CELL + 1)
    columns = range(window.column // _CELL, (window.column + window.columns - 1) // _CELL + 1)
    cells = [[draw(np.random.default_rng((row, column, *key))) for column in columns] for row in rows]
    field = np.vstack([np.hstack(row) for row in cells])
    return field[Window(window.row % _CELL, window.column % _CELL, *window.shape).slices]


def _circular_normal(random: np.random.Generator, count: int) -> np.ndarray:
    return random.standard_normal((_CELL, _CELL, 2 * count)).view(np.complex128) * math.sqrt(0.5)


def _white_factor(random: np.random.Generator, size: int, looks: float) -> np.ndarray:
    """Bartlett's triangular factor T, such that T·T* is Wishart with `looks` looks and an identity covariance."""
    factor = np.zeros((_CELL, _CELL, size, min(size, math.ceil(looks))), np.complex128)
    for j in range(factor.shape[-1]):
        factor[..., j, j] = np.sqrt(random.standard_gamma(looks - j, (_CELL, _CELL)))
        factor[..., j + 1 :, j] = _circular_normal(random, size - j - 1)
    return factor


def _correlated_factor(window: Window, size: int, looks: float, kernels: list[np.ndarray], seed: int) -> np.ndarray:
    """Bartlett's factor for correlated speckle, from looks that each went through the sensor's impulse response."""
    drawn = min(math.ceil(looks), max(_MOST_DRAWN_LOOKS, size))
    margins = [len(kernel) // 2 for kernel in kernels]
    wider = window._replace(rows=window.rows + 2 * margins[0], columns=window.columns + 2 * margins[1])
    factor = np.empty((*window.shape, size, drawn), np.complex128)
    for look in range(drawn):
        field = _by_cells(wider, (seed, look), lambda random: _circular_normal(random, size))
        for axis, kernel in enumerate(kernels):
            field = ndimage.correlate1d(field, kernel, axis)
        factor[..., look] = field[Window(margins[0], margins[1], *window.shape).slices]
    if drawn == looks:
        return factor
    # Only the factor's diagonal depends on the looks, so map it to the quantiles of the wanted distribution.
    factor = np.linalg.cholesky(factor @ _adjoint(factor))
    levels = special.ndtr(np.linspace(-7, 7, 1025))
    for j in range(size):
        have, want = (np.sqrt(special.gammaincinv(count - j, levels)) for count in (drawn, looks))
        factor[..., j, j] = np.interp(factor[..., j, j].real, have, want)
    return factor


def _kernel(correlation: float) -> np.ndarray:
    """The Gaussian impulse response, of unit energy, that correlates neighbouring intensities this much."""
    if correlation < 1e-6:
        return np.ones(1)

    def gaussian(width: float) -> np.ndarray:
        radius = math.ceil(4 * width)
        kernel = np.exp(-0.5 * (np.arange(-radius, radius + 1) / width) ** 2)
        return kernel / np.linalg.norm(kernel)

    def excess(width: float) -> float:
        kernel = gaussian(width)
        return float(kernel[1:] @ kernel[:-1]) ** 2 - correlation

    from scipy.optimize import brentq  # slow to import, and only simulation needs it

    return gaussian(brentq(excess, 0.1, 5))
