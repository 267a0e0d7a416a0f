"""Tell an interferogram from a single-look image by sampled values, where no name does."""

from __future__ import annotations

import numpy as np

_RING = [(down, across) for down in (0, 1, 2) for across in (0, 1, 2) if (down, across) != (1, 1)]
_LEAST_PIXELS = 500


def judge_complex(patches: np.ndarray) -> str:
    """Whether complex `(patches, rows, columns)` are an interferogram: "yes", "perhaps" or "no".

    An image has no fringes. Its log modulus has a deviation of 0.64 and, whatever its texture, a third cumulant of
    −0.3. That of an interferogram is more uniform if it has many looks, and has deeper fades if it has one.
    """
    if not np.nan_to_num(patches.imag).any():
        return "no"
    modulus = np.abs(patches)
    phasors = np.nan_to_num(patches / np.maximum(modulus, np.float32(1e-30)))
    deviation, cumulant, error = _fades(np.log(np.where(modulus > 0, modulus, np.float32(np.nan))))
    # Rounding to small whole numbers changes the fades.
    rounded = np.nanmedian(modulus) < 10 and not np.nan_to_num(patches.real % 1).any()
    product = not rounded and (deviation < 0.45 or cumulant + 3 * error < -0.45)
    if _has_fringes(phasors) or (product and _has_orderly_phase(phasors)):
        return "yes"
    return "perhaps" if product else "no"


def _fades(logs: np.ndarray) -> tuple[float, float, float]:
    """The deviation and the third cumulant of `logs` in homogeneous areas, and the standard error of the latter."""

    def step(lag: int, axis: int) -> float:
        lines = logs.swapaxes(1, axis)
        steps = np.abs(lines[:, lag:] - lines[:, :-lag])
        return float(np.nansum(steps) / max(np.isfinite(steps).sum(), 1))

    down, across = (next((n for n in range(1, 8) if step(n, axis) >= 0.9 * step(2 * n, axis)), 8) for axis in (1, 2))
    rows, columns = max(logs.shape[1] - 2 * down, 0), max(logs.shape[2] - 2 * across, 0)
    centre, *ring = (logs[:, i * down :, j * across :][:, :rows, :columns] for i, j in [(1, 1), *_RING])
    mean = np.mean(ring, axis=0)
    spread, residual = np.abs(ring - mean).sum(axis=0), (centre - mean).astype(np.float64)
    known = np.isfinite(residual)
    if known.sum() < _LEAST_PIXELS:
        return np.nan, np.nan, np.nan
    calm = residual[known][spread[known] <= np.median(spread[known])]
    calm -= calm.mean()
    cubes = calm * (calm**2 - 3 * calm.var())
    return float(calm.std() / 1.05), float(cubes.mean()), float(cubes.std() / np.sqrt(len(calm) / (down * across)))


def _has_fringes(phasors: np.ndarray) -> bool:
    """Whether the phase is as coherent over 8 pixels as between neighbours. That of speckle is not."""
    (near, _), (far, error) = (_phase_order(phasors, lag) for lag in (1, 8))
    return far > max(0.005, 5 * error, 0.25 * near)


def _phase_order(phasors: np.ndarray, lag: int) -> tuple[float, float]:
    """How well adjacent blocks agree on the phase step over `lag` columns, and the standard error of that."""
    steps = phasors[:, :, lag:] * phasors[:, :, :-lag].conj()
    rows, columns = steps.shape[1] // 8, steps.shape[2] // 8
    if rows < 2 or len(steps) * (rows - 1) * columns < 12:
        return 0.0, 1.0
    means = steps[:, : 8 * rows, : 8 * columns].reshape(len(steps), rows, 8, columns, 8).mean(axis=(2, 4))
    products = (means[:, 1:] * means[:, :-1].conj()).real
    return float(products.mean()), float(products.std() / np.sqrt(products.size))


def _has_orderly_phase(phasors: np.ndarray) -> bool:
    """Whether the phase has as little curvature over two pixels as over one, at any fringe rate."""
    near, far = (
        (phasors[..., 2 * lag :] * phasors[..., lag:-lag].conj() ** 2 * phasors[..., : -2 * lag]).real for lag in (1, 2)
    )
    return bool(far.size and far.mean() > max(0.02, 8 / np.sqrt(far.size), 0.3 * near.mean()))
