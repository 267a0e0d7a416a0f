import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize
from scipy.special import lambertw

from fields import speckled
from mulog_core.fields.hermitian.linear import mix
from mulog_core.fields.hermitian.packing import Layout, pack, unpack
from mulog_core.filters.mulog.admm import GROWTH, Schedule, run_admm
from mulog_core.filters.mulog.channels import fit_channels
from mulog_core.filters.mulog.likelihood import intensity_step, likelihood_step
from mulog_core.noise.speckle import Speckle


@pytest.mark.parametrize("weight", [0.01, 0.4, 1.0, 5.0])
def test_intensity_step_is_lamberts_w(weight):
    random = np.random.default_rng(0)
    anchor, intensity = random.uniform(-10, 10, 5000), 10 ** random.uniform(-9, 9, 5000)
    intensity[:5] = 0
    expected = anchor - weight + lambertw(weight * intensity * np.exp(weight - anchor)).real
    found = intensity_step(anchor.astype(np.float32), intensity.astype(np.float32), weight)
    np.testing.assert_allclose(found, expected, atol=2e-5)


@pytest.mark.parametrize(("size", "looks"), [(1, 1), (2, 1), (2, 4), (3, 1), (3, 3.5), (4, 2)])
def test_likelihood_step_finds_what_a_numerical_minimiser_finds(size, looks):
    noisy = speckled((32, 32), size, looks).reshape(32, 32, size, size)
    layout, planes = Layout.matrix(size), pack(noisy)
    channels = fit_channels([planes], layout, Speckle(looks))
    data = mix(channels.balance, planes)[:, 0, :3]
    random = np.random.default_rng(size)
    anchor = (0.5 * random.normal(size=data.shape)).astype(np.float32)
    beta = random.uniform(2, 4, data.shape if size > 1 else 1).astype(np.float32)

    def objective(x, pixel):
        log = unpack(channels.basis @ x + channels.offset)
        misfit = np.trace(log + np.einsum("ij,jk", unpack(data[:, pixel]), expm(-log))).real
        return (np.broadcast_to(beta, data.shape)[:, pixel] * (x - anchor[:, pixel]) ** 2).sum() / 2 + looks * misfit

    best = [minimize(objective, anchor[:, pixel].astype(float), (pixel,)).x for pixel in range(3)]
    for steps, tolerance in ((3, 0.1), (30, 1e-3)):
        found = likelihood_step(anchor, anchor, data, channels, looks, beta, steps)
        np.testing.assert_allclose(found.T, best, atol=tolerance)


def admm_on_a_gaussian(prior, rounds, growth=None):
    """With the likelihood |x − 3|²/2. Gives x, the rounds after which β grew, and each β used."""
    betas = []

    def likelihood(_start, anchor, beta, _steps):
        betas.append(float(beta[0]))
        return (beta * anchor + 3) / (beta + 1)

    schedule = Schedule(rounds, 2.0, np.ones(1), np.ones(1), 1, growth=growth)
    return (
        *run_admm(np.full((1, 2, 2), 3.0), prior, likelihood, lambda _: np.ones(1), schedule, lambda _: None),
        betas,
    )


def test_admm_reaches_the_closed_form_of_a_gaussian_prior():
    x, _, _ = admm_on_a_gaussian(lambda _, noisy, __, sigmas: noisy / (1 + 2 * sigmas[0] ** 2), 40)
    np.testing.assert_allclose(x, 3 / (1 + 2), atol=1e-6)


def test_beta_grows_when_the_iterates_do_not_settle_unless_a_schedule_is_given():
    def restless(round_, noisy, *_):
        return noisy + (-2.0) ** round_

    _, grown, betas = admm_on_a_gaussian(restless, 5)
    assert grown == (False, False, True, True, True)
    np.testing.assert_allclose(betas, [2, 2, 2, 2 * GROWTH, 2 * GROWTH**2])
    assert admm_on_a_gaussian(restless, 5, growth=(False,) * 5)[2] == [2] * 5
