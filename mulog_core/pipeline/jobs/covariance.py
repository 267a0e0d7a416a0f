"""Any product as its matrix: built from channels, multilooked, in another basis or another format."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

from ...errors import InputError
from ...feedback import Feedback
from ...fields.interferogram import lacks_passes
from ...fields.windows import Window, blocks
from ...products import Product
from ...views.power import multilook
from ..output.handover import describe_handover, in_output_basis, main_output
from ..output.outputs import Output
from .base import PathName, ProductJob, Result, origin, written_by

MAX_MULTILOOK = 256


@dataclass(frozen=True)
class Covariance(ProductJob):
    """Writes a product's matrix or intensities, unfiltered.

    `multilook` is the rows and columns averaged into one pixel. `folder` makes `output` a PolSARpro folder. If that
    is named after a basis, it gets that basis.
    """

    product: Product
    output: PathName
    basis: str | None = None
    multilook: tuple[int, int] = (1, 1)
    window: Window | None = None
    folder: bool = False

    def _converted(self) -> Product:
        if lacks_passes(self.product.interferogram):
            raise InputError(
                f"{self.product.name} is an interferogram without the intensities of its passes, so it has no "
                "unfiltered covariance matrix. Despeckle it, or give both intensities with it."
            )
        return in_output_basis(self.product, self.basis, Path(self.output) if self.folder else None)

    def _outputs(self) -> dict[str, Output]:
        area = self._area
        rows, columns = (min(side, MAX_MULTILOOK) for side in area.shape)
        if not all(isinstance(n, Integral) and 0 < n <= most for n, most in zip(self.multilook, (rows, columns))):
            raise InputError(
                f"{self.product.name}: cannot average {self.multilook[0]} rows by {self.multilook[1]} columns. "
                f"Choose 1 to {rows} rows and 1 to {columns} columns."
            )
        output = main_output(Path(self.output), self._converted(), area, steps=self.multilook, folder=self.folder)
        return {"output": output}

    def _run(self, feedback: Feedback) -> Result:
        product, area = self._converted(), self._area
        (rows, columns), output = self.multilook, self._outputs()["output"]
        describe_handover(output, self.product, product, area, feedback)
        holds = f"a {product.basis} matrix" if product.basis else "intensities"
        feedback.info(f"Writing {holds}, each pixel the mean of {rows} row(s) by {columns} column(s).")
        with self._writing({**origin(product, area), "MULOG_MULTILOOK": f"{rows},{columns}"}, feedback) as sinks:
            for block in blocks(output.shape, self.product.layout.planes * rows * columns, feedback):
                planes = product.read(area.under(block, self.multilook))
                sinks["output"].write(block, multilook(planes, rows, columns))
        return Result(written_by(sinks))
