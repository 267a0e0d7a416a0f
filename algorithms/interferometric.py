"""The Processing algorithm mulog:interferometric."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterString

from ..mulog_core.pipeline import jobs
from . import parameters as shared
from .base import MulogAlgorithm
from .inputs import ProductParameter, ProductsParameter
from .texts import tr
from .values import Values


class Interferometric(MulogAlgorithm):
    """Despeckles a stack of passes, and gives their phase, coherence and reflectivity."""

    GROUP = "despeckle"

    def displayName(self) -> str:
        return tr("Despeckle interferometric")

    def shortDescription(self) -> str:
        return tr("Estimates phase, coherence and reflectivity from coregistered passes, at full resolution.")

    def keywords(self) -> str:
        return tr("filter,denoise,insar,polinsar,interferogram,phase,coherence,fringes,stack,tomography,goldstein")

    def definitions(self) -> list[shared.Parameter]:
        return [
            ProductsParameter("INPUTS", tr("Passes, reference first (or one stack)")),
            ProductParameter("REFERENCE_PHASE", tr("Reference phase (flat earth, topography)"), optional=True),
            QgsProcessingParameterString("PAIRS", tr("Pairs (first, consecutive, all, or like 1-2,2-4)"), "first"),
            shared.preset(),
            shared.extent(),
            *shared.filter_settings(),
            *shared.advanced(shared.scale(), shared.basis(), shared.nodata(), shared.bands(), *shared.db_scaling()),
            shared.raster_output("OUTPUT", tr("Despeckled matrix")),
            shared.optional_output("PHASE", tr("Phase"), True),
            shared.optional_output("COHERENCE", tr("Coherence"), True),
            shared.optional_output("REFLECTIVITY", tr("Reflectivity"), True),
            shared.optional_output("PAULI", tr("Pauli composite (for PolInSAR)"), False),
            shared.log_channels(),
            QgsProcessingOutputNumber("LOOKS", tr("Looks used")),
        ]

    def job(self, values: Values) -> jobs.Job:
        product = values.product("INPUTS", kind="interferometric")
        return jobs.Despeckle(
            product,
            values.output("OUTPUT"),
            values.settings(),
            pauli=values.optional_output("PAULI"),
            phase=values.optional_output("PHASE"),
            coherence=values.optional_output("COHERENCE"),
            reflectivity=values.optional_output("REFLECTIVITY"),
            log_channels=values.optional_output("LOG_CHANNELS"),
            pairs=values.text("PAIRS"),
            reference_phase=next(iter(values.paths("REFERENCE_PHASE")), None),
            window=values.window(product),
            threads=values.threads(),
        )
