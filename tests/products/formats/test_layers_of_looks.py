"""Products that say how many samples were averaged into each pixel."""

from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

import mission_files as missions
from mulog_core.fields.windows import Window
from mulog_core.products import read
from product_files import TRANSFORM, write_raster
from quadpol import SHAPE, cross_products, speckle

OPERA = "OPERA_L2_RTC-S1_T069-147170-IW1_{}T000000Z_20230101T000000Z_S1A_30_v1.0"
STATIC = "OPERA_L2_RTC-S1-STATIC_T069-{}-IW1_20140403_S1A_30_v1.0"
LOOKS = np.random.default_rng(0).uniform(5, 20, SHAPE).astype("f4")
WINDOW = Window(3, 5, 20, 30)


def write_opera(folder, day="20200101"):
    return write_raster(folder / f"{OPERA.format(day)}_VV.tif", speckle(shape=SHAPE), transform=TRANSFORM)


def test_a_gcov_gives_its_looks_on_any_thread_with_nan_where_unknown(tmp_path):
    path = missions.write_nisar(tmp_path / "a.h5", "GCOV", cross_products())
    with h5py.File(path, "a") as file:
        file["science/LSAR/GCOV/grids/frequencyA/numberOfLooks"][...] = np.where(LOOKS < 7, 0, LOOKS)
    for product in (read(path), read(path, kind="intensity"), read(path, basis="T3")):
        with ThreadPoolExecutor(2) as pool:
            for looks in pool.map(product.relative_looks, [WINDOW] * 4):
                assert looks.dtype == np.float32
                np.testing.assert_array_equal(looks, np.where(LOOKS < 7, np.nan, LOOKS)[WINDOW.slices])


@pytest.mark.parametrize("stem", [OPERA.format("20200101"), STATIC.format("147170")])
def test_an_opera_image_finds_its_own_looks_or_those_of_its_burst(stem, tmp_path):
    layer = write_raster(tmp_path / f"{stem}_number_of_looks.tif", LOOKS, transform=TRANSFORM)
    product = read(write_opera(tmp_path))
    np.testing.assert_array_equal(product.relative_looks(WINDOW), LOOKS[WINDOW.slices])
    assert (product.channels, str(layer) in product.files) == (("VV",), True)


@pytest.mark.parametrize(("burst", "shift"), [("147171", 0), ("147170", 30)])
def test_looks_of_another_burst_or_grid_are_not_used(burst, shift, tmp_path):
    transform = (TRANSFORM[0] + shift, *TRANSFORM[1:])
    write_raster(tmp_path / f"{STATIC.format(burst)}_number_of_looks.tif", LOOKS, transform=transform)
    assert read(write_opera(tmp_path)).relative_looks(WINDOW) is None


def test_the_looks_of_several_dates_are_averaged(tmp_path):
    days = {"20200101": 1, "20200113": 3}
    for day, gain in days.items():
        write_raster(tmp_path / f"{OPERA.format(day)}_number_of_looks.tif", gain * LOOKS, transform=TRANSFORM)
    product = read([write_opera(tmp_path, day) for day in days])
    np.testing.assert_allclose(product.relative_looks(WINDOW), 2 * LOOKS[WINDOW.slices], rtol=1e-6)
