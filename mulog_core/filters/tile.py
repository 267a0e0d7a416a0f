"""One tile's path: the steps that all filters share, round the `Core` in which they differ."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..fields.hermitian.packing import Layout
from ..fields.neighbourhoods import as_blocks
from ..noise.model import NoiseModel
from ..noise.oversampling.expansion import expand_blocks, share_among_copies
from ..noise.oversampling.reduction import Reduction
from ..noise.tile_noise import TileNoise
from .calibration import Calibration
from .interface import CountsLooks, Filter, Progress
from .mulog.bands import filter_keeping_changes
from .steps.gaps import fill_gaps
from .steps.phase import borrow_phase
from .steps.radiometry import match_local_energy, match_local_mean, subtract_floor
from .steps.scatterers import restore_polarimetry
from .steps.targets import Targets

CORE_SHARE = 0.95  # of a tile's time
LOADING = 1e-6  # per channel, of each power: keeps a matrix positive definite when it is rounded to float32


def filter_planes(
    planes: np.ndarray,
    calibration: Calibration,
    corner: tuple[int, int],
    progress: Progress,
    relative_looks: np.ndarray | None = None,
) -> np.ndarray:
    """Filter the float32 `(planes, rows, columns)` of a tile whose first pixel lies at `corner` in the scene.

    The result has no data exactly where `planes` has none. `relative_looks` is the product's own layer of looks.
    Planes of equivalent looks follow the field if the calibration asks for them.
    """
    missing, core, model, layout = np.isnan(planes), calibration.core, calibration.model, calibration.layout
    if missing.all():
        return planes
    if calibration.local is not None:
        result = calibration.local(planes, layout, progress)
        return result if calibration.settings.method == "boxcar" else _loaded(result, layout)
    if core is None:
        raise ValueError("The calibration holds no filter.")
    distinct, reduced, reduction = model.prepare(planes, corner)
    noise = model.on_tile(reduction, relative_looks)
    observed = fill_gaps(reduced, layout, calibration.levels)
    looks = None
    if calibration.baseline is not None:  # these and the homomorphic filter get none of our corrections
        arguments = _without_negatives(reduced, layout), layout, noise, reduction.origin, progress
        if calibration.with_looks and isinstance(core, CountsLooks):
            result, looks = core.with_looks(*arguments)
        else:
            result = core(*arguments)
        result = fill_gaps(result, layout, calibration.levels)
    elif calibration.settings.method == "homomorphic":
        result = core(_without_negatives(observed, layout), layout, noise, reduction.origin, progress)
    else:
        if observed is not reduced and not layout.cross_terms and ((gaps := np.isnan(reduced)) != gaps[0]).any():
            noise = replace(noise, missing=gaps)
        if calibration.denoiser.is_learned or layout.cross_terms or layout.size == 1:
            run: Filter = core
        else:
            run = partial(filter_keeping_changes, core, calibration.levels)
        result = _filter_reduced(observed, layout, noise, reduction.origin, run, progress)

    result = _as_delivered(expand_blocks(result, observed, distinct, layout, reduction), planes, model, reduction)
    if looks is not None:
        result = np.concatenate([result, repeat_blocks(looks, reduction)])
        missing = np.concatenate([missing, missing[: len(looks)]])
    if missing.any():
        result[missing] = np.nan
    return result


def _as_delivered(result: np.ndarray, planes: np.ndarray, model: NoiseModel, reduction: Reduction) -> np.ndarray:
    """Take the floor off the distinct pixels of `result` again, and repeat them as those of `planes` are."""
    if any(model.floors):
        subtract_floor(result, model.floors_at(reduction.distinct_positions), model.layout)
    result = reduction.repeated(result)
    if model.oversampling.copy_area > 1:
        share_among_copies(result, planes, model.layout, model.oversampling.zoom)
    return _loaded(result, model.layout)


def repeat_blocks(images: np.ndarray, reduction: Reduction) -> np.ndarray:
    """`(planes, rows, columns)` of the reduced grid on the input's, with one value for all pixels of a block."""
    return reduction.repeated(reduction.unpadded(as_blocks(images, *reduction.factors)))


def _loaded(result: np.ndarray, layout: Layout) -> np.ndarray:
    if layout.cross_terms:
        result[layout.diagonal] *= 1 + LOADING * layout.size
    return result


def _without_negatives(planes: np.ndarray, layout: Layout) -> np.ndarray:
    """A copy in which negative powers, which cubic resampling leaves, are the darkest."""
    if not layout.cross_terms:
        return np.maximum(planes, 0)
    planes = planes.copy()
    planes[layout.diagonal] = np.maximum(planes[layout.diagonal], 0)
    return planes


def _filter_reduced(
    observed: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], core: Filter, progress: Progress
) -> np.ndarray:
    """Run `core` on finite planes, and keep their local mean and their small bright targets."""
    targets = Targets(observed, layout, noise.looks)
    clutter = targets.set_aside()
    result = core(_without_negatives(clutter, layout), layout, noise, origin, lambda done: progress(CORE_SHARE * done))
    match_local_mean(result, clutter, layout)  # negative powers count in full
    if layout.cross_terms:
        borrow_phase(result, clutter, layout, noise.looks, origin)
    elif layout.size > 1:
        match_local_energy(result, clutter)
    targets.restore(result)
    if layout.cross_terms:
        restore_polarimetry(result, observed, layout, noise.looks)
    return result
