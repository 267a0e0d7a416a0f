"""Estimate an interferogram's looks, the correlation of its noise, and how its coherence was made."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...fields.hermitian.stacks import squared_modulus
from ...fields.interferogram import Interferogram
from ...fields.neighbourhoods import tent
from ...fields.source import Sample
from ...fields.windows import thinned
from ...runtime.parallel import check_cancelled, each
from ..samples import around_data
from ..speckle import MAX_LAG, Speckle
from ..tile_noise import NEAR_LAGS
from .coherence import InterferogramNoise, estimate_coherence
from .samples import NEAR, WIDE, Samples, mean_where, unit
from .statistics import COHERENCES, moments

MOST_SAMPLES, MOST_SIDE = 24, 320
ROUNDS = 3
LOOKS = 2 ** np.arange(0, 8.1, 0.125)
USUAL_LOOKS, PRIOR_WEIGHT = 4.0, 2.0  # decide only where no part of the scene is coherent enough to show its looks
LEAST_CORRELATION, LEAST_VARIANCE = 0.04, 1e-6
WINDOW_SIDES = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 15, 17, 20, 25)
FOLLOWS_WINDOW, FOLLOWS_PIXEL = 0.6, 0.1  # correlation coefficients
SATURATED = 0.995  # the coherence of a single look is 1, and says nothing


class Estimate(NamedTuple):
    """The noise of an interferogram, and its samples as the matrices that a filter is given."""

    noise: InterferogramNoise
    speckle: Speckle
    samples: list[Sample]


def estimate_noise(samples: list[Sample], form: Interferogram) -> Estimate:
    """Estimate it from the `samples` of a scene."""
    pieces = [around_data(sample, (MOST_SIDE, MOST_SIDE)) for sample in thinned(samples, MOST_SAMPLES)]
    parts = [Samples.of(planes, form) for _, planes in pieces]
    # The search for fringes needs the correlation, which is that of what they leave. With too little, it takes the
    # noise for fringes, so the rounds start from all of the interferogram's own.
    speckle = Speckle(1.0, _autocorrelation(parts, [np.ones_like(part.phasors) for part in parts]))
    for _ in range(ROUNDS):
        fringes = _rough_phases(parts, speckle)
        speckle = Speckle(1.0, _autocorrelation(parts, fringes))
    delivered = np.concatenate([part.coherence[part.coherence > 0] for part in parts])
    form = form._replace(has_coherence=bool((delivered < SATURATED).sum() > 0.01 * len(delivered)))
    noise = InterferogramNoise(form, _coherence_window(parts, fringes) if form.has_coherence else None)
    parts = [noise.samples(planes) for _, planes in pieces]
    if form.has_coherence:
        looks = _looks_by_coherence(parts, fringes, noise.window, speckle.area)
    else:  # stated looks count correlated samples
        looks = max(_looks_by_phase(parts, fringes), (form.stated_looks or 0) / 2)
    matrices = [
        Sample(piece.window, part.as_matrices(one, looks, speckle.area))
        for piece, part, one in zip(pieces, parts, fringes)
    ]
    return Estimate(noise, Speckle(looks, speckle.autocorrelation), matrices)


def _rough_phases(parts: list[Samples], speckle: Speckle) -> list[np.ndarray]:
    correlation = np.array([speckle.at(*lag) for lag in NEAR_LAGS], np.float32)
    return each(lambda part: part.rough_phase(correlation, (0, 0)), parts)


def _autocorrelation(parts: list[Samples], fringes: list[np.ndarray]) -> np.ndarray:
    """That of the noise across the fringes, taken to be ρ^(lag²) along each axis.

    The variogram then grows by 1 + ρ + ρ² + ρ³ from one pixel to two, whatever the fringes missed at larger scales.
    """
    residuals = [np.where(part.valid, (part.normalised * one.conj()).imag, np.nan) for part, one in zip(parts, fringes)]
    profiles, candidates = [], np.linspace(0, 0.95, 96)
    for images in (residuals, [image.T for image in residuals]):
        steps = [np.concatenate([(one[lag:] - one[:-lag]).ravel() for one in images]) for lag in (1, 2)]
        near, far = (np.nansum(step**2) / (np.isfinite(step).sum() + 1) + LEAST_VARIANCE for step in steps)
        correlation = np.interp(far / near, np.polyval([1, 1, 1, 1], candidates), candidates)
        profile = correlation ** (np.arange(-MAX_LAG, MAX_LAG + 1) ** 2)
        profiles.append(np.where(profile > LEAST_CORRELATION, profile, 0))
    return np.outer(*profiles)


def _coherence_window(parts: list[Samples], fringes: list[np.ndarray]) -> tuple[int, int] | None:
    """The window in which the consistency of the phase follows the fine detail of the delivered coherence best."""
    known = [(part.coherence > 0).astype(np.float32) for part in parts]

    def detail(images: Sequence[np.ndarray], gaps: tuple[int, ...]) -> np.ndarray:
        values = [(image - mean_where(image, where, gaps))[where > 0] for image, where in zip(images, known)]
        return np.concatenate(values) / (np.sqrt(sum(float(np.square(one).sum()) for one in values)) + 1e-3)

    coherences = [part.coherence for part in parts]
    delivered = detail(coherences, WIDE)

    @cache
    def agreement(window: tuple[int, int]) -> float:
        check_cancelled()
        return float((delivered * detail([part.consistency(window) for part in parts], WIDE)).sum())

    best = max(((side, side) for side in WINDOW_SIDES[2::2]), key=agreement)
    best = max(((side, best[1]) for side in WINDOW_SIDES), key=agreement)
    best = max(((best[0], side) for side in WINDOW_SIDES), key=agreement)
    if agreement(best) > FOLLOWS_WINDOW:
        return best
    cosines = [(part.phasors * one.conj()).real for part, one in zip(parts, fringes)]
    return (1, 1) if (detail(coherences, (1,)) * detail(cosines, (1,))).sum() > FOLLOWS_PIXEL else None


def _looks_by_coherence(
    parts: list[Samples], fringes: list[np.ndarray], window: tuple[int, int] | None, area: float
) -> float:
    """The looks with which the delivered coherence gives the phase the scatter that it has."""
    counts, total = np.zeros(len(COHERENCES)), 0.0
    for part, one in zip(parts, fringes):
        known, coherence = part.coherence > 0, estimate_coherence(part, one, window, USUAL_LOOKS, area)
        counts += np.bincount(np.searchsorted(COHERENCES[1:], coherence[known]), minlength=len(counts))
        total += float((part.phasors * one.conj()).real[known].sum())
    return float(np.interp(total, [(moments(looks).cosine * counts).sum() for looks in LOOKS], LOOKS))


def _looks_by_phase(parts: list[Samples], fringes: list[np.ndarray]) -> float:
    """From the shape of the phase noise: for the same mean cosine, fewer looks give a sharper peak and longer tails."""
    columns = []
    for part, one in zip(parts, fringes):
        noise, valid = part.phasors * one.conj(), part.valid
        mean, double = (mean_where(image, valid, WIDE) for image in (noise, noise * noise))
        # Edges of the coherence lengthen the tails, and phase that the fringes missed widens the peak.
        unevenness = tent(squared_modulus(mean_where(noise, valid, NEAR) - mean), *WIDE)
        unevenness /= 1.01 - squared_modulus(mean)
        columns.append(np.array([np.abs(mean), (double * unit(mean).conj() ** 2).real, unevenness])[:, valid > 0])
    pixels = np.concatenate([part[:, ::7] for part in columns], axis=1)
    cosine, double, _ = pixels[:, pixels[2] <= np.median(pixels[2])]

    def misfit(looks: float) -> float:
        errors = double - np.interp(cosine, *moments(looks)[:2])
        return float(errors.sum() ** 2 / (np.square(errors).sum() * 20 + 1e-9))

    return float(min(LOOKS, key=lambda looks: misfit(looks) + PRIOR_WEIGHT * np.log(looks / USUAL_LOOKS) ** 2))
