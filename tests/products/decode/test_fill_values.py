"""A large area of one exact value is no data, whatever the value, unless the speckle was clipped to it."""

import numpy as np
import pytest
from scipy import ndimage

from mulog_core.fields.windows import Window
from mulog_core.products import read
from mulog_core.products.decode import decoder
from mulog_core.products.fill_values import constant_areas
from product_files import write_polsarpro, write_raster
from scenes_on_disk import SIDE, db, despeckled, power, single_look

VV = power(0)
ROWS, COLUMNS = np.indices(VV.shape)
CORNERS = np.hypot(ROWS - SIDE / 2, COLUMNS - SIDE / 2) > 0.45 * SIDE
LAKE = np.hypot(ROWS - 60, COLUMNS - 70) < 20
STORED = {"db": db(VV), "intensity": VV, "amplitude": np.rint(400 * np.sqrt(VV))}


def missing(tmp_path, values, **options):
    return np.isnan(
        read(write_raster(tmp_path / "a.tif", values.astype(np.result_type(values, "f4"))), **options).array()
    )


@pytest.mark.parametrize(
    ("scale", "fill"),
    [
        *(("db", fill) for fill in (9999, 255, 1, -12.5, -50, -1e4)),
        *(("intensity", fill) for fill in (9999, 1, 0.08, 1e-10, -1)),
        *(("amplitude", fill) for fill in (65535, 1)),
    ],
)
def test_the_ground_beside_fill_is_filtered_as_if_the_fill_were_declared(scale, fill, tmp_path):
    filled, declared = (
        despeckled(write_raster(tmp_path / f"{n}.tif", values.astype("f4"), ["VV"]), tmp_path / f"{n}_out.tif")
        for n, values in enumerate(np.where(CORNERS, value, STORED[scale]) for value in (fill, np.nan))
    )
    assert (filled.product.scale, bool(filled.warned)) == (scale, bool(declared.warned))
    np.testing.assert_array_equal(np.isnan(filled.bands[0]), CORNERS)
    np.testing.assert_array_equal(filled.bands, declared.bands)


def test_a_white_border_is_fill_though_some_pixels_are_saturated(tmp_path):
    values = np.where(CORNERS, 255, STORED["amplitude"].clip(1, 255))
    found = missing(tmp_path, values)
    assert found[CORNERS].mean() > 0.95
    assert ((values == 255) & ~found & ~CORNERS).any()


def test_a_whole_number_within_the_range_is_fill_only_in_its_areas(tmp_path):
    values = np.where(LAKE, 110, STORED["amplitude"])
    found = missing(tmp_path, values)
    assert found[LAKE].all()
    assert not found[~ndimage.binary_dilation(LAKE, iterations=2)].any()
    assert ((values == 110) & ~found).sum() > 50


@pytest.mark.parametrize("scale", ["db", "intensity"])
@pytest.mark.parametrize("where", [COLUMNS < 2, (ROWS * 7 + COLUMNS * 3) % 23 == 0], ids=["thin", "scattered"])
def test_fill_far_from_the_speckle_needs_no_area(scale, where, tmp_path):
    np.testing.assert_array_equal(missing(tmp_path, np.where(where, 9999, STORED[scale])), where)


def test_fill_that_no_sample_met_is_found_and_a_sliver_of_data_is_judged(tmp_path):
    scene = np.tile(VV, (8, 8))
    scene[:30, :40] = 7
    np.testing.assert_array_equal(missing(tmp_path, scene), scene == 7)
    scene = np.full_like(scene, 1)
    scene[:60, :SIDE] = db(VV[:60])
    product = read(write_raster(tmp_path / "b.tif", scene))
    assert (product.scale, product.warnings) == ("db", ())
    np.testing.assert_array_equal(np.isnan(product.array()), scene == 1)


def test_matrices_and_complex_samples_have_such_fill_too(tmp_path):
    first, second = single_look(0), single_look(1)
    np.testing.assert_array_equal(missing(tmp_path, np.where(LAKE, np.complex64(5 + 5j), first)), LAKE)
    cross = first * second.conj()
    planes = {"C11": abs(first) ** 2, "C12_real": cross.real, "C12_imag": cross.imag, "C22": abs(second) ** 2}
    folder = write_polsarpro(tmp_path / "C2", {name: np.where(LAKE, 99, plane) for name, plane in planes.items()})
    np.testing.assert_array_equal(np.isnan(read(folder).array()).all(axis=(2, 3)), LAKE)


SHORE = ndimage.gaussian_filter(LAKE.astype("f4"), 3)


@pytest.mark.parametrize(
    "values",
    [
        np.maximum(db(VV) - 25 * SHORE, -25),
        np.maximum(VV * (1 - SHORE) ** 3 - 0.002, 1e-5),
        np.rint(300 * np.sqrt(VV) * (1 + 9 * SHORE)).clip(1, 255),
        db(np.maximum(VV * (1 - SHORE) ** 2 - 0.01, 1e-5))[30:94, 30:94].repeat(2, 0).repeat(2, 1),
    ],
    ids=["dB floor", "noise floor", "saturation", "repeated pixels"],
)
def test_areas_that_were_clipped_are_measurements(values, tmp_path):
    assert constant_areas(values, 8).sum() > 400
    assert not missing(tmp_path, values).any()


@pytest.mark.parametrize("zoom", [3, 7.5, 9])
def test_repeated_pixels_are_no_fill(zoom, tmp_path):
    assert not missing(tmp_path, ndimage.zoom(VV[:40, :40], zoom, order=0)).any()


def test_a_drawing_has_no_fill_and_a_given_value_stops_the_search(tmp_path):
    assert not missing(tmp_path, np.where(LAKE, 0.5, 0.1), scale="intensity").any()
    assert not missing(tmp_path, np.where(ROWS < 80, 1 + ROWS // 16, VV)).any()
    assert not missing(tmp_path, np.where(LAKE, 9, VV), nodata=np.nan).any()


@pytest.mark.parametrize("seed", range(3))
def test_the_decision_does_not_depend_on_the_window(seed, tmp_path, monkeypatch):
    rng, values = np.random.default_rng(seed), STORED["amplitude"].copy()
    for _ in range(50):
        (row, column), (rows, columns) = rng.integers(0, SIDE, 2), rng.integers(1, 16, 2)
        values[row : row + rows, column : column + columns] = 110
    product = read(write_raster(tmp_path / "a.tif", values), scale="amplitude")
    whole = product.array()
    assert 0 < np.isnan(whole).sum() < (values == 110).sum()
    for _ in range(60):
        window = Window(*rng.integers(0, SIDE, 2).tolist(), *rng.integers(1, 30, 2).tolist()).clipped(product.shape)
        np.testing.assert_array_equal(product.read(window)[0], whole[window.slices])
    monkeypatch.setattr(decoder, "_SLAB_VALUES", 1)
    np.testing.assert_array_equal(product.array(), whole)


def test_areas_are_the_squares_of_one_value_and_what_touches_them():
    ones = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(90, 90)), 3) > 0
    values = np.where(ones, 1, 2 + np.arange(ones.size).reshape(ones.shape))
    expected = ndimage.binary_dilation(ndimage.binary_opening(ones, np.ones((8, 8))), iterations=8, mask=ones)
    assert 0 < expected.sum() < ones.sum()
    np.testing.assert_array_equal(constant_areas(values, 8), expected)
