"""WisTV against scipy's optimiser, closed forms and scenes with a known truth."""

import numpy as np
import pytest
from scipy import optimize

from cores import filtered, speckled_planes, uniform_matrices
from mulog_core.fields.hermitian.packing import layout_of, pack, unpack
from mulog_core.filters.baselines.wistv import LOADING, WisTv, minimise


def solve(planes, weight, **options):
    return minimise(planes, np.full(planes.shape[1:], weight), lambda done: None, **options)


def energy_and_gradient(flat, data, weight, rounding=1e-4):
    """Equation 25 over L, with the corner of the norm rounded so that it has a gradient."""
    planes, multiplicity = flat.reshape(data.shape), layout_of(data).multiplicity[:, None, None]
    matrices, observed = unpack(planes), unpack(data)
    if np.linalg.eigvalsh(matrices).min() <= 0:
        return 1e9, np.zeros_like(flat)
    steps = np.array([np.diff(planes, axis=axis, append=planes.take([-1], axis)) for axis in (1, 2)])
    norms = np.sqrt((multiplicity * steps**2).sum(axis=(0, 1)) + rounding**2)
    inverse = np.linalg.inv(matrices)
    likelihood = np.linalg.slogdet(matrices)[1] + np.einsum("...ij,...ji", inverse, observed).real
    divergence = sum(np.diff(step / norms, axis=axis, prepend=0) for axis, step in enumerate(steps, 1))
    gradient = multiplicity * (pack(inverse - inverse @ observed @ inverse, float) - weight * divergence)
    return likelihood.sum() + weight * norms.sum(), gradient.ravel()


@pytest.mark.parametrize(("size", "looks", "weight"), [(1, 4, 0.4), (2, 8, 0.7), (4, 16, 1)])
def test_it_ends_where_scipy_finds_the_minimum_of_equation_25(size, looks, weight):
    truth = uniform_matrices((5, 6), size, 0.3)
    truth[:, 3:] *= 3
    planes = speckled_planes(truth, looks)
    data, diagonal = planes * (1 - LOADING), layout_of(planes).diagonal
    data[diagonal] = planes[diagonal]
    start = pack(truth, float).ravel()
    best = optimize.minimize(energy_and_gradient, start, (data.astype(float), weight), "L-BFGS-B", jac=True, tol=1e-12)
    expected = best.x.reshape(planes.shape)
    assert np.abs(expected - planes).max() > 0.5
    np.testing.assert_allclose(solve(planes, weight), expected, atol=0.02)


def test_a_step_loses_the_contrast_that_the_closed_form_gives():
    """Each flat side of n pixels solves n·(1/s − c/s²) ± λ/L = 0."""
    line = np.repeat(np.float32([1, 4]), 8)[None, None]
    pull = 0.5 / 8
    dark, bright = (1 - np.sqrt(1 - 4 * pull)) / (2 * pull), (np.sqrt(1 + 16 * pull) - 1) / (2 * pull)
    np.testing.assert_allclose(solve(line, 0.5)[0, 0], np.repeat([dark, bright], 8), rtol=2e-3)


@pytest.mark.parametrize(("size", "looks"), [(1, 1), (1, 4), (3, 1), (3, 4)])
def test_uniform_ground_keeps_its_mean(size, looks):
    planes = speckled_planes(uniform_matrices((48, 48), size, 0.3), looks)
    result = filtered(WisTv, planes, looks)
    np.testing.assert_allclose(result.mean(axis=(1, 2)), planes.mean(axis=(1, 2)), atol=0.04)
    assert result[0].std() < 0.2 * planes[0].std()


def test_it_smooths_bright_ground_more_than_dark_ground():
    truth = np.tile(np.repeat([0.1, 1, 10], 32), (32, 1))
    result = filtered(WisTv, speckled_planes(truth, 4), 4)[0]
    dark, middle, bright = (result[:, at + 6 : at + 26] for at in (0, 32, 64))
    assert dark.std() / dark.mean() > 0.3  # of the speckle's 0.5
    assert max(middle.std() / middle.mean(), bright.std() / bright.mean()) < 0.06


def test_an_area_far_above_the_scenes_level_stays_within_its_own_values():
    truth = np.ones((40, 40))
    truth[10:30, 10:30] = 1e6
    planes = speckled_planes(truth, 1)
    result = solve(planes, 1)
    assert result.min() > 0
    assert result.max() < 2e6
