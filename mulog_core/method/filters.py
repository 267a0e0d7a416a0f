"""One tile through the chosen method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..hermitian.linear import mix
from ..neighbourhoods import box_mean
from .boxcar import boxcar
from .calibration import Calibration
from .channels import log_deviation
from .likelihood import LOG_RANGE
from .mulog import balanced_data, run_mulog
from .priors import WhitePrior
from .start import floored_logs, start_logs

HOMOMORPHIC_FLOOR = 1e-4  # only keeps zeros finite


def filter_planes(
    planes: np.ndarray, calibration: Calibration, origin: tuple[int, int], progress: Callable[[float], None]
) -> np.ndarray:
    """Filtered planes, with no data exactly where `planes` has none."""
    missing = np.isnan(planes)
    if missing.all():
        return planes
    if calibration.settings.method == "boxcar":
        return boxcar(planes, calibration.settings.boxcar_size)
    if calibration.settings.method == "homomorphic":
        result = _homomorphic(planes, calibration)
    else:
        result = run_mulog(planes, calibration, origin, progress)[0]
        if not calibration.layout.cross_terms:
            _refilter_lone_bands(result, planes, calibration, origin)
    result[missing] = np.nan
    return result


def log_channels(planes: np.ndarray, calibration: Calibration) -> np.ndarray:
    """The noisy channels that ADMM starts from (Figure 5), each scaled to noise of about unit variance."""
    missing, channels = np.isnan(planes).any(axis=0), calibration.channels
    if missing.all():
        return np.full_like(planes, np.nan)
    result = channels.from_logs(start_logs(balanced_data(planes, channels), channels.layout, calibration.looks))
    result /= channels.noise[:, None, None]
    result[:, missing] = np.nan
    return result


def _homomorphic(planes: np.ndarray, calibration: Calibration) -> np.ndarray:
    """Equation 7, band by band: denoise the log as if its noise were Gaussian."""
    channels, deviation = calibration.channels, log_deviation(calibration.looks)
    logs = floored_logs(balanced_data(planes, channels), calibration.looks, HOMOMORPHIC_FLOOR) / deviation
    denoised = WhitePrior(calibration.denoiser, calibration.assumed)(0, logs, logs, np.ones(len(logs)))
    return mix(channels.unbalance, np.exp(np.clip(denoised * deviation, -LOG_RANGE, LOG_RANGE)))


def _refilter_lone_bands(
    result: np.ndarray, planes: np.ndarray, calibration: Calibration, origin: tuple[int, int]
) -> None:
    """Where one band's footprint ends, its stand-ins must not lend their structure to the others."""
    missing = np.isnan(planes)
    if (missing == missing[0]).all():
        return
    partial = (box_mean(missing.astype(np.float32), 5) > 0.5).any(axis=0)
    for band, lone in enumerate(partial & ~missing):
        if lone.any():
            alone = replace(calibration, channels=calibration.channels.of_band(band, calibration.looks))
            result[band][lone] = run_mulog(planes[band : band + 1], alone, origin, lambda _: None)[0][0][lone]
