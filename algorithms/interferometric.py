"""The Processing algorithm mulog:interferometric."""

from __future__ import annotations

from pathlib import Path

from ..mulog_core.products import Product
from .base.despeckling import DespecklingAlgorithm, last_outputs, main_controls, passes
from .common.scenes import is_temporary
from .common.texts import tr
from .form import parameters as shared
from .form.inputs import ProductsParameter
from .form.values import Values


class Interferometric(DespecklingAlgorithm):
    """Despeckles a stack of passes, and gives their phase, coherence and reflectivity."""

    INPUT = "INPUTS"
    KIND = "interferometric"

    def displayName(self) -> str:
        return tr("Despeckle interferometric")

    def shortDescription(self) -> str:
        return tr("Estimates phase, coherence and reflectivity from coregistered passes, or filters an interferogram.")

    def keywords(self) -> str:
        return tr("filter,denoise,insar,polinsar,interferogram,phase,coherence,fringes,stack,tomography,goldstein")

    def definitions(self) -> list[shared.Parameter]:
        return [
            ProductsParameter("INPUTS", tr("An interferogram, or passes with the reference first")),
            *passes(),
            *main_controls(output_scale=False),
            *shared.filter_settings(),
            *shared.advanced(shared.calibration()),
            *shared.advanced(shared.scale(), shared.basis(), shared.nodata(), shared.bands(), *shared.db_scaling()),
            *shared.advanced(shared.output_scale(tr("Scale of the reflectivity"))),
            shared.raster_output("OUTPUT", tr("Despeckled matrix")),
            shared.optional_output("PHASE", tr("Phase"), True),
            shared.optional_output("COHERENCE", tr("Coherence"), True),
            shared.optional_output("REFLECTIVITY", tr("Reflectivity"), True),
            *shared.advanced(shared.optional_output("PAULI", tr("Pauli composite (for PolInSAR)"), False)),
            *last_outputs(),
        ]

    def views(self, values: Values, product: Product) -> dict[str, str | None]:
        """An interferogram without an amplitude has no reflectivity, so no temporary one is made."""
        views = super().views(values, product)
        is_blank = product.interferogram is not None and product.interferogram.amplitude == "none"
        return (
            {**views, "reflectivity": None} if is_blank and is_temporary(Path(views["reflectivity"] or "")) else views
        )
