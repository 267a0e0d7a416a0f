"""Decide once for a scene how all its tiles are filtered: estimate its noise, and fit the chosen filter."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..feedback import Feedback
from ..fields.source import Sample, Source, Window
from ..noise.measure import Measurement, measure
from ..noise.model import NoiseModel
from ..noise.samples import around_data, read_samples
from ..pipeline.preconditions import check_method
from ..runtime.parallel import thread_count, workers
from ..tiling.tiles import plan_tiles
from .baselines.boxcar import Boxcar
from .baselines.homomorphic import Homomorphic
from .baselines.lee_sigma import LeeSigma
from .baselines.nlsar import NlSar
from .baselines.refined_lee import RefinedLee
from .baselines.wistv import WisTv
from .calibration import Calibration, assumed_model
from .denoisers import resolve
from .interface import Core, LocalFilter
from .learned.filter import LearnedFilter
from .learned.networks.weights import checksum
from .mulog.channels import Channels, fit_channels
from .mulog.filter import Mulog
from .settings import METHOD_TABLE, Settings
from .steps.gaps import fill_gaps, typical_powers

LEVEL_PIXELS = 4096
CHANNEL_WINDOWS = 64
PARTNER_WINDOWS = 8
TRIAL_VALUES = 2**17
TRIAL_SIDES = 24, 128


def calibrate(
    source: Source, settings: Settings, feedback: Feedback, threads: int | None = None, known: Measurement | None = None
) -> Calibration:
    """Estimate the noise of `source` unless it is `known`, log it, and fit the filter that `settings` name."""
    denoiser = resolve(settings.denoiser if settings.uses("denoiser") else "bm3d")
    check_method(source, settings)
    if ignored := settings.ignored():
        names = ", ".join(ignored).replace("_", " ")
        feedback.warn(f"The method {settings.method} does not use these settings, which are ignored: {names}.")
    if denoiser.is_learned and settings.method == "homomorphic":
        feedback.info("The homomorphic method needs a denoiser for Gaussian noise, so it uses BM3D.")
        denoiser = resolve("bm3d")
    if settings.method == "homomorphic" and settings.preset != Settings.preset:
        feedback.info("The homomorphic method denoises once, and gives the same result with every preset.")
    if settings.method == "wistv":
        feedback.warn(
            "WisTV is there to compare with. It darkens uneven ground and flattens bright targets, by many dB in "
            "places. To measure backscatter, use MuLoG."
        )
    with workers(thread_count(threads), feedback.check_cancelled):
        measured, findings, samples = known or measure(source, feedback, settings.floors(source.layout.size))
        if settings.looks is not None and not 0.5 < settings.looks / measured.looks < 2:
            feedback.warn(
                f"Filtering with the {settings.looks:g} looks given, although {source.name} seems to have "
                f"{measured.looks:.3g}. Leave the looks out to use the estimate."
            )
        model = assumed_model(settings, measured)
        calibration = Calibration(settings, denoiser, measured, model, findings, _levels(samples, model), None)
        if (local := _fit_local(settings, model, samples, feedback)) is not None:
            return replace(calibration, local=local)
        weights = checksum() if denoiser.is_learned else ""
        return replace(calibration, core=_fit_core(calibration, samples, source.shape), weights=weights)


def _fit_local(settings: Settings, model: NoiseModel, samples: list[Sample], feedback: Feedback) -> LocalFilter | None:
    """The filter of small windows that the settings name; None if they name another kind."""
    if settings.method == "boxcar":
        return Boxcar(settings.boxcar_size)
    if not settings.uses("lee_window"):
        return None
    if model.oversampling.found or any(model.floors) or model.looks_vary:
        feedback.warn(
            f"As published, {METHOD_TABLE[settings.method].label} takes the pixels as they are, with one number of "
            "looks for each band. It leaves more speckle where they are oversampled, lie near a subtracted noise "
            "floor or have fewer looks. MuLoG allows for all three."
        )
    looks, window = tuple(band.input_looks for band in model.bands), int(settings.lee_window)
    if settings.method == "refined-lee":
        return RefinedLee(looks, window)
    sigma, target_window = float(settings.lee_sigma), int(settings.lee_target_window)
    return LeeSigma.fitted([planes for _, planes in samples], model.layout, looks, window, sigma, target_window)


def _fit_core(calibration: Calibration, samples: list[Sample], shape: tuple[int, int]) -> Core:
    """The filter that the settings name, fitted to a scene of `shape`."""
    settings, model = calibration.settings, calibration.model
    if settings.method == "nlsar":
        return NlSar.fitted(model, calibration.levels)
    if settings.method == "wistv":
        return WisTv.fitted(model, calibration.levels)
    if settings.method == "homomorphic":
        return Homomorphic(calibration.denoiser, model.speckle, calibration.levels)
    if calibration.denoiser.is_learned:
        return _fit_learned(calibration, samples)
    windows = _reduced(samples, model)
    core = Mulog(calibration.denoiser, settings.preset, model.speckle, _fit_channels(windows, model))
    if len(plan_tiles(shape, replace(calibration, core=core))) == 1:
        return core
    return core.tried_on(fill_gaps(_trial(windows), model.layout, calibration.levels))


def _fit_learned(calibration: Calibration, samples: list[Sample]) -> LearnedFilter:
    core, layout = LearnedFilter(calibration.settings.preset, calibration.levels), calibration.layout
    if not layout.cross_terms:
        return core
    windows = _reduced(samples[:: -(-len(samples) // PARTNER_WINDOWS)], calibration.model)
    return core.with_partners([fill_gaps(planes, layout, calibration.levels) for planes in windows])


def log_channel_maps(source: Source, calibration: Calibration, feedback: Feedback) -> Channels:
    """The scene's log channels: those that ADMM uses, or else newly fitted ones."""
    if isinstance(calibration.core, Mulog):
        return calibration.core.channels
    model = calibration.model
    return _fit_channels(_reduced(read_samples(source, feedback, model.oversampling.steps), model), model)


def _levels(samples: list[Sample], model: NoiseModel) -> np.ndarray:
    step = math.isqrt(sum(math.prod(window.shape) for window, _ in samples) // LEVEL_PIXELS) + 1
    powers = [planes[:, ::step, ::step][model.layout.diagonal].reshape(model.layout.size, -1) for _, planes in samples]
    return typical_powers(np.concatenate(powers, axis=1))


def _reduced(samples: list[Sample], model: NoiseModel) -> list[np.ndarray]:
    few = samples[:: -(-len(samples) // CHANNEL_WINDOWS)]
    return [model.prepare(planes, window[:2]).reduced for window, planes in few]


def _fit_channels(windows: list[np.ndarray], model: NoiseModel) -> Channels:
    looks = np.array([band.speckle.looks for band in model.bands])
    return fit_channels(windows, model.layout, model.speckle, looks if model.looks_vary or np.ptp(looks) else None)


def _trial(windows: list[np.ndarray]) -> np.ndarray:
    """A small, mostly valid piece of the scene, on which ADMM decides its β updates for all tiles."""
    planes = min(windows, key=lambda window: float(np.isnan(window).mean()))
    side = min(max(math.isqrt(TRIAL_VALUES // len(planes)), TRIAL_SIDES[0]), TRIAL_SIDES[1])
    return around_data(Sample(Window(0, 0, *planes.shape[1:]), planes), (side, side)).planes
