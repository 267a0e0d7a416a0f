"""A polarimetric decomposition or a vegetation index of a product."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...fields.hermitian.packing import Layout, span
from ...fields.source import read_around
from ...fields.windows import Window, blocks
from ...filters.baselines.boxcar import boxcar
from ...filters.settings import Settings
from ...products import Product
from ...runtime.parallel import each, spans
from ..output.outputs import Output, class_output, view_output
from .base import PathName, ProductJob, Result, origin, written_by
from .decompositions import DECOMPOSITIONS, Decomposition

_STRIP_ROWS = 32
_SINGLE_LOOK_SHARE = 1e-3  # of the span: with less than this outside one eigenvalue, a matrix has rank 1


@dataclass(frozen=True)
class Decompose(ProductJob):
    """Writes the bands of a `method` in `DECOMPOSITIONS`: by default span, entropy, anisotropy and alpha.

    `boxcar_size` averages first, which an unfiltered product needs. Of two passes, the first is taken.
    """

    product: Product
    output: PathName
    boxcar_size: int = 1
    window: Window | None = None
    method: str = "h-a-alpha"

    @cached_property
    def _decomposition(self) -> Decomposition:
        if self.method not in DECOMPOSITIONS:
            raise InputError(f"There is no decomposition {self.method!r}. Choose one of {', '.join(DECOMPOSITIONS)}.")
        return DECOMPOSITIONS[self.method].of(self.product)

    def _outputs(self) -> dict[str, Output]:
        Settings(boxcar_size=self.boxcar_size)
        role, bands, _, categories, _ = self._decomposition
        place = Path(self.output), role, self.product, self._area
        return {"output": class_output(*place, bands[0][0], categories) if categories else view_output(*place, bands)}

    def _decomposed(self, planes: np.ndarray) -> np.ndarray:
        compute = self._decomposition.compute
        return np.concatenate(each(lambda rows: compute(planes[:, rows]), spans(planes.shape[1], _STRIP_ROWS)), axis=1)

    def _run(self, feedback: Feedback) -> Result:
        product, area, size = self.product, self._area, self.boxcar_size
        for note in (*["The first pass is decomposed."] * (product.passes > 1), *self._decomposition.notes):
            feedback.info(note)
        averaged = product.basis is None
        metadata = {**origin(product, area), "MULOG_BOXCAR_SIZE": str(size), "MULOG_DECOMPOSITION": self.method}
        with self._writing(metadata, feedback) as sinks:
            for block in blocks(area.shape, product.layout.planes, feedback):
                planes, inner = read_around(product, area.under(block), size // 2)
                planes = inner.of(boxcar(planes, size) if size > 1 else planes)
                averaged = averaged or has_several_looks(planes, product.layout)
                sinks["output"].write(block, self._decomposed(planes))
        if not averaged:
            feedback.warn("The entropy is 0 everywhere, as for one look. Despeckle first, or set a boxcar size.")
        return Result(written_by(sinks))


def has_several_looks(planes: np.ndarray, layout: Layout) -> bool:
    """Whether any of the matrices has a rank above 1, so that tr(C²) falls short of tr(C)²."""
    power = span(planes, layout)
    shares = planes[:, power > 0] / power[power > 0]
    return bool((np.einsum("p,pn,pn->n", layout.multiplicity, shares, shares) < 1 - 2 * _SINGLE_LOOK_SHARE).any())
