"""Vector files of points and polygons."""

import json

from osgeo import gdal, osr

from job_files import TRANSFORM


def rectangle(left, top, right, bottom, to_xy=lambda x, y: [x, y]):
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    return {"type": "Polygon", "coordinates": [[to_xy(*corner) for corner in corners]]}


def in_utm(column, row):
    """The place of a pixel of the rasters in `job_files`."""
    return gdal.ApplyGeoTransform(TRANSFORM, column, row)


def in_degrees(column, row):
    systems = [osr.SpatialReference(), osr.SpatialReference()]
    for system, code in zip(systems, (32631, 4326)):
        system.ImportFromEPSG(code)
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return list(osr.CoordinateTransformation(*systems).TransformPoint(*in_utm(column, row))[:2])


def write_features(path, features, epsg=4326):
    """Write pairs of attributes and a geometry, in the format that the extension names."""
    text = json.dumps(
        {
            "type": "FeatureCollection",
            "crs": {"type": "name", "properties": {"name": f"EPSG:{epsg}"}},
            "features": [{"type": "Feature", "properties": one, "geometry": shape} for one, shape in features],
        }
    )
    source = path.with_suffix(".geojson")
    source.write_text(text, encoding="utf-8")
    if source != path:
        gdal.VectorTranslate(str(path), str(source), layerCreationOptions=["ENCODING=UTF-8"] * (path.suffix == ".shp"))
    return path
