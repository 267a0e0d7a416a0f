"""The preview's settings. They are the widgets of the algorithm's own dialog, so they mean the same in both."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
)
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsGui, QgsProcessingGui, QgsProcessingParameterWidgetContext
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QHBoxLayout, QSizePolicy, QSlider, QWidget

from ...algorithms.common.texts import tr
from ...algorithms.form.dialog import mark_missing_denoisers
from ...algorithms.form.inputs import is_empty, resolved
from ...algorithms.form.parameters import as_required
from ...algorithms.form.preselection import preselected
from ...algorithms.form.values import Values
from ...mulog_core.filters.registry import METHOD_TABLE, METHODS, OPTIONS
from ...mulog_core.filters.settings import Settings
from ...mulog_core.filters.steps.strength import MAX_STRENGTH
from .worker import Input

ALGORITHM = "mulog:despeckle"
_SLIDER_STEPS = 20  # for each unit of strength


class SettingsForm(QWidget):
    """The input and the settings that change what a result looks like."""

    changed = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self._algorithm = QgsApplication.processingRegistry().createAlgorithmById(ALGORITHM)
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        self._wrappers: dict[str, Any] = {}
        self._slider = QSlider(Qt.Orientation.Horizontal)
        self._slider.setRange(0, MAX_STRENGTH * _SLIDER_STEPS)
        self._slider.setPageStep(_SLIDER_STEPS // 4)
        strength = QHBoxLayout()
        strength.addWidget(self._slider, 3)
        strength.addWidget(self._widget("STRENGTH"), 2)
        self._slider.setToolTip(self._wrappers["STRENGTH"].wrappedWidget().toolTip())

        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        self.rows.addRow(tr("Product"), self._widget("INPUT"))
        self.rows.addRow(tr("Other channels"), self._widget("CHANNELS"))
        self.rows.addRow(tr("Strength"), strength)
        self.rows.addRow(tr("Quality"), self._widget("PRESET"))
        advanced = QgsCollapsibleGroupBoxBasic(tr("Advanced"))
        rows = self._advanced_rows = QFormLayout(advanced)
        for name, text in (
            ("METHOD", tr("Method")),
            ("DENOISER", tr("Denoiser")),
            ("BOXCAR_SIZE", tr("Window")),
            ("LEE_WINDOW", tr("Window")),
            ("LEE_SIGMA", tr("Sigma")),
            ("LEE_TARGET_WINDOW", tr("Target window")),
            ("LEE_RULE", tr("Rule")),
            ("LOOKS", tr("Looks")),
            ("NOISE_FLOOR", tr("Noise floor, dB")),
            ("CALIBRATION", tr("Calibration")),
            ("KIND", tr("Kind of input")),
            ("SCALE", tr("Scale of the input")),
            ("BANDS", tr("Bands to filter")),
        ):
            rows.addRow(text, self._widget(name))
        advanced.setCollapsed(True)
        advanced.collapsedStateChanged.connect(self._show_options)  # opening it shows every row
        self.rows.addRow(advanced)
        mark_missing_denoisers(self._wrappers["DENOISER"].wrappedWidget())
        self._on_change()
        self._slider.valueChanged.connect(lambda steps: self.set_parameters({"STRENGTH": steps / _SLIDER_STEPS}))

    def _widget(self, name: str) -> QWidget:
        definition, place = self._algorithm.parameterDefinition(name), QgsProcessingParameterWidgetContext()
        as_required(definition)
        place.setProject(QgsProject.instance())
        wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
            definition, QgsProcessingGui.WidgetType.Standard
        )
        wrapper.setWidgetContext(place)
        widget = wrapper.createWrappedWidget(self._context)
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)  # or a long name widens the dock
        widget.setMinimumWidth(80)
        wrapper.widgetValueHasChanged.connect(self._on_change)
        self._wrappers[name] = wrapper
        return widget

    def _on_change(self, *_: object) -> None:
        self._slider.blockSignals(True)
        self._slider.setValue(round(self._wrappers["STRENGTH"].parameterValue() * _SLIDER_STEPS))
        self._slider.blockSignals(False)
        self._show_options()
        self.changed.emit()

    def _method(self) -> str:
        return METHODS[self._wrappers["METHOD"].parameterValue()]

    def _unused(self) -> list[str]:
        """The parameters that the chosen method does not use."""
        used = METHOD_TABLE[self._method()].options
        return [name.upper() for name in OPTIONS if name not in used and name.upper() in self._wrappers]

    def _show_options(self, *_: object) -> None:
        """Of the advanced rows, only those of the chosen method."""
        unused, is_open = self._unused(), not self._advanced_rows.parentWidget().isCollapsed()
        self._wrappers["PRESET"].wrappedWidget().setEnabled("PRESET" not in unused)
        for name in self._wrappers.keys() & {option.upper() for option in OPTIONS} - {"PRESET"}:
            widget = self._wrappers[name].wrappedWidget()
            for part in (widget, self._advanced_rows.labelForField(widget)):
                part.setVisible(is_open and name not in unused)

    def parameters(self) -> dict[str, Any]:
        """The values that the chosen method uses, for the algorithm. A default method or calibration is left out."""
        unused = self._unused() + ["METHOD"] * (self._method() == Settings.method)
        unused += ["CALIBRATION"] * (not self._wrappers["CALIBRATION"].parameterValue())
        values = {name: wrapper.parameterValue() for name, wrapper in self._wrappers.items() if name not in unused}
        return {name: value for name, value in values.items() if not is_empty(value)}

    def set_parameters(self, parameters: dict[str, Any]) -> None:
        """Fill in some values."""
        for name, value in parameters.items():
            self._wrappers[name].setParameterValue(value, self._context)
        self._on_change()

    def preselect(self) -> None:
        """Choose a radar layer, if no input is chosen."""
        if "INPUT" not in self.parameters():
            found = preselected("speckled", self._iface.activeLayer(), QgsProject.instance())
            if not is_empty(found):
                self.set_parameters({"INPUT": found})

    def read(self) -> tuple[Input, Settings] | None:
        """The values in the core's terms, or None without an input. It opens no file, and raises `InputError`."""
        if "INPUT" not in (parameters := self.parameters()):
            return None
        values = Values(self._algorithm, {**parameters, "OUTPUT": "TEMPORARY_OUTPUT"}, self._context)
        return Input(values.product_paths(), values.reading()), values.settings()

    def layer(self) -> QgsMapLayer | None:
        """The input's layer; None for a file."""
        found = resolved(self.parameters().get("INPUT"), self._context)
        return found[0] if found and isinstance(found[0], QgsMapLayer) else None
