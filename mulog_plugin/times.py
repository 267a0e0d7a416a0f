"""The dates of a series in QGIS's Temporal Controller."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDateTimeRange,
    QgsInterval,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsReadWriteContext,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtXml import QDomDocument

from ..algorithms.common.events import EVENTS
from ..algorithms.common.stored import stored_items
from ..algorithms.results.styles import temporal_element
from ..mulog_core.pipeline.output.publish import is_our_style
from ..mulog_core.pipeline.output.series import PERIOD_KEY, parse_period

_DEFAULT_FRAME_SECONDS = 3600
_BY_DATE = QgsUnitTypes.TemporalUnit.TemporalIrregularStep


def restore_times(layers: list[QgsMapLayer]) -> None:
    """Give each of our dates that has no time range its own. QGIS drops the one in a style when it opens a file."""
    for layer in layers:
        if (items := stored_items(layer)) and layer.temporalProperties().fixedTemporalRange().isInfinite():
            period, style = parse_period(items.get(PERIOD_KEY, "")), QDomDocument()
            style.setContent(f"<qgis>{temporal_element(period)}</qgis>" if period else _saved_style(layer))
            if not style.documentElement().firstChildElement("temporal").isNull():
                layer.temporalProperties().readXml(style.documentElement(), QgsReadWriteContext())


def _saved_style(layer: QgsRasterLayer) -> str:
    """Our own style beside a layer's file, which is the only place where release 1.1.0 kept a date's range."""
    with suppress(OSError, ValueError):  # a source need not be a path
        if is_our_style(path := Path(layer.source()).with_suffix(".qml")):
            return path.read_text(encoding="utf-8")
    return ""


class DateSteps:
    """Makes each of our dates one frame of the Temporal Controller, unless the user has chosen another step."""

    def __init__(self, iface: Any) -> None:
        self._canvas, self._timer, project = iface.mapCanvas(), QTimer(), QgsProject.instance()
        self._timer.setSingleShot(True)  # it waits for the last layer of a series, and for QGIS's own set-up
        self._timer.timeout.connect(self._update)
        self._signals = project.layersAdded, project.layersRemoved, project.readProject, EVENTS.loaded
        for signal in self._signals:
            signal.connect(self._on_change)

    def remove(self) -> None:
        """Stop watching the project."""
        self._timer.stop()
        for signal in self._signals:
            signal.disconnect(self._on_change)

    def _on_change(self, *_: object) -> None:
        self._timer.start(0)

    def _update(self) -> None:
        controller, frames = self._canvas.temporalController(), _frames(QgsProject.instance())
        if controller is None or not frames:
            return
        step = controller.frameDuration()
        if step.originalUnit() != _BY_DATE and step.seconds() != _DEFAULT_FRAME_SECONDS:
            return
        if step.originalUnit() != _BY_DATE or controller.availableTemporalRanges() != frames:
            controller.setAvailableTemporalRanges(frames)
            controller.setTemporalExtents(QgsDateTimeRange(frames[0].begin(), frames[-1].end()))
            controller.setFrameDuration(QgsInterval(1, _BY_DATE))


def _frames(project: QgsProject) -> list[QgsDateTimeRange]:
    """A range from each of our dates to the next. QGIS's own would merge the overlapping dates of two orbits."""
    layers = (layer for layer in project.mapLayers().values() if isinstance(layer, QgsRasterLayer))
    dated = (one.temporalProperties() for one in layers if one.temporalProperties().isActive() and stored_items(one))
    ranges = [one for one in (times.fixedTemporalRange() for times in dated) if one.begin().isValid()]
    starts = sorted({one.begin().toSecsSinceEpoch(): one.begin() for one in ranges}.items())
    ends = [start.addSecs(-1) for _, start in starts[1:]] + sorted(one.end() for one in ranges)[-1:]
    return [QgsDateTimeRange(start, end) for (_, start), end in zip(starts, ends)]
