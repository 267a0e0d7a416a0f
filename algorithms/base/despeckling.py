"""What the algorithms that despeckle one product share: their controls, and their job."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputDefinition,
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterString,
)

from ...mulog_core.pipeline import jobs
from ...mulog_core.pipeline.output.handover import OUTPUT_BASES
from ...mulog_core.products import Product
from ..common.texts import tr
from ..form import parameters as shared
from ..form.inputs import ProductParameter
from ..form.values import Values
from ..results.layers import LayerRequest
from ..results.styles import fading_of
from .algorithm import MulogAlgorithm

_VIEWS = "pauli", "phase", "coherence", "reflectivity", "log_channels", "equivalent_looks"


class DespecklingAlgorithm(MulogAlgorithm):
    """Runs `jobs.Despeckle` with those of its settings and outputs that a subclass lists."""

    GROUP = "despeckle"
    INPUT = "INPUT"
    KIND = "auto"

    def job(self, values: Values) -> jobs.Job:
        product, output = values.product(self.INPUT, self.KIND), Path(values.output("OUTPUT"))
        views = self.views(values, product)
        return jobs.Despeckle(
            product,
            output,
            values.settings(),
            **views,  # type: ignore[arg-type]
            pairs=values.text("PAIRS") if values.given("PAIRS") else jobs.Despeckle.pairs,
            reference_phase=next(iter(values.paths("REFERENCE_PHASE")), None),
            window=values.window(product),
            threads=values.threads(),
            resume=values.has_remote_input(),  # so that a run that loses its server can go on
            output_scale=values.output_scale(),
            polsarpro=values.optional_output("FOLDER"),
            before=output.parent / f"{output.stem}_before.tif" if values.flag("ADD_INPUT") else None,
            aoi=values.area(),
            min_coherence=(values.real("MIN_COHERENCE") or 0) if views.get("phase") else 0,
            output_basis=values.choice("OUTPUT_BASIS") if values.given("OUTPUT_BASIS") else "auto",
        )

    def request(self, key: str, written: jobs.Written, context: QgsProcessingContext) -> LayerRequest | None:
        request, coherence = super().request(key, written, context), self._result.written.get("coherence")
        if request is None or key != "phase" or coherence is None:
            return request
        return request._replace(fading=fading_of(coherence, self._result.numbers["looks"]))

    def views(self, values: Values, product: Product) -> dict[str, str | None]:
        """The path of each view of the result, by the job's name for it; None for one that is skipped."""
        return {name: values.optional_output(name.upper()) for name in _VIEWS}


def main_controls(output_scale: bool = True) -> list[shared.Parameter]:
    """The parameters that the dialog shows outside its Advanced section."""
    return [
        shared.strength(),
        shared.preset(),
        *([shared.output_scale()] if output_scale else []),
        shared.extent(),
        shared.area(),
        shared.add_input(),
    ]


def passes() -> list[shared.Parameter]:
    """The settings of interferometry."""
    least = shared.real_number(
        "MIN_COHERENCE", tr("Least coherence at which the phase is kept"), 0, minValue=0, maxValue=1
    )
    least.setMetadata({"widget_wrapper": {"decimals": 2}})
    return [
        ProductParameter("REFERENCE_PHASE", tr("Reference phase (flat earth, topography)"), optional=True),
        QgsProcessingParameterString("PAIRS", tr("Pairs (first, consecutive, all, or like 1-2,2-4)"), "first"),
        shared.added_later(least),
    ]


def output_basis() -> shared.Parameter:
    """The basis that a matrix is written in."""
    return shared.added_later(
        shared.Choice("OUTPUT_BASIS", tr("Basis of the output"), OUTPUT_BASES, {"auto": tr("As the input")})
    )


def last_outputs(folder: bool = True) -> list[shared.Parameter | QgsProcessingOutputDefinition]:
    """The outputs that few people need, and those that only models and scripts see."""
    return [
        *shared.advanced(
            *([shared.polsarpro_folder()] if folder else []),
            shared.optional_output("LOG_CHANNELS", tr("Log channels"), False),
            shared.optional_output("EQUIVALENT_LOOKS", tr("Equivalent looks of NL-SAR"), False),
        ),
        QgsProcessingOutputRasterLayer("BEFORE", tr("Before")),
        QgsProcessingOutputNumber("LOOKS", tr("Looks used")),
    ]
