"""Every Gaussian denoiser but our BM3D, which has tests of its own."""

import warnings

import numpy as np
import pytest

from mulog_core.errors import Cancelled, DenoiserError
from mulog_core.filters.denoisers import BUILT_IN_NAMES, LEARNED, resolve
from mulog_core.filters.gaussian.ddid import ddid
from mulog_core.filters.gaussian.tv import tv
from mulog_core.runtime.parallel import workers
from mulog_core.simulate.scenes import scene


def clean_and_noisy(shape, sigma=1.0):
    clean = np.log(scene("intensity", 384))[-shape[0] :, -shape[1] :]
    return clean, clean + sigma * np.random.default_rng(0).standard_normal(shape, np.float32)


def rms(difference):
    return np.sqrt(np.mean(difference**2))


@pytest.fixture(params=[name for name in BUILT_IN_NAMES if name not in ("bm3d", LEARNED)])
def denoiser(request):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # other packages' deprecations, at import
            return resolve(request.param)
    except DenoiserError as error:
        pytest.skip(str(error))


def test_most_of_the_noise_goes_whatever_the_offset(denoiser):
    clean, noisy = clean_and_noisy((64, 80))
    result = denoiser(noisy, 1)
    assert rms(result - clean) < 0.42
    assert rms(denoiser(noisy - 200, 1) + 200 - result) < 0.01


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 3)])
def test_an_image_smaller_than_a_patch_stays_near_its_range(denoiser, shape):
    noisy = np.random.default_rng(1).normal(50, 1, shape).astype(np.float32)
    result = denoiser(noisy, 1)
    assert noisy.min() - 0.2 <= result.min() <= result.max() <= noisy.max() + 0.2


def test_a_constant_image_is_kept(denoiser):
    np.testing.assert_allclose(denoiser(np.full((20, 20), -7, np.float32), 1), -7, atol=1e-5)


def test_an_edge_far_above_the_noise_stays_sharp(denoiser):
    clean = np.repeat(np.float32([0, 300]), 20) * np.ones((40, 1), np.float32)
    noisy = clean + np.random.default_rng(2).standard_normal(clean.shape, np.float32)
    assert rms(denoiser(noisy, 1) - clean) < 1.05


@pytest.mark.parametrize("function", [tv, ddid])
def test_threads_do_not_change_the_result(function):
    noisy = clean_and_noisy((12, 384))[1]
    with workers(1):
        alone = function(noisy, 1)
    with workers(3):
        np.testing.assert_array_equal(function(noisy, 1), alone)


@pytest.mark.parametrize("function", [tv, ddid])
def test_cancelling_stops_the_work(function):
    def cancel():
        raise Cancelled

    with workers(2, cancel), pytest.raises(Cancelled):
        function(np.zeros((64, 64), np.float32), 1)


@pytest.mark.parametrize("function", [tv, ddid])
def test_no_noise_means_no_change(function):
    noisy = clean_and_noisy((8, 8))[1]
    np.testing.assert_array_equal(function(noisy, 0), noisy)


@pytest.mark.parametrize("sigma", [1.0, 0.58, 0.3])
def test_tv_reaches_scikit_images_minimiser_also_where_its_blocks_meet(sigma):
    restoration = pytest.importorskip("skimage.restoration")
    noisy = clean_and_noisy((40, 384), sigma)[1]
    exact = restoration.denoise_tv_chambolle(noisy.astype(float), 0.7 * sigma**2, 1e-12, 1500)
    difference = tv(noisy, sigma) - exact
    assert rms(difference) < 0.025 * sigma
    assert rms(difference[:, 190:194]) < 0.025 * sigma


def test_tv_shrinks_a_step_by_lambda_over_the_width_of_its_sides():
    step = np.repeat(np.float32([0, 10]), 2) * np.ones((5, 1), np.float32)
    np.testing.assert_allclose(tv(step, 1)[2], [0.35, 0.35, 9.65, 9.65], atol=0.02)


def ddid_by_the_equations(noisy, sigma, radius, spatial_sigma):
    def windows(image):
        return np.lib.stride_tricks.sliding_window_view(np.pad(image, radius, "symmetric"), (2 * radius + 1,) * 2)

    def total(values):
        return values.sum(axis=(2, 3), keepdims=True)

    def spectrum(values):
        return np.fft.fft2(np.fft.ifftshift(values, axes=(2, 3)))

    squared_distance = np.sum(np.mgrid[-radius : radius + 1, -radius : radius + 1] ** 2, axis=0)
    guide = noisy = noisy.astype(float)
    for range_factor, frequency_factor in ((100, 4.0), (8.7, 0.4), (0.7, 0.8)):
        g, y = windows(guide), windows(noisy)
        k = np.exp(
            -squared_distance / (2 * spatial_sigma**2) - (g - guide[..., None, None]) ** 2 / (range_factor * sigma**2)
        )
        g_base, y_base = total(k * g) / total(k), total(k * y) / total(k)
        gains = np.exp(-frequency_factor * sigma**2 * total(k**2) / (np.abs(spectrum(k * (g - g_base))) ** 2 + 1e-30))
        guide = y_base[..., 0, 0] + (gains * spectrum(k * (y - y_base))).mean(axis=(2, 3)).real
    return guide


def test_ddid_follows_its_equations():
    noisy = clean_and_noisy((30, 36), 0.6)[1]
    assert rms(ddid(noisy, 0.6) - ddid_by_the_equations(noisy, 0.6, 10, 6)) < 0.01


def test_ddid_is_within_a_fifth_of_a_decibel_of_the_published_window():
    clean, noisy = clean_and_noisy((48, 48))
    published = ddid_by_the_equations(noisy, 1, 15, 7)
    assert 20 * np.log10(rms(ddid(noisy, 1) - clean) / rms(published - clean)) < 0.2
