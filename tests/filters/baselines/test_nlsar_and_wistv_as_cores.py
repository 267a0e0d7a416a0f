"""What the tile engine needs of both: no data, bands, tiles, threads, progress and cancelling."""

import pickle

import numpy as np
import pytest

from cores import filtered, fit, speckled_planes, uniform_matrices
from mulog_core.errors import Cancelled
from mulog_core.fields.hermitian.packing import Layout, layout_of, unpack
from mulog_core.filters.baselines.nlsar.filter import NlSar
from mulog_core.filters.baselines.wistv import WisTv
from mulog_core.runtime.parallel import workers
from mulog_core.simulate.scenes import scene

pytestmark = pytest.mark.parametrize("kind", [NlSar, WisTv])


def test_a_tile_with_its_halo_gives_the_whole_scenes_result_on_any_threads(kind):
    planes = speckled_planes(scene("intensity", (130, 40)), 4)
    planes[:, 60:70, 10:20] = np.nan
    core, arguments = fit(kind, planes, 4)
    with workers(1):
        whole = core(planes, *arguments)
    with workers(3):
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(core))(planes, *arguments), whole)
    tile = core(planes[:, 75 - core.halo :], *arguments)[:, core.halo :]
    np.testing.assert_allclose(tile, whole[:, 75:], rtol=1e-5 if kind is NlSar else 2e-3)


def test_no_data_stays_where_it_is_and_does_not_darken_its_edge(kind):
    planes = speckled_planes(np.ones((48, 48)), 4)
    planes[:, :, :20] = planes[:, 30, 30] = np.nan
    before = planes.copy()
    result = filtered(kind, planes, 4)
    np.testing.assert_array_equal(planes, before)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(planes))
    assert np.abs(result[0, :, 20] - 1).max() < 0.25
    assert result[0, :, 20].mean() == pytest.approx(1, abs=0.05)


def test_bands_are_filtered_one_by_one_each_with_its_own_looks_level_and_gaps(kind):
    truth = scene("intensity", 24)
    planes = np.concatenate([speckled_planes(truth, 1), speckled_planes(1e-9 * truth, 8, seed=2)])
    planes[1, :5] = np.nan
    core, (layout, noise, *rest) = fit(kind, planes, [1, 8], Layout.intensities(2))
    result = core(planes, layout, noise, *rest)
    np.testing.assert_array_equal(result[1:], filtered(kind, planes[1:], 8))
    np.testing.assert_allclose(result[1:], filtered(kind, planes[1:] * np.float32(2**30), 8) / 2**30, rtol=1e-4)


@pytest.mark.parametrize(
    ("size", "looks", "shape"), [(1, 0.5, (1, 30)), (1, 5000, (9, 9)), (2, 1, (9, 9)), (3, 3, (1, 1))]
)
def test_zeros_spikes_and_tiny_images_give_finite_positive_powers(kind, size, looks, shape):
    planes = speckled_planes(uniform_matrices(shape, size), looks)
    planes[:, 1:4] = 0
    planes[:, 6:7, 6:7] *= 1e20
    result = filtered(kind, planes, looks)
    assert result.dtype == np.float32
    assert np.isfinite(result).all()
    assert (result[layout_of(planes).diagonal] > 0).all()


def test_the_largest_matrices_come_out_positive_from_one_look(kind):
    result = filtered(kind, speckled_planes(uniform_matrices((3, 3), 16), 1), 1)
    values = np.linalg.eigvalsh(unpack(result.astype(float)))
    assert (values[..., 0] > -1e-6 * values[..., -1]).all()


def test_progress_rises_in_small_steps_and_cancelling_stops_it(kind):
    planes, reports = speckled_planes(np.ones((16, 16)), 1), []
    core, arguments = fit(kind, planes, 1)
    core(planes, *arguments[:-1], reports.append)
    assert reports[-1] == pytest.approx(1)
    assert 0 < np.diff([0, *reports]).min() <= np.diff([0, *reports]).max() < 0.05

    def check():
        if reports:
            raise Cancelled

    reports.clear()
    with pytest.raises(Cancelled), workers(2, check):
        core(planes, *arguments[:-1], reports.append)
    assert len(reports) == 1
