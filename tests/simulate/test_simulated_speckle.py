import numpy as np
import pytest
from scipy import special, stats

from mulog_core.errors import InputError
from mulog_core.runtime.parallel import workers
from mulog_core.simulate.scenes import SCENES, scene
from mulog_core.simulate.speckle import simulate

SIGMA = np.array([[2, 0.5 + 0.6j, -0.3j], [0.5 - 0.6j, 1, 0.2], [0.3j, 0.2, 0.5]])


def uniform(matrix, side=160):
    return np.broadcast_to(matrix, (side, side, *np.shape(matrix)))


def neighbour_correlations(field):
    field = field - field.mean()
    products = field[1:] * field[:-1].conj(), field[:, 1:] * field[:, :-1].conj()
    return [product.mean().real / field.var() for product in products]


@pytest.mark.parametrize("correlation", [0, 0.2])
@pytest.mark.parametrize("looks", [1, 2, 2.5, 4.4, 40])
def test_mean_and_variance_follow_equations_18_and_19(looks, correlation):
    observed = simulate(uniform(SIGMA), looks, correlation).astype(complex)
    variance = np.outer(SIGMA.diagonal(), SIGMA.diagonal()).real / looks
    assert np.all(np.abs(observed.mean(axis=(0, 1)) - SIGMA) < 0.03 * np.sqrt(variance))
    np.testing.assert_allclose(observed.var(axis=(0, 1)), variance, rtol=0.07)


@pytest.mark.parametrize("correlation", [0, 0.2])
@pytest.mark.parametrize("looks", [2.7, 3, 8])
def test_the_log_determinant_follows_equations_31_and_32(looks, correlation):
    logs = np.linalg.slogdet(simulate(uniform(SIGMA), looks, correlation).astype(complex))[1]
    degrees = looks - np.arange(3)
    mean = np.linalg.slogdet(SIGMA)[1] + special.digamma(degrees).sum() - 3 * np.log(looks)
    assert logs.mean() == pytest.approx(mean, abs=0.03 * logs.std())
    assert logs.var() == pytest.approx(special.polygamma(1, degrees).sum(), rel=0.05)


@pytest.mark.parametrize("correlation", [0, 0.4])
@pytest.mark.parametrize("looks", [0.4, 1, 4.4, 300])
def test_intensity_follows_the_gamma_law(looks, correlation):
    samples = simulate(uniform(5.0, 256), looks, correlation)[::3, ::3].ravel()
    assert stats.kstest(samples, stats.gamma(looks, scale=5 / looks).cdf).pvalue > 0.001


@pytest.mark.parametrize("looks", [1, 3, 4.4])
@pytest.mark.parametrize("correlation", [(0, 0), (0.25, 0.55), (0.7, 0)])
def test_every_element_has_the_correlation_asked_for(looks, correlation):
    observed = simulate(uniform(SIGMA[:2, :2], 200), looks, correlation)
    for i, j in ((0, 0), (0, 1), (1, 1)):
        np.testing.assert_allclose(neighbour_correlations(observed[..., i, j]), correlation, atol=0.025)


@pytest.mark.parametrize("correlation", [0, 0.4])
@pytest.mark.parametrize("looks", [1, 2, 3])
def test_matrices_are_hermitian_with_the_looks_as_their_rank(looks, correlation):
    observed = simulate(uniform(SIGMA, 9), looks, correlation)
    np.testing.assert_array_equal(observed, observed.conj().swapaxes(2, 3))
    assert np.all(np.linalg.matrix_rank(observed) == looks)


@pytest.mark.parametrize(("looks", "correlation"), [(2, 0), (2.5, 0), (1, 0.5), (2.5, (0.3, 0.9))])
def test_a_tile_gets_the_speckle_it_has_in_the_scene(looks, correlation):
    truth = scene("dualpol", (90, 270))
    tile = simulate(truth[50:, 101:], looks, correlation, seed=3, origin=(50, 101))
    np.testing.assert_allclose(tile, simulate(truth, looks, correlation, seed=3)[50:, 101:], rtol=1e-5)


def test_the_seed_alone_decides_the_speckle():
    truth = np.ones((20, 600))
    with workers(1):
        first = simulate(truth, 1, seed=1)
    np.testing.assert_array_equal(simulate(truth, 1, seed=1), first)
    assert abs(np.corrcoef(simulate(truth, 1, seed=2).ravel(), first.ravel())[0, 1]) < 0.03
    assert len(np.unique(first)) > 0.99 * first.size


@pytest.mark.parametrize("name", ["intensity", "quadpol"])
def test_no_data_stays_where_it_is_and_zero_stays_zero(name):
    truth = scene(name, 10)
    truth[2, 3], truth[5, 5] = np.nan, 0
    observed = simulate(truth, 1, 0.5)
    np.testing.assert_array_equal(np.isnan(observed), np.isnan(truth))
    assert not observed[5, 5].any()


def test_a_fully_coherent_truth_keeps_its_phase():
    observed = simulate(uniform(np.array([[1, 1j], [-1j, 1]]), 4), 2)
    np.testing.assert_allclose(np.angle(observed[..., 0, 1]), np.pi / 2, atol=1e-4)


@pytest.mark.parametrize(
    ("truth", "settings", "cause"),
    [
        (1.0, {"looks": 0}, "above 0"),
        (1.0, {"looks": np.nan}, "above 0"),
        (SIGMA, {"looks": 1.5}, "whole number, or any number above 2"),
        (1.0, {"correlation": 1}, "from 0 to 0.95"),
        (1.0, {"correlation": (0.1, 0.1, 0.1)}, "one or two"),
        (1.0, {"seed": -1}, "seed"),
        (-12.0, {}, "not dB"),
        (1j, {}, "complex"),
        (np.triu(SIGMA), {}, "Hermitian"),
        (np.ones(3), {}, "shape"),
    ],
)
def test_bad_input_is_refused_with_its_cause(truth, settings, cause):
    with pytest.raises(InputError, match=cause):
        simulate(uniform(truth, 4), **{"looks": 1, **settings})


@pytest.mark.parametrize("shape", [(1, 1), (3, 70), (96, 96)])
@pytest.mark.parametrize(("name", "size"), list(zip(SCENES, (1, 2, 3, 2, 6))))
def test_scenes_are_positive_definite_at_any_size(name, size, shape):
    truth = scene(name, shape)
    assert truth.shape == (shape if size == 1 else (*shape, size, size))
    matrices = truth.reshape(*shape, size, size)
    np.testing.assert_allclose(matrices, matrices.conj().swapaxes(2, 3), atol=1e-6)
    assert np.linalg.eigvalsh(matrices).min() > 0


def test_all_scenes_are_views_of_one_landscape():
    full = scene("polinsar", 64)
    for name, part in (
        ("intensity", full[..., 0, 0].real),
        ("quadpol", full[..., 3:, 3:]),
        ("insar", full[..., ::3, ::3]),
    ):
        np.testing.assert_allclose(scene(name, 64), part, rtol=1e-5, atol=1e-7)


def test_scenes_have_the_range_of_a_real_image():
    pair = scene("insar", 256)
    power = pair[..., 0, 0].real
    coherence = np.abs(pair[..., 0, 1]) / power
    assert power.max() / power.min() > 1000
    assert coherence.min() < 0.1 < 0.9 < coherence.max()


@pytest.mark.parametrize(("name", "size"), [("moon", 8), ("insar", 0), ("insar", 2.5), ("insar", 10**6)])
def test_an_unknown_scene_or_a_bad_size_is_refused(name, size):
    with pytest.raises(InputError):
        scene(name, size)
