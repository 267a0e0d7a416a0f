"""Points and polygons with one of their attributes, from a layer or its selection."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)

from ...mulog_core.errors import InputError
from ...mulog_core.geodata.features import Features, choose_field
from ..common.texts import tr
from .area import crs_text
from .inputs import is_empty
from .parameters import Parameter


def features_parameters(name: str, text: str, field: str, field_text: str, optional: bool = False) -> list[Parameter]:
    """A layer of points or polygons, and the field that names or classes them."""
    kinds = [QgsProcessing.SourceType.TypeVectorPolygon, QgsProcessing.SourceType.TypeVectorPoint]
    return [
        QgsProcessingParameterFeatureSource(name, text, kinds, optional=optional),
        QgsProcessingParameterField(field, field_text, parentLayerParameterName=name, optional=True),
    ]


def features_of(
    source: QgsProcessingFeatureSource, field: str, usual: Sequence[str], required: bool, files: Sequence[str]
) -> Features:
    """The features, with their texts in `field` or else in the first of the `usual` ones. They need not be valid."""
    name = f"“{source.sourceName()}”"
    field = choose_field(name, source.fields().names(), field, usual, required)
    records = [
        (
            _plain(one[field]) if field else None,
            None if one.geometry().isEmpty() else json.loads(one.geometry().asJson()),
        )
        for one in source.getFeatures(
            QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        )
    ]
    if not records:
        raise InputError(tr("{name} has no feature, or none is selected. Choose some.").format(name=name))
    return Features.of(name, records, crs_text(source.sourceCrs()), field, tuple(files))


def _plain(value: Any) -> Any:
    """An attribute as a Python value. Qt has its own types for dates and for NULL."""
    if is_empty(value):
        return None
    return value.toString("yyyy-MM-dd") if type(value).__name__ in ("QDate", "QDateTime") else value
