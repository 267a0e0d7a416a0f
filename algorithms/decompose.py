"""The Processing algorithm mulog:decompose."""

from __future__ import annotations

from ..mulog_core.pipeline import jobs
from ..mulog_core.pipeline.jobs.decompositions import DECOMPOSITIONS
from .base.algorithm import MulogAlgorithm
from .common.texts import tr
from .form import parameters as shared
from .form.values import Values

_OF_INTENSITIES = "dprvi", "rvi"


class Decompose(MulogAlgorithm):
    """Computes a polarimetric decomposition or a vegetation index."""

    GROUP = "polarimetry"

    def displayName(self) -> str:
        return tr("Decompose")

    def shortDescription(self) -> str:
        return tr("Computes H/A/alpha, scattering powers or a vegetation index of a dual- or quad-pol product.")

    def keywords(self) -> str:
        return tr(
            "decomposition,h/a/alpha,entropy,anisotropy,alpha,span,cloude,pottier,eigenvalues,polsar,freeman,durden,"
            "yamaguchi,zones,vegetation,rvi,dprvi"
        )

    def definitions(self) -> list[shared.Parameter]:
        labels = {name: method.label for name, method in DECOMPOSITIONS.items()}
        return [
            *shared.product(tr("Product (despeckled first)"), "despeckled"),
            shared.added_later(shared.Choice("METHOD", tr("Method"), list(labels), labels)),
            shared.extent(),
            *shared.advanced(shared.boxcar_size(tr("Boxcar size (1 for none)"), 1), shared.basis(), shared.nodata()),
            *shared.advanced(shared.calibration(), shared.added_later(shared.scale()), shared.bands()),
            shared.raster_output("OUTPUT", tr("Decomposition")),
        ]

    def job(self, values: Values) -> jobs.Job:
        method = values.choice("METHOD")
        product = values.product(kind="auto" if method in _OF_INTENSITIES else "polarimetric")
        size, window = values.whole("BOXCAR_SIZE"), values.window(product)
        return jobs.Decompose(product, values.output("OUTPUT"), size, window, method)
