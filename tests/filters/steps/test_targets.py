"""Small bright targets keep their energy."""

import itertools

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from fields import assert_positive_definite, decibels, power, speckled, uniform
from mulog_core import despeckle
from mulog_core.fields.hermitian.packing import Layout, pack
from mulog_core.filters.steps import targets
from mulog_core.filters.steps.scatterers import restore_polarimetry
from mulog_core.simulate.speckle import simulate

SPACING, SIDE = 24, 72


def with_targets(size, looks, correlation, seed):
    """Nine speckled targets of 1×1 to 2×6 pixels, 20 to 50 dB above flat clutter, and where they are."""
    random, truth, places = np.random.default_rng(seed), uniform((SIDE, SIDE), size), []
    for row, column in itertools.product(range(10, SIDE, SPACING), repeat=2):
        high, wide = random.permutation([random.integers(1, 3), random.integers(1, 7)])
        places.append(np.s_[row : row + high, column : column + wide])
        truth[places[-1]] *= 10 ** random.uniform(2, 5)
    return simulate(truth, looks, correlation, seed), places


def changes(noisy, result, places):
    """In dB, for the targets that their own speckle has not dimmed to what clutter can reach."""
    given, found = power(noisy), power(result)
    seen = [place for place in places if given[place].max() > 30 * given[:8].mean()]
    assert len(seen) >= 7
    return np.array([decibels(found[place].sum() / given[place].sum()) for place in seen])


CASES = [
    *itertools.product([1, 2, 3], [(1, 0), (1, 0.3), (5, 0.55)], ["default"], [{}, {"denoiser": "bm3d"}]),
    *itertools.product([1, 2, 3], [(1, 0), (4, 0.5)], ["fast", "best"], [{}, {"denoiser": "bm3d"}]),
    *itertools.product([1, 2, 3], [(1, 0.3)], ["fast", "default", "best"], [{"denoiser": "tv"}]),
    *itertools.product([1], [(1, 0.3)], ["default"], [{"denoiser": "ddid"}]),  # which is slow
    *itertools.product([1, 2, 3], [(1, 0)], ["fast"], [{"denoiser": "ddid"}]),
]


@pytest.mark.parametrize(("seed", "case"), list(enumerate(CASES)), ids=str)
def test_targets_keep_their_energy_within_two_decibels(seed, case):
    size, speckle, preset, options = case
    noisy, places = with_targets(size, *speckle, seed)
    result = despeckle(noisy, preset=preset, **options)
    assert_positive_definite(result)
    assert np.abs(changes(noisy, result, places)).max() < 2


def through_a_sensor(truth, looks, band, seed):
    """Speckle whose targets have the main lobe and side lobes of a Hamming window over a `band` of the spectrum."""
    frequencies = np.fft.fftfreq(len(truth)) / band
    window = (abs(frequencies) <= 0.5) * (0.75 + 0.25 * np.cos(2 * np.pi * frequencies))
    echoes = np.sqrt(truth / 2) * (np.random.default_rng(seed).normal(size=(looks, *truth.shape, 2)) @ [1, 1j])
    return (
        np.mean(abs(np.fft.ifft2(np.fft.fft2(echoes) * np.outer(window, window))) ** 2, axis=0)
        / np.mean(window**2) ** 2
    )


@pytest.mark.parametrize("options", [{}, {"denoiser": "bm3d"}], ids=str)
@pytest.mark.parametrize("level", [20, 30, 40, 50])
@pytest.mark.parametrize(("looks", "band"), [(1, 0.8), (5, 0.55)])
def test_targets_with_side_lobes_keep_their_energy_in_place(looks, band, level, options):
    truth = np.ones((96, 96))
    shapes = [(1, 2), (2, 2), (1, 4), (4, 1), (2, 3), (2, 4), (1, 6), (2, 6), (6, 2)]
    corners = itertools.product(range(14, 96, 32), repeat=2)
    places = [np.s_[row : row + high, column : column + wide] for (row, column), (high, wide) in zip(corners, shapes)]
    for place in places:
        truth[place] = 10 ** (level / 10)
    noisy = through_a_sensor(truth, looks, band, level)
    result = despeckle(noisy, **options)
    seen = [place for place in places if noisy[place].max() > 30]
    assert len(seen) >= 7
    assert max(abs(decibels(result[place].sum() / noisy[place].sum())) for place in seen) < 2


@pytest.mark.parametrize("denoiser", ["bm3d", "tv"])
@pytest.mark.parametrize("seed", range(3))
def test_admm_does_not_overshoot_even_with_no_care_for_targets(seed, denoiser, monkeypatch):
    monkeypatch.setattr(targets, "_find", lambda *_: None)
    noisy, places = with_targets(1, 1, 0, seed)
    assert changes(noisy, despeckle(noisy, 1, denoiser), places).max() < 2


@pytest.mark.parametrize("level", [100, 1000])
def test_a_long_bright_line_is_no_target_and_is_smoothed(level):
    truth = uniform((64, 128))
    truth[30:32] = level
    noisy = simulate(truth, 1)
    line = despeckle(noisy, 1)[30:32]
    assert line.std() < 0.5 * noisy[30:32].std()
    assert abs(decibels(line.mean() / noisy[30:32].mean())) < 1


def test_bare_speckle_has_no_target():
    assert despeckle(speckled((400, 400), correlation=0.25), preset="fast").max() < 3


DIHEDRAL, GROUND = np.array([0.7, 0.3j, -0.65]), np.array([[0.4, 0, 0.3], [0, 0.1, 0], [0.3, 0, 0.5]], complex)


def blur(image, sigma):
    return gaussian_filter(image, 3 * sigma)


def shape_error(field, truth, places):
    found, true = (part[places] / power(part)[places][..., None, None] for part in (field, truth))
    return np.linalg.norm(found - true, axis=(-2, -1)).mean()


@pytest.mark.parametrize("denoiser", ["learned", "bm3d", "tv", blur])
@pytest.mark.parametrize(("level", "looks", "wide"), [(13, 3, 1), (20, 3, 1), (20, 1, 1), (10, 12, 1), (17, 1, 3)])
def test_a_lone_scatterer_has_as_true_a_polarimetry_as_it_came_with(level, looks, wide, denoiser):
    truth, places = np.tile(GROUND, (80, 80, 1, 1)), np.zeros((80, 80), bool)
    for column in range(wide):
        places[10::20, 10 + column :: 20] = True
    truth[places] += 10 ** (level / 10) * np.outer(DIHEDRAL, DIHEDRAL.conj())
    noisy = simulate(truth, looks)
    places &= power(noisy) > 6  # or its own speckle has dimmed it to the ground
    result = despeckle(noisy, looks, denoiser, preset="fast")
    assert_positive_definite(result)
    assert shape_error(result, truth, places) < 1.05 * shape_error(noisy, truth, places)


@pytest.mark.parametrize("denoiser", ["learned", "bm3d", blur])
def test_a_lone_scatterer_keeps_its_own_interferometric_phase(denoiser):
    truth, places = np.tile(np.array([[1, 0.7], [0.7, 1]], complex), (80, 80, 1, 1)), np.s_[10::20, 10::20]
    truth[places] += 100 * np.array([[1, 1j], [-1j, 1]])
    result = despeckle(simulate(truth, 2), 2, denoiser, preset="fast")
    assert np.abs(np.angle(result[places][..., 0, 1] / 1j)).mean() < 0.12


@pytest.mark.parametrize(("size", "looks", "correlation"), [(2, 1, 0), (3, 1, 0.3), (3, 4, 0.5), (6, 1, 0)])
def test_bare_speckle_has_no_scatterer(size, looks, correlation):
    noisy, truth = pack(speckled((300, 300), size, looks, correlation)), pack(uniform((300, 300), size))
    result = truth.copy()
    restore_polarimetry(result, noisy, Layout.matrix(size), np.full((1, 1, 1), looks))
    np.testing.assert_array_equal(result, truth)
