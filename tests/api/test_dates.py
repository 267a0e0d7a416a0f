"""Bands that are filtered jointly share what they have in common, and keep what they do not."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.quality.seasons import FLOOD_DATES, SHIPS, WATER, ground, log_error, seasons
from mulog_core import despeckle
from mulog_core.filters.steps.shared_structure import boxes_around, looks_of_mean
from mulog_core.noise.tile_noise import NEAR_LAGS
from mulog_core.simulate.speckle import simulate

CASES = [("learned", 1, 0.0), ("learned", 5, 0.5), ("bm3d", 1, 0.0)]


@cache
def filtered(denoiser, looks, correlation):
    scene = seasons(looks, correlation)
    alone = np.dstack([despeckle(date, denoiser=denoiser) for date in np.moveaxis(scene.noisy, -1, 0)])
    return scene, despeckle(scene.noisy, denoiser=denoiser), alone


@pytest.mark.parametrize("case", CASES)
def test_all_dates_together_have_far_less_error_than_each_alone(case):
    scene, joint, alone = filtered(*case)
    assert log_error(joint, scene.truth) < 0.7 * log_error(alone, scene.truth)
    assert np.abs(10 * np.log10(joint.mean(axis=(0, 1)) / scene.noisy.mean(axis=(0, 1)))).max() < 0.1


def flood_error_over_that_of_its_dates_alone(case):
    scene, *results = filtered(*case)
    joint, alone = (log_error(result[scene.flooded][:, FLOOD_DATES], WATER) for result in results)
    return joint / alone


@pytest.mark.parametrize("case", CASES[:2])
def test_the_learned_filter_maps_a_flood_better_than_from_its_dates_alone(case):
    assert flood_error_over_that_of_its_dates_alone(case) < 1


def test_bm3d_maps_a_flood_at_most_five_percent_worse_than_from_its_dates_alone():
    """ADMM filters what has changed date by date, so the other dates bring no gain there."""
    assert flood_error_over_that_of_its_dates_alone(CASES[2]) < 1.05


def test_a_flood_on_dark_fields_has_at_most_a_quarter_more_error_than_its_date_alone():
    """It lies only 7 dB under them. With the other dates' guide, its error is 1.4 times that of its date alone."""
    truth, pool = np.repeat(ground(96)[..., None], 8, axis=2), np.s_[28:68, 24:72, 3]
    truth[pool] = np.exp(np.log(truth[pool]).mean()) * 10**-0.7
    noisy = np.dstack([simulate(truth[..., date], 5, 0.5, seed=date) for date in range(8)])
    joint, alone = despeckle(noisy)[pool], despeckle(noisy[..., 3])[pool[:2]]
    assert log_error(joint, truth[pool]) < 1.25 * log_error(alone, truth[pool])


@pytest.mark.parametrize("case", CASES)
def test_ships_keep_their_level_and_leave_no_ghost(case):
    scene, joint, _ = filtered(*case)
    for date, place in SHIPS.items():
        levels = joint[place].mean(axis=(0, 1))
        assert abs(10 * np.log10(levels[date] / scene.noisy[(*place, date)].mean())) < 2
        assert np.abs(10 * np.log10(np.delete(levels, date) / WATER)).max() < 1.5


@pytest.mark.parametrize("denoiser", ["learned", "bm3d"])
def test_a_ship_on_one_of_two_dates_stays_there(denoiser):
    truth = np.ones((64, 64, 2))
    truth[30:32, 30:32, 0] = 100
    noisy = np.dstack([simulate(truth[..., date], 4, seed=date) for date in range(2)])
    levels = despeckle(noisy, 4, denoiser)[30:32, 30:32].mean(axis=(0, 1))
    assert np.abs(10 * np.log10(levels / [noisy[30:32, 30:32, 0].mean(), 1])).max() < 2


@pytest.mark.parametrize("denoiser", ["learned", "bm3d"])
def test_footprints_that_differ_leave_no_seam(denoiser):
    levels = np.array([1, 4, 0.3, 2, 1, 0.5, 3, 1])
    truth = ground(96)[..., None] * levels
    noisy = np.dstack([simulate(truth[..., date], 4, seed=date) for date in range(8)])
    noisy[:, 49:, 4:] = np.nan
    result = despeckle(noisy, denoiser=denoiser)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(noisy))
    errors = np.log(result[..., :4] / truth[..., :4])
    assert np.abs(errors[:, 40:58].mean(axis=(0, 2))).max() < 0.05
    assert errors[:, 45:53].std() < 1.15 * errors[:, 60:].std()


def test_dates_of_unequal_looks_each_have_less_error_than_alone():
    truth = ground(128)
    noisy = np.dstack([simulate(truth, looks, seed=date) for date, looks in enumerate((1, 12, 1, 12))])
    joint = despeckle(noisy)
    shares = [log_error(joint[..., date], truth) / log_error(despeckle(noisy[..., date]), truth) for date in range(4)]
    assert max(shares[::2]) < 0.5
    assert max(shares[1::2]) < 0.9  # the noisy dates do not spoil the others


@pytest.mark.parametrize("correlation", [0, 0.3, 0.55])
def test_the_looks_of_a_window_are_those_of_its_simulated_means(correlation):
    speckle = simulate(np.ones((600, 600)), 1, correlation) - 1
    lags = [np.mean(speckle * np.roll(speckle, lag, (0, 1))) for lag in NEAR_LAGS]
    assert looks_of_mean([1] * 5, lags) == pytest.approx(1 / ndimage.uniform_filter(speckle, 5).var(), rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_boxes_hold_a_mask_once_and_with_a_margin(seed):
    mask = np.random.default_rng(seed).random((150, 203)) < 3e-4
    covered = np.zeros(mask.shape, int)
    for box in boxes_around(mask, 16):
        covered[box] += 1
    assert covered.max() == covered[ndimage.maximum_filter(mask, 33)].min() == 1
