"""Points and polygons of vector files, and their pixels in a product."""

import numpy as np
import pytest
from osgeo import gdal

from job_files import Recorder, intensity_product
from mulog_core.errors import InputError
from mulog_core.fields.windows import Window
from mulog_core.geodata.features import Features, read_features
from mulog_core.products import read
from sentinel1_files import Acquisition, Grd
from vector_files import in_degrees, in_utm, rectangle, write_features


def pixels_of(footprint, shape=(48, 64)):
    mask = footprint.holds(Window.whole(shape))
    assert footprint.holds(footprint.window).sum() == mask.sum()
    return np.argwhere(mask).tolist()


def shapes(to_xy):
    return [
        ({"Name": "Forêt"}, rectangle(10, 20, 12, 22, to_xy)),
        ({"Name": None}, {"type": "Point", "coordinates": to_xy(5.5, 7.5)}),
        ({"Name": "two"}, {"type": "MultiPoint", "coordinates": [to_xy(x, 40.2) for x in (1.2, 60.9, 70)]}),
        ({"Name": "tiny"}, rectangle(30.1, 3.1, 30.3, 3.3, to_xy)),
        ({"Name": "edge"}, rectangle(63, -5, 90, 2, to_xy)),
        ({"Name": "beside"}, rectangle(100, 20, 112, 22, to_xy)),
        ({"Name": "nothing"}, None),
    ]


def check(features, product):
    log = Recorder()
    assert {footprint.name: pixels_of(footprint) for footprint in features.on(product, log)} == {
        "Forêt": [[20, 10], [20, 11], [21, 10], [21, 11]],
        "2": [[7, 5]],
        "two": [[40, 1], [40, 60]],
        "tiny": [[3, 30]],
        "edge": [[0, 63], [1, 63]],
    }
    assert len(log.warnings) == 1
    assert "beside, nothing" in log.warnings[0]


@pytest.mark.parametrize("by_gcps", [False, True])
@pytest.mark.parametrize(("name", "epsg", "to_xy"), [("a.geojson", 4326, in_degrees), ("a.gpkg", 32631, in_utm)])
def test_each_feature_gets_its_pixels(tmp_path, name, epsg, to_xy, by_gcps):
    gcps = [(column, row, *in_utm(column, row)) for column in (0, 20, 40, 64) for row in (0, 20, 48)] * by_gcps
    product = intensity_product(tmp_path / "in.tif", gcps=gcps)
    check(read_features(write_features(tmp_path / name, shapes(to_xy), epsg)), product)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("corner", [(0, 0), (100, 200)])
def test_an_image_with_no_coordinate_system_takes_pixel_coordinates(tmp_path, sign, corner):
    dataset = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "in.tif"), 64, 48, 1, gdal.GDT_Float32)
    dataset.WriteRaster(0, 0, 64, 48, np.random.default_rng(0).exponential(size=(48, 64)).astype("f4").tobytes())
    if any(corner):  # as a window of such an image is written
        dataset.SetGeoTransform((corner[0], 1, 0, -corner[1], 0, -1))
    del dataset
    path = write_features(tmp_path / "a.geojson", shapes(lambda x, y: [x + corner[0], sign * (y + corner[1])]))
    product, log = read(tmp_path / "in.tif"), Recorder()
    check(read_features(path), product)
    if not any(corner):
        Features.of("fields", [("a", rectangle(5.4, 42.3, 5.5, 42.4))], "EPSG:4326").on(product, log)
        assert "not georeferenced" in log.warnings[0]


def test_features_are_found_in_radar_geometry_across_the_180th_meridian(tmp_path):
    grd = Grd(Acquisition(latitude=-17, longitude=179.982, height=700, ascending=True), shape=(300, 330))
    product = read(grd.write(tmp_path, {"VV": grd.speckled(0.01)}))

    def to_xy(column, row):
        return np.ravel(grd.locate(np.array([row - 0.5]), np.array([column - 0.5]), 700)[::-1]).tolist()

    points = {"type": "MultiPoint", "coordinates": [to_xy(3.5, 7.5), to_xy(320.5, 290.5), [0, 17]]}
    assert points["coordinates"][0][0] * points["coordinates"][1][0] < 0
    records = [("field", rectangle(200, 220, 300, 270, to_xy)), ("wells", points)]
    field, wells = Features.of("survey", records, "EPSG:4326").on(product)
    assert len(pixels_of(field, product.shape)) == field.holds(Window(220, 200, 50, 100)).sum() == 5000
    assert pixels_of(wells, product.shape) == [[7, 3], [290, 320]]


def test_the_field_is_found_in_any_case_and_numbers_are_plain(tmp_path):
    features = [({"crop": "é", "code": 3.0}, rectangle(0, 0, 1, 1)), ({"crop": "b", "code": 2.5}, None)]
    path = write_features(tmp_path / "a.shp", features)
    assert [feature.text for feature in read_features(path, "CODE").items] == ["3", "2.5"]
    assert [feature.text for feature in read_features(path, "crop").items] == ["é", "b"]
    assert [feature.name for feature in read_features(path).items] == ["1", "2"]
    with pytest.raises(InputError, match=r"a\.shp has no field 'class'.*crop, code"):
        read_features(path, "class")


def test_features_that_cannot_be_placed_are_refused(tmp_path):
    product = intensity_product(tmp_path / "in.tif")
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    with pytest.raises(InputError, match="holds no point or polygon"):
        read_features(write_features(tmp_path / "a.geojson", [({}, line)]), "name")
    with pytest.raises(InputError, match="No feature of far lies in"):
        Features.of("far", [("a", {"type": "Point", "coordinates": [-120, 10]})], "EPSG:4326").on(product)
    with pytest.raises(InputError, match="does not state its coordinate system"):
        Features.of("bare", [("a", rectangle(1, 1, 5, 5, in_utm))], "").on(product)
