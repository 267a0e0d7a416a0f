"""The Processing algorithm mulog:profile."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFileDestination,
)

from ..mulog_core.geodata.features import NAME_FIELDS
from ..mulog_core.pipeline import jobs
from ..mulog_core.series.reading import read_dates
from .base.algorithm import MulogAlgorithm
from .common.texts import tr
from .form import parameters as shared
from .form.features import features_parameters
from .form.series_layers import dates_parameter
from .form.values import Values
from .results.layers import LayerRequest


class Profile(MulogAlgorithm):
    """Gives the mean backscatter of points or polygons on each date, as a table and a chart."""

    GROUP = "analysis"
    READER = staticmethod(read_dates)

    def displayName(self) -> str:
        return tr("Profiles over time")

    def shortDescription(self) -> str:
        return tr("Gives the mean backscatter of each field or point on each date, as a table and a chart.")

    def keywords(self) -> str:
        return tr("time series,temporal,zonal statistics,fields,parcels,crops,phenology,csv,chart,plot")

    def definitions(self) -> list[shared.Parameter]:
        return [
            dates_parameter(tr("Dates (layers, files, a folder, a stack or a cube)")),
            *features_parameters("AREAS", tr("Fields or points"), "NAME_FIELD", tr("Field with their names")),
            *shared.advanced(QgsProcessingParameterBoolean("LOAD", tr("Open the table"), True)),
            *shared.reading(),
            QgsProcessingParameterFileDestination("OUTPUT", tr("Profiles"), "CSV files (*.csv)"),
            QgsProcessingParameterFileDestination("CHART", tr("Chart"), "HTML files (*.html)", optional=True),
        ]

    def job(self, values: Values) -> jobs.Job:
        self._load, areas = values.flag("LOAD"), values.features("AREAS", "NAME_FIELD", NAME_FIELDS)
        return jobs.Profile(values.dates(), areas, values.output("OUTPUT"), values.optional_output("CHART"))

    def request(self, key: str, written: jobs.Written, context: QgsProcessingContext) -> LayerRequest | None:
        if key != "output" or not self._load or context.project() is None:
            return None
        return LayerRequest(context.project(), "OUTPUT", tr("Profiles"))
