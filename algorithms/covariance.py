"""The Processing algorithm mulog:covariance."""

from __future__ import annotations

from ..mulog_core.errors import InputError
from ..mulog_core.feedback import Feedback
from ..mulog_core.pipeline import jobs
from ..mulog_core.pipeline.jobs.covariance import MAX_MULTILOOK
from ..mulog_core.products import BASES
from ..mulog_core.runtime.progress import Stage
from .base.algorithm import MulogAlgorithm, Runnable
from .common.texts import tr
from .form import parameters as shared
from .form.values import Values


class Covariance(MulogAlgorithm):
    """Writes a product's matrix, multilooked or in another basis, as GeoTIFF or for PolSARpro."""

    GROUP = "polarimetry"

    def displayName(self) -> str:
        return tr("Build or export matrix")

    def shortDescription(self) -> str:
        return tr("Writes a product's matrix as GeoTIFF or for PolSARpro, multilooked or in another basis if asked.")

    def keywords(self) -> str:
        return tr("covariance,coherency,c2,c3,t3,multilook,convert,import,export,polsarpro,snap")

    def definitions(self) -> list[shared.Parameter]:
        return [
            *shared.product(tr("Product (a layer, or any of its files)"), "any"),
            shared.Choice("TARGET_BASIS", tr("Basis of the output"), ("", *BASES), {"": tr("As the input")}),
            shared.whole_number("MULTILOOK_ROWS", tr("Rows to average"), 1, 1, MAX_MULTILOOK),
            shared.whole_number("MULTILOOK_COLUMNS", tr("Columns to average"), 1, 1, MAX_MULTILOOK),
            shared.extent(),
            *shared.reading(),
            shared.optional_output("OUTPUT", tr("Matrix"), True),
            shared.polsarpro_folder(),
        ]

    def job(self, values: Values) -> Runnable:
        product, basis = values.product(), values.choice("TARGET_BASIS") or None
        looks, window = (values.whole("MULTILOOK_ROWS"), values.whole("MULTILOOK_COLUMNS")), values.window(product)
        names = [name for name in ("OUTPUT", "FOLDER") if values.given(name)]
        if not names:
            raise InputError(tr("Nothing would be written. Choose a GeoTIFF (OUTPUT) or a PolSARpro folder (FOLDER)."))
        return _Exports(
            {n: jobs.Covariance(product, values.output(n), basis, looks, window, folder=n == "FOLDER") for n in names}
        )


class _Exports:
    """One job for each format asked for."""

    def __init__(self, by_output: dict[str, jobs.Job]) -> None:
        self._jobs = by_output

    def check(self) -> None:
        for job in self._jobs.values():
            job.check()

    def run(self, feedback: Feedback) -> jobs.Result:
        share = 1 / len(self._jobs)
        return jobs.Result(
            {
                name.lower(): job.run(Stage(feedback, done * share, (done + 1) * share)).written["output"]
                for done, (name, job) in enumerate(self._jobs.items())
            }
        )
