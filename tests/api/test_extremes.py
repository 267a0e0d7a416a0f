"""No data, dark and bright pixels, and degenerate images."""

import numpy as np
import pytest
from scipy.ndimage import binary_dilation

from fields import assert_positive_definite, covariance, decibels, power, speckled, two_fields, uniform
from mulog_core import despeckle
from mulog_core.quality.figures import geodesic_error
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate


@pytest.mark.parametrize(
    ("size", "correlation", "method"), [(1, 0, "mulog"), (1, 0.4, "mulog"), (2, 0, "mulog"), (2, 0, "boxcar")]
)
def test_no_data_stays_in_place_and_leaves_its_neighbours_unbiased(size, correlation, method):
    noisy = speckled((192, 192), size, 1, correlation)
    rows, columns = np.mgrid[:192, :192]
    gaps = ((rows + columns // 2) % 48 < 20) | (columns < 9) | (np.random.default_rng(0).random(rows.shape) < 0.002)
    noisy[gaps] = np.nan
    result = despeckle(noisy, method=method)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(noisy))
    edge = binary_dilation(gaps, iterations=3) & ~gaps
    assert abs(decibels(power(result)[edge].mean() / power(uniform((1, 1), size)).item())) < 0.2


def test_masked_and_infinite_values_are_no_data():
    noisy = np.ma.masked_array(speckled((16, 16)))
    noisy[2, 2], noisy[5, 5] = np.ma.masked, np.inf
    assert np.argwhere(np.isnan(despeckle(noisy))).tolist() == [[2, 2], [5, 5]]


def test_a_band_is_as_good_as_alone_where_another_has_no_data():
    truth = scene("intensity", 128)
    noisy = np.stack([simulate(truth, 2, seed=seed) for seed in (0, 1, 2)], axis=-1)
    noisy[:, 64:, 1] = noisy[..., 2] = np.nan
    result = despeckle(noisy, 2)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(noisy))
    alone = geodesic_error(despeckle(noisy[..., 0], 2)[:, 64:], truth[:, 64:])
    assert geodesic_error(result[:, 64:, 0], truth[:, 64:]) < 1.03 * alone


@pytest.mark.parametrize("preset", ["default", "fast"])
@pytest.mark.parametrize(
    ("size", "looks", "dark"), [(1, 1, 1e-9), (1, 1, 0), (1, 5, -0.05), (1, 30, 0), (3, 1, 0), (3, 4, 1e-9)]
)
def test_a_dark_pixel_makes_no_spike(size, looks, dark, preset):
    noisy = speckled((48, 48), size, looks)
    noisy[24, 24] *= dark
    noisy[10:12, 30:32] *= dark
    result = despeckle(noisy, looks, preset=preset)
    assert_positive_definite(result)
    assert decibels(power(result).max() / power(noisy).mean()) < 2


@pytest.mark.parametrize("preset", ["default", "fast"])
@pytest.mark.parametrize("contrast", [30, 50, 70])
@pytest.mark.parametrize(
    ("size", "looks", "correlation", "side"), [(1, 1, 0, 1), (1, 1, 0.3, 2), (1, 5, 0.5, 1), (3, 1, 0, 1)]
)
def test_a_corner_reflector_keeps_its_power_and_gets_no_halo(size, looks, correlation, side, contrast, preset):
    clutter = speckled((64, 64), size, looks, correlation)
    level, spot = power(clutter).mean(), np.zeros((64, 64), bool)
    spot[32 : 32 + side, 32 : 32 + side] = True
    noisy = clutter.copy()
    noisy[spot] += level * 10 ** (contrast / 10) * (1 if size == 1 else np.outer([1, 0, 1], [1, 0, 1]) / 2)
    result = despeckle(noisy, looks, preset=preset)
    assert_positive_definite(result)
    assert np.abs(decibels(power(result)[spot] / power(noisy)[spot])).max() < 1
    halo = power(result) / power(despeckle(clutter, looks, preset=preset))
    assert np.abs(decibels(halo[~spot])).max() < 1


@pytest.mark.parametrize("looks", [None, 1])
@pytest.mark.parametrize("denoiser", ["learned", "bm3d", "tv"])
@pytest.mark.parametrize("size", [1, 3])
def test_a_constant_image_comes_back(size, denoiser, looks):
    constant = 7 * uniform((20, 20), size)
    np.testing.assert_allclose(despeckle(constant, looks, denoiser), constant, atol=0.03 * np.abs(constant).max())


@pytest.mark.parametrize("size", [1, 2])
def test_an_image_of_zeros_stays_dark(size):
    result = despeckle(0 * uniform((12, 12), size))
    assert_positive_definite(result)
    assert np.abs(result).max() < 1e-15


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("shape", [(1, 1), (1, 200), (200, 1), (2, 3), (7, 7)])
def test_images_smaller_than_a_patch_keep_their_mean(shape, size):
    noisy = speckled(shape, size)
    result = despeckle(noisy)
    assert_positive_definite(result)
    assert abs(decibels(power(result).mean() / power(noisy).mean())) < 0.5
    assert power(result).std() <= power(noisy).std() + 1e-6


@pytest.mark.parametrize("size", [2, 3, 4])
def test_slightly_indefinite_matrices_give_what_exact_ones_give(size):
    noisy = speckled((32, 32), size)
    rounded = np.round(noisy * (1.01 - 0.01 * np.eye(size)), 2)
    assert np.linalg.eigvalsh(rounded).min() < -0.005
    result = despeckle(rounded)
    assert_positive_definite(result)
    assert geodesic_error(result, uniform((32, 32), size)) < 0.25


@pytest.mark.parametrize("gains", [(1, 0, 1), (1e-4, 1, 1e4)])
def test_channels_may_be_empty_or_far_apart(gains):
    scale = np.outer(gains, gains)
    result = despeckle(speckled((32, 32), 3, 4) * scale)
    assert np.isfinite(result).all()
    expected = np.diag(covariance(3) * scale).real
    np.testing.assert_allclose(np.einsum("rcii->i", result).real / 32**2, expected, rtol=0.1, atol=1e-9)


def test_identical_passes_stay_coherent():
    result = despeckle(speckled((32, 32))[..., None, None] * np.ones((2, 2), np.complex64))
    assert_positive_definite(result)
    assert (np.abs(result[..., 0, 1]) / np.sqrt(result[..., 0, 0] * result[..., 1, 1]).real).min() > 0.999


def test_negatives_left_by_noise_removal_do_not_brighten_the_result():
    noisy = 2 * speckled((96, 96), looks=5) - 1
    assert (noisy < 0).mean() > 0.1
    result = despeckle(noisy)
    assert_positive_definite(result)
    assert abs(decibels(result.mean() / noisy.mean())) < 0.05


def test_halves_80_db_apart_each_keep_their_level():
    truth = two_fields((64, 96))
    truth[:, :48] *= 1e-7
    error = decibels(despeckle(simulate(truth, 1)) / truth)
    assert np.abs(error[:, :44]).mean() < 0.4
    assert np.abs(error[:, 52:]).mean() < 0.4
