"""Fringes are shown where the data holds them, and nowhere else."""

import numpy as np
import pytest
from scipy import ndimage

from mulog_core import despeckle
from mulog_core.noise.fringes import find_fringes
from mulog_core.noise.tile_noise import NEAR_LAGS
from mulog_core.simulate.speckle import simulate


def fringed(term):
    """Where the phase turns steadily, by more than 0.4 rad a pixel."""
    turn = np.exp(1j * np.angle(term))
    steps = [ndimage.uniform_filter(turn * np.roll(turn, 1, axis).conj(), 15) for axis in (0, 1)]
    return (np.minimum(*map(abs, steps)) > 0.85) & (np.hypot(*map(np.angle, steps)) > 0.4)


def pair(term):
    ones = np.ones(term.shape)
    return np.array([[ones, term], [term.conj(), ones]]).transpose(2, 3, 0, 1)


@pytest.mark.parametrize(
    "options",
    [{}, {"preset": "fast"}, {"preset": "best"}, {"denoiser": "bm3d"}, {"denoiser": "tv"}, {"denoiser": "ddid"}],
    ids=str,
)
def test_unrelated_images_show_no_fringes_with_any_denoiser(options):
    result = despeckle(simulate(pair(np.zeros((96, 96))), 1, 0.3), **options)
    assert fringed(result[..., 0, 1]).mean() < 0.002


@pytest.mark.parametrize(
    ("size", "looks", "correlation"),
    [(2, 1, 0), (2, 1, 0.6), (2, 9, 0.45), (3, 4, 0), (3, 4, 0.2), (3, 4, 0.45)],
)
def test_unrelated_images_with_texture_and_bright_spots_show_no_fringes(size, looks, correlation):
    random = np.random.default_rng(0)
    powers = np.exp(4 * ndimage.gaussian_filter(random.normal(size=(160, 160)), 1.5))
    powers[random.random(powers.shape) < 0.005] *= 100
    result = despeckle(simulate(powers[..., None, None] * np.eye(size), looks, correlation))
    assert fringed(result[..., 0, -1]).mean() < 0.002


@pytest.mark.parametrize("cell", [1, 2])
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_noise_passes_in_about_one_window_of_a_thousand(correlation, cell):
    noise = simulate(pair(np.zeros((1024, 1024))), 1, correlation)[..., 0, 1]
    cells = noise.reshape(1024 // cell, cell, -1, cell).mean(axis=(1, 3))
    lags = np.array([correlation ** (down**2 + across**2) for down, across in NEAR_LAGS])
    assert np.mean(find_fringes(cells, lags, cell) != 0) < 4 * 0.003  # four windows cover each pixel


@pytest.mark.parametrize("denoiser", ["learned", "bm3d"])
def test_weak_fringes_are_followed_and_do_not_spread_over_incoherent_ground(denoiser):
    rows, columns = np.indices((128, 192))
    fringes = np.exp(2j * np.pi * (rows + 0.3 * columns) / 9)
    term = despeckle(simulate(pair(0.2 * fringes * (columns < 96)), 1), 1, denoiser)[..., 0, 1]
    assert np.sqrt(np.mean(np.angle(term / fringes)[:, :88] ** 2)) < 0.4
    assert not fringed(term)[:, 120:].any()
