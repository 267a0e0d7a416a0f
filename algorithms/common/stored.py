"""What one of our outputs records about itself, as its layer knows it."""

from __future__ import annotations

import html
import re

from qgis.core import QgsMapLayer, QgsRasterLayer


def is_raster_file(layer: QgsMapLayer | None) -> bool:
    """Whether this is a layer that GDAL reads."""
    return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" and layer.isValid()


def stored_items(layer: QgsMapLayer | None) -> dict[str, str]:
    """The `MULOG_*` metadata of a layer, from the file that it already has open. Other layers have none."""
    if layer is None or not is_raster_file(layer):
        return {}
    found = re.findall(r"\b(MULOG_[A-Z_]+)=([^<]*)", layer.dataProvider().htmlMetadata())
    return {key: html.unescape(text).strip() for key, text in found}
