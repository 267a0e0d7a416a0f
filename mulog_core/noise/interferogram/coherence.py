"""The coherence of an interferogram, from its unfiltered pixels: filtering the phase does not raise it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...fields.interferogram import Interferogram
from ...fields.neighbourhoods import tent
from .samples import NEAR, TINY, Samples, adaptive_mean
from .statistics import moments

COSINE_ERROR = 0.12  # twice the standard error of the wide mean of a cosine


class InterferogramNoise(NamedTuple):
    """What an interferogram came with, and the `window` of its own pixels that its coherence was estimated in.

    The window is None if there is no coherence, or if it does not follow the noise of these pixels.
    """

    form: Interferogram
    window: tuple[int, int] | None = None

    @property
    def finding(self) -> str:
        """How the coherence of the result is made, in words."""
        if not self.form.has_coherence:
            return "the coherence is estimated from the scatter of the unfiltered phase"
        if self.window is None:
            return "the coherence is kept as it was delivered"
        window = "{} rows by {} columns".format(*self.window)
        made = "each pixel's own looks" if self.window == (1, 1) else f"windows of about {window}"
        return f"the delivered coherence comes from {made}, and is corrected for that estimate's bias"

    def samples(self, planes: np.ndarray) -> Samples:
        """Take the `planes` of a source apart."""
        return Samples.of(planes, self.form, self.window == (1, 1))


def estimate_coherence(
    samples: Samples, fringes: np.ndarray, window: tuple[int, int] | None, looks: float, area: float
) -> np.ndarray:
    """The coherence at each pixel, given the phasors of the `fringes`. `area` is the pixels that share one sample.

    A delivered coherence is |Σ z| over the passes' power in its `window`. Its ratio to |Σ z| / Σ |z| is free of the
    loss to fringes and of the bias of few samples, and turns the mean of z along the fringes into a coherence. With
    no window it is kept, up to what a single look with this scatter of the phase would have. Where there is none,
    that scatter and the `looks` give it.
    """
    cosines, known = (samples.phasors * fringes.conj()).real, (samples.coherence > 0).astype(np.float32)
    delivered = samples.coherence
    if window is not None:
        ratio = tent(delivered, *NEAR) / (tent(samples.consistency(window) * known, *NEAR) + TINY)
        delivered = ratio * adaptive_mean(cosines, np.abs(samples.normalised), area)
    cosine = adaptive_mean(cosines, samples.valid, area)
    delivered = np.clip(delivered, 0, moments(1.0).coherence(cosine + COSINE_ERROR))
    return np.where(known, delivered, moments(looks).coherence(cosine))
