"""What one of our outputs records about itself, as its layer knows it."""

from __future__ import annotations

import html
import re

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer

from ...mulog_core.products import Product
from .scenes import SCENE_KEY, Scene

SERIES_KEY = "mulog/series"  # a property of a date's layer: how to read the series that it was made from, as JSON


def is_raster_file(layer: QgsMapLayer | None) -> bool:
    """Whether this is a layer that GDAL reads."""
    return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" and layer.isValid()


def stored_items(layer: QgsMapLayer | None) -> dict[str, str]:
    """The `MULOG_*` metadata of a layer, from the file that it already has open. Other layers have none."""
    if layer is None or not is_raster_file(layer):
        return {}
    found = re.findall(r"\b(MULOG_[A-Z_]+)=([^<]*)", layer.dataProvider().htmlMetadata())
    return {key: html.unescape(text).strip() for key, text in found}


def scene_of_result(product: Product, project: QgsProject | None) -> Scene | None:
    """The scene whose group shows this output of ours, if one does."""
    for node in project.layerTreeRoot().findLayers() if project else ():
        key, layer = node.parent().customProperty(SCENE_KEY), node.layer()
        if key and product.metadata and is_raster_file(layer) and layer.source() in product.files:
            return Scene(node.parent().name(), key)
    return None
