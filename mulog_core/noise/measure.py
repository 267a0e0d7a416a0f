"""Estimate a scene's noise model, and tell the user what was found.

The parts are found in the order in which a tile is prepared: the oversampling, the noise floors, and then, on the
reduced grid, the looks and the correlation. The scene is surveyed for a map only if its samples call for one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields.cells import CELL, stacked
from ..fields.interferogram import Interferogram, interferogram_of, lacks_passes
from ..fields.source import Sample, Source
from ..runtime.parallel import each, each_divisible, thread_count, workers
from .floor.estimate import Cells, estimate_floor, map_floor, measure_cells
from .floor.included import included_floors
from .floor.model import Floor
from .interferogram.coherence import InterferogramNoise
from .interferogram.estimate import estimate_noise
from .looks.bands import BandEstimates, estimate_bands, pooled_channels
from .looks.detail import Detail, map_detail, may_vary, measure_detail
from .maps import Positions, SceneMap
from .model import BandSpeckle, Floors, NoiseModel, PreparedTile, prepare
from .oversampling.estimate import Oversampling, estimate_oversampling
from .oversampling.reduction import Reduction
from .samples import plan_survey, read_samples
from .spectrum.estimate import looks_of
from .spectrum.scene import FlatSpectrum, complex_pieces
from .summary import summarise


class Measurement(NamedTuple):
    """A scene's noise model, its findings in words by metadata key, and the samples that it was estimated from.

    `flat` undoes the spectral window of complex samples, if they have one.
    """

    model: NoiseModel
    findings: dict[str, str]
    samples: list[Sample]
    flat: FlatSpectrum | None = None


def measure_speckle(source: Source, feedback: Feedback) -> NoiseModel:
    """The noise model of `source`, with nothing stated."""
    with workers(thread_count(None), feedback.check_cancelled):
        return measure(source, feedback).model


def measure(source: Source, feedback: Feedback, stated_floors: Sequence[float] | None = None) -> Measurement:
    """Estimate the model. `stated_floors` has a linear power for each band, 0 for none, in place of the estimates."""
    layout, unit = source.layout, source.unit
    samples = read_samples(source, feedback)
    form = interferogram_of(source)
    if form and lacks_passes(form):
        if any(stated_floors or ()):
            raise InputError(f"{source.name} is an interferogram, which has no noise floor. Leave that on auto.")
        return _measure_interferogram(source, form, samples, feedback)
    _check_linear(samples, source)
    oversampling = estimate_oversampling(samples, layout)
    if oversampling.found and samples[0].window.shape != source.shape:
        samples = read_samples(source, feedback, oversampling.steps)
        oversampling = estimate_oversampling(samples, layout)

    pieces = complex_pieces(source, samples)
    flat, included = FlatSpectrum.of(source, pieces, oversampling), included_floors(source, stated_floors)
    unknown = 0 if pieces else None  # nothing can have been subtracted from complex samples
    stated = [unknown] * layout.size if stated_floors is None else [level / unit for level in stated_floors]
    subtracted = [0 if floor else level for floor, level in zip(included, stated)]
    floors = _floors(source, samples, oversampling, subtracted, feedback)
    if flat and not oversampling.found:
        found = flat.delivered(pieces)
    else:
        found = _estimate_from_powers(source, samples, oversampling, floors, feedback)
    floors = tuple(one or other for one, other in zip(included, floors))
    model = NoiseModel(layout, oversampling, floors, found.bands, found.between_bands, found.layer_reference, unit)
    model = model.with_looks(looks_of(pieces)) if source.single_look and not found.layer_reference else model
    model = replace(model, interferogram=form and InterferogramNoise(form))

    names = source.channels or [f"band {number + 1}" for number in range(layout.size)]
    findings = summarise(model, names, stated_floors is not None)
    _report(model, findings, feedback)
    return Measurement(model, findings, samples, flat)


def _measure_interferogram(
    source: Source, form: Interferogram, samples: list[Sample], feedback: Feedback
) -> Measurement:
    """Estimate the model from the phase, since the powers are not samples of speckle."""
    noise, speckle, matrices = estimate_noise(samples, form)
    band = BandSpeckle(speckle, SceneMap.constant(speckle.looks), 1.0, speckle.correlation)
    model = NoiseModel(source.layout, Oversampling(), (None, None), (band,), np.eye(1), None, source.unit, noise)
    findings = {"COHERENCE": noise.finding}
    _report(model, findings, feedback)
    return Measurement(model, findings, matrices)


def _estimate_from_powers(
    source: Source, samples: list[Sample], oversampling: Oversampling, floors: Floors, feedback: Feedback
) -> BandEstimates:
    layout = source.layout
    tiles = [prepare(planes, layout, window[:2], oversampling, floors) for window, planes in samples]
    hiding = _partly_hiding(tiles, floors) if not layout.cross_terms else {}
    tiles = [_without_hidden(tile, hiding) for tile in tiles]
    stack = stacked([tile.reduced[layout.diagonal] for tile in tiles])
    details = each(lambda channels: measure_detail(stack[channels]), pooled_channels(layout))
    layers = _layers(source, samples, tiles)
    varying = [] if layers else [band for band, detail in enumerate(details) if may_vary(detail)]
    maps = _detail_maps(source, varying, oversampling, floors, hiding, feedback) if varying else {}
    return estimate_bands(tiles, layout, stack, details, maps, layers, oversampling.jitter)


def _check_linear(samples: list[Sample], source: Source) -> None:
    powers = [planes[source.layout.diagonal] for _, planes in samples]
    negative = sum(np.count_nonzero(part < 0) for part in powers)
    # Removing thermal noise makes half of them negative at most.
    if negative and negative > 2 * sum(np.count_nonzero(part >= 0) for part in powers):
        raise InputError(
            f"{source.name} is mostly negative, so it is not linear power. If it is in dB, convert it or say so."
        )


def _sparse(sample: Sample, source: Source, oversampling: Oversampling) -> tuple[np.ndarray, Positions]:
    """About one power for each of the sensor's pixels, and where they lie. Block means would not reach zero."""
    powers = sample.planes[source.layout.diagonal]
    reduction = Reduction.of(powers, sample.window[:2], oversampling)
    # Rounded down, since wider steps would leave few cells in narrow water.
    down, across = np.clip(np.add(oversampling.zoom, 0.25).astype(int), 1, reduction.factors)
    rows, columns = reduction.distinct_positions
    return reduction.distinct(powers)[:, ::down, ::across], Positions(rows[::down], columns[::across])


def _floors(
    source: Source,
    samples: list[Sample],
    oversampling: Oversampling,
    stated: Sequence[float | None],
    feedback: Feedback,
) -> Floors:
    windows = [_sparse(sample, source, oversampling)[0] for sample in samples]

    def estimate(band: int) -> Floor | None:
        return None if stated[band] == 0 else estimate_floor([powers[band] for powers in windows], stated[band])

    floors = each_divisible(estimate, range(len(stated)))
    estimated = {band: floor for band, floor in enumerate(floors) if floor and stated[band] is None}
    if not estimated:
        return tuple(floors)
    survey = plan_survey(source, oversampling.steps)
    found: dict[int, list[Cells]] = {band: [] for band in estimated}
    for sample in survey.read(source, feedback):
        powers, (rows, columns) = _sparse(sample, source, oversampling)
        for band, floor in estimated.items():
            cells = measure_cells([powers[band]], floor.censoring)[0]
            found[band].append(cells._replace(places=np.array([rows[cells.places[0]], columns[cells.places[1]]])))
    for band, parts in found.items():
        if parts:
            cells = Cells(*(np.concatenate(field, axis=-1) for field in zip(*parts)))
            floors[band] = map_floor(estimated[band], cells, survey.grid)
    return tuple(floors)


def _partly_hiding(tiles: list[PreparedTile], floors: Floors) -> dict[int, Floor]:
    """The floors of the bands whose speckle they hide in some places, if enough others are left to measure it in."""
    chosen = {}
    for band, floor in enumerate(floors):
        if floor:
            parts = [(tile.reduced[band], tile.reduction.reduced_positions) for tile in tiles]
            lost = sum(np.count_nonzero(floor.hides_speckle(*part)) for part in parts)
            if 0 < lost < 0.75 * sum(np.count_nonzero(image >= 0) for image, _ in parts):
                chosen[band] = floor
    return chosen


def _without_hidden(tile: PreparedTile, floors: dict[int, Floor]) -> PreparedTile:
    """`tile` with no data where these floors hide the speckle. What is there is smoother than speckle."""
    reduced = tile.reduced.copy() if floors else tile.reduced
    for band, floor in floors.items():
        reduced[band][floor.hides_speckle(reduced[band], tile.reduction.reduced_positions)] = np.nan
    return tile._replace(reduced=reduced)


def _layers(source: Source, samples: list[Sample], tiles: list[PreparedTile]) -> list[np.ndarray]:
    """The product's own layer of looks on each reduced sample; none if it has no usable layer."""
    layers = []
    for sample, tile in zip(samples, tiles):
        layer = source.relative_looks(sample.window)
        if layer is None:
            return []
        layers.append(tile.reduction.block_means(tile.reduction.distinct(layer)))
    return layers if any((layer > 0).any() for layer in layers) else []


def _detail_maps(
    source: Source,
    bands: list[int],
    oversampling: Oversampling,
    floors: Floors,
    hiding: dict[int, Floor],
    feedback: Feedback,
) -> dict[int, SceneMap]:
    """Survey the scene for the detail of these bands, and map it for those in which it varies."""
    layout, survey = source.layout, plan_survey(source, oversampling.steps)
    found: dict[int, list[np.ndarray]] = {band: [] for band in bands}
    for window, planes in survey.read(source, feedback):
        tile = _without_hidden(prepare(planes, layout, window[:2], oversampling, floors), hiding)
        stack = stacked([tile.reduced[layout.diagonal]])
        centres = (
            at[np.minimum(np.arange(CELL // 2, CELL * math.ceil(len(at) / CELL), CELL), len(at) - 1)]
            for at in tile.reduction.reduced_positions
        )
        rows, columns = np.meshgrid(*centres, indexing="ij")
        for band in bands:
            variance, structure = measure_detail(stack[pooled_channels(layout)[band]])
            found[band].append(np.array([variance[0], structure[0], rows, columns], np.float32).reshape(4, -1))
    maps = {}
    for band, parts in found.items():
        variance, structure, rows, columns = np.concatenate([np.zeros((4, 0), np.float32), *parts], axis=1)
        if mapped := map_detail(Detail(variance, structure), rows, columns, survey.grid):
            maps[band] = mapped
    return maps


def _report(model: NoiseModel, findings: dict[str, str], feedback: Feedback) -> None:
    rows, columns = model.correlation
    kind = f"neighbours correlate by {rows:.2f} between rows and {columns:.2f} between columns"
    feedback.info(f"Estimated {model.looks:.3g} looks; {kind if rows or columns else 'the speckle is white'}.")
    for phrase in findings.values():
        feedback.info(f"Noise: {phrase}.")
