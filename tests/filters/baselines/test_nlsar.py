"""NL-SAR on scenes with a known truth."""

import numpy as np
import pytest

from cores import filtered, fit, speckled_planes, uniform_matrices
from mulog_core.fields.hermitian.packing import unpack
from mulog_core.filters.baselines.nlsar.filter import NlSar
from mulog_core.noise.speckle import MAX_LAG
from mulog_core.quality.figures import geodesic_error


def test_it_keeps_the_mean_an_edge_and_a_point_target():
    truth = np.ones((48, 64))
    truth[:, 32:], truth[24, 12] = 10, 1000
    planes = speckled_planes(truth, 4)
    result = filtered(NlSar, planes, 4)[0]
    decibels = 10 * np.log10(result / truth)
    assert abs(decibels[:, 40:].mean()) < 0.15
    assert np.abs(decibels[:, 30:34].mean(axis=0)).max() < 1
    assert 4 / 5 < result[24, 12] / planes[0, 24, 12] <= 1  # Lee's rule keeps at least L/(L + 1) of a lone target
    decibels[24, 12] = 0
    assert np.abs(decibels[21:28, 9:16]).mean() < 1.2  # the target does not spread


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_the_map_of_looks_foretells_the_variance(correlation):
    planes = speckled_planes(np.ones((128, 192)), 4, correlation)
    along = correlation ** np.square(np.arange(-MAX_LAG, MAX_LAG + 1))
    core, arguments = fit(NlSar, planes, 4, autocorrelation=np.outer(along, along))
    result, looks = core.with_looks(planes, *arguments)
    assert np.median(looks) > 250
    assert 0.5 < np.mean((result - 1) ** 2 * looks) < 2


def test_each_part_of_a_mosaic_is_filtered_with_its_own_looks():
    looks = np.where(np.arange(96) < 48, 1, 16) * np.ones((1, 48, 1))
    truth = np.tile(np.where(np.arange(48) // 8 % 2, 2.0, 1.0)[:, None], 96)
    planes = np.where(looks == 1, speckled_planes(truth, 1), speckled_planes(truth, 16))
    mosaic = filtered(NlSar, planes, looks)[0]
    for part, count in ((slice(None, 48), 1), (slice(48, None), 16)):
        alone = filtered(NlSar, planes[..., part], count)[0]
        assert geodesic_error(mosaic[:, part], truth[:, part]) < 1.15 * geodesic_error(alone, truth[:, part])


@pytest.mark.parametrize(("size", "looks", "limit"), [(3, 1, 0.3), (6, 2, 0.35)])
def test_fewer_looks_than_channels_give_the_covariance(size, looks, limit):
    truth = uniform_matrices((20, 20), size)
    assert geodesic_error(unpack(filtered(NlSar, speckled_planes(truth, looks), looks)), truth) < limit
