"""Denoisers of other packages, imported only when called."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_SMALLEST_SIDE = 32


def nlmeans(image: np.ndarray, sigma: float) -> np.ndarray:
    """scikit-image's non-local means."""
    from skimage.restoration import denoise_nl_means

    return _on_unit_range(
        lambda unit, noise: denoise_nl_means(unit, patch_size=7, patch_distance=10, h=0.6 * noise, sigma=noise),
        image,
        sigma,
    )


def wavelet(image: np.ndarray, sigma: float) -> np.ndarray:
    """scikit-image's BayesShrink, averaged over four shifts so that the wavelets' grid does not show."""
    from skimage.restoration import denoise_wavelet

    def spun(unit: np.ndarray, noise: float) -> np.ndarray:
        results = [
            denoise_wavelet(np.pad(unit, (shift, 0), "symmetric"), noise, "db2", wavelet_levels=3)[shift:, shift:]
            for shift in range(4)
        ]
        return np.mean(results, axis=0)

    return _on_unit_range(spun, image, sigma)


def bm3d_pypi(image: np.ndarray, sigma: float) -> np.ndarray:
    """The PyPI package `bm3d`, whose licence allows non-commercial use only."""
    import bm3d

    return _on_unit_range(bm3d.bm3d, image, sigma)


def _on_unit_range(denoise: Callable[[np.ndarray, float], np.ndarray], image: np.ndarray, sigma: float) -> np.ndarray:
    """These packages expect photographs: values from 0 to 1, and more pixels than a patch has."""
    low, extent = float(image.min()), float(np.ptp(image))
    if extent == 0:
        return image.copy()
    rows, columns = image.shape
    padding = [(0, max(0, _SMALLEST_SIDE - side)) for side in image.shape]
    unit = np.pad((image.astype(np.float64) - low) / extent, padding, "symmetric")
    return (denoise(unit, sigma / extent)[:rows, :columns] * extent + low).astype(np.float32)
