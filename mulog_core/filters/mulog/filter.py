"""The paper's filter: ADMM on the log channels, between a Gaussian denoiser and the Wishart likelihood."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...fields.hermitian.linear import mix
from ...fields.hermitian.packing import Layout
from ...fields.hermitian.spectral import decompose, pixel_blocks, semidefinite
from ...fields.hermitian.stacks import adjoint, hermitian_product
from ...fields.neighbourhoods import box_mean, dilation, local_level, wide_mean
from ...fields.source import Sample
from ...fields.windows import Window, padded, whole_cells
from ...noise.samples import around_data
from ...noise.speckle import Speckle
from ...noise.tile_noise import TileNoise
from ...runtime.parallel import each
from ..gaussian.denoiser import DenoiserFilter
from ..interface import Progress, Scene
from ..steps.gaps import fill_gaps
from ..steps.shared_structure import ABSENT, NEW_COVER, boxes_around, unchanged_shares
from .admm import Denoise, Solution, run_admm
from .channels import Channels, fit_channels, local_weights, log_deviation
from .likelihood import LOG_RANGE, likelihood_step
from .priors import PRIORS, Prior
from .recipes import RECIPES
from .start import start_logs

CHANNEL_WINDOWS = 64
TRIAL_VALUES, TRIAL_SIDES = 2**17, (24, 128)
MAX_LOG_CONDITION = 14.0
LOST_DEVIANCE = 14.0  # speckle exceeds it once in ten million pixels
CHANGED_UNDER = 0.1  # of a band's share
SPREAD = 5  # the side of the square round a changed pixel that is filtered alone
MARGIN = 16
JOINT_SHARE = 0.7  # of the time


@dataclass(frozen=True, eq=False)
class Mulog(DenoiserFilter):
    """Runs ADMM.

    Attributes
    ----------
    speckle
        The scene's typical speckle, for which `channels` are scaled.
    levels
        A typical value of each power.
    growth
        After which rounds β grows. With None, as in a scene of one tile, ADMM decides that as it runs.
    """

    preset: str
    speckle: Speckle
    channels: Channels
    levels: np.ndarray
    growth: tuple[bool, ...] | None = None

    def __call__(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> np.ndarray:
        if layout.cross_terms or layout.size == 1:
            return self._jointly(planes, noise, origin, progress)
        return self._keeping_changes(planes, noise, origin, progress)

    def for_tiles(self, scene: Scene) -> Mulog:
        """Fix the updates of β to those that ADMM makes on a small, mostly valid piece of the scene."""
        planes = min(scene.reduced_samples(CHANNEL_WINDOWS), key=lambda window: float(np.isnan(window).mean()))
        side = min(max(math.isqrt(TRIAL_VALUES // len(planes)), TRIAL_SIDES[0]), TRIAL_SIDES[1])
        trial = around_data(Sample(Window(0, 0, *planes.shape[1:]), planes), (side, side)).planes
        data = self.channels.balanced(fill_gaps(trial, scene.model.layout, self.levels))
        looks = np.full((1, 1, 1), self.speckle.looks, np.float32)
        return replace(self, growth=self._solve(data, looks, (0, 0), lambda _: None).growth)

    def _jointly(self, planes: np.ndarray, noise: TileNoise, origin: tuple[int, int], progress: Progress) -> np.ndarray:
        data = self.channels.balanced(planes)
        logs = self.channels.to_logs(self._solve(data, noise.looks, origin, progress).channels)
        return _exponential(logs, data, self.channels, noise.looks)

    def _keeping_changes(
        self, planes: np.ndarray, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> np.ndarray:
        """Filter two or more bands or dates. ADMM would remove a feature of only one of them as noise.

        Changed pixels are kept out of the joint run, and each band is filtered alone there. The same is done where
        another band has no data, since the pixels that fill its gaps would lend their structure.
        """
        relative = planes / self.levels.astype(np.float32)[:, None, None]
        present = np.ones(planes.shape, bool) if noise.missing is None else ~noise.missing
        shares, local = _shares(relative, noise, present, origin), local_level(relative)
        changed = alone = shares < CHANGED_UNDER
        joint = planes
        if len(planes) > 2:
            usual = (shares * relative * np.exp(-local)).sum(axis=0) / shares.sum(axis=0)
            joint = np.where(changed, usual * np.exp(local) * self.levels[:, None, None], planes).astype(np.float32)
            alone = (changed & present) | (np.abs(local - np.median(local, axis=0)) > NEW_COVER)
        alone = dilation(alone & present, SPREAD)
        if noise.missing is not None:  # too few bands are left to stand in for the missing ones
            gaps = box_mean(noise.missing.astype(np.float32), SPREAD) > 0.5
            alone |= gaps.any(axis=0) & (np.count_nonzero(~gaps, axis=0) < 3)
        result = self._jointly(joint, noise, origin, lambda done: progress(JOINT_SHARE * done))
        for band, where in enumerate(alone & present):
            single = replace(self, channels=self.channels.of_band(band, self.speckle.looks))
            for rows, columns in boxes_around(where, MARGIN):
                corner = origin[0] + rows.start, origin[1] + columns.start
                own = noise.of_band(band, rows, columns)
                part = single._jointly(planes[None, band, rows, columns], own, corner, lambda _: None)
                np.copyto(result[band, rows, columns], part[0], where=where[rows, columns])
            progress(JOINT_SHARE + (1 - JOINT_SHARE) * (band + 1) / len(planes))
        return result

    def _solve(self, data: np.ndarray, looks: np.ndarray, origin: tuple[int, int], progress: Progress) -> Solution:
        channels, speckle = self.channels, self.speckle
        prior = PRIORS[self.denoiser.prior](self.denoiser, RECIPES[self.preset], speckle, origin)
        start = start_logs(data, channels.layout, looks)
        denoise: Denoise = prior.denoise
        beta_gains = np.ones((1, 1, 1), np.float32)
        if not np.allclose(looks, speckle.looks, rtol=1e-4):
            denoise, beta_gains = _for_local_looks(prior, channels, start, looks)
        return run_admm(
            channels.from_logs(start),
            denoise,
            lambda x, anchor, beta, steps: likelihood_step(x, anchor, data, channels, looks, beta * beta_gains, steps),
            lambda z: local_weights(z, channels, speckle.looks, origin),
            replace(prior.schedule(channels), growth=self.growth),
            progress,
        )


def channels_of(scene: Scene) -> Channels:
    """Fit the log channels to the samples of a scene."""
    model, looks = scene.model, np.array([band.speckle.looks for band in scene.model.bands])
    unequal = looks if model.looks_vary or np.ptp(looks) else None
    return fit_channels(scene.reduced_samples(CHANNEL_WINDOWS), model.layout, model.speckle, unequal)


def _for_local_looks(
    prior: Prior, channels: Channels, start: np.ndarray, looks: np.ndarray
) -> tuple[Denoise, np.ndarray]:
    """The denoiser and the factors on β with which each pixel is filtered as a scene of its own `looks` would be.

    A denoiser takes one sigma. So each log's departure from its wide mean is scaled before it, and scaled back after.
    The scale is smooth, or the denoiser would take its steps for edges; the likelihood has each pixel's own looks.
    """
    looks = 1 / wide_mean(1 / looks)
    levels = np.append(np.geomspace(looks.min(), looks.max(), 12), prior.speckle.looks)
    schedules = [replace(prior, speckle=replace(prior.speckle, looks=level)).schedule(channels) for level in levels]
    betas, deviations = np.array([schedule.beta for schedule in schedules]), log_deviation(levels)
    sigmas = deviations * [schedule.sigmas[0] for schedule in schedules] / np.sqrt(betas)
    first, later, beta_gains = (
        np.interp(looks, levels[:-1], values[-1] / values[:-1]).astype(np.float32)
        for values in (deviations, sigmas, deviations**2 / betas)
    )
    base = wide_mean(start)

    def scaled(x: np.ndarray, gains: np.ndarray) -> np.ndarray:
        return channels.from_logs(base + (channels.to_logs(x) - base) * gains)

    def denoise(round_: int, noisy: np.ndarray, previous: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
        gains = later if round_ else first
        return scaled(prior.denoise(round_, scaled(noisy, gains), scaled(previous, gains), sigmas), 1 / gains)

    return denoise, beta_gains


def _lost_share(ratio: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """From 0 to 1: how surely data `ratio` times its estimate is a point that the filter removed, and not speckle."""
    ratio = np.maximum(ratio, 1)
    return np.clip((ratio - 1 - np.log(ratio)) * (2 * looks / LOST_DEVIANCE) - 2, 0, 1)


def _exponential(logs: np.ndarray, data: np.ndarray, channels: Channels, looks: np.ndarray) -> np.ndarray:
    """exp(`logs`) in the input's units, moved back to the data where they are too bright to be its speckle."""
    layout = channels.layout
    if not layout.cross_terms:
        estimate = np.exp(np.clip(logs, -LOG_RANGE, LOG_RANGE))
        return mix(channels.unbalance, estimate + _lost_share(data / estimate, looks) * (data - estimate))
    flat_logs, flat_data = (planes.reshape(layout.planes, -1) for planes in (logs, data))
    flat_looks = np.broadcast_to(looks[0], logs.shape[1:]).reshape(-1)
    result = np.empty_like(flat_logs)

    def run(block: slice) -> None:
        values, vectors = decompose(flat_logs[:, block].astype(float))
        values = np.clip(values, -LOG_RANGE, LOG_RANGE)
        powers = np.exp(np.maximum(values, values.max(axis=0) - MAX_LOG_CONDITION))
        estimate, inverse = (hermitian_product(vectors * part, adjoint(vectors)) for part in (powers, 1 / powers))
        observed = flat_data[:, block].astype(float)
        ratio = (inverse * observed * layout.multiplicity[:, None]).sum(axis=0) / layout.size
        share = _lost_share(ratio, flat_looks[block] * layout.size)
        share *= 1 - 1 / np.maximum(ratio, 1)  # some of the estimate is kept, for its full rank
        lost = share > 0
        estimate[:, lost] += share[lost] * (semidefinite(observed[:, lost]) - estimate[:, lost])
        result[:, block] = mix(channels.unbalance, estimate)

    each(run, pixel_blocks(flat_logs))
    return result.reshape(logs.shape)


def _shares(powers: np.ndarray, noise: TileNoise, present: np.ndarray, origin: tuple[int, int]) -> np.ndarray:
    """`unchanged_shares`, on the scene's own blocks of 2×2 pixels."""
    shape, frame = powers.shape, whole_cells(origin, powers.shape[1:], 2)
    powers, looks, present = (
        padded(np.broadcast_to(images, shape), frame, mode="symmetric")
        for images in (powers, noise.looks, np.maximum(present, np.float32(ABSENT)))
    )
    shares = np.array(unchanged_shares(powers, looks, noise.correlation, present))
    return Window(0, 0, *shape[1:]).relative_to(frame).of(shares)
