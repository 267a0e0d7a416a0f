"""What the jobs make of files whose fine detail is not speckle."""

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from delivered import GROUNDS, relief
from fields import decibels
from job_files import bands_of, write_bands
from mulog_core import despeckle, read
from mulog_core.pipeline import jobs
from mulog_core.simulate.speckle import simulate


def test_a_complex_image_has_one_look_whatever_its_texture(tmp_path):
    samples = np.random.default_rng(0).normal(size=(96, 96, 2)) @ [1, 1j] * 10 ** (0.3 * relief((96, 96), 0.3))
    assert jobs.EstimateLooks(read(write_bands(tmp_path / "slc.tif", samples))).run().numbers["looks"] == pytest.approx(
        1
    )


def test_a_result_that_is_filtered_again_records_how_little_of_the_filtering_was_applied(tmp_path):
    once = write_bands(tmp_path / "once.tif", despeckle(simulate(GROUNDS["town"](256), 1)))
    jobs.Despeckle(read(once), tmp_path / "twice.tif").run()
    assert float(gdal.Open(str(tmp_path / "twice.tif")).GetMetadataItem("MULOG_FILTERED_SHARE")) < 0.5


def test_no_real_date_of_many_looks_comes_out_further_from_the_other_dates_than_it_went_in(samples, tmp_path):
    if not (path := samples.parent / "real" / "rural_16dates.tif").exists():
        pytest.skip(f"{path} is missing")
    powers = gdal.Open(str(path)).ReadAsArray().astype(np.float32) ** 2 + 1

    def error(estimate):
        ratio = decibels(powers[1::2].mean(axis=0) / estimate)
        return (ratio - ndimage.gaussian_filter(ratio, 6)).std()

    for number, date in enumerate(powers[::2]):
        product = read(write_bands(tmp_path / f"{number}.tif", date), scale="intensity")
        jobs.Despeckle(product, tmp_path / f"result{number}.tif").run()
        assert error(bands_of(tmp_path / f"result{number}.tif")[0]) < error(date)
