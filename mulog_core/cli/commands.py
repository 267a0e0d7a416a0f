"""The commands. Each builds one job from the parsed arguments, and runs it."""

from __future__ import annotations

import json
import math
import sys
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ..classification.stack import read_stack_input
from ..errors import InputError
from ..feedback import Feedback
from ..fields.windows import Window
from ..filters.settings import Settings
from ..geodata.area import Area, read_area
from ..geodata.dem import read_dem
from ..geodata.features import read_features
from ..pipeline import jobs
from ..pipeline.mapping.passes import read_downloads
from ..products import Product, read
from ..products.identify.choice import ReadOptions
from ..series.reading import read_dates, read_series
from ..simulate.delivery import Delivery
from .terminal import printable

_HEADLINE = "classes", "overall_accuracy", "kappa", "held_out_pixels"  # of a classification; JSON has every figure


def despeckle(arguments: Namespace, feedback: Feedback) -> None:
    """Filter the input, and write the views asked for."""
    settings = _settings(arguments)
    interferometric = arguments.phase or arguments.coherence or arguments.reference_phase
    if interferometric and arguments.kind == "auto":
        arguments.kind = "interferometric"
    given = _flags(jobs.Despeckle, arguments, window=_window(arguments), resume=not arguments.no_resume)
    given["aoi"] = _aoi(arguments)
    given["folder"] = given.pop("polsarpro")  # the flag makes the output itself a folder
    jobs.Despeckle(_product(arguments), settings=settings, **given).run(feedback)


def series(arguments: Namespace, feedback: Feedback) -> None:
    dates = read_series(arguments.inputs, **_flags(ReadOptions, arguments))
    given = _flags(jobs.DespeckleSeries, arguments, settings=_settings(arguments), resume=not arguments.no_resume)
    window = _window(arguments)
    given.update(aoi=_aoi(arguments), windows=window and [window] * len(dates.tracks))
    jobs.DespeckleSeries(dates, **given).run(feedback)


def profile(arguments: Namespace, feedback: Feedback) -> None:
    """Write the mean backscatter of each area on each date, as a table and a chart."""
    areas = read_features(arguments.areas, arguments.name_field)
    dates = read_dates(arguments.inputs, **_flags(ReadOptions, arguments))
    jobs.Profile(dates, areas, arguments.output, arguments.chart).run(feedback)


def prepare(arguments: Namespace, feedback: Feedback) -> None:
    """Calibrate, despeckle and terrain-correct Sentinel-1 products."""
    given = _flags(jobs.Prepare, arguments, settings=_settings(arguments), resume=not arguments.no_resume)
    given.update(dem=arguments.dem and read_dem(arguments.dem, arguments.dem_heights), aoi=_aoi(arguments))
    downloads = read_downloads(arguments.inputs, has_dem=bool(arguments.dem), **_flags(ReadOptions, arguments))
    jobs.Prepare(downloads, **given).run(feedback)


def info(arguments: Namespace, feedback: Feedback) -> None:
    """Print what the input holds, and how each band was judged."""
    product = _product(arguments)
    product.close()
    for warning in product.warnings:
        feedback.warn(warning)
    if arguments.json:
        facts = ("name", "format", "files", "kind", "basis", "channels", "passes", "scale", "looks", "metadata")
        rows, columns = product.shape
        found = {fact: getattr(product, fact) for fact in (*facts, "calibration")}
        bands = [band._asdict() for band in product.band_roles]
        print(json.dumps({"rows": rows, "columns": columns, **found, "bands": bands}))
        return
    for line in [*product.describe(), *(f"{key}: {value}" for key, value in product.metadata.items())]:
        encoding = sys.stdout.encoding or "ascii"
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding))


def looks(arguments: Namespace, feedback: Feedback) -> None:
    """Print the estimates of the speckle, and write any maps of them."""
    floor = " ".join(arguments.noise_floor)
    job = jobs.EstimateLooks(_product(arguments), arguments.looks_map, arguments.floor_map, floor)
    _print_numbers(job.run(feedback).numbers, arguments.json)


def covariance(arguments: Namespace, feedback: Feedback) -> None:
    """Write the input's matrix."""
    columns, rows = arguments.multilook
    product, window = _product(arguments), _window(arguments)
    jobs.Covariance(product, arguments.output, arguments.to, (rows, columns), window, arguments.polsarpro).run(feedback)


def pauli(arguments: Namespace, feedback: Feedback) -> None:
    """Write the colour composite."""
    limits = arguments.stretch and " ".join(arguments.stretch)
    stretch = read(arguments.stretch_from) if arguments.stretch_from else limits
    jobs.Pauli(_product(arguments), arguments.output, stretch, _window(arguments)).run(feedback)


def decompose(arguments: Namespace, feedback: Feedback) -> None:
    """Write a decomposition or a vegetation index."""
    jobs.Decompose(_product(arguments), **_flags(jobs.Decompose, arguments, window=_window(arguments))).run(feedback)


def classify(arguments: Namespace, feedback: Feedback) -> None:
    """Write a map of classes, and print its accuracy."""
    stack = read_stack_input(arguments.inputs, **_flags(ReadOptions, arguments))
    job = jobs.Classify(stack, **_flags(jobs.Classify, arguments, window=_window(arguments)))
    numbers = job.run(feedback).numbers
    _print_numbers(
        numbers if arguments.json else {name: numbers[name] for name in _HEADLINE if name in numbers}, arguments.json
    )


def simulate(arguments: Namespace, feedback: Feedback) -> None:
    """Write a speckled scene."""
    if bool(arguments.inputs) == bool(arguments.scene):
        raise InputError("Give one truth: an input, or a built-in scene with --scene.")
    if arguments.inputs and arguments.size:
        raise InputError("--size is for built-in scenes. An input keeps its own size.")
    size = arguments.size or jobs.Simulate.size[:1]
    if len(size) > 2:
        raise InputError("--size takes one number, or columns and rows.")
    delivery = Delivery(**_flags(Delivery, arguments, zoom=_rows_first(arguments.zoom), in_db=arguments.resample_in_db))
    given = _flags(jobs.Simulate, arguments, correlation=_rows_first(arguments.correlation), size=(size[-1], size[0]))
    truth = arguments.scene or _product(arguments)
    jobs.Simulate(truth, truth_output=arguments.save_truth, delivery=delivery, **given).run(feedback)


def quality(arguments: Namespace, feedback: Feedback) -> None:
    """Print the figures of a result, and write its report."""
    result = read(arguments.result)
    if arguments.kind == "auto":
        arguments.kind = result.kind
    truth = read(arguments.truth, kind=result.kind) if arguments.truth else None
    job = jobs.Quality(_product(arguments), result, arguments.output, truth, arguments.looks)
    _print_numbers(job.run(feedback).numbers, arguments.json)


def compare(arguments: Namespace, feedback: Feedback) -> None:
    """Run several denoisers or methods, and write where they disagree."""
    given = _flags(jobs.CompareDenoisers, arguments, window=_window(arguments))
    jobs.CompareDenoisers(_product(arguments), settings=_settings(arguments), **given).run(feedback)


def _flags(record: type, arguments: Namespace, **converted: Any) -> dict[str, Any]:
    """Values for the fields of the dataclass `record`: those `converted`, or else the flag of each one's name."""
    given = {field.name: getattr(arguments, field.name) for field in fields(record) if field.name in arguments}
    return {**given, **converted}


def _product(arguments: Namespace) -> Product:
    return read(arguments.inputs, **_flags(ReadOptions, arguments))


def _settings(arguments: Namespace) -> Settings:
    return Settings(**_flags(Settings, arguments, noise_floor=" ".join(arguments.noise_floor)))


def _aoi(arguments: Namespace) -> Area | None:
    return None if arguments.aoi is None else read_area(arguments.aoi)


def _rows_first(values: list[float]) -> float | list[float]:
    return values[0] if len(values) == 1 else values[::-1]


def _window(arguments: Namespace) -> Window | None:
    if arguments.window is None:
        return None
    column, row, columns, rows = arguments.window
    return Window(row, column, rows, columns)


def _print_numbers(numbers: Mapping[str, float], as_json: bool) -> None:
    if as_json:
        print(json.dumps({name: float(value) if math.isfinite(value) else None for name, value in numbers.items()}))
    else:
        print(
            "\n".join(f"{name}: {value:.{12 if float(value).is_integer() else 4}g}" for name, value in numbers.items())
        )
