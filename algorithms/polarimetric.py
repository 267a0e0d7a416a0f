"""The Processing algorithm mulog:polarimetric."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber

from ..mulog_core.pipeline import jobs
from . import parameters as shared
from .base import MulogAlgorithm
from .texts import tr
from .values import Values


class Polarimetric(MulogAlgorithm):
    """Despeckles the matrix of a dual-, compact- or quad-pol product."""

    GROUP = "despeckle"

    def displayName(self) -> str:
        return tr("Despeckle polarimetric")

    def shortDescription(self) -> str:
        return tr("Removes speckle from the matrix of a dual-, compact- or quad-pol product.")

    def keywords(self) -> str:
        return tr("filter,denoise,polsar,quad-pol,dual-pol,covariance,coherency,pauli,polsarpro,snap,refined lee")

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Product (a layer, or any of its files)")),
            shared.preset(),
            shared.extent(),
            *shared.filter_settings(),
            *shared.advanced(shared.basis(), shared.nodata(), shared.bands()),
            shared.raster_output("OUTPUT", tr("Despeckled matrix")),
            shared.optional_output("PAULI", tr("Despeckled composite"), True),
            shared.log_channels(),
            QgsProcessingOutputNumber("LOOKS", tr("Looks used")),
        ]

    def job(self, values: Values) -> jobs.Job:
        product = values.product(kind="polarimetric")
        return jobs.Despeckle(
            product,
            values.output("OUTPUT"),
            values.settings(),
            pauli=values.optional_output("PAULI"),
            log_channels=values.optional_output("LOG_CHANNELS"),
            window=values.window(product),
            threads=values.threads(),
        )
