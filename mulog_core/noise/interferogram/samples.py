"""A window of an interferogram, taken apart, and the covariance matrices that stand in for its missing passes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from ...fields.interferogram import UNKNOWN_COHERENCE, Interferogram
from ...fields.neighbourhoods import tent
from ...fields.windows import Window, padded, whole_cells
from ..fringes import STEP, find_fringes
from .statistics import moments

NEAR, WIDE = (1, 2), (1, 2, 4)  # the gaps of tents that are 7 and 15 pixels wide
BRIGHTEST = 4.0  # times the modulus around it: a brighter pixel counts for no more in a mean
MEAN_SHARE = 0.03  # of the local mean, which gives the phase where no fringes are found
NEAR_PIXELS = 45  # the variance of a pixel over that of the difference between its NEAR and WIDE means
DETAIL_FROM = 4.0  # times that variance, the difference is no longer noise
TINY = np.float32(1e-30)


def unit(values: np.ndarray) -> np.ndarray:
    """Complex values with a modulus of 1, or of 0 where they are 0."""
    return values * (1 / (np.abs(values) + TINY))


def mean_where(images: np.ndarray, weights: np.ndarray, gaps: tuple[int, ...]) -> np.ndarray:
    """The weighted mean under a `tent`; 0 where it holds no weight."""
    return tent(images * weights, *gaps) * (1 / (tent(weights, *gaps) + TINY))


def adaptive_mean(values: np.ndarray, weights: np.ndarray, area: float) -> np.ndarray:
    """The wide mean, or the near one where it differs by more than noise."""
    near, wide = (mean_where(values, weights, gaps) for gaps in (NEAR, WIDE))
    noise = mean_where(np.square(np.abs(values - near)), weights, WIDE) * np.float32(DETAIL_FROM * area / NEAR_PIXELS)
    return wide + (near - wide) * np.maximum(1 - noise / (tent(np.square(np.abs(near - wide)), *NEAR) + TINY), 0)


@dataclass(frozen=True, eq=False)
class Samples:
    """The pixels of a window, with 0 wherever a value is missing.

    Attributes
    ----------
    phasors
        e^(i·phase).
    weights, level
        Their product is the interferogram's modulus, or else the power that came with the phase. `level` is its mean.
    coherence
        As it was delivered.
    """

    phasors: np.ndarray
    weights: np.ndarray
    level: np.ndarray
    coherence: np.ndarray

    @classmethod
    def of(cls, planes: np.ndarray, form: Interferogram, by_pixel: bool = False) -> Samples:
        """From a source's `planes`. With `by_pixel`, each coherence is that of the pixel's own looks."""
        power, real, imaginary, _ = np.nan_to_num(planes)
        values = real + np.complex64(1j) * imaginary
        modulus = np.abs(values)
        valid = (modulus > 0).astype(np.float32)
        coherence = np.minimum(modulus / (power + TINY), 1) * form.has_coherence
        coherence[coherence < 2 * UNKNOWN_COHERENCE] = 0
        if form.amplitude != "modulus":
            modulus = valid * (np.where(coherence > 0, modulus, power / 2) if by_pixel else power)
        level = np.exp(mean_where(np.log(modulus + TINY), valid, NEAR))  # bright points hardly move it
        level *= mean_where(np.minimum(modulus / level, BRIGHTEST), valid, WIDE)
        return cls(unit(values), modulus / (level + TINY), level, coherence)

    @property
    def valid(self) -> np.ndarray:
        """1 where there is a phase, and else 0."""
        return (self.weights > 0).astype(np.float32)

    @property
    def normalised(self) -> np.ndarray:
        """The interferogram with a mean modulus of about 1, and with its bright points held down."""
        return self.phasors * np.minimum(self.weights, BRIGHTEST)

    def rough_phase(self, correlation: np.ndarray, origin: tuple[int, int]) -> np.ndarray:
        """The phasors of the fringes, from windows so wide that a pixel's own noise hardly moves them."""
        values = self.normalised
        frame = whole_cells(origin, values.shape, STEP)
        fringes = Window(0, 0, *values.shape).relative_to(frame).of(find_fringes(padded(values, frame), correlation))
        return unit(fringes + MEAN_SHARE * tent(values, *WIDE, 8))

    def consistency(self, window: tuple[int, int]) -> np.ndarray:
        """|Σ z| / Σ |z| in a window of these rows and columns, which fringes lower and a few samples raise."""
        values = self.normalised
        real, imaginary, modulus = (uniform_filter(part, window) for part in (values.real, values.imag, np.abs(values)))
        return np.minimum(np.hypot(real, imaginary) / np.maximum(modulus, 1e-4), 1)

    def as_matrices(self, fringes: np.ndarray, looks: float, area: float) -> np.ndarray:
        """The planes of 2×2 matrices whose diagonal is the intensity to be expected of the passes, given each pixel.

        For Wishart matrices of power P, that is |z|·K_L(x) / K_(L−1)(x) with x = 2L·|z| / (P·(1 − γ²)), and the ratio
        is close to (n + √(n² + x²)) / x with n = L − ¾. The scatter of the phase around `fringes` gives γ.
        """
        table, modulus = moments(looks), self.weights * self.level
        coherence = table.coherence(np.abs(adaptive_mean(self.phasors * fringes.conj(), self.valid, area)))
        share = np.float32(max(looks - 0.75, 0.25) / (2 * looks))
        noise = self.level * (1 - coherence**2) * share / table.mean_modulus(coherence)
        power = noise + np.hypot(noise, modulus)
        planes = np.array([power, modulus * self.phasors.real, modulus * self.phasors.imag, power])
        planes[:, modulus == 0] = np.nan
        return planes
