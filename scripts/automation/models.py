"""Build a Processing model in code, as the model designer would."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QPointF


def new_model(name: str, *inputs: Any) -> QgsProcessingModelAlgorithm:
    """Start a model with these input parameters."""
    model = QgsProcessingModelAlgorithm(name, "MuLoG")
    for column, definition in enumerate(inputs):
        box = QgsProcessingModelParameter(definition.name())
        box.setPosition(QPointF(150 + 260 * column, 60))
        model.addModelParameter(definition, box)
    return model


def add_step(model: QgsProcessingModelAlgorithm, name: str, outputs: dict[str, str], **values: Any) -> None:
    """Add mulog:`name`. `outputs` names those that the model gives; a value is a `Source` or a constant."""
    row = len(model.childAlgorithms()) + 1
    step = QgsProcessingModelChildAlgorithm(f"mulog:{name}")
    step.setChildId(f"{name}_{row}" if name in model.childAlgorithms() else name)
    step.setDescription(step.algorithm().displayName())
    step.setPosition(QPointF(150 + 120 * row, 60 + 160 * row))
    defaults = {p.name(): p.defaultValue() for p in step.algorithm().parameterDefinitions()}
    for parameter, value in {**{key: v for key, v in defaults.items() if v is not None}, **values}.items():
        step.addParameterSources(parameter, [value if isinstance(value, Source) else Source.fromStaticValue(value)])
    finals = {}
    for number, (parameter, label) in enumerate(outputs.items()):
        finals[label] = QgsProcessingModelOutput(label, label)
        finals[label].setChildId(step.childId())
        finals[label].setChildOutputName(parameter)
        finals[label].setPosition(step.position() + QPointF(300, 20 + 45 * number))
    step.setModelOutputs(finals)
    model.addChildAlgorithm(step)
    model.updateDestinationParameters()
