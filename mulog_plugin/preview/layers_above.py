"""The vector layers that lie above the previewed raster, drawn again so that the preview does not hide them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import takewhile

from qgis.core import QgsMapLayer, QgsMapRendererParallelJob, QgsMapSettings, QgsPointXY, QgsRasterLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtGui import QColor, QImage


class LayersAbove:
    """A transparent `image` of those layers, with its `corners` on the map. `on_drawn` is called for each new one."""

    def __init__(self, canvas: QgsMapCanvas, on_drawn: Callable[[], None]) -> None:
        self._canvas, self._on_drawn = canvas, on_drawn
        self._job: QgsMapRendererParallelJob | None = None
        self.image: QImage | None = None
        self.corners: list[QgsPointXY] = []

    def draw(self, raster: QgsMapLayer | None) -> None:
        """Start to draw what lies above `raster`; if the map does not show that, what lies above all its rasters."""
        self.stop()
        settings = QgsMapSettings(self._canvas.mapSettings())
        shown = settings.layers()
        rasters = [layer for layer in shown if isinstance(layer, QgsRasterLayer)]
        lowest = raster if raster in rasters else next(iter(rasters), None)
        above = [layer for layer in takewhile(lambda layer: layer is not lowest, shown) if layer not in rasters]
        if not above:
            self.image = None
            self._on_drawn()
            return
        settings.setLayers(above)
        settings.setBackgroundColor(QColor(0, 0, 0, 0))
        settings.setOutputImageFormat(QImage.Format.Format_ARGB32_Premultiplied)
        self._job = QgsMapRendererParallelJob(settings)
        self._job.finished.connect(self._on_finished)
        self._job.start()

    def stop(self) -> None:
        """Cancel any drawing."""
        if self._job is not None:
            self._job.finished.disconnect(self._on_finished)
            self._job.cancel()
            self._job = None

    def _on_finished(self) -> None:
        if self._job is not None:
            self.image = self._job.renderedImage()
            self.image.setDevicePixelRatio(1)  # it is placed by its corners
            self.corners = [QgsPointXY(point) for point in self._job.mapSettings().visiblePolygon()][:4]
            self._on_drawn()
