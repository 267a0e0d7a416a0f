"""mulog:estimatelooks"""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber

from ..mulog_core.pipeline import jobs
from .base.algorithm import MulogAlgorithm
from .common.texts import tr
from .form import parameters as shared
from .form.values import Values


class EstimateLooks(MulogAlgorithm):
    """Measures the noise of a product, and maps it."""

    def displayName(self) -> str:
        return tr("Estimate looks")

    def shortDescription(self) -> str:
        return tr("Measures a product's looks, the correlation of its speckle, its oversampling and its noise floor.")

    def keywords(self) -> str:
        return tr("enl,equivalent number of looks,correlation,noise,info,nesz,noise floor,oversampling")

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Product (a layer, or any of its files)")),
            *shared.reading(),
            *shared.advanced(shared.noise_floor()),
            shared.optional_output("LOOKS_MAP", tr("Map of looks"), False),
            shared.optional_output("FLOOR_MAP", tr("Map of the noise floor"), False),
            QgsProcessingOutputNumber("LOOKS", tr("Looks")),
            QgsProcessingOutputNumber("CORRELATION", tr("Correlation of neighbours, mean of both axes")),
            QgsProcessingOutputNumber("CORRELATION_ROWS", tr("Correlation between rows")),
            QgsProcessingOutputNumber("CORRELATION_COLUMNS", tr("Correlation between columns")),
            QgsProcessingOutputNumber("LOOKS_LEAST", tr("Fewest looks, over the scene and its bands")),
            QgsProcessingOutputNumber("LOOKS_MOST", tr("Most looks, over the scene and its bands")),
            QgsProcessingOutputNumber("OVERSAMPLING_ROWS", tr("Oversampling from row to row")),
            QgsProcessingOutputNumber("OVERSAMPLING_COLUMNS", tr("Oversampling from column to column")),
            QgsProcessingOutputNumber("NOISE_FLOOR_DB", tr("Highest noise floor of any band, in dB")),
        ]

    def job(self, values: Values) -> jobs.Job:
        maps = values.optional_output("LOOKS_MAP"), values.optional_output("FLOOR_MAP")
        return jobs.EstimateLooks(values.product(), *maps, values.noise_floor())
