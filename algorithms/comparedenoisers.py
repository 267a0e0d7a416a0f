"""The Processing algorithm mulog:comparedenoisers."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputMultipleLayers

from ..mulog_core.pipeline import jobs
from . import parameters as shared
from .base import MulogAlgorithm
from .texts import tr
from .values import Values


class CompareDenoisers(MulogAlgorithm):
    """Despeckles with several denoisers, and maps where they disagree."""

    def displayName(self) -> str:
        return tr("Compare denoisers")

    def shortDescription(self) -> str:
        return tr("Despeckles with several denoisers and maps where they disagree, to tell artefacts from the scene.")

    def keywords(self) -> str:
        return tr("artefacts,artifacts,consensus,disagreement,bm3d,ddid,total variation")

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Product (a layer, or any of its files)")),
            shared.DenoiserParameter("DENOISERS", tr("Denoisers"), list(jobs.CompareDenoisers.denoisers)),
            shared.preset(),
            shared.extent(),
            *shared.advanced(shared.method(), *shared.speckle_and_threads()),
            *shared.reading(),
            shared.raster_output("OUTPUT", tr("Mean of the denoisers")),
            shared.raster_output("DISAGREEMENT", tr("Disagreement")),
            QgsProcessingOutputMultipleLayers("RESULTS", tr("Result of each denoiser")),
        ]

    def job(self, values: Values) -> jobs.Job:
        product = values.product()
        return jobs.CompareDenoisers(
            product,
            values.output("OUTPUT"),
            values.output("DISAGREEMENT"),
            values.denoisers("DENOISERS"),
            values.settings(),
            window=values.window(product),
            threads=values.threads(),
        )

    def results(self, result: jobs.Result) -> dict[str, Any]:
        each = [str(written.path) for key, written in result.written.items() if key.startswith("result:")]
        return {**super().results(result), "RESULTS": each}
