"""`simulate_speckle`: speckle on a known truth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypedDict, overload

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields.arrays import ArraySource
from ..fields.windows import blocks
from ..pipeline import jobs
from ..pipeline.jobs.base import PathName
from ..products import Product
from ..simulate.delivery import Delivery, SimulatedProduct
from ..simulate.speckle import check_speckle
from .options import ReportOptions, refuse_unknown, split_off
from .results import JobRun

if TYPE_CHECKING:
    from typing_extensions import Unpack


class DeliveryOptions(TypedDict, total=False):
    """The speckle's correlation and seed, and what a provider does to the image."""

    correlation: float | Sequence[float]
    seed: int
    zoom: float | Sequence[float]
    angle: float
    resampling: str
    in_db: bool
    noise_floor: float | None
    negatives: str
    second_looks: float | None


class SceneOptions(DeliveryOptions, ReportOptions, total=False):
    """The keywords of `simulate_speckle` for a product or a built-in scene."""

    size: int | tuple[int, int]
    output: PathName | None
    truth_output: PathName | None


@overload
def simulate_speckle(truth: np.ndarray, looks: float = ..., **options: Unpack[DeliveryOptions]) -> np.ndarray: ...
@overload
def simulate_speckle(truth: Product | str, looks: float = ..., **options: Unpack[SceneOptions]) -> Product: ...
def simulate_speckle(truth: np.ndarray | Product | str, looks: float = 1.0, **options: Any) -> np.ndarray | Product:
    """Put speckle of so many `looks` on a speckle-free image, as ``mulog-sar simulate`` does.

    Parameters
    ----------
    truth
        An array of linear power, in a form that `despeckle` takes, which gives an array. Or a product, or the name of
        a built-in `scene` of some `size`, which give a product.
    correlation
        Of the intensities of neighbours: one number, or (between rows, between columns).
    seed
        The same seed gives the same speckle.
    zoom, angle, resampling, in_db
        Resample the image to so many pixels for each of the sensor's, on a grid that is rotated by so many degrees.
    noise_floor, negatives
        Thermal noise in dB that is subtracted again, and whether the negatives are kept, clipped or no data.
    second_looks
        The looks of the right half, as in a mosaic of two swaths.
    output, truth_output
        For a product: the file to write in place of a temporary one, and a file for the truth.
    """
    delivery = Delivery(**split_off(Delivery, options))
    if isinstance(truth, (Product, str)):
        if isinstance(size := options.get("size"), (int, np.integer)):
            options["size"] = size, size
        if size is not None and isinstance(truth, Product):
            raise InputError("size is for built-in scenes. A product keeps its own size.")
        run = JobRun(options)
        done = run(jobs.Simulate, truth, run.output(truth, "speckled"), looks, delivery=delivery)
        return run.product(done.written["output"])
    correlation, seed = options.pop("correlation", 0.0), options.pop("seed", 0)
    refuse_unknown("simulate_speckle", options)
    source = ArraySource(truth)
    if source.single_look:
        raise InputError("The truth must be power, not complex samples. Give their squared modulus.")
    check_speckle(source.layout.size if source.layout.cross_terms else 1, looks, correlation, seed)
    delivery.check(source.layout)
    simulated = SimulatedProduct(source.read_unscaled, source.shape, source.layout, looks, correlation, seed, delivery)
    result = np.empty(source.result_shape, source.result_type)
    for block in blocks(source.shape, 8 * source.layout.planes, Feedback()):
        source.store(simulated.read(block)[0] / source.unit, result[block.slices])
    return result
