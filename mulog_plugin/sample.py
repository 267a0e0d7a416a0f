"""“Try on a sample scene”: a simulated quad-pol scene before and after, side by side."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProcessingFeedback, QgsProcessingUtils, QgsProject, QgsRasterLayer, QgsRectangle, QgsTask

from ..algorithms.common.feedback import ProcessingFeedback
from ..algorithms.common.scenes import Scene
from ..algorithms.common.texts import tr
from ..algorithms.results.layers import Group, LayerRequest
from ..mulog_core.errors import MulogError
from ..mulog_core.pipeline import jobs
from ..mulog_core.products import read

_SIDE, _GAP = 384, 8


class SampleTask(QgsTask):
    """Simulates and despeckles the sample scene in the background, then shows it."""

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Despeckling a sample scene"))
        self.is_over = False
        self._iface = iface
        self._folder = Path(QgsProcessingUtils.generateTempFilename("sample.tif")).parent
        self._pictures: dict[str, jobs.Written] = {}
        self._problem = ""
        self._feedback = QgsProcessingFeedback()
        self._feedback.progressChanged.connect(self.setProgress)
        iface.statusBarIface().showMessage(f"{self.description()}…", 5000)

    def run(self) -> bool:
        speckled, result, before, after = (
            self._folder / f"{name}.tif" for name in ("speckled", "despeckled", "before", "after")
        )
        try:
            jobs.Simulate("quadpol", speckled, looks=3, size=(_SIDE, _SIDE)).run()
            self._pictures[tr("Before (left)")] = jobs.Pauli(read(speckled), before).run().written["output"]
            done = jobs.Despeckle(read(speckled), result, pauli=after).run(ProcessingFeedback(self._feedback))
            self._pictures[tr("After (right)")] = done.written["pauli"]
            after.with_suffix(".tfw").write_text(f"1\n0\n0\n-1\n{_SIDE + _GAP + 0.5}\n-0.5\n")
        except (MulogError, OSError) as error:
            self._problem = str(error)
        return not self._problem

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()

    def abandon(self) -> None:
        """Stop before the plugin's code is unloaded."""
        if not self.is_over:
            self.cancel()
            self.waitForFinished()

    def finished(self, result: bool) -> None:
        self.is_over = True
        if self.isCanceled():
            return
        if not result:
            self._iface.messageBar().pushMessage("MuLoG", self._problem, Qgis.MessageLevel.Critical, 0)
            return
        project, group = QgsProject.instance(), Group(Scene(tr("Simulated quad-pol scene"), str(self._folder)))
        for order, (name, written) in enumerate(self._pictures.items()):
            layer = project.addMapLayer(QgsRasterLayer(str(written.path), name), False)
            group.add_layer(layer, written, LayerRequest(project, "", name, with_scene=False), order)
        self._iface.mapCanvas().setExtent(QgsRectangle(-_GAP, -_SIDE - _GAP, 2 * (_SIDE + _GAP), _GAP))
        self._iface.mapCanvas().refresh()
