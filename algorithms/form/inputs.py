"""Inputs that are layers or files. QGIS cannot open many SAR products, so it is never asked to."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
)

from ...mulog_core.errors import InputError
from ...mulog_core.products.storage.remote.addresses import hidden
from ..common.texts import tr
from .preselection import NOTHING, Wanted

_PATTERNS = (
    "*.tif *.tiff *.vrt *.bin config.txt *.dim *.img *.h5 *.nc *.ann *.mlc *.grd *.safe *.xml *.zip *.tar *.gz *.tgz "
    "*.par *.slc *.rslc *.mli *.rmli *.zgroup *.zarray *.zmetadata zarr.json *.nc4 *.png *.jpg *.jpeg *.bmp "
    "*.int *.flat *.diff *.flt *.cor *.cc *.coh *.geo"
)


def file_filter() -> str:
    """The choices of a file dialog for SAR products."""
    return f"{tr('SAR products')} ({_PATTERNS} {_PATTERNS.upper()});;{tr('All files')} (*)"


class _AnyProduct:
    """What the two parameters below change in QGIS's own."""

    def checkValueIsAcceptable(self: Any, value: Any, context: QgsProcessingContext | None = None) -> bool:
        return bool(_items(value)) or bool(self.flags() & self.Flag.FlagOptional)

    def createFileFilter(self) -> str:
        return file_filter()

    def valueAsPythonString(self, value: Any, context: QgsProcessingContext) -> str:
        return repr(self.valueAsJsonObject(value, context))

    def valueAsJsonObject(self, value: Any, context: QgsProcessingContext) -> Any:
        names = self.valueAsStringList(value, context)[0]
        return names if len(names) > 1 or isinstance(value, list) else next(iter(names), None)

    def valueAsStringList(self, value: Any, context: QgsProcessingContext) -> tuple[list[str], bool]:
        return [item.source() if isinstance(item, QgsMapLayer) else item for item in resolved(value, context)], True


class ProductParameter(_AnyProduct, QgsProcessingParameterRasterLayer):
    """A parameter for one product. A layer, or any file or the folder of a product. Scripts may give a list."""

    wanted: Wanted | None = None

    def starting_with(self, wanted: Wanted) -> ProductParameter:
        """Say what kind of layer a dialog preselects."""
        self.wanted = wanted
        return self

    def clone(self) -> ProductParameter:
        return ProductParameter(self)  # the widget asks a clone for the file filter


class ProductsParameter(_AnyProduct, QgsProcessingParameterMultipleLayers):
    """A parameter for several products, in order."""

    def __init__(self, name: str, description: str, optional: bool = False) -> None:
        super().__init__(name, description, QgsProcessing.SourceType.TypeRaster, optional=optional)


class RastersParameter(ProductsParameter):
    """A parameter for several rasters of any format."""

    def createFileFilter(self) -> str:
        return QgsProviderRegistry.instance().fileRasterFilters()


def is_empty(value: Any) -> bool:
    """Whether a parameter's value is unset, which Qt 5 also says with a null variant."""
    return value is None or value in ("", NOTHING, []) or (type(value).__name__ == "QVariant" and value.isNull())


def evaluated(value: Any, context: QgsProcessingContext) -> Any:
    """The plain value inside a destination, an expression, or one of QGIS 4's definitions of a raster input."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    elif type(value).__name__ == "QgsProcessingRasterLayerDefinition":
        value = value.source
    return value.value(context.expressionContext())[0] if isinstance(value, QgsProperty) else value


def _items(value: Any) -> list[Any]:
    if isinstance(value, (list, tuple)):
        return [item for part in value for item in _items(part)]
    return [] if is_empty(value) else [value]


def resolved(value: Any, context: QgsProcessingContext) -> list[QgsMapLayer | str]:
    """Each item of a parameter's value as a layer that is already open, or else as text."""
    found: list[QgsMapLayer | str] = []
    for item in _items([evaluated(part, context) for part in _items(value)]):
        if isinstance(item, QgsMapLayer):
            found.append(item)
        else:
            found.append(QgsProcessingUtils.mapLayerFromString(str(item), context, False) or str(item))
    return found


def path_of(item: QgsMapLayer | str) -> str:
    """The name that GDAL opens an input by. A layer with GCPs is drawn warped, but its source is not."""
    if isinstance(item, str):
        return item
    if item.providerType() != "gdal":
        message = tr("The layer “{name}” is not a raster file. Choose a SAR product, or export the layer as GeoTIFF.")
        raise InputError(message.format(name=item.name()))
    return re.split(r"\|(?:option|credential):", _authenticated(item.source()))[0]


def _authenticated(source: str) -> str:
    """A name for a layer's source that opens with the password that QGIS keeps for it, and does not show that."""
    if not (found := re.search(r" authcfg='([^']+)'", source)):
        return source
    plain = source.replace(found[0], "")
    is_known, items = QgsApplication.authManager().updateDataSourceUriItems([plain], found[1], "gdal")
    return hidden(items[0]) if is_known else plain
