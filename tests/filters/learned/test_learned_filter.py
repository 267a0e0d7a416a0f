"""What is particular to the learned filter. Being the default, it also meets the tests of `despeckle`."""

import numpy as np
import pytest
from scipy import ndimage

from fields import assert_positive_definite, decibels, power, speckled, two_fields
from mulog_core import Feedback, despeckle
from mulog_core.quality.figures import geodesic_error
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate
from mulog_core.tiling import tiles


@pytest.mark.parametrize("preset", ["fast", "default", "best"])
@pytest.mark.parametrize("size", [1, 2])
def test_it_commutes_exactly_with_a_gain(size, preset):
    noisy = speckled((40, 40), size)
    np.testing.assert_array_equal(
        despeckle(noisy * 2.0**-30, preset=preset), despeckle(noisy, preset=preset) * 2.0**-30
    )


def test_the_level_of_a_region_does_not_change_how_it_is_filtered():
    noisy = simulate(scene("intensity", (64, 400)), 1)
    scaled = noisy.copy()
    scaled[:, :200] *= 1e4
    bright, plain = (despeckle(image, 1, noise_floor="off")[:, :100] for image in (scaled, noisy))
    np.testing.assert_allclose(bright / 1e4, plain, 1e-3)


@pytest.mark.parametrize(("looks", "correlation"), [(0.15, 0), (0.4, 0), (1000, 0), (5000, 0.5), (1, 0.95)])
@pytest.mark.parametrize("preset", ["fast", "default", "best"])
def test_it_stays_sane_outside_its_training_range(looks, correlation, preset):
    truth = two_fields((96, 96))
    noisy = simulate(truth, looks, correlation)
    result = despeckle(noisy, looks, preset=preset)
    assert_positive_definite(result)
    assert abs(decibels(result.mean() / noisy.mean())) < 0.3
    assert geodesic_error(result, truth) < geodesic_error(np.maximum(noisy, 1e-12), truth)


@pytest.mark.parametrize("preset", ["fast", "default"])
def test_a_flat_band_of_many_looks_takes_little_of_another_bands_faint_texture(preset):
    texture = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(96, 96)), 1)
    texture *= 0.12 / texture.std()
    noisy = np.dstack([simulate(np.exp(texture * (band > 0)), 200, 0.5, band) for band in range(3)])
    flat = np.log(despeckle(noisy, 200, preset=preset)[..., 0])
    assert np.mean((flat - flat.mean()) * texture) < 0.1 * texture.var()


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_wild_contrast_gives_no_pixel_brighter_than_the_input(size, seed):
    random = np.random.default_rng(seed)
    gains = 10 ** random.uniform(-5, 5, (48 // (seed + 1),) * 2).repeat(seed + 1, 0).repeat(seed + 1, 1)
    noisy = speckled((48, 48), size, seed=seed) * (gains if size == 1 else gains[..., None, None])
    result = despeckle(noisy, 1)
    assert_positive_definite(result)
    assert decibels(power(result).max() / power(noisy).max()) < 3


@pytest.mark.parametrize("size", [1, 2])
def test_tiles_agree_with_the_whole_scene_at_every_pixel(size, monkeypatch):
    noisy = simulate(scene("intensity" if size == 1 else "dualpol", (100, 250)), 1)
    whole = despeckle(noisy)
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 128)
    assert np.abs(decibels(power(despeckle(noisy)) / power(whole))).max() < 0.25


def test_a_band_keeps_a_ship_that_the_others_lack_and_lends_them_no_ghost():
    truth = np.ones((64, 64, 4))
    truth[30:32, 30:32, 0] = 30
    noisy = np.dstack([simulate(truth[..., band], 4, seed=band) for band in range(4)])
    levels = decibels(despeckle(noisy)[30:32, 30:32].mean(axis=(0, 1)) / truth[30, 30])
    assert np.abs(levels).max() < 1.5


def test_the_homomorphic_method_falls_back_on_bm3d_and_says_so():
    log, noisy = Feedback(), speckled((32, 32))
    log.info = (lines := []).append
    result = despeckle(noisy, method="homomorphic", feedback=log)
    np.testing.assert_array_equal(result, despeckle(noisy, denoiser="bm3d", method="homomorphic"))
    assert sum("uses BM3D" in line for line in lines) == 1
