"""Measure a scene once, from windows spread over its valid area, and tell the user what was found."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...denoisers.registry import resolve
from ...errors import InputError
from ...feedback import Feedback
from ...limits import check_limits
from ...method.calibration import Calibration, assumed_speckle
from ...method.channels import fit_channels
from ...method.mulog import run_mulog
from ...method.settings import Settings
from ...parallel import spans, thread_count, workers
from ...source import Source, Window
from ...speckle.estimate import estimate_speckle
from ...speckle.model import Speckle
from ..preconditions import check_method
from .tiles import plan_tiles

SAMPLE_SIDE = 128
SAMPLE_VALUES = 2**22  # pixels × planes in all the windows
SAMPLE_COUNTS = 16, 32  # the more in a large scene, where they cost little
SEARCH_VALUES = 2**22
TRIAL_VALUES = 2**17


def measure_speckle(source: Source, feedback: Feedback) -> Speckle:
    """The looks and the correlation of `source`."""
    with workers(thread_count(None), feedback.check_cancelled):
        return _measure(_read_samples(source, feedback), source, feedback)


def calibrate(source: Source, settings: Settings, feedback: Feedback, threads: int | None = None) -> Calibration:
    denoiser = resolve("bm3d" if settings.method == "boxcar" else settings.denoiser)
    check_method(source, settings)
    with workers(thread_count(threads), feedback.check_cancelled):
        samples = _read_samples(source, feedback)
        speckle = _measure(samples, source, feedback)
        if settings.looks is not None and not 0.5 < settings.looks / speckle.looks < 2:
            feedback.warn(
                f"Filtering with the {settings.looks:g} looks given, although {source.name} seems to have "
                f"{speckle.looks:.3g}. Leave the looks out to use the estimate."
            )
        channels = fit_channels(samples, source.layout, assumed_speckle(settings, speckle))
        calibration = Calibration(settings, denoiser, speckle, channels)
        if settings.method != "mulog" or len(plan_tiles(source.shape, calibration)) == 1:
            return calibration
        return replace(calibration, growth=run_mulog(_trial(samples), calibration, (0, 0), lambda _: None)[1])


def _measure(samples: list[np.ndarray], source: Source, feedback: Feedback) -> Speckle:
    powers = np.concatenate([planes[source.layout.diagonal].ravel() for planes in samples])
    if (powers < 0).sum() > 2 * (powers >= 0).sum():  # removing thermal noise makes half of them negative at most
        raise InputError(
            f"{source.name} is mostly negative, so it is not linear power. If it is in dB, convert it or say so."
        )
    speckle = estimate_speckle(samples, source.layout)
    rows, columns = speckle.correlation
    kind = f"neighbours correlate by {rows:.2f} between rows and {columns:.2f} between columns"
    feedback.info(f"Estimated {speckle.looks:.3g} looks; {kind if any(speckle.lags) else 'the speckle is white'}.")
    if (~np.isnan(powers)).sum() < source.layout.size * SAMPLE_SIDE**2:
        feedback.info("So small an image may have no flat area, and then shows too few looks. Give them if you can.")
    if speckle.looks_filtered:
        feedback.warn(
            f"{source.name} looks already filtered, resampled or heavily multilooked, so little speckle is left to "
            "remove. For a sharper result, despeckle the original product before those steps."
        )
    return speckle


def _trial(samples: list[np.ndarray]) -> np.ndarray:
    """A small, mostly valid piece of the scene, on which ADMM decides its β updates for all tiles."""
    planes = min(samples, key=lambda sample: float(np.isnan(sample).mean()))
    side = min(max(math.isqrt(TRIAL_VALUES // len(planes)), 24), SAMPLE_SIDE)
    return planes[(slice(None), *_around_data(planes, side).slices)]


def _around_data(planes: np.ndarray, side: int) -> Window:
    """A square of `planes` about its middle valid pixel."""
    rows, columns = np.nonzero(~np.isnan(planes).all(axis=0))
    middle = int(rows[len(rows) // 2]), int(columns[len(rows) // 2])
    top, left = (max(0, min(at - side // 2, length - side)) for at, length in zip(middle, planes.shape[1:]))
    return Window(top, left, side, side)


def _read_samples(source: Source, feedback: Feedback) -> list[np.ndarray]:
    check_limits(source.name, source.shape, source.layout)
    planes, (rows, columns) = source.layout.planes, source.shape
    side = min(SAMPLE_SIDE, math.isqrt(SAMPLE_VALUES // (4 * planes)))
    fewest, most = SAMPLE_COUNTS
    wanted = min(max(rows * columns // (8 * side**2), fewest), most, SAMPLE_VALUES // (planes * side**2))

    def read(window: Window) -> np.ndarray:
        feedback.check_cancelled()
        return source.read(window.clipped(source.shape))

    if rows * columns <= wanted * side**2:
        samples = _with_data([read(Window.whole(source.shape))])
    else:
        samples = _with_data([read(window) for window in _spread(source.shape, side, 2 * wanted)])
        if len(samples) < wanted / 4:  # the data is a sliver of the grid: look everywhere
            samples = []
            size = math.isqrt(SEARCH_VALUES // planes // 4)
            for down in spans(rows, size):
                for across in spans(columns, size):
                    block = read(Window(down.start, across.start, down.stop - down.start, across.stop - across.start))
                    samples += [
                        part[(slice(None), *_around_data(part, side).slices)].copy() for part in _with_data([block])
                    ]
                samples = _thinned(samples, 4 * wanted)
    if not samples:
        raise InputError(f"{source.name} has no valid pixel. Check its nodata value and its mask.")
    return _thinned(samples, wanted)


def _with_data(samples: list[np.ndarray]) -> list[np.ndarray]:
    return [planes for planes in samples if not np.isnan(planes).all()]


def _thinned(samples: list[np.ndarray], count: int) -> list[np.ndarray]:
    """At most `count`, evenly picked by a step that does not fall in with the rows of a grid."""
    order = np.argsort(np.arange(len(samples)) * 0.6180339887 % 1)
    return [samples[i] for i in sorted(order[:count])]


def _spread(shape: tuple[int, int], side: int, count: int) -> list[Window]:
    """About `count` squares on an even grid, none overlapping."""
    most = [max(1, length // side) for length in shape]
    down = min(most[0], max(1, round(math.sqrt(count * shape[0] / shape[1]))), count)
    across = min(most[1], max(1, count // down))
    tops, lefts = (
        [max(0, (2 * i + 1) * length // (2 * number) - side // 2) for i in range(number)]
        for length, number in zip(shape, (down, across))
    )
    return [Window(top, left, side, side) for top in tops for left in lefts]
