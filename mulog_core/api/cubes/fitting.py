"""What is decided once for a batch of a cube, and how any part of it is then filtered and stored."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...feedback import Feedback
from ...fields.source import Source
from ...fields.windows import Window, spread_windows, thinned
from ...filters.calibration import Calibration
from ...noise.oversampling.estimate import estimate_oversampling
from ...noise.samples import EmptySourceError, around_data, plan_survey, read_samples, sample_windows
from ...products import Product
from ...products.decode.decoder import Term
from ...products.decode.fill import REACH
from ...products.identify.band_scales import scales_of
from ...products.identify.labels import RADAR, has_other_words
from ...products.identify.roles import BandEvidence, settle_by_values
from ...products.names import display_names, scale_in
from ...products.scales import PLAIN_DB, DbScaling, from_linear
from ...products.storage import paths
from ...products.storage.bands import Band, Contents
from ...series.filtering import FilteredDate, dated_names, filtered_dates, with_floors
from ...series.sources import as_bands
from ...tiling.engine import Engine
from ...tiling.ratio import TRIALS, checked
from ...tiling.tiles import Tile, filter_tile, plan_tiles, read_tile, usual_tiles
from .cube import Batch, LayerReader

MARGIN = 128  # around a block: the halo of data that is oversampled four times, and the reach of the search for fill
_TRIAL_SIDE, _TRIAL_PLANES = 96, 48  # the planes of all trials together

Prefetch = Callable[[Sequence[Window]], None]  # is told the windows that will be read next


def blocks_of(batch: Batch) -> list[Window]:
    """The parts in which a batch is filtered. They follow from its size alone, so chunks cannot change the result."""
    return [tile.inner for tile in usual_tiles(batch.cube.shape, batch.cube.layout.planes * len(batch.dates))]


@dataclass(frozen=True, eq=False)
class Fitted:
    """A batch with the `terms` that decode each date's radar channels, and its `calibration`, or None if it is empty.

    It holds no pixels, and survives pickling.
    """

    batch: Batch
    terms: tuple[tuple[Term, ...], ...]
    calibration: Calibration | None = None

    def dates(self, read: LayerReader) -> list[Product]:
        """Each date in linear power."""
        cube, products = self.batch.cube, []
        for bands, terms in zip(self.batch.bands(read), self.terms):
            if not cube.matrix:
                bands, terms = [bands[t.band] for t in terms], tuple(t._replace(band=n) for n, t in enumerate(terms))
            products.append(cube.product(bands, terms))
        return products

    def source(self, read: LayerReader) -> Source:
        """What is filtered."""
        dates = self.dates(read)
        if len(dates) == 1:
            return replace(dates[0], name=self.batch.name)
        return as_bands(self.batch.name, dates, dated_names(self.batch.labels, [date.channels for date in dates]))

    def tiles(self, block: Window) -> list[Tile]:
        """The tiles of one of the blocks, with halos that lie within its margin."""
        shape, most = self.batch.cube.shape, block.grown(MARGIN - REACH)
        tiles = plan_tiles(shape, self.calibration, block) if self.calibration else []
        return [Tile(inner, most.under(outer.relative_to(most).clipped(most.shape))) for inner, outer in tiles]

    def filtered(self, read: LayerReader, block: Window) -> np.ndarray:
        """The linear planes of a block, on one thread."""
        source = self.source(read)
        planes = np.full((source.layout.planes, *block.shape), np.nan, np.float32)
        for tile in self.tiles(block):
            tile.inner.relative_to(block).of(planes)[:] = self._filtered_tile(source, tile)
        return planes

    def _filtered_tile(self, source: Source, tile: Tile) -> np.ndarray:
        if self.calibration is None:
            raise ValueError("An empty batch has no tiles.")
        values = read_tile(source, tile, self.calibration)
        return filter_tile(values.planes, tile, self.calibration, Feedback(), 1, *values[1:])

    def check_ratio(self, read: LayerReader, feedback: Feedback) -> None:
        """Judge the ratio of input to result on a few samples, as `Engine.run` does on the tiles that it gives."""
        if self.calibration is not None:
            source = self.source(read)
            count = min(max(_TRIAL_PLANES // source.layout.planes, 2), TRIALS)
            samples = thinned(read_samples(source, feedback, self.calibration.measured.oversampling.steps), count)
            rows, columns = (round(_TRIAL_SIDE * step) for step in self.calibration.steps)
            tiles = [Tile(window, window) for window, _ in (around_data(one, (rows, columns)) for one in samples)]
            results = ((tile, self._filtered_tile(source, tile)) for tile in tiles)
            list(checked(results, self.calibration.input_of(source), self.calibration, tiles, feedback))

    def stored(self, planes: np.ndarray, read: LayerReader, window: Window) -> list[np.ndarray]:
        """The layers of `window` in the form of the input, from its filtered `planes`. Declared fill stays as it is."""
        cube, layers, rest = self.batch.cube, [], iter(planes)
        for bands, terms in zip(self.batch.bands(read), self.terms):
            results: dict[int, np.ndarray] = {}
            for term, plane in zip(terms, rest):
                results[term.band] = results.get(term.band, 0) + _encoded(
                    plane, term, bands[term.band], cube.output_scale
                )
            for number, band in enumerate(bands):
                result = (results[number] - band.offset) / band.gain if number in results else band.store.read(window)
                for fill in cube.channels[number].nodata:
                    given = band.store.read(window)
                    result = np.where(np.isnan(result) & (given == given.dtype.type(fill)), fill, result)
                layers.append(result)
        return layers

    def filtered_dates(self, read: LayerReader, planes: Callable[[slice, Window], np.ndarray]) -> list[FilteredDate]:
        """The dates for a map of changes. `planes` reads some of the filtered planes of a window."""
        if self.calibration is None:
            return []
        dates = self.dates(read)
        return filtered_dates(dates, [list(date.channels) for date in dates], self.calibration, planes)


def _encoded(plane: np.ndarray, term: Term, band: Band, output_scale: str) -> np.ndarray:
    """The share of one plane in the values of `band`."""
    if not term.is_power:
        sign = -1 if term.part == "-imag" else 1
        return sign * plane * np.complex64(1j) if band.is_complex and term.part != "real" else sign * plane
    if output_scale == "input":
        return from_linear(plane, term.part, term.scaling)
    return from_linear(plane, output_scale)


def fit(
    batch: Batch, read: LayerReader, engine: Engine, feedback: Feedback, prefetch: Prefetch | None = None
) -> Fitted:
    """Identify the layers of a batch, estimate its noise, and fit the filter."""
    cube = batch.cube
    unscaled = tuple(Term(number, "intensity") for number in range(len(cube.channels)))
    if prefetch:
        source = Fitted(batch, (cube.matrix or unscaled,) * len(batch.dates)).source(read)
        prefetch([*spread_windows(cube.shape, 3), *spread_windows(cube.shape, 5), *_noise_windows(source, (1, 1))])
    fitted = Fitted(batch, (cube.matrix,) * len(batch.dates) if cube.matrix else _identified(batch, read, feedback))
    source = fitted.source(read)
    try:
        samples = read_samples(source, feedback)
    except EmptySourceError:
        feedback.warn(f"{batch.name} has no valid pixel. Check its no-data value.")
        return fitted
    if prefetch and (oversampling := estimate_oversampling(samples, source.layout)).found:
        prefetch(_noise_windows(source, oversampling.steps))
    del samples
    names = display_names(list(cube.channels))
    kept = [names[term.band] for terms in fitted.terms for term in terms]
    settings = cube.settings if cube.matrix else with_floors(cube.settings, names, kept)
    return replace(fitted, calibration=engine.calibrate(source, settings, feedback, in_parts=len(blocks_of(batch)) > 1))


def _noise_windows(source: Source, steps: tuple[float, float]) -> list[Window]:
    return [*sample_windows(source, steps), *plan_survey(source, steps).windows]


def _identified(batch: Batch, read: LayerReader, feedback: Feedback) -> tuple[tuple[Term, ...], ...]:
    """For each date, the terms of the channels that are radar."""
    cube, dates = batch.cube, batch.bands(read)
    if not cube.is_labelled:
        scale = "modulus" if cube.channels[0].is_complex else cube.reading.scale
        return (tuple(Term(number, scale) for number in range(len(cube.channels))),) * len(dates)
    with np.errstate(all="ignore"):
        numbers = _radar_channels(batch, dates, feedback)
        real = [bands[number] for bands in dates for number in numbers if not bands[number].is_complex]
        scales = dict(zip(real, _scales(batch, real, feedback))) if real else {}
    return tuple(tuple(Term(n, *scales.get(bands[n], ("modulus", PLAIN_DB))) for n in numbers) for bands in dates)


def _evidence(batch: Batch, bands: list[Band]) -> BandEvidence:
    return BandEvidence(batch.name, Contents("array", bands, []), bands, batch.cube.reading)


def _radar_channels(batch: Batch, dates: list[list[Band]], feedback: Feedback) -> list[int]:
    """The channels that are plainly named as radar, or were chosen, or show speckle on any date."""
    cube, numbers = batch.cube, list(range(len(dates[0])))
    labels = _evidence(batch, dates[0]).labels
    doubted = [
        band for band in dates[0] if not band.is_complex and (labels[band].role != RADAR or has_other_words(band))
    ]
    if len(numbers) == 1 or not doubted or cube.reading.bands is not None:
        return numbers
    radar = {number for number in numbers if dates[0][number] not in doubted}
    for bands in thinned(dates, TRIALS):
        survey = _evidence(batch, bands)
        settle_by_values(survey)
        if _has_data(survey, [band for band in bands if not band.is_complex]):
            radar.update(number for number in numbers if bands[number] in survey.candidates)
    if others := [name for number, name in enumerate(display_names(dates[0])) if radar and number not in radar]:
        feedback.warn(
            f"In {batch.name}, no clear speckle was found in {paths.some(others)}, which passes through unchanged. "
            "To choose what is filtered, give bands=."
        )
    return sorted(radar) or numbers


def _has_data(survey: BandEvidence, bands: list[Band]) -> bool:
    return any(len(sample.ordered) for sample in survey.samples(bands))


def _scales(batch: Batch, bands: list[Band], feedback: Feedback) -> list[tuple[str, DbScaling]]:
    """The scale of each band, as for a file. Floats with no unit are linear power unless they clearly are not."""
    survey = _evidence(batch, bands)
    scales = [(verdict.scale, verdict.scaling or PLAIN_DB) for verdict in scales_of(survey, bands)]
    found, doubts = {scale for scale, _ in scales}, survey.contents.warnings
    is_stated = batch.cube.reading.scale != "auto" or any(scale_in(f"{band.unit} {band.name}") for band in bands)
    is_whole = any(len(sample.ordered) and sample.is_whole for sample in survey.samples(bands))
    if doubts and not (is_stated or is_whole or "db" in found):
        doubt = f"{batch.name} has no unit, and is read as linear power, but may be amplitude. If so, set the scale."
        scales, doubts = [("intensity", PLAIN_DB)] * len(bands), [doubt] * ("amplitude" in found)
    for doubt in doubts:
        feedback.warn(doubt)
    return scales
