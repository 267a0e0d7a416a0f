"""Gives the dates of a series their times again when they are opened. QGIS drops those that their style holds."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from qgis.core import QgsMapLayer, QgsRasterLayer

from ..mulog_core.pipeline.output.publish import is_our_style


def restore_times(layers: list[QgsMapLayer]) -> None:
    """Load the times in our own style into each of these rasters that has none."""
    for layer in layers:
        if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
            continue
        with suppress(OSError, ValueError):  # a source need not be a path
            style = Path(layer.source()).with_suffix(".qml")
            if layer.temporalProperties().fixedTemporalRange().isInfinite() and is_our_style(style):
                layer.loadNamedStyle(str(style), categories=QgsMapLayer.StyleCategory.Temporal)
