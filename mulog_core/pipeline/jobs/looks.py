"""The looks and the correlation of a product's speckle."""

from __future__ import annotations

from dataclasses import dataclass

from ...feedback import Feedback
from ...products import Product
from ...speckle.model import Speckle
from ..output.outputs import Output
from ..tiling.calibrate import measure_speckle
from .base import Job, Result


def speckle_numbers(speckle: Speckle) -> dict[str, float]:
    """The correlations are those of neighbouring intensities: between rows, between columns, and their mean."""
    rows, columns = speckle.correlation
    return {
        "looks": speckle.looks,
        "correlation": (rows + columns) / 2,
        "correlation_rows": rows,
        "correlation_columns": columns,
    }


@dataclass(frozen=True)
class EstimateLooks(Job):
    product: Product

    def _products(self) -> list[Product]:
        return [self.product]

    def _outputs(self) -> dict[str, Output]:
        return {}

    def _run(self, feedback: Feedback) -> Result:
        return Result(numbers=speckle_numbers(measure_speckle(self.product, feedback)))
