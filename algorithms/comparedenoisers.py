"""The Processing algorithm mulog:comparedenoisers."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputMultipleLayers, QgsProcessingParameterFileDestination

from ..mulog_core.filters.candidates import USUAL_DENOISERS
from ..mulog_core.pipeline import jobs
from .base.algorithm import MulogAlgorithm
from .common.texts import tr
from .form import parameters as shared
from .form.values import Values


class CompareDenoisers(MulogAlgorithm):
    """Despeckles with several denoisers or methods, and maps where they disagree."""

    def displayName(self) -> str:
        return tr("Compare denoisers")

    def shortDescription(self) -> str:
        return tr("Runs several denoisers or methods, shows them side by side, and maps where they disagree.")

    def keywords(self) -> str:
        return tr(
            "artefacts,artifacts,consensus,disagreement,bm3d,ddid,total variation,methods,refined lee,lee sigma,nl-sar"
        )

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Product (a layer, or any of its files)")),
            shared.DenoiserParameter("DENOISERS", tr("Denoisers"), list(USUAL_DENOISERS)),
            shared.methods(),
            shared.preset(),
            shared.extent(),
            *shared.advanced(shared.method(), *shared.windows(is_new=True), *shared.speckle_and_threads()),
            *shared.reading(),
            shared.raster_output("OUTPUT", tr("Mean of the denoisers")),
            shared.raster_output("DISAGREEMENT", tr("Disagreement")),
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), "HTML files (*.html)", optional=True),
            QgsProcessingOutputMultipleLayers("RESULTS", tr("Result of each denoiser or method")),
        ]

    def job(self, values: Values) -> jobs.Job:
        product = values.product()
        return jobs.CompareDenoisers(
            product,
            values.output("OUTPUT"),
            values.output("DISAGREEMENT"),
            values.denoisers("DENOISERS") if values.stated("DENOISERS") else None,
            values.settings(),
            window=values.window(product),
            threads=values.threads(),
            methods=values.choices("METHODS"),
            report=values.optional_output("REPORT"),
        )

    def results(self, result: jobs.Result) -> dict[str, Any]:
        each = [str(written.path) for key, written in result.written.items() if key.startswith("result:")]
        return {**super().results(result), "RESULTS": each}
