import numpy as np
import pytest

from fields import speckled, two_fields, uniform
from mulog_core import estimate_looks
from mulog_core.fields.hermitian.packing import Layout, layout_of, pack
from mulog_core.noise.looks.estimate import estimate_speckle
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate


def measured(intensity):
    return estimate_speckle([intensity[None].astype(np.float32)], Layout.intensities(1)).speckle


@pytest.mark.parametrize("correlation", [0.0, 0.5])
@pytest.mark.parametrize(("size", "looks"), [(1, 1), (1, 4), (1, 32), (2, 1), (2, 9), (3, 2), (3, 32), (6, 1), (6, 8)])
def test_looks_are_within_ten_percent(size, looks, correlation):
    truth = two_fields((256, 256) if size == 1 else (96, 96), size)
    assert estimate_looks(simulate(truth, looks, correlation, 1)) == pytest.approx(looks, rel=0.1)


@pytest.mark.parametrize(("size", "looks"), [(1, 0.5), (1, 4.4), (3, 3.5)])
def test_fractional_looks(size, looks):
    assert estimate_looks(speckled((256, 256), size, looks)) == pytest.approx(looks, rel=0.1)


@pytest.mark.parametrize("name", ["intensity", "quadpol", "insar"])
def test_five_looks_on_a_landscape(name):
    assert estimate_looks(simulate(scene(name, 256), 5)) == pytest.approx(5, rel=0.1)


def test_a_small_flat_area_is_enough_for_many_looks():
    truth = np.exp(0.5 * np.random.default_rng(0).normal(size=(86, 86))).repeat(3, 0).repeat(3, 1)
    truth[60:160, 60:160] = 1
    speckle = measured(simulate(truth, 32))
    assert speckle.looks == pytest.approx(32, rel=0.1)
    assert speckle.correlation == (0, 0)


def test_rank_one_means_one_look_whatever_the_texture():
    texture = np.random.default_rng(0).lognormal(0, 1, (64, 64, 1, 1))
    assert estimate_looks((speckled((64, 64), 3) * texture).astype(np.complex64)) == 1


def test_a_repeated_channel_does_not_pass_for_a_low_rank():
    twice = [0, 1, 1, 2]
    assert estimate_looks(speckled((96, 96), 3, 6)[..., twice, :][..., twice]) == pytest.approx(6, rel=0.1)


@pytest.mark.parametrize("looks", [1, 4])
@pytest.mark.parametrize("correlation", [(0.25, 0.25), (0.55, 0.2), (0.0, 0.4)])
def test_correlation_is_found_along_each_axis(looks, correlation):
    noisy = simulate(scene("intensity", 384), looks, correlation)
    assert measured(noisy).correlation == pytest.approx(correlation, abs=0.07)


@pytest.mark.parametrize("seed", range(6))
def test_white_speckle_is_recognised_as_white(seed):
    assert measured(simulate(scene("intensity", 256), 1 + seed % 3 * 2, seed=seed)).area == 1


def test_gaps_zero_fill_and_saturation_take_no_part():
    noisy = speckled((256, 256), looks=3)
    noisy[:60], noisy[:, :50], noisy[200:] = np.nan, 0, 7
    noisy[np.random.default_rng(0).random(noisy.shape) < 0.05] = np.nan
    assert estimate_looks(noisy) == pytest.approx(3, rel=0.1)


def test_a_sliver_of_data_in_a_large_scene_is_found():
    noisy = np.full((2000, 2000), np.nan, np.float32)
    noisy[:50, 300:900] = simulate(uniform((50, 600)), 2)
    assert estimate_looks(noisy) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    ("name", "looks", "correlation"), [("dualpol", 4, 0.5), ("quadpol", 4, 0.25), ("quadpol", 9, 0.5)]
)
@pytest.mark.parametrize(("side", "tolerance"), [(128, 0.08), (160, 0.05), (192, 0.05)])
def test_texture_does_not_hide_the_correlation_of_matrices(name, looks, correlation, side, tolerance):
    """The smallest scene has little uniform area, and its estimate is the least exact."""
    planes = pack(simulate(scene(name, side), looks, correlation))
    speckle = estimate_speckle([planes], layout_of(planes)).speckle
    assert speckle.correlation == pytest.approx((correlation, correlation), abs=tolerance)
