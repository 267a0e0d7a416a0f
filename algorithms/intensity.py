"""The Processing algorithm mulog:intensity."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber

from ..mulog_core.pipeline import jobs
from . import parameters as shared
from .base import MulogAlgorithm
from .texts import tr
from .values import Values


class Intensity(MulogAlgorithm):
    """Despeckles bands of intensity, amplitude, dB or complex samples."""

    GROUP = "despeckle"

    def displayName(self) -> str:
        return tr("Despeckle intensity")

    def shortDescription(self) -> str:
        return tr("Removes speckle from one or more bands of intensity, amplitude, dB or complex samples.")

    def keywords(self) -> str:
        return tr("filter,denoise,amplitude,backscatter,grd,slc,rtc,sentinel-1,time series,lee,frost,midal,bm3d")

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Image")),
            shared.bands(),
            shared.scale(),
            shared.preset(),
            shared.extent(),
            *shared.filter_settings(),
            *shared.advanced(shared.nodata(), *shared.db_scaling()),
            shared.raster_output("OUTPUT", tr("Despeckled")),
            shared.log_channels(),
            QgsProcessingOutputNumber("LOOKS", tr("Looks used")),
        ]

    def job(self, values: Values) -> jobs.Job:
        product = values.product(kind="intensity")
        return jobs.Despeckle(
            product,
            values.output("OUTPUT"),
            values.settings(),
            log_channels=values.optional_output("LOG_CHANNELS"),
            window=values.window(product),
            threads=values.threads(),
        )
