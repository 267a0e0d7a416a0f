"""The base class of the algorithms: it checks a job early, runs it, and hands its results to QGIS."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Protocol

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingUtils,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QIcon

from ..mulog_core.errors import Cancelled, MulogError
from ..mulog_core.feedback import Feedback
from ..mulog_core.pipeline.jobs import Result
from .feedback import ProcessingFeedback
from .layers import Group
from .parameters import Parameter
from .styles import save_style, styles_of
from .texts import help_page, icon, icon_path, parameter_help, tr
from .values import Values

_titles: dict[Path, str] = {}  # of temporary results, whose names say nothing: what follows from them joins their group


class Runnable(Protocol):
    """A job, or several that run as one."""

    def check(self) -> None: ...

    def run(self, feedback: Feedback) -> Result: ...


class MulogAlgorithm(QgsProcessingAlgorithm):
    """A Processing algorithm that runs one job. A subclass names itself, lists its parameters and builds the job.

    Each file and number of the job's result becomes the output of the same name in capitals.
    """

    GROUP = "tools"

    def keywords(self) -> str:
        """Search tags, with commas between them."""
        raise NotImplementedError

    def definitions(self) -> list[Parameter | QgsProcessingOutputDefinition]:
        """The parameters in the dialog's order, and the outputs that are numbers or text."""
        raise NotImplementedError

    def job(self, values: Values) -> Runnable:
        """Build the job from the values of one run."""
        raise NotImplementedError

    def name(self) -> str:
        return type(self).__name__.lower()

    def createInstance(self) -> MulogAlgorithm:
        return type(self)()

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        groups = {"despeckle": tr("Despeckle"), "polarimetry": tr("Polarimetry"), "tools": tr("Judge and simulate")}
        return groups[self.GROUP]

    def tags(self) -> list[str]:
        return f"{tr('sar,radar,speckle')},{self.keywords()}".split(",")

    def icon(self) -> QIcon:
        return icon(self.name())

    def svgIconPath(self) -> str:
        return icon_path(self.name())

    def shortHelpString(self) -> str:
        return help_page(self.name())

    def helpUrl(self) -> str:
        return QUrl.fromLocalFile(str(Path(__file__).absolute().parents[1] / "docs" / "algorithms.md")).toString()

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for definition in self.definitions():
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                definition.setHelp(parameter_help(self.name(), definition.name()))
                self.addParameter(definition)

    def validateInputCrs(self, parameters: dict[str, Any], context: QgsProcessingContext) -> bool:
        return True  # the core compares whole grids; QGIS would open each input, and write statistics beside it

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        try:
            self._checked_job(parameters, context)
        except MulogError as error:
            return False, str(error)
        return True, ""

    def _checked_job(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[Runnable, Values]:
        values = Values(self, parameters, context)
        try:
            job = self.job(values)
            job.check()
        finally:
            values.close()
        return job, values

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        try:
            self._job, values = self._checked_job(parameters, context)
        except MulogError as error:
            raise QgsProcessingException(str(error)) from None
        self._to_load, self._title = values.to_load(), _titles.get(Path(values.first_input), values.title)
        self._result = Result()
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        try:
            self._result = self._job.run(ProcessingFeedback(feedback))
        except Cancelled:
            raise QgsProcessingException(tr("Cancelled. Nothing was written.")) from None
        except MulogError as error:
            raise QgsProcessingException(str(error)) from None
        except MemoryError:
            raise QgsProcessingException(tr("Out of memory. Close other programs, or use fewer threads.")) from None
        for written in self._result.written.values():
            if written.bands and written.path.is_file():
                try:
                    save_style(written.path, next(iter(styles_of(written).values())))
                except OSError as error:
                    feedback.pushWarning(tr("The style was not saved: {error}").format(error=error))
        return self.results(self._result)

    def results(self, result: Result) -> dict[str, Any]:
        """The values of the algorithm's outputs, by name."""
        found: dict[str, Any] = {key.upper(): float(number) for key, number in result.numbers.items()}
        found.update({key.upper(): str(written.path) for key, written in result.written.items()})
        found["STRETCH"] = result.stretch or None
        return {output.name(): found.get(output.name()) for output in self.outputDefinitions()}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        group = Group(self._title)
        for key, written in self._result.written.items():
            if written.path.is_relative_to(QgsProcessingUtils.tempFolder()):
                _titles[written.path] = self._title
            _, is_extra, label = key.partition(":")  # such as "result:tv", which is loaded with the main output
            asked = self._to_load.get("OUTPUT" if is_extra else key.upper())
            if asked is not None:
                group.load_on_completion(context, written, asked, label or asked.name)
        return {}
