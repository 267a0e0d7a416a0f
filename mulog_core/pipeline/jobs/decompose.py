"""Span, entropy, anisotropy and alpha of a polarimetric product."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...fields.polarimetry import STACK, change_basis, transform
from ...fields.source import read_around
from ...fields.windows import Window, blocks
from ...filters.baselines.boxcar import boxcar
from ...filters.settings import Settings
from ...products import Product
from ...runtime.parallel import each, spans
from ...views.decomposition import decompose
from ..output.outputs import Output, view_output
from .base import PathName, ProductJob, Result, origin, written_by
from .pauli import cross_polar_first

_BANDS = [("span", "intensity"), ("entropy", "fraction"), ("anisotropy", "fraction"), ("alpha", "angle")]
_STRIP_ROWS = 32
_SINGLE_LOOK_ENTROPY = 0.01


@dataclass(frozen=True)
class Decompose(ProductJob):
    """Writes span, entropy, anisotropy and alpha.

    `boxcar_size` averages first, which an unfiltered product needs. Of two passes, the first is taken.
    """

    product: Product
    output: PathName
    boxcar_size: int = 1
    window: Window | None = None

    def _outputs(self) -> dict[str, Output]:
        product = self.product
        Settings(boxcar_size=self.boxcar_size)
        if product.basis in (None, STACK):
            holds = "intensities" if product.basis is None else "a stack of passes, of one polarisation or more"
            raise InputError(
                f"{product.name} holds {holds}. "
                "A decomposition needs a dual- or quad-pol matrix, or complex polarimetric channels."
            )
        return {"output": view_output(Path(self.output), "decomposition", product, self._area, _BANDS)}

    def _decomposed(self, planes: np.ndarray) -> np.ndarray:
        """Alpha is measured from HH + VV or, without both, from the co-polar channel."""
        basis, channels = str(self.product.basis), self.product.channels
        if basis != "C2" or set(channels) == {"HH", "VV"}:
            planes = change_basis(planes, basis, "T2" if len(channels) == 2 else "T3")
        elif cross_polar_first(channels):
            planes = transform(planes, np.eye(2)[::-1])
        strips = each(lambda rows: decompose(planes[:, rows]), spans(planes.shape[1], _STRIP_ROWS))
        return np.concatenate(strips, axis=1)

    def _run(self, feedback: Feedback) -> Result:
        product, area, size = self.product, self._area, self.boxcar_size
        if product.passes > 1:
            feedback.info("The first pass is decomposed.")
        mixed = False
        with self._writing({**origin(product, area), "MULOG_BOXCAR_SIZE": str(size)}, feedback) as sinks:
            for block in blocks(area.shape, product.layout.planes, feedback):
                planes, inner = read_around(product, area.under(block), size // 2)
                bands = self._decomposed(inner.of(boxcar(planes, size) if size > 1 else planes))
                mixed = mixed or bool((bands[1] > _SINGLE_LOOK_ENTROPY).any())
                sinks["output"].write(block, bands)
        if not mixed:
            feedback.warn("The entropy is 0 everywhere, as for one look. Despeckle first, or set a boxcar size.")
        return Result(written_by(sinks))
