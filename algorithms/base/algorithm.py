"""The base class of the algorithms: it checks a job early, runs it, and hands its results to QGIS."""

from __future__ import annotations

from functools import partial
from typing import Any, Protocol

import qgis.utils
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingProvider,
    QgsProject,
)
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

from ...mulog_core.errors import Cancelled, MulogError
from ...mulog_core.feedback import Feedback
from ...mulog_core.pipeline.jobs import Result, Written
from ...mulog_core.products.storage.remote.waiting import cancellable
from ..common.events import EVENTS
from ..common.feedback import ProcessingFeedback
from ..common.scenes import remember
from ..common.texts import help_page, icon, icon_path, manual_url, parameter_help, plain_text, tr
from ..form.dialog import adjusted_dialog, is_for_a_dialog
from ..form.inputs import ProductParameter
from ..form.parameters import Parameter, as_required
from ..form.preselection import preselected
from ..form.values import Values
from ..results.layers import Group, LayerRequest, refresh_layers
from ..results.styles import save_style, styles_of


class Runnable(Protocol):
    """A job, or several that run as one."""

    def check(self) -> None: ...

    def run(self, feedback: Feedback) -> Result: ...


def _let_the_user_cancel(feedback: QgsProcessingFeedback) -> None:
    """QGIS prepares a run on the thread of its window, which would freeze while a server does not answer."""
    if EVENTS.is_main_thread():
        QCoreApplication.processEvents()
    ProcessingFeedback(feedback).check_cancelled()


class MulogAlgorithm(QgsProcessingAlgorithm):
    """A Processing algorithm that runs one job. A subclass names itself, lists its parameters and builds the job.

    Each file and number of the job's result becomes the output of the same name in capitals. A `READER` is the
    function that opens the input for the note in the dialog, if that is not `read`.
    """

    GROUP = "tools"

    def __init__(self, lasting_provider: QgsProcessingProvider | None = None, is_instance: bool = False) -> None:
        """`lasting_provider` owns the instances, because they outlive the plugin in dialogs, models and tasks."""
        super().__init__()
        self._lasting_provider, self._is_instance = lasting_provider, is_instance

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
        return type(self)(self._lasting_provider, is_instance=True)

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        groups = {"despeckle": tr("Despeckle"), "polarimetry": tr("Polarimetry"), "tools": tr("Judge and simulate")}
        return {**groups, "analysis": tr("Analyse")}[self.GROUP]

    def tags(self) -> list[str]:
        return f"{tr('sar,radar,speckle')},{self.keywords()}".split(",")

    def icon(self) -> QIcon:
        return icon(self.name())

    def svgIconPath(self) -> str:
        return icon_path(self.name())

    def shortHelpString(self) -> str:
        return plain_text(help_page(self.name()))

    def helpUrl(self) -> str:
        return manual_url(self.name()).toString()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return adjusted_dialog(self)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        if self._is_instance and self._lasting_provider is not None:
            self.setProvider(self._lasting_provider)
        iface = qgis.utils.iface if self._is_instance and EVENTS.is_main_thread() else None
        for definition in self.definitions():
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                definition.setHelp(parameter_help(self.name(), definition.name()))
                if iface is not None and isinstance(definition, ProductParameter) and definition.wanted:
                    start = preselected(definition.wanted, iface.activeLayer(), QgsProject.instance())
                    definition.setGuiDefaultValueOverride(start)
                if iface is not None and is_for_a_dialog():
                    as_required(definition)
                self.addParameter(definition)

    def validateInputCrs(self, parameters: dict[str, Any], context: QgsProcessingContext) -> bool:
        return True  # the core compares whole grids; QGIS would open each input, and write statistics beside it

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        try:
            # Nothing could cancel the wait for a server here. The run reports the same errors.
            if not Values(self, parameters, context).has_remote_input():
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
        """Prepare the run, and defer any error to it: if this failed, QGIS would cancel the rest of a batch."""
        self._result = Result()
        self._refusal: Exception | None = None
        try:
            with cancellable(partial(_let_the_user_cancel, feedback)):
                self._job, values = self._checked_job(parameters, context)
        except Exception as error:  # noqa: BLE001
            self._refusal = error
            return True
        self._to_load, self._scene, self._input = values.to_load(), values.scene, values.first_input
        self._series = values.series_inputs
        self._is_in_model = context.expressionContext().hasVariable("model_name")
        for warning in values.warnings:
            feedback.pushWarning(warning)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        try:
            if self._refusal is not None:
                raise self._refusal
            self._result = self._job.run(ProcessingFeedback(feedback))
        except Cancelled:
            EVENTS.cancelled.emit(self.displayName())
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
        if not self._result.written:
            return {}
        results = list(self._result.written.values())
        EVENTS.on_main_thread(partial(refresh_layers, context.project() or QgsProject.instance(), results))
        group = Group(self._scene, self._input, self._series)
        for key, written in self._result.written.items():
            remember(written.path, self._scene)
            can_open = bool(written.bands) or written.role == "table"  # QGIS cannot open a product for SNAP
            if can_open and (request := self.request(key, written, context)) is not None:
                group.load_on_completion(context, written, request)
        return {}

    def request(self, key: str, written: Written, context: QgsProcessingContext) -> LayerRequest | None:
        """How the result of this `key` is to be loaded, or None if it is not."""
        if key == "before":
            return context.project() and LayerRequest(context.project(), "BEFORE", tr("Before"), is_copy=True)
        _, is_extra, label = key.partition(":")  # such as "result:tv", which is loaded with the main output
        asked = self._to_load.get("OUTPUT" if is_extra else key.upper())
        if asked is None:
            return None
        is_usual = asked.name == self.parameterDefinition(asked.outputName).description()
        with_scene = is_usual or self._is_in_model or bool(label)  # a name that a script chose stays as it is
        return LayerRequest(asked.project, asked.outputName, label or asked.name, with_scene)
