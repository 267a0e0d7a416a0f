"""The Processing algorithm mulog:classify."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputDefinition, QgsProcessingOutputNumber, QgsProcessingParameterFileDestination

from ..mulog_core.classification.labels import CLASS_FIELDS
from ..mulog_core.classification.stack import read_stack_input
from ..mulog_core.classification.supervised import MOST_SUBCLASSES
from ..mulog_core.classification.unsupervised import MOST_CLASSES
from ..mulog_core.errors import InputError
from ..mulog_core.geodata.features import Features
from ..mulog_core.pipeline import jobs
from ..mulog_core.products import Product
from ..mulog_core.series.reading.tracks import on_one_grid
from .base.algorithm import MulogAlgorithm
from .common.texts import tr
from .form import parameters as shared
from .form.features import features_parameters
from .form.inputs import ProductParameter
from .form.series_layers import dates_parameter
from .form.values import Values


class Classify(MulogAlgorithm):
    """Classifies a matrix, bands or dates by the Wishart distance."""

    GROUP = "analysis"
    READER = staticmethod(read_stack_input)

    def displayName(self) -> str:
        return tr("Classify")

    def shortDescription(self) -> str:
        return tr("Makes a map of classes from a matrix, bands or dates, with or without training areas.")

    def keywords(self) -> str:
        return tr("wishart,classification,supervised,unsupervised,crop map,land cover,confusion matrix,accuracy,polsar")

    def definitions(self) -> list[shared.Parameter | QgsProcessingOutputDefinition]:
        return [
            dates_parameter(tr("Product or dates (despeckled first)")),
            *features_parameters("TRAINING", tr("Training areas"), "CLASS_FIELD", tr("Field with their classes"), True),
            ProductParameter("LABELS", tr("Raster of labels, instead of training areas"), optional=True),
            shared.whole_number("CLASSES", tr("Number of classes, without training"), None, 2, MOST_CLASSES),
            shared.extent(),
            *shared.advanced(
                shared.whole_number(
                    "SUBCLASSES", tr("Centres for each class (chosen if not set)"), None, 1, MOST_SUBCLASSES
                ),
                shared.boxcar_size(tr("Boxcar size (1 for none)"), 1),
            ),
            *shared.reading(),
            shared.raster_output("OUTPUT", tr("Classes")),
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), "HTML files (*.html)", optional=True),
            QgsProcessingOutputNumber("OVERALL_ACCURACY", tr("Overall accuracy on held-out samples")),
            QgsProcessingOutputNumber("KAPPA", tr("Kappa on held-out samples")),
        ]

    def job(self, values: Values) -> jobs.Job:
        stack = values.stack()
        windows = values.windows([stack.grid if isinstance(stack, Product) else on_one_grid(stack.dates).grid])
        return jobs.Classify(
            stack,
            values.output("OUTPUT"),
            self._training(values),
            report=values.optional_output("REPORT"),
            classes=values.whole("CLASSES") if values.given("CLASSES") else None,
            subclasses=values.whole("SUBCLASSES") if values.given("SUBCLASSES") else None,
            boxcar_size=values.whole("BOXCAR_SIZE"),
            window=windows[0] if windows else None,
        )

    def _training(self, values: Values) -> Features | str | None:
        if not values.given("TRAINING"):
            return next(iter(values.paths("LABELS")), None)
        if values.given("LABELS"):
            raise InputError(tr("Both training areas and a raster of labels are given. Leave one of them out."))
        return values.features("TRAINING", "CLASS_FIELD", CLASS_FIELDS, required=True)
