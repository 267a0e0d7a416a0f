"""Arrays as scikit-image and rasterio hold them, and how a call reports."""

import logging
import warnings

import numpy as np
import pytest
from scipy import ndimage

import mulog_core
from mulog_core import Feedback, InputError, MulogWarning, despeckle, despeckle_series

pytestmark = pytest.mark.filterwarnings("error::mulog_core.MulogWarning")
BOXCAR = {"method": "boxcar", "boxcar_size": 3}
INNER = np.s_[..., 1:-1, 1:-1]


def noisy(*shape, seed=0):
    return 0.1 * np.random.default_rng(seed).gamma(4, 1 / 4, shape)


def local_mean(values):
    return ndimage.uniform_filter(values, (1,) * (values.ndim - 2) + (3, 3))


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3])
def test_bands_are_filtered_on_any_axis_and_stay_there(axis):
    bands = noisy(3, 20, 24)
    result = despeckle(np.moveaxis(bands, 0, axis), channel_axis=axis, **BOXCAR)
    np.testing.assert_allclose(np.moveaxis(result, axis, 0)[INNER], local_mean(bands)[INNER], rtol=1e-5)


def test_matrices_and_complex_channels_may_come_first():
    channels = np.random.default_rng(0).normal(size=(2, 20, 24, 2)) @ [1, 1j]
    matrices = channels[:, None] * channels.conj()
    for given in (channels, matrices):
        result = despeckle(given, 1, channel_axis=0, **BOXCAR)
        np.testing.assert_allclose(result[INNER], local_mean(matrices)[INNER], atol=1e-5)


def test_the_equivalent_looks_follow_the_bands():
    result, looks = despeckle(noisy(2, 16, 20), channel_axis=0, method="nlsar", return_looks=True)
    assert result.shape == looks.shape == (2, 16, 20)


@pytest.mark.parametrize("shape", [(1, 64, 80), (2, 160, 160), (12, 300, 40), (40, 64, 64), (3, 3, 64, 80)])
def test_an_array_that_plainly_has_its_bands_first_is_refused_with_the_remedy(shape):
    for function in (despeckle, mulog_core.estimate_looks):
        with pytest.raises(InputError, match="channel_axis=0"):
            function(np.ones(shape))


def test_a_shape_that_can_be_read_both_ways_is_warned_of_and_a_small_cube_of_many_bands_is_not():
    with pytest.warns(MulogWarning, match="channel_axis"):
        despeckle(noisy(20, 24, 30), **BOXCAR)
    despeckle(noisy(20, 24, 30), channel_axis=-1, **BOXCAR)
    despeckle(noisy(20, 20, 40), **BOXCAR)


@pytest.mark.parametrize(("scale", "stored"), [("dB", lambda power: 10 * np.log10(power)), ("amplitude", np.sqrt)])
def test_other_scales_are_averaged_in_power_and_come_back_as_they_came(scale, stored):
    power = noisy(20, 24)
    given = stored(power)
    np.testing.assert_allclose(despeckle(given, scale=scale, **BOXCAR)[INNER], stored(local_mean(power))[INNER], 1e-5)
    linear = despeckle(given, scale=scale, output_scale="intensity", **BOXCAR)
    np.testing.assert_allclose(linear[INNER], local_mean(power)[INNER], 1e-5)
    assert mulog_core.estimate_looks(given, scale=scale) == pytest.approx(mulog_core.estimate_looks(power), 1e-3)
    np.testing.assert_array_equal(given, stored(power))


@pytest.mark.parametrize(
    ("dtype", "fill", "options"),
    [
        ("f4", -99, {"scale": "db", "nodata": -99}),
        ("f4", -9999, {"scale": "db"}),
        ("f4", -np.inf, {"scale": "db"}),
        ("f4", -3.4028234663852886e38, {"nodata": -3.4028235e38}),
        ("u2", 0, {"scale": "amplitude", "nodata": 0}),
        ("c8", 0, {"nodata": 0}),
    ],
)
def test_a_fill_is_no_data_and_does_not_reach_its_neighbours(dtype, fill, options):
    values = (100 * noisy(20, 24) + 1).astype(dtype)
    result = despeckle(np.pad(values, 3, constant_values=fill), **options, **BOXCAR)
    expected = despeckle(np.pad(values + 0.0, 3, constant_values=np.nan), scale=options.get("scale", "auto"), **BOXCAR)
    np.testing.assert_allclose(result, expected, rtol=1e-5)
    assert np.isnan(result).sum() == result.size - values.size


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (noisy(8, 8), {"channel_axis": 0}, "Leave channel_axis out"),
        (noisy(8, 8, 2), {"channel_axis": 3}, "must be an axis"),
        (noisy(8, 8), {"scale": "bel"}, "Unknown scale"),
        (noisy(8, 8) + 0j, {"scale": "db"}, "cannot be in dB"),
        (noisy(8, 8), {"nodata": "none"}, "must be a number"),
        (np.log(noisy(8, 8)), {}, "dB"),
        ("scene.tif", {}, "`read`"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, options, message):
    with pytest.raises(InputError, match=message):
        despeckle(data, **options)


def test_a_setting_for_products_is_not_ignored_for_an_array():
    with pytest.raises(TypeError, match="window"):
        despeckle(noisy(8, 8), window=(0, 0, 4, 4))


def test_a_warning_names_the_callers_line_and_the_log_goes_to_logging_and_nothing_is_printed(caplog, capsys):
    with caplog.at_level(logging.INFO, "mulog_core"), pytest.warns(MulogWarning, match="60 looks") as seen:
        despeckle(noisy(32, 32), 60, **BOXCAR)
    assert seen[0].filename == __file__
    assert "Estimated" in caplog.text
    assert capsys.readouterr() == ("", "")


def test_a_feedback_takes_the_place_of_both_and_the_bar_is_shown_beside_it(caplog, capsys):
    class Kept(Feedback):
        def warn(self, message):
            kept.append(message)

    kept = []
    with caplog.at_level(logging.INFO, "mulog_core"), warnings.catch_warnings():
        warnings.simplefilter("error")
        despeckle(noisy(32, 32), 60, feedback=Kept(), progress=True, **BOXCAR)
    assert "60 looks" in kept[0]
    assert not caplog.text
    assert capsys.readouterr().err.split("\r")[-1].strip() == f"[{'#' * 30}] 100%"


def test_a_series_is_filtered_together_with_its_polarisations_on_any_axis():
    dates = noisy(4, 2, 32, 32) * [[[1]], [[0.2]]]
    result = despeckle_series(10 * np.log10(np.moveaxis(dates, 1, -1)), channel_axis=-1, scale="db")
    together = despeckle(dates.reshape(8, 32, 32), channel_axis=0, output_scale="db")
    np.testing.assert_allclose(np.moveaxis(result, -1, 1).reshape(8, 32, 32), together, atol=0.01)
    for wrong in (dates, dates[0, 0], noisy(40, 40, 5)):
        with pytest.raises(InputError, match="dates"):
            despeckle_series(wrong)


def test_the_changes_of_an_array_are_dated_from_1():
    dates = np.ma.masked_array(noisy(5, 32, 48))
    dates[2:, :, 24:] *= 10
    dates[:, 0] = np.ma.masked
    found = mulog_core.find_changes(dates, min_change=3)
    assert (found["date of the largest"][1:, 28:] == 3).all()
    assert not found["number of changes"][1:, :20].any()
    assert np.isnan(found.array()[0]).all()


def test_simulated_speckle_has_the_looks_and_the_noise_floor_that_were_asked_for():
    speckled = mulog_core.simulate_speckle(np.full((96, 96, 2), 0.01), 4, seed=1, noise_floor=-20)
    assert (speckled.mean(), speckled.std()) == pytest.approx((0.01, 0.02 / 2), rel=0.03)


def test_arrays_are_decomposed_and_coloured_as_the_closed_forms_say():
    surface = np.broadcast_to(np.diag([2, 1, 1]).astype(complex), (4, 5, 3, 3))
    found = mulog_core.decompose(surface, basis="T3")
    assert (found["span"][0, 0], found["alpha"][0, 0]) == pytest.approx((4, 45), rel=1e-4)
    colours = mulog_core.composite(surface, (0, 10 * np.log10(2)), basis="T3").array()
    assert (colours.dtype, colours[0, 0].tolist()) == ("u1", [0, 0, 255, 255])
    assert mulog_core.decompose(np.full((4, 5, 2), [1, 4]), "rvi", channels=["VH", "VV"]).array() == pytest.approx(0.8)
    pair = mulog_core.phase_and_coherence(np.broadcast_to([[1, 0.5j], [-0.5j, 1]], (4, 5, 2, 2)))
    assert pair.array()[0, 0] == pytest.approx([np.pi / 2, 0.5])
    with pytest.raises(InputError, match="basis, one of: C3, T3"):
        mulog_core.decompose(surface)
