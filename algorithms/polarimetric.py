"""The Processing algorithm mulog:polarimetric."""

from __future__ import annotations

from .base.despeckling import DespecklingAlgorithm, last_outputs, main_controls, output_basis
from .common.texts import tr
from .form import parameters as shared


class Polarimetric(DespecklingAlgorithm):
    """Despeckles the matrix of a dual-, compact- or quad-pol product."""

    KIND = "polarimetric"

    def displayName(self) -> str:
        return tr("Despeckle polarimetric")

    def shortDescription(self) -> str:
        return tr("Removes speckle from the matrix of a dual-, compact- or quad-pol product.")

    def keywords(self) -> str:
        return tr("filter,denoise,polsar,quad-pol,dual-pol,covariance,coherency,pauli,polsarpro,snap,refined lee")

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Product (a layer, or any of its files)")),
            *main_controls(output_scale=False),
            *shared.filter_settings(),
            *shared.advanced(shared.calibration(), shared.basis(), shared.nodata(), shared.bands(), output_basis()),
            shared.raster_output("OUTPUT", tr("Despeckled matrix")),
            shared.optional_output("PAULI", tr("Despeckled composite"), True),
            *last_outputs(),
        ]
