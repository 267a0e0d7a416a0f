"""How near the ratio of input to result is to pure speckle, measured on a piece of some of the tiles."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from ..feedback import Feedback
from ..fields.cells import block_sums
from ..fields.interferogram import interferogram_of, lacks_passes
from ..fields.source import Sample, Source, is_scale_in_doubt
from ..fields.windows import thinned
from ..filters.calibration import Calibration
from ..filters.steps.residuals import root_variances
from ..filters.tile import with_corrections
from ..noise.samples import around_data
from ..noise.summary import DIFFERENT_FROM
from .tiles import Tile

PIECES, PIECE_VALUES = 16, 2**16
BLOCK = 8
STRUCTURE_FROM = 1.5  # times the variance of speckle, in single pixels or in block means
TRIALS, TRUSTED_BETWEEN = 8, (0.28, 0.5)  # times the variance of speckle, that the filter takes away
HIDDEN_TEXTURE = 0.01  # the variance of the texture, as fine as speckle, that is expected where nothing is homogeneous
LITTLE_DB = 0.5


def checked(
    results: Generator[tuple[Tile, np.ndarray], None, None],
    source: Source,
    calibration: Calibration,
    tiles: Sequence[Tile],
    feedback: Feedback,
) -> Generator[tuple[Tile, np.ndarray], None, None]:
    """Pass the `results` of `tiles` on. After the last, log what their ratio holds, and warn if that is not speckle."""
    chosen, sums, planes = thinned(tiles, PIECES), np.zeros(5), calibration.layout.planes
    if lacks_passes(interferogram_of(source)):  # its powers hold no speckle to compare with
        chosen = []
    with closing(results):
        for tile, result in results:
            if tile in chosen and not np.isnan(result[0]).all():
                sums += _sums(
                    source, calibration, around_data(Sample(tile.inner, result[:planes]), _piece(calibration))
                )
            yield tile, result
    pixels, squares, relative, blocks, coarse = sums
    if not blocks:
        return
    removed, fine, coarse = 30 / math.log(10) * math.sqrt(squares / pixels), relative / pixels, coarse / blocks
    feedback.info(
        f"Ratio of input to result: {removed:.2f} dB RMS. Its variance is {fine:.2f} times that of pure speckle, and "
        f"{coarse:.2f} times in blocks of {BLOCK}×{BLOCK} pixels; above 1 means that detail was removed too."
    )
    if calibration.settings.record.run is not with_corrections or calibration.settings.strength != 1:
        return
    if is_scale_in_doubt(source):  # a wrong scale gives the same signs, and other advice would mislead
        return
    if max(fine, coarse) > STRUCTURE_FROM:
        feedback.warn(
            f"The ratio of {source.name} to its result holds more than speckle, so detail was lost or the speckle is "
            "not as estimated. Look at the ratio image, and set the looks or the noise floor, or a strength below 1."
        )
    elif removed < LITTLE_DB:
        feedback.warn(
            f"Little was removed from {source.name}, which looks already filtered or heavily multilooked. For a "
            "sharper result, despeckle the original product instead."
        )


def tried(source: Source, calibration: Calibration, samples: Sequence[Sample], feedback: Feedback) -> Calibration:
    """The calibration with less `trust`, if a trial shows that what passed for speckle is mostly not speckle.

    That is so in data that was already filtered. The filter then takes little of it away, but what it takes is detail.
    No filter keeps texture that is as fine as the speckle either, so its expected share of the input is kept.
    """
    settings, model = calibration.settings, calibration.measured
    caution = min(band.caution for band in model.bands)
    if settings.record.run is not with_corrections or settings.looks is not None or caution <= 1:
        return calibration
    sums, plain = np.zeros(5), replace(calibration, settings=replace(settings, strength=1))
    for sample in thinned(samples, TRIALS):
        window, planes = around_data(sample, _piece(calibration, min(len(samples), TRIALS)))
        sums += _sums(source, plain, Sample(window, plain.apply(planes, window[:2], None, lambda _: None)))
    trust = float(np.interp(sums[2] / max(sums[0], 1), TRUSTED_BETWEEN, (0, 1)))
    trust = round(trust / min(caution, 1 + HIDDEN_TEXTURE * model.looks), 2)
    if trust < 1 / DIFFERENT_FROM:
        feedback.info(f"Some of the image's fine detail is not speckle, so {trust:.0%} of the filtering is applied.")
    return replace(calibration, trust=trust)


def _piece(calibration: Calibration, parts: int = 1) -> tuple[int, int]:
    side = math.isqrt(
        round(PIECE_VALUES * math.prod(calibration.steps)) // (parts * min(calibration.layout.planes, 16))
    )
    return side, side


def _sums(source: Source, calibration: Calibration, result: Sample) -> np.ndarray:
    """Sums of: pixels, squared residuals, those over the speckle's variance, blocks, and the same for blocks."""
    model, window = calibration.model, result.window
    _, observed, reduction = model.prepare(source.read(window), window[:2])
    filtered = reduction.block_means(reduction.distinct(result.planes))[model.layout.diagonal]
    noise = model.on_tile(reduction, None if model.layer_reference is None else source.relative_looks(window))
    variances, filtered = root_variances(noise.looks), filtered + noise.floor
    ratios = np.maximum(observed[model.layout.diagonal], 0) / np.where(filtered > 0, filtered, np.nan)
    residuals = np.cbrt(ratios) - 1
    scores = (residuals + variances) / np.sqrt(variances)
    rows, columns = (side // BLOCK * BLOCK for side in scores.shape[1:])
    means = block_sums(np.clip(scores[:, :rows, :columns], -5, 5), BLOCK, BLOCK) / (BLOCK * model.speckle.area**0.5)
    parts = ~np.isnan(scores), residuals**2, np.minimum(scores**2, 25), ~np.isnan(means), means**2
    return np.array([np.nansum(part, dtype=float) for part in parts])
