"""The stages of training: which network learns in each, on what, and for how long."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch

from mulog_core.filters.learned.bands import ONE, Bands, Guide, guided_band
from mulog_core.filters.learned.intensity import Intensity, filter_band
from mulog_core.runtime.parallel import workers

from .coefficients import draw_matrices, matrix_loss
from .data import Data, choose
from .intensities import Observed, batched, intensity_batch, intensity_loss, intensity_truth, observe, told_correlation
from .model import UNet
from .scenes.channels import band_truths
from .scenes.landscapes import Random
from .scenes.sensors import SIDE
from .solver import TorchSolver

BATCH = 6
BAND_COUNTS = {1: 0.36, 2: 0.3, 3: 0.17, 5: 0.09, 14: 0.08}
BANDS_LEARNED_FROM = 4  # of one scene

Networks = dict[str, UNet]


class TrainingStage(NamedTuple):
    """Trains the network of its name: `draw` makes a batch, with the trained networks `fixed`, and `loss` scores it.

    With a `start`, the network begins as a copy of that fixed one, to which its further inputs add nothing.
    """

    fixed: tuple[str, ...]
    draw: Callable[[Random, Data, Networks], Any]
    loss: Callable[[Any, Networks], torch.Tensor]
    steps: int
    start: str | None = None


def draw_intensities(random: Random, data: Data, _networks: Networks) -> tuple[Observed, np.ndarray]:
    return intensity_batch(random, *data, BATCH)


def first_round_loss(name: str, batch: tuple[Observed, np.ndarray], networks: Networks) -> torch.Tensor:
    (crops, correlation), solver = batch, TorchSolver(networks, [name])
    filter_band(crops.band, correlation, solver, name)
    return intensity_loss(solver.estimates[0], crops, correlation)


def draw_bands(random: Random, data: Data, networks: Networks) -> tuple[Observed, Guide, np.ndarray]:
    """Draw single intensities with a first estimate as their guide, and bands guided by their filtered mean."""
    crops: list[Observed] = []
    guides, correlations, solver = [], [], TorchSolver(networks, ())
    while len(crops) < BATCH:
        sensor, count = data.sensors[random.integers(len(data.sensors))], choose(random, BAND_COUNTS)
        looks = [sensor.choose_looks(random) for _ in range(count)] if random.random() < 0.15 else []
        if count == 1:
            truths = [intensity_truth(random, data.grounds, sensor)]
        else:
            truths = band_truths(random, data.grounds, sensor.shape, count)
        looks = looks or [sensor.choose_looks(random)] * count
        scene = batched([observe(random, sensor, *pair) for pair in zip(truths, looks)])
        correlation, used = told_correlation(random, sensor), min(count, BANDS_LEARNED_FROM)
        bands = [Intensity(*band) for band in zip(*scene.band)]
        group = Bands(bands, np.tile(correlation, (count, 1)), acquired=count > 3 or random.random() < 0.3)
        with workers(1):
            common = group.common(np.eye(count)) if count > 1 else bands[0]
            logs = filter_band(Intensity(*(part[None] for part in common)), correlation[None], solver, "first")[0]
            guides += group.guides(common, logs)[:used] if count > 1 else [Guide(logs, ONE, ONE)]
        crops += [Observed(*crop) for crop in zip(*scene)][:used]
        correlations += [correlation] * used
    parts = (np.array([np.broadcast_to(image, (SIDE, SIDE)) for image in part]) for part in zip(*guides[:BATCH]))
    return batched(crops[:BATCH]), Guide(*parts), np.array(correlations[:BATCH])


def second_round_loss(batch: tuple[Observed, Guide, np.ndarray], networks: Networks) -> torch.Tensor:
    (crops, guide, correlation), solver = batch, TorchSolver(networks, ["second"])
    guided_band(crops.band, guide, correlation, solver)
    return intensity_loss(solver.estimates[0], crops, correlation)


STAGES = {
    "first": TrainingStage((), draw_intensities, partial(first_round_loss, "first"), 117_000),
    "light": TrainingStage((), draw_intensities, partial(first_round_loss, "light"), 56_000),
    "second": TrainingStage(("first",), draw_bands, second_round_loss, 40_000, start="first"),
    "cross": TrainingStage(("first",), draw_matrices, matrix_loss, 36_000),
}
