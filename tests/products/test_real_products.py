"""Every set of the real samples opens with no setting, as what it is."""

import numpy as np
import pytest
from osgeo import gdal

from mulog_core.fields.windows import Window
from mulog_core.products import read, writer_like

# Pattern: basis or scale, channels, columns, rows, share of no data, how it is placed.
SETS = {
    "rs2_t3/T11.bin": ("T3", 3, 445, 615, 0, None),
    "rs2_quadpol_slc/*HV.tif": ("C3", 3, 200, 200, 0, None),
    "polsartools/full_pol/C3": ("C3", 3, 101, 201, 0, "transform"),
    "polsartools/full_pol/T3/T33.bin": ("T3", 3, 101, 201, 0, "transform"),
    "polsartools/dual_pol/C2_VVVH/config.txt": ("C2", 2, 101, 201, 0, "transform"),
    "polsartools/compact_pol/C2_RHV": ("C2", 2, 101, 201, 0, None),
    "s1_c2_snap/slc.dim": ("C2", 2, 500, 206, 0.733, "transform"),
    "s1_c2_snap/slc.data/C22.img": ("C2", 2, 500, 206, 0.733, "transform"),
    "s1_c2_snap/slc.tif": ("C2", 2, 500, 206, 0.733, "transform"),
    "insar_pair/*.tif": ("stack", 2, 350, 350, 0, None),
    "nisar/calib*.h5": ("C3", 3, 50, 100, 0, None),
    "nisar/winnipeg.h5": ("intensity", 1, 250, 250, 0, None),
    "nisar/*.vrt": ("intensity", 1, 500, 500, 0.038, None),
    "s1_slc/*.tiff": ("intensity", 1, 1401, 601, 0, None),
    "s1_grd_amplitude/*.tiff": ("amplitude", 1, 301, 301, 0, None),
    "tsx_slc/*.tif": ("intensity", 1, 256, 256, 0, None),
    "s1_1look/lely*.tif": ("amplitude", 5, 256, 256, 0, None),
    "s1_1look/marais1*.tif": ("amplitude", 5, 256, 256, 0, None),
    "s1_grd_db/*20150309*.tif": ("db", 1, 268, 217, 0, "transform"),
    "s1_grd_db/*20170309*.tif": ("db", 1, 268, 217, 0, "transform"),
    "s1_grd_db/*20171210*.tif": ("db", 1, 268, 217, 0, "transform"),
    "s1_grd_gcps/*.tif": ("amplitude", 1, 1280, 837, 0.02, "gcps"),
}


@pytest.mark.parametrize("pattern", SETS)
def test_a_sample_opens_as_what_it_is_and_its_copy_lies_where_it_lies(pattern, samples, tmp_path):
    holds, channels, columns, rows, missing, placed = SETS[pattern]
    product = read(sorted(samples.glob(pattern)))
    assert (product.basis or product.scale, len(product.channels), product.shape) == (holds, channels, (rows, columns))
    planes = product.read(Window.whole(product.shape))
    assert np.isnan(planes).mean() == pytest.approx(missing, abs=1e-3 if missing else 0)
    place = product.georeferencing
    assert ("gcps" if place.gcps else "transform" if place else None) == placed
    with writer_like(tmp_path / "out.tif", product) as writer:
        writer.write(Window.whole(product.shape), planes)
    again = read(tmp_path / "out.tif")
    assert (again.schema, again.georeferencing.transform, again.georeferencing.gcps) == (
        product.schema,
        place.transform,
        place.gcps,
    )
    assert again.grid.matches(product.grid)
    np.testing.assert_allclose(again.read(Window.whole(product.shape)), planes, rtol=1e-5)


def test_the_c3_and_t3_of_polsartools_agree_through_our_change_of_basis(samples):
    ours = read(samples / "polsartools/full_pol/C3", basis="T3").array()
    theirs = read(samples / "polsartools/full_pol/T3").array()
    assert (np.abs(ours - theirs).max(axis=(2, 3)) / np.trace(theirs, axis1=2, axis2=3).real).max() < 1e-6


def test_the_dim_and_the_geotiff_of_one_snap_product_agree_with_each_other_and_with_gdal(samples):
    dim, tiff = (read(samples / "s1_c2_snap" / name) for name in ("slc.dim", "slc.tif"))
    np.testing.assert_array_equal(dim.array(), tiff.array())
    assert dim.grid.matches(tiff.grid)
    dataset = gdal.Open(str(samples / "s1_c2_snap/slc.data/C11.img"))
    expected = np.frombuffer(dataset.ReadRaster(), "f4").reshape(dim.shape)
    np.testing.assert_array_equal(np.nan_to_num(dim.array()[..., 0, 0].real), expected)
