"""Reading the geometries and attributes of a vector file."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import InputError
from ..products.storage import paths
from ..products.storage.gdal_access import gdal_calls, native
from ..products.storage.remote.reading import opens

Geometry = Mapping[str, Any]  # as in GeoJSON


class Record(NamedTuple):
    """A feature as it is stored: a value for each field of its layer, and its geometry."""

    values: Sequence[Any]
    geometry: Geometry | None


class Layer(NamedTuple):
    """A layer of a vector file. `crs` is empty if it states none."""

    name: str
    files: tuple[str, ...]
    crs: str
    fields: list[str]
    records: list[Record]


def parts_of(geometry: Geometry | None, kind: str) -> list[Any]:
    """The coordinates of each "Point" or each "Polygon" in a geometry."""
    if not geometry:
        return []
    if geometry["type"] == "GeometryCollection":
        return [part for member in geometry["geometries"] for part in parts_of(member, kind)]
    parts = {kind: [geometry["coordinates"]], f"Multi{kind}": geometry["coordinates"]}.get(geometry["type"], [])
    return [part for part in parts if part]


def read_layer(path: str | os.PathLike[str], kinds: Collection[str]) -> Layer:
    """Read the layer that holds geometries of these `kinds`. Of several, `FILE|layername=NAME` chooses one."""
    file, _, chosen = os.fspath(path).partition("|layername=")
    return _read(paths.absolute(file), chosen, kinds)


@opens
def _read(name: str, chosen: str, kinds: Collection[str]) -> Layer:
    found = {}
    wanted = " or ".join(f"{kind.lower()}s" for kind in kinds)
    source = f"/vsizip/{name}" if name.lower().endswith(".zip") and not name.startswith("/vsizip/") else name
    empty = Layer(f"{name}, layer {chosen}," if chosen else name, (), "", [], [])
    with gdal_calls(f"Cannot read {name} as a vector file", remedy=f"Give {wanted}, as in GeoJSON.") as gdal:
        dataset = gdal.OpenEx(native(source), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        files = tuple(paths.on_disk(os.fsdecode(one)) for one in (dataset and dataset.GetFileList()) or [name])
        for stored in map(dataset.GetLayer, range(dataset.GetLayerCount())) if dataset else ():
            if chosen in ("", stored.GetName()):
                layer = _filled(empty._replace(files=files), stored)
                if any(parts_of(record.geometry, kind) for record in layer.records for kind in kinds):
                    found[stored.GetName()] = layer
    if len(found) > 1:
        raise InputError(
            f"{name} has several layers of {wanted}: {paths.some(list(found))}. Choose one, as in "
            f"'{paths.name(name)}|layername={next(iter(found))}'."
        )
    return next(iter(found.values()), empty)


def _filled(layer: Layer, stored: Any) -> Layer:
    """`layer` with the contents of GDAL's. A GeoPackage's key counts as a field, as it does in QGIS."""
    fields, crs = [paths.readable(field.GetName()) for field in stored.schema], stored.GetSpatialRef()
    key = [stored.GetFIDColumn()] if stored.GetFIDColumn() not in ("", *fields) else []
    records = [
        Record(
            [*map(feature.GetField, range(len(fields))), *[feature.GetFID()] * len(key)],
            {"type": "GeometryCollection", "geometries": list(_members(feature.GetGeometryRef()))},
        )
        for feature in stored
    ]
    return layer._replace(crs=crs.ExportToWkt() if crs else "", fields=fields + key, records=records)


def _members(geometry: Any) -> Iterator[Geometry]:
    """The points and polygons in one of GDAL's geometries. Curves become edges."""
    if geometry is None or geometry.IsEmpty():
        return
    geometry = geometry.GetLinearGeometry() if geometry.HasCurveGeometry() else geometry
    parts = [geometry.GetGeometryRef(number) for number in range(geometry.GetGeometryCount())]
    if geometry.GetGeometryName() == "POLYGON":
        yield {"type": "Polygon", "coordinates": [part.GetPoints() for part in parts]}
    elif geometry.GetGeometryName() == "POINT":
        yield {"type": "Point", "coordinates": geometry.GetPoint_2D()}
    else:
        for part in parts:
            yield from _members(part)
