"""The report's ENL is that of flat ground, and the choice of that ground does not flatter a filter."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from job_files import write_bands
from mulog_core.pipeline import jobs
from mulog_core.products import read

SIDE = 384


def judged(folder, noisy, result):
    products = (
        read(write_bands(folder / name, one), scale="intensity") for name, one in (("a.tif", noisy), ("b.tif", result))
    )
    return jobs.Quality(*products, looks=4).run().numbers


@pytest.fixture
def speckle():
    return np.random.default_rng(0).gamma(4, 0.25, (SIDE, SIDE))


def test_a_scene_that_is_mostly_textured_is_judged_on_its_fields(tmp_path, speckle):
    truth = np.exp(np.kron(np.random.default_rng(1).normal(size=(SIDE // 4, SIDE // 4)), np.ones((4, 4))))
    truth[:, : SIDE // 4] = 1
    numbers = judged(tmp_path, truth * speckle, uniform_filter(truth * speckle, 3))
    assert (numbers["enl_before"], numbers["enl_after"]) == pytest.approx((4, 36), rel=0.08)
    assert numbers["scene_enl_before"] < numbers["scene_enl_after"] < 3


def test_on_pure_speckle_the_chosen_blocks_are_no_smoother_than_the_rest(tmp_path, speckle):
    numbers = judged(tmp_path, speckle, uniform_filter(speckle, 3))
    for when in ("before", "after"):
        assert numbers[f"enl_{when}"] == pytest.approx(numbers[f"scene_enl_{when}"], rel=0.05)


def test_a_filter_cannot_choose_where_it_is_measured(tmp_path, speckle):
    result = uniform_filter(speckle, 3)
    result[:, :64] = uniform_filter(speckle, 15)[:, :64]
    assert judged(tmp_path, speckle, result)["enl_after"] < 42
