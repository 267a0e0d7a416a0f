"""Measuring the noise of a product, judging a result, and comparing filters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..pipeline import jobs
from ..pipeline.jobs.base import PathName
from ..products import Product, read
from .options import MethodOptions, OutputOptions, ReportOptions, settings_from
from .results import JobRun, View, as_product

if TYPE_CHECKING:
    from typing_extensions import Unpack


def estimate_noise(
    data: Product | PathName,
    *,
    noise_floor: float | Sequence[float] | str = "auto",
    looks_map: PathName | None = None,
    floor_map: PathName | None = None,
    **options: Unpack[ReportOptions],
) -> dict[str, float]:
    """The looks, the correlation, the oversampling and the noise floor, as ``mulog-sar looks`` prints them.

    `looks_map` and `floor_map` name files for the looks and the noise floor of each pixel.
    """
    return JobRun(dict(options))(jobs.EstimateLooks, as_product(data), looks_map, floor_map, noise_floor).numbers


def measure_quality(
    noisy: Product | PathName,
    result: Product | PathName,
    truth: Product | PathName | None = None,
    *,
    looks: float | None = None,
    report: PathName | None = None,
    **options: Unpack[ReportOptions],
) -> dict[str, float]:
    """The figures of a `result` against its input, as ``mulog-sar quality`` prints them.

    A `truth` adds PSNR, SSIM and the geodesic error. `looks` are the input's, and `report` names an HTML file.
    """
    filtered = as_product(result)

    def alike(data: Product | PathName) -> Product:
        return data if isinstance(data, Product) else read(data, kind=filtered.kind)

    known = None if truth is None else alike(truth)
    return JobRun(dict(options))(jobs.Quality, alike(noisy), filtered, report, known, looks).numbers


@dataclass(frozen=True)
class Comparison:
    """The `results` of several filters by name, their log-domain `mean`, and their `disagreement` in dB.

    With a report, `numbers` has its figures, as "bias:<name>" and so on.
    """

    results: dict[str, Product]
    mean: Product
    disagreement: View
    numbers: dict[str, float]


class CompareOptions(MethodOptions, OutputOptions, total=False):
    """The settings that the filters share. `output` names the file of the mean, and the results go beside it."""

    looks: float | None


def compare(
    data: Product | PathName,
    denoisers: Sequence[str] | None = None,
    methods: Sequence[str] = (),
    *,
    report: PathName | None = None,
    **options: Unpack[CompareOptions],
) -> Comparison:
    """Despeckle with several denoisers or methods, as ``mulog-sar compare`` does. `report` names an HTML file."""
    product, given = as_product(data), dict[str, Any](options)
    fields = {"settings": settings_from(given), "denoisers": denoisers, "methods": methods, "report": report}
    run = JobRun(given)
    done = run(jobs.CompareDenoisers, product, run.output(product, "mean"), run.temporary("disagreement.tif"), **fields)
    written = done.written
    results = {key.partition(":")[2]: run.product(one) for key, one in written.items() if key.startswith("result:")}
    return Comparison(results, run.product(written["output"]), run.view(written["disagreement"]), done.numbers)
