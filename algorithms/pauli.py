"""The Processing algorithm mulog:pauli."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputString, QgsProcessingParameterString

from ..mulog_core.errors import InputError
from ..mulog_core.pipeline import jobs
from .base.algorithm import MulogAlgorithm
from .common.texts import tr
from .form import parameters as shared
from .form.inputs import ProductParameter
from .form.values import Values


class Pauli(MulogAlgorithm):
    """Makes the colour composite of any product."""

    GROUP = "polarimetry"

    def displayName(self) -> str:
        return tr("Pauli composite")

    def shortDescription(self) -> str:
        return tr("Shows any product in colour, with a stretch that before and after can share.")

    def keywords(self) -> str:
        return tr("rgb,false colour,false color,quicklook,preview,polsar,stretch")

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Product (a layer, or any of its files)"), "any"),
            ProductParameter("STRETCH_FROM", tr("Share the stretch of"), optional=True),
            shared.extent(),
            *shared.advanced(QgsProcessingParameterString("STRETCH", tr("Stretch in dB (low,high)"), optional=True)),
            *shared.reading(),
            shared.raster_output("OUTPUT", tr("Composite")),
            QgsProcessingOutputString("STRETCH", tr("Stretch used")),
        ]

    def job(self, values: Values) -> jobs.Job:
        product, limits = values.product(), values.text("STRETCH")
        if limits and values.given("STRETCH_FROM"):
            raise InputError(tr("Two stretches are given. Clear the limits in dB, or the product to share one with."))
        stretch = values.other_product("STRETCH_FROM") if values.given("STRETCH_FROM") else limits or None
        return jobs.Pauli(product, values.output("OUTPUT"), stretch, values.window(product))
