"""The noisy log channels that ADMM starts from (Figure 5), as an output of their own."""

from __future__ import annotations

import numpy as np

from ..feedback import Feedback
from ..fields.source import Source
from ..noise.samples import read_samples
from .calibration import Calibration
from .interface import Scene
from .mulog.channels import Channels
from .mulog.filter import channels_of
from .mulog.start import start_logs
from .steps.gaps import fill_gaps
from .tile import repeat_blocks


def log_channel_maps(source: Source, calibration: Calibration, feedback: Feedback) -> Channels:
    """Fit the scene's log channels as ADMM does."""
    samples = read_samples(source, feedback, calibration.measured.oversampling.steps)
    return channels_of(Scene(calibration.model, calibration.levels, samples, feedback))


def log_channels(
    planes: np.ndarray, calibration: Calibration, channels: Channels, corner: tuple[int, int]
) -> np.ndarray:
    """The channels of a tile whose first pixel lies at `corner`, on its grid, with noise of about unit variance."""
    missing, model = np.isnan(planes).any(axis=0), calibration.model
    if missing.all():
        return np.full_like(planes, np.nan)
    _, reduced, reduction = model.prepare(planes, corner)
    data = channels.balanced(fill_gaps(reduced, model.layout, calibration.levels))
    result = channels.from_logs(start_logs(data, model.layout, model.looks_at(reduction.reduced_positions)))
    result /= channels.noise[:, None, None]
    result = repeat_blocks(result, reduction)
    result[:, missing] = np.nan
    return result
