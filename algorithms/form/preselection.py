"""The input that a dialog starts with. QGIS would take the active layer, which is often our last result."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Literal

from qgis.core import Qgis, QgsMapLayer, QgsProject

from ..common.stored import is_raster_file, stored_items

INPUT_KEY = "mulog/input"  # a property of a result's layer: the file that it was made from
COPY_KEY = "mulog/copy"  # set on the layer that shows the input beside a result
NOTHING = " "  # QGIS replaces an empty value by some layer

Wanted = Literal["speckled", "despeckled", "download", "any"]

_DOWNLOAD = re.compile(r"(?<![a-z0-9])S1[A-Z]_\w\w_(GRD|SLC)", re.IGNORECASE)  # how Sentinel-1 products are named


def content_of(layer: QgsMapLayer | None) -> str:
    """“speckled” if the layer may be a radar image, “despeckled” for one of our results, or else nothing."""
    if layer is None or not is_raster_file(layer):
        return ""
    is_picture = layer.bandCount() in (3, 4) and layer.dataProvider().sourceDataType(1) == Qgis.DataType.Byte
    items = stored_items(layer)
    if is_picture or "MULOG_VIEW" in items or layer.customProperty(COPY_KEY):
        return ""
    return "despeckled" if "MULOG_METHOD" in items else "speckled"


def preselected(wanted: Wanted, active: QgsMapLayer | None, project: QgsProject) -> str:
    """A layer's id or a file: the first that suits, of the active layer, its neighbours and all others."""
    layers = list(_in_order(active, project))
    for layer in layers:
        content = content_of(layer)
        if content and wanted in (content, "any"):
            return layer.id()
        if wanted == "download" and content == "speckled" and _DOWNLOAD.search(layer.source()):
            return layer.id()
        if wanted == "speckled" and (source := layer.customProperty(INPUT_KEY)):
            origin = next((one for one in layers if one.source() == source), None)
            if origin is None or content_of(origin) == wanted:
                return source if origin is None else origin.id()
    return NOTHING


def _in_order(active: QgsMapLayer | None, project: QgsProject) -> Iterator[QgsMapLayer]:
    root = project.layerTreeRoot()
    node = root.findLayer(active.id()) if active is not None else None
    nodes = [node, *node.parent().findLayers()] if node is not None else []
    return (layer for one in (*nodes, *root.findLayers()) if (layer := one.layer()) is not None)
