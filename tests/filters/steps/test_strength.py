"""Less strength keeps speckle, more is smoother, and the mean stays."""

import numpy as np
import pytest

from mulog_core import InputError, despeckle
from mulog_core.fields.hermitian.packing import Layout, pack, unpack
from mulog_core.filters.steps.strength import Strength
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate
from mulog_core.tiling import tiles

ONE = Layout.intensities(1)
STRENGTHS = 0, 0.3, 0.7, 1, 1.5, 2, 4
FILTERS = [{"denoiser": name} for name in ("learned", "bm3d", "tv", "ddid")] + [
    {"denoiser": lambda image, sigma: (image + np.roll(image, 1, 0) + np.roll(image, 1, 1)) / 3},
    {"method": "homomorphic", "denoiser": "tv"},
    {"method": "boxcar"},
]


def applied(value, filtered, observed, layout=ONE):
    return Strength(value, 1, (1, 1)).apply(np.array(filtered, "f4"), np.array(observed, "f4"), layout)


@pytest.mark.parametrize("options", FILTERS, ids=lambda options: str(next(iter(options.values())))[:12])
def test_every_filter_gets_smoother_with_strength_and_keeps_its_mean(options):
    noisy = simulate(np.ones((48, 48)), 2, seed=1)
    results = [despeckle(noisy, 2, preset="fast", strength=value, **options) for value in (0.3, 0.7, 1, 1.5, 4)]
    assert (np.diff([noisy.std(), *(result.std() for result in results)]) < 0).all()
    own = results[2].mean()
    wanted = [0.3 * own + 0.7 * noisy.mean(), 0.7 * own + 0.3 * noisy.mean(), own, own, own]
    assert [result.mean() for result in results] == pytest.approx(wanted, rel=1e-5)


def test_no_strength_gives_the_input_back():
    noisy = simulate(np.ones((48, 48)), 4)
    np.testing.assert_allclose(despeckle(noisy, method="boxcar", strength=0), noisy, atol=1e-3)


@pytest.mark.parametrize("value", [2, 4])
def test_edges_lines_and_points_stay_as_the_ground_is_smoothed(value):
    truth = np.ones((1, 64, 64))
    truth[:, :, 32:], truth[:, 20], truth[:, 45, 10] = 20, 400, 1000
    filtered = truth * np.random.default_rng(0).lognormal(0, 0.05, truth.shape)
    errors = 10 * np.log10(applied(value, filtered, filtered) / truth)
    assert errors.std() < 0.06
    assert np.abs(errors).max() < 0.6


def test_an_edge_in_one_band_is_not_in_another_and_no_data_stays():
    bands = np.random.default_rng(0).lognormal(0, 0.05, (2, 40, 40))
    bands[0, :, 20:] *= 30
    bands[1, 5:15, 5:15] = np.nan
    result = applied(3, bands, bands, Layout.intensities(2))
    np.testing.assert_array_equal(np.isnan(result), np.isnan(bands))
    np.testing.assert_array_equal(result[1:], applied(3, bands[1:], bands[1:]))
    np.testing.assert_allclose(np.nanmean(result, axis=(1, 2)), np.nanmean(bands, axis=(1, 2)), rtol=1e-5)


@pytest.mark.parametrize("period", [6, 25, 100])
def test_fringes_keep_their_phase_and_their_coherence(period):
    term = np.tile(0.8 * np.exp(2j * np.pi * np.arange(100) / period), (8, 1))
    planes = [np.ones(term.shape), term.real, term.imag, np.ones(term.shape)]
    result = unpack(applied(4, planes, planes, Layout.matrix(2)))[:, 16:-16, 0, 1] / term[:, 16:-16]
    assert np.abs(np.angle(result)).max() < 0.01
    assert np.abs(result).min() > 0.9


@pytest.mark.parametrize("value", STRENGTHS)
def test_single_look_matrices_stay_positive_definite(value):
    noisy = simulate(scene("quadpol", 40), 1)
    result = despeckle(noisy, 1, method="boxcar", strength=value)
    assert np.linalg.eigvalsh(result.astype(complex)).min() > 0


@pytest.mark.parametrize("size", [1, 2])
def test_the_negatives_of_a_subtracted_floor_leave_the_result_positive_with_its_mean(size):
    truth = np.tile(np.eye(2) * 0.3, (64, 64, 1, 1))
    observed = pack((simulate(truth + np.eye(2), 4) - np.eye(2))[..., :size, :size])
    result = applied(0.4, pack(truth[..., :size, :size]), observed, Layout.matrix(size))
    assert (observed[0] < 0).mean() > 0.2
    assert np.linalg.eigvalsh(unpack(result).astype(complex)).min() > 0
    assert result[0].mean() == pytest.approx(0.4 * 0.3 + 0.6 * observed[0].mean(), rel=0.01)


@pytest.mark.parametrize("value", [0.5, 4])
def test_tiles_leave_no_seam(value, monkeypatch):
    noisy = simulate(scene("intensity", 200), 4)[:24]
    whole = despeckle(noisy, 4, method="boxcar", strength=value)
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 64)
    np.testing.assert_allclose(despeckle(noisy, 4, method="boxcar", strength=value), whole, rtol=1e-5)


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (3, 2)])
@pytest.mark.parametrize("value", [0.5, 4])
def test_a_tiny_constant_image_stays_constant(shape, value):
    np.testing.assert_allclose(despeckle(np.full(shape, 2.0), 1, method="boxcar", strength=value), 2, rtol=1e-5)


@pytest.mark.parametrize("value", [-0.1, 4.5, float("nan"), "2", None])
def test_a_strength_out_of_range_is_refused(value):
    with pytest.raises(InputError, match="strength must be a number from 0 to 4"):
        despeckle(np.ones((8, 8)), strength=value)


def test_the_array_function_gives_amplitude_and_decibels_of_intensities_alone():
    noisy = simulate(np.full((16, 16), 1e-3), 4)
    power = despeckle(noisy, method="boxcar")
    for scale, wanted in (("intensity", power), ("amplitude", np.sqrt(power)), ("db", 10 * np.log10(power))):
        np.testing.assert_allclose(despeckle(noisy, method="boxcar", output_scale=scale), wanted, rtol=1e-6)
    with pytest.raises(InputError, match="always stored in linear power"):
        despeckle(scene("dualpol", 16), output_scale="db")
    with pytest.raises(InputError, match="Unknown output scale 'dB'"):
        despeckle(noisy, output_scale="dB")
