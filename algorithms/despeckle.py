"""The Processing algorithm mulog:despeckle."""

from __future__ import annotations

from pathlib import Path

from ..mulog_core.fields.polarimetry import STACK
from ..mulog_core.products import Product
from .base.despeckling import DespecklingAlgorithm, last_outputs, main_controls, output_basis, passes
from .common.scenes import is_temporary
from .common.texts import tr
from .form import parameters as shared
from .form.values import Values


class Despeckle(DespecklingAlgorithm):
    """Despeckles any product, and gives the views that suit its kind."""

    def displayName(self) -> str:
        return tr("Despeckle")

    def shortDescription(self) -> str:
        return tr("Removes speckle from any SAR product, and finds out by itself what that holds.")

    def keywords(self) -> str:
        return tr("filter,denoise,grd,slc,rtc,sentinel-1,nisar,polsar,insar,lee,refined lee,frost,gamma map")

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Product (a layer, or any of its files)")),
            *main_controls(),
            *shared.filter_settings(),
            *shared.reading(),
            *shared.advanced(output_basis(), *passes()),
            shared.raster_output("OUTPUT", tr("Despeckled")),
            *shared.advanced(
                shared.optional_output("PAULI", tr("Despeckled composite"), True),
                shared.optional_output("PHASE", tr("Phase"), True),
                shared.optional_output("COHERENCE", tr("Coherence"), True),
            ),
            *last_outputs(),
        ]

    def views(self, values: Values, product: Product) -> dict[str, str | None]:
        """Keep the views that apply to the product, so that one batch or model takes products of every kind."""
        views = super().views(values, product)
        has_polarisations = product.basis != STACK if product.basis else product.layout.size == 2
        if not has_polarisations and is_temporary(Path(views["pauli"] or "")):
            views["pauli"] = None
        for name in ("phase", "coherence") if product.passes == 1 else ():
            if (path := views.pop(name)) and not is_temporary(Path(path)):
                message = tr("{path} is not written: {product} holds one pass, which has no phase or coherence.")
                values.warnings.append(message.format(path=path, product=product.name))
        return views
