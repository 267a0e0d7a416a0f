"""Maps of classes, as GDAL reads them."""

import numpy as np
import pytest
from osgeo import gdal

from job_files import intensity_product
from mulog_core import InputError
from mulog_core.fields.windows import Window
from mulog_core.pipeline.output.outputs import class_output
from mulog_core.views.ramps import Category


@pytest.mark.parametrize(("value", "nodata"), [(254, 255), (255, 65535), (523, 65535)])
def test_a_map_of_classes_has_their_values_names_and_colours_and_its_overviews_mix_none(tmp_path, value, nodata):
    product, path = intensity_product(tmp_path / "in.tif", (520, 40)), tmp_path / "classes.tif"
    classes = [Category(0, "Eau & <île>", "#0000ff"), Category(value, "Sea", "#10a020")]
    values = np.random.default_rng(0).choice(np.float32([0, value, np.nan]), (1, *product.shape))
    whole = Window.whole(product.shape)
    with class_output(path, "classes", product, whole, "class", classes).make_writer(path, {}) as writer:
        writer.write(whole, values)
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    np.testing.assert_array_equal(band.ReadAsArray(), np.nan_to_num(values[0], nan=nodata))
    assert set(np.unique(band.GetOverview(0).ReadAsArray())) == {0, value, nodata}
    assert (band.GetNoDataValue(), band.GetColorTable().GetColorEntry(value)) == (nodata, (16, 160, 32, 255))
    assert [band.GetCategoryNames()[number] for number in (0, value)] == ["Eau & <île>", "Sea"]


def test_a_class_that_the_file_cannot_hold_is_refused(tmp_path):
    product = intensity_product(tmp_path / "in.tif")
    with pytest.raises(InputError, match="cannot hold the class -1"):
        class_output(
            tmp_path / "out.tif", "classes", product, Window(0, 0, 8, 8), "class", [Category(-1, "", "#000000")]
        )
