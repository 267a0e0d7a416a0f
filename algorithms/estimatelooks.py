"""mulog:estimatelooks"""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber

from ..mulog_core.pipeline import jobs
from . import parameters as shared
from .base import MulogAlgorithm
from .texts import tr
from .values import Values


class EstimateLooks(MulogAlgorithm):
    def displayName(self) -> str:
        return tr("Estimate looks")

    def shortDescription(self) -> str:
        return tr("Measures the equivalent number of looks and the correlation of a product's speckle.")

    def keywords(self) -> str:
        return tr("enl,equivalent number of looks,correlation,noise,info")

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Product (a layer, or any of its files)")),
            *shared.reading(),
            QgsProcessingOutputNumber("LOOKS", tr("Looks")),
            QgsProcessingOutputNumber("CORRELATION", tr("Correlation of neighbours, mean of both axes")),
            QgsProcessingOutputNumber("CORRELATION_ROWS", tr("Correlation between rows")),
            QgsProcessingOutputNumber("CORRELATION_COLUMNS", tr("Correlation between columns")),
        ]

    def job(self, values: Values) -> jobs.Job:
        return jobs.EstimateLooks(values.product())
