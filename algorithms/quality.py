"""The Processing algorithm mulog:quality."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFileDestination

from ..mulog_core.pipeline import jobs
from ..mulog_core.quality.page import FIGURES
from .base.algorithm import MulogAlgorithm
from .common.texts import tr
from .form import parameters as shared
from .form.inputs import ProductParameter
from .form.values import Values


class Quality(MulogAlgorithm):
    """Judges a result against its input, and against a truth."""

    def displayName(self) -> str:
        return tr("Quality report")

    def shortDescription(self) -> str:
        return tr("Judges a despeckled result against its input, and against the truth if there is one.")

    def keywords(self) -> str:
        return tr("ratio image,enl,bias,psnr,ssim,html,assess,evaluate,metrics")

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Input, with its speckle")),
            ProductParameter("RESULT", tr("Despeckled result")).starting_with("despeckled"),
            ProductParameter("TRUTH", tr("Truth"), optional=True),
            *shared.advanced(shared.looks()),
            *shared.reading(),
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), "HTML files (*.html)", optional=True),
            *(QgsProcessingOutputNumber(name.upper(), tr(figure[0])) for name, figure in FIGURES.items()),
        ]

    def job(self, values: Values) -> jobs.Job:
        # Another filter's result does not state its scale, and has too little speckle left to detect it from.
        scale = values.choice("SCALE")
        result = values.other_product("RESULT", scale=scale)
        noisy = values.product(kind=result.kind)
        truth = values.other_product("TRUTH", result.kind, scale) if values.given("TRUTH") else None
        return jobs.Quality(noisy, result, values.optional_output("REPORT"), truth, values.real("LOOKS"))
