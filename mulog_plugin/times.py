"""Gives the dates of a series their times again when they are opened. QGIS drops those that their style holds."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsReadWriteContext
from qgis.PyQt.QtXml import QDomDocument

from ..mulog_core.pipeline.output.publish import is_our_style


def restore_times(layers: list[QgsMapLayer]) -> None:
    """Load the times in our own style, and nothing else of it, into each of these rasters that has none."""
    for layer in layers:
        if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
            continue
        with suppress(OSError, ValueError):  # a source need not be a path
            path, times = Path(layer.source()).with_suffix(".qml"), layer.temporalProperties()
            if times.fixedTemporalRange().isInfinite() and is_our_style(path):
                style = QDomDocument()
                style.setContent(path.read_text(encoding="utf-8"))
                if not style.documentElement().firstChildElement("temporal").isNull():
                    times.readXml(style.documentElement(), QgsReadWriteContext())
