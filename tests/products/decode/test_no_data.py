import numpy as np
import pytest
from osgeo import gdal

import mission_files as missions
from mulog_core.fields.windows import Window
from mulog_core.products import read
from mulog_core.products.decode import decoder
from product_files import write_polsarpro, write_raster
from quadpol import QUAD, SHAPE, cross_products, elements, matrix_of, scattering, speckle

ROWS, COLUMNS = np.mgrid[:192, :192]
FOOTPRINTS = {
    "slanted borders": (COLUMNS < 30 - ROWS / 7) | (COLUMNS > 200 - ROWS / 5),
    "one row and one column": (ROWS == 0) | (COLUMNS == 191),
    "ragged edge": np.random.default_rng(0).integers(1, 12, (192, 1)) > COLUMNS,
    "small corner": ROWS + COLUMNS < 3,
    "gap between bursts": ROWS == 90,
    "lake": np.hypot(ROWS - 100, COLUMNS - 80) < 9,
}
BORDER = FOOTPRINTS["slanted borders"]
SMALL_BORDER = np.broadcast_to(np.arange(SHAPE[1]) < 6, SHAPE)


def missing(path, **options):
    return np.isnan(read(path, **options).array())


@pytest.mark.parametrize("name", FOOTPRINTS)
@pytest.mark.parametrize("dtype", ["u2", "f4", "c8"])
def test_undeclared_areas_of_zeros_are_fill(name, dtype, tmp_path):
    values = np.where(FOOTPRINTS[name], 0, 1 + 1000 * speckle()).astype(dtype)
    np.testing.assert_array_equal(missing(write_raster(tmp_path / "a.tif", values)), FOOTPRINTS[name])


@pytest.mark.parametrize("dtype", ["u2", "f4", "c8"])
def test_isolated_zeros_are_dark_samples_even_at_the_edge(dtype, tmp_path):
    values = (1 + 1000 * speckle()).astype(dtype)
    values[::7, ::9] = values[50, 50:53] = 0
    array = read(write_raster(tmp_path / "a.tif", values)).array()
    assert np.isfinite(array).all()
    np.testing.assert_array_equal(array == 0, values == 0)


@pytest.mark.parametrize("floor", [-np.inf, 0, 1e-7])
def test_what_noise_removal_leaves_is_valid_beside_zeros_that_are_fill(floor, tmp_path):
    values = np.maximum(speckle() - 0.01, floor).astype("f4")
    values[:, :3] = values[:, -3:] = values[:3] = values[-3:] = values[:, 20] = 1e-7
    values[:, :20] = 0
    assert (values[:, 21:] <= 1e-7).mean() > 0.02
    product = read(write_raster(tmp_path / "a.tif", values))
    assert product.scale == "intensity"
    np.testing.assert_array_equal(product.array(), np.where(COLUMNS < 20, np.nan, values))


@pytest.mark.parametrize(
    ("fill", "declared", "dtype"),
    [
        (np.nan, None, "f4"),
        (np.nan, np.nan, "f4"),
        (np.inf, None, "f4"),
        (-1, -1, "f4"),
        (0.1, 0.1, "f4"),
        (0, 0, "u2"),
        (65535, 65535, "u2"),
        (2**31 - 1, 2**31 - 1, "i4"),
        (-1.7e308, -1.7e308, "f8"),
        (-3.4028235e38, -3.4e38, "f4"),
        (-9999, None, "f4"),
        (-32768, None, "i2"),
        (-9999, -9999, "c8"),
    ],
)
def test_no_data_stays_exactly_where_it_is(fill, declared, dtype, tmp_path):
    where = BORDER | ((ROWS == 100) & (COLUMNS == 100))
    values = np.where(where, fill, 1 + 1000 * speckle().astype("f8")).astype(dtype)
    np.testing.assert_array_equal(missing(write_raster(tmp_path / "a.tif", values, nodata=declared)), where)


@pytest.mark.parametrize("declared", [None, -50, np.nan])
@pytest.mark.parametrize("fill", [0, -99, -9999, -1e-30, -np.inf, np.nan])
def test_fill_in_db_is_not_read_as_a_power(fill, declared, tmp_path):
    values = np.where(BORDER, fill, 10 * np.log10(speckle())).astype("f4")
    values[100, 100] = 0
    product = read(write_raster(tmp_path / "a.tif", values, nodata=declared))
    assert product.scale == "db"
    np.testing.assert_array_equal(np.isnan(product.array()), BORDER)
    assert product.array()[100, 100] == 1


def test_a_given_value_marks_no_data_and_stops_the_guessing(tmp_path):
    values = np.where(BORDER, 0, speckle())
    values[100, 100] = 7
    path = write_raster(tmp_path / "a.tif", values)
    np.testing.assert_array_equal(missing(path, nodata=7), values == 7)
    assert not missing(path, nodata=np.nan).any()


def test_no_data_is_tested_before_scale_and_offset(tmp_path):
    def scale(dataset):
        dataset.GetRasterBand(1).SetScale(0.01)
        dataset.GetRasterBand(1).SetOffset(-50)

    stored = np.where(BORDER, 0, (10 * np.log10(speckle()) + 50) * 100).astype("u2")
    array = read(write_raster(tmp_path / "a.tif", stored, edit=scale)).array()
    np.testing.assert_allclose(array, np.where(BORDER, np.nan, speckle()), rtol=3e-3)


def test_a_mask_band_is_obeyed(tmp_path):
    def mask(dataset):
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, 192, 192, (255 * ~BORDER).astype("u1").tobytes())

    found = missing(write_raster(tmp_path / "a.tif", [speckle(), speckle(seed=1)], edit=mask))
    np.testing.assert_array_equal(found, np.dstack([BORDER, BORDER]))


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_an_alpha_band_is_a_mask_and_not_a_channel(dtype, tmp_path):
    bands = np.array([1 + 1000 * speckle(), 65535 * ~BORDER], dtype)
    np.testing.assert_array_equal(missing(write_raster(tmp_path / "a.tif", bands, options=["ALPHA=YES"])), BORDER)


def test_intensity_bands_keep_their_own_footprints_and_values(tmp_path):
    lake = FOOTPRINTS["lake"]
    first = write_raster(tmp_path / "a.tif", np.where(BORDER, -1, speckle()), nodata=-1)
    second = write_raster(tmp_path / "b.tif", np.where(lake, 0, speckle(seed=1)))
    np.testing.assert_array_equal(missing([first, second]), np.dstack([BORDER, lake]))


def test_a_matrix_is_missing_wherever_one_pass_is(tmp_path):
    first, second = scattering()[[0, 3]]
    first[SMALL_BORDER], second[-5:] = 0, np.nan
    found = missing([write_raster(tmp_path / "a.tif", first), write_raster(tmp_path / "b.tif", second)])
    assert (found == (SMALL_BORDER | np.isnan(second))[..., None, None]).all()


def test_a_declared_zero_in_one_part_or_one_channel_is_a_sample(tmp_path):
    channels = scattering()
    channels[0, 10, 10], channels[1, 20, 20], channels[:, 30, 30] = 5j, 0, 0
    paths = (
        write_raster(tmp_path / "a.tif", channels, QUAD, nodata=0),
        missions.write_dimap(tmp_path, missions.quadratures(channels, QUAD)),
    )
    for path in paths:
        assert np.argwhere(missing(path).any(axis=(2, 3))).tolist() == [[30, 30]]


def test_a_cross_term_of_zero_is_not_fill(tmp_path):
    planes = elements(matrix_of("C3"))
    planes["C12_real"][:] = planes["C12_imag"][:] = 0
    for plane in planes.values():
        plane[SMALL_BORDER] = 0
    assert (missing(missions.write_dimap(tmp_path, planes)) == SMALL_BORDER[..., None, None]).all()


def test_the_masks_of_polsarpro_and_nisar_and_the_fill_of_biomass_are_obeyed(tmp_path):
    planes = {**elements(matrix_of("C3")), "mask_valid_pixels": (~SMALL_BORDER).astype("f4")}
    mask = np.where(SMALL_BORDER, 255 * (np.arange(SHAPE[1]) % 2), 3).astype("u1")
    for path in (
        write_polsarpro(tmp_path / "C3", planes),
        missions.write_nisar(tmp_path / "a.h5", "GCOV", cross_products(), mask=mask),
        missions.write_biomass(tmp_path, np.where(SMALL_BORDER, np.nan, scattering())),
    ):
        assert (missing(path) == SMALL_BORDER[..., None, None]).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_decision_does_not_depend_on_the_window(seed, tmp_path, monkeypatch):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((192, 192)) < 0.12 * seed, 0, speckle())
    for _ in range(60):
        row, column = rng.integers(0, 190, 2)
        rows, columns = rng.permutation([rng.integers(1, 6), rng.integers(1, 22)])
        values[row : row + rows, column : column + columns] = 0
    product = read(write_raster(tmp_path / "a.tif", values), scale="intensity")
    whole = product.array()
    assert 0 < np.isnan(whole).sum() < (values == 0).sum()
    for _ in range(80):
        window = Window(*rng.integers(0, 192, 2).tolist(), *rng.integers(1, 50, 2).tolist()).clipped(product.shape)
        np.testing.assert_array_equal(product.read(window)[0], whole[window.slices])
    monkeypatch.setattr(decoder, "_SLAB_VALUES", 1)
    np.testing.assert_array_equal(product.array(), whole)
