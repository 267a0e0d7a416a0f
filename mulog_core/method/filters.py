"""One tile's path: the steps that all filters share, round the `Core` in which they differ."""

from __future__ import annotations

import numpy as np

from ..hermitian.packing import Layout
from ..neighbourhoods import box_mean
from ..speckle.tile_noise import TileNoise
from .boxcar import boxcar
from .calibration import Calibration
from .core import Core, Progress
from .expansion import expand_blocks, share_among_copies
from .gaps import fill_gaps
from .phase import borrow_phase
from .radiometry import match_local_mean, subtract_floor
from .targets import Targets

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
    """
    missing, core, model, layout = np.isnan(planes), calibration.core, calibration.model, calibration.layout
    if missing.all():
        return planes
    if core is None:
        return boxcar(planes, calibration.settings.boxcar_size)
    distinct, reduced, reduction = model.prepare(planes, corner)
    noise = model.on_tile(reduction, relative_looks)
    observed = fill_gaps(reduced, layout, calibration.levels)
    if calibration.settings.method == "homomorphic":  # a baseline, with none of our corrections
        result = core(_without_negatives(observed, layout), layout, noise, reduction.origin, progress)
    else:
        result = _filter_reduced(observed, layout, noise, reduction.origin, core, progress)
        if observed is not reduced and not layout.cross_terms:
            _refilter_lone_bands(result, observed, np.isnan(reduced), noise, reduction.origin, core)

    result = expand_blocks(result, observed, distinct, layout, reduction)
    if any(model.floors):
        subtract_floor(result, model.floors_at(reduction.distinct_positions), layout)
    result = reduction.repeated(result)
    if model.oversampling.copy_area > 1:
        share_among_copies(result, planes, layout, model.oversampling.zoom)
    if layout.cross_terms:
        result[layout.diagonal] *= 1 + LOADING * layout.size
    if missing.any():
        result[missing] = np.nan
    return result


def _without_negatives(planes: np.ndarray, layout: Layout) -> np.ndarray:
    """A copy in which negative powers, which cubic resampling leaves, are the darkest."""
    if not layout.cross_terms:
        return np.maximum(planes, 0)
    planes = planes.copy()
    planes[layout.diagonal] = np.maximum(planes[layout.diagonal], 0)
    return planes


def _filter_reduced(
    observed: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], core: Core, progress: Progress
) -> np.ndarray:
    """Run `core` on finite planes, and keep their local mean and their small bright targets."""
    targets = Targets(observed, layout, noise.looks)
    clutter = targets.set_aside()
    result = core(_without_negatives(clutter, layout), layout, noise, origin, lambda done: progress(CORE_SHARE * done))
    match_local_mean(result, clutter, layout)  # negative powers count in full
    if layout.cross_terms:
        borrow_phase(result, clutter, layout, noise.looks, origin)
    targets.restore(result)
    return result


def _refilter_lone_bands(
    result: np.ndarray, observed: np.ndarray, missing: np.ndarray, noise: TileNoise, origin: tuple[int, int], core: Core
) -> None:
    """Where one band's footprint ends, filter the others alone, so that its stand-ins lend them no structure."""
    if (missing == missing[0]).all():
        return
    partial = (box_mean(missing.astype(np.float32), 5) > 0.5).any(axis=0)
    for band, lone in enumerate(partial & ~missing):
        if lone.any():
            planes, layout = observed[band : band + 1], Layout.intensities(1)
            alone = _filter_reduced(planes, layout, noise.of_band(band), origin, core.of_band(band), lambda _: None)
            result[band][lone] = alone[0][lone]
