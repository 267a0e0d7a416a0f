"""The published baselines as a user runs them, against a truth."""

import pickle
import threading

import numpy as np
import pytest

from fields import assert_positive_definite, decibels, power, speckled, two_fields, uniform
from job_files import Recorder, bands_of, intensity_product, matrix_product, names_in, write_bands
from mulog_core import Cancelled, InputError, despeckle, read
from mulog_core.filters.registry import METHODS
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.series.reading import read_series
from mulog_core.simulate.delivery import Delivery, deliver
from mulog_core.simulate.speckle import simulate
from mulog_core.tiling import tiles
from mulog_core.tiling.engine import Engine

BASELINES = "nlsar", "wistv", "refined-lee", "lee-sigma"
# In dB. WisTV's penalty grows with the power, so it darkens matrices. Refined Lee's gain is at most L / (L + 1), so a
# target of 4 looks loses a fifth of its power to the half windows that hold it.
MOST_BIAS = {"nlsar": 0.1, "wistv": 0.6, "refined-lee": 0.1, "lee-sigma": 0.1}
TARGET_LOSS_AND_SPILL = {"nlsar": (1.5, 2), "refined-lee": (1, 10), "lee-sigma": (0.01, 4)}
every_baseline = pytest.mark.parametrize("method", BASELINES)
both_kinds = pytest.mark.parametrize("size", [1, 2], ids=["intensity", "matrix"])


def product_of(path, field):
    return read(write_bands(path, field), scale="intensity") if field.ndim == 2 else matrix_product(path, field, "C2")


@pytest.fixture
def filtered(tmp_path):
    def run(noisy, method, looks=4, feedback=None, settings=None, **options):
        chosen = Settings(looks, method=method, **settings or {})
        jobs.Despeckle(product_of(tmp_path / "in.tif", noisy), tmp_path / "out.tif", chosen, **options).run(feedback)
        return read(tmp_path / "out.tif").array().reshape(noisy.shape)

    return run


def test_the_methods_keep_their_order():
    assert ("mulog", "homomorphic", "boxcar", *BASELINES) == METHODS


@every_baseline
@both_kinds
def test_a_uniform_area_loses_its_speckle_with_no_more_bias_than_the_method_has(filtered, method, size):
    noisy = speckled((64, 64), size, 4)
    result = filtered(noisy, method, looks=None)
    assert_positive_definite(result)
    assert abs(decibels(power(result).mean() / power(noisy).mean())) < MOST_BIAS[method]
    assert power(result).var() < power(noisy).var() / 8
    np.testing.assert_allclose(*(one.mean(axis=(0, 1)) / power(one).mean() for one in (result, noisy)), atol=0.02)


@every_baseline
@both_kinds
def test_an_edge_stays_sharp(filtered, method, size):
    """A 7×7 boxcar is 6 dB too bright in the last dark column, and 4.8 dB in the one before."""
    truth = two_fields((64, 48), size)
    errors = np.abs(decibels(power(filtered(simulate(truth, 4), method)).mean(axis=0) / power(truth)[0]))
    assert errors[23:25].max() < 2
    assert np.delete(errors, [23, 24]).max() < 0.9 + MOST_BIAS[method]


def around_a_30_db_target(filtered, method, size):
    noisy = speckled((40, 40), size, 4)
    noisy[20, 20] = 1000 * uniform((1, 1), size)[0, 0]
    return decibels(power(filtered(noisy, method)) / power(uniform((1, 1), size)))


@both_kinds
def test_wistv_takes_as_much_from_a_point_target_as_a_boxcar_but_does_not_spread_it(filtered, size):
    levels = around_a_30_db_target(filtered, "wistv", size)
    assert 30 - levels[20, 20] == pytest.approx(17, abs=2)
    assert np.delete(levels[17:24, 17:24], 24).max() < 2


@pytest.mark.parametrize("method", TARGET_LOSS_AND_SPILL)
@both_kinds
def test_a_point_target_keeps_most_of_its_power(filtered, method, size):
    """A 7×7 boxcar takes 17 dB from it, and adds 13 dB to its neighbours."""
    levels = around_a_30_db_target(filtered, method, size)
    loss, spill = TARGET_LOSS_AND_SPILL[method]
    assert 30 - loss < levels[20, 20] < 30.01
    assert np.delete(levels[17:24, 17:24], 24).max() < spill


@every_baseline
def test_only_the_biased_method_warns_on_plain_speckle(filtered, method):
    filtered(speckled((48, 48), 1, 4), method, feedback=(seen := Recorder()))
    assert ["darkens textured areas" in line for line in seen.warnings] == [True] * (method == "wistv")


@every_baseline
@both_kinds
def test_no_data_stays_and_does_not_darken_its_border(filtered, method, size):
    noisy = speckled((96, 40), size, 4)
    noisy[:, :12] = noisy[50, 30] = np.nan
    result = filtered(noisy, method)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(noisy))
    assert abs(decibels(power(result)[:, 12].mean() / np.nanmean(power(noisy)[:, 12:16]))) < 0.2 + MOST_BIAS[method]


@every_baseline
@both_kinds
def test_tiles_leave_no_seam_and_threads_change_nothing(filtered, monkeypatch, method, size):
    noisy = simulate(two_fields((16, 160), size), 4)
    whole = filtered(noisy, method, threads=1)
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 64)
    tiled = filtered(noisy, method, threads=1)
    assert np.abs(decibels(power(tiled) / power(whole))).max() < (0.1 if method == "wistv" else 1e-3)
    np.testing.assert_array_equal(filtered(noisy, method, threads=3), tiled)


@every_baseline
def test_cancelling_leaves_no_file_and_no_thread(filtered, monkeypatch, tmp_path, method):
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 64)
    with pytest.raises(Cancelled):
        filtered(speckled((16, 640), 1, 4), method, feedback=Recorder(lambda seen: seen.fractions[-1] > 0.1))
    assert names_in(tmp_path) == ["in.tif"]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mulog")]


@every_baseline
def test_a_fitted_filter_travels_to_a_cluster(tmp_path, method):
    product = intensity_product(tmp_path / "in.tif", (24, 24))
    calibration = Engine().calibrate(product, Settings(4, method=method), Recorder())
    [tile] = tiles.plan_tiles(product.shape, calibration)
    results = (
        tiles.filter_tile(product.read(tile.outer), tile, one, Recorder(), 1)
        for one in (calibration, pickle.loads(pickle.dumps(calibration)))
    )
    np.testing.assert_array_equal(*results)


@every_baseline
def test_half_the_strength_mixes_the_input_back(filtered, method):
    noisy = speckled((24, 24), 1, 4)
    half = filtered(noisy, method, settings={"strength": 0.5})
    np.testing.assert_allclose(half, (filtered(noisy, method) + noisy) / 2, rtol=1e-5)


@every_baseline
def test_a_resampled_product_with_a_subtracted_floor_keeps_its_mean(filtered, method):
    noisy, _ = deliver(np.full((128, 128), 0.01), 4, 0.0, Delivery(zoom=2, noise_floor=-20))
    seen = Recorder()
    result = filtered(noisy, method, None, seen, {"noise_floor": -20})
    assert abs(decibels(result.mean() / noisy.mean())) < 0.2
    assert result.var() < noisy.var() * (0.75 if "lee" in method else 0.25)
    assert any("takes the pixels as they are" in line for line in seen.warnings) == ("lee" in method)


@pytest.mark.parametrize(
    ("method", "recorded"),
    [
        ("nlsar", {"ASSUME_WHITE": "no"}),
        ("refined-lee", {"LEE_RULE": "published", "LEE_WINDOW": "9"}),
        ("lee-sigma", {"LEE_RULE": "published", "LEE_WINDOW": "9", "LEE_SIGMA": "0.9", "LEE_TARGET_WINDOW": "3"}),
    ],
)
def test_settings_that_a_method_ignores_are_named_and_not_recorded(filtered, tmp_path, method, recorded):
    seen = Recorder()
    filtered(speckled((24, 24), 1, 4), method, 4, seen, {"denoiser": "missing", "preset": "best", "lee_window": 9})
    assert any("ignored: denoiser, preset" in line for line in seen.warnings)
    items = {key.removeprefix("MULOG_"): text for key, text in read(tmp_path / "out.tif").metadata.items()}
    options = ("DENOISER", "WEIGHTS", "PRESET", "ASSUME_WHITE", "BOXCAR", "LEE")
    assert {key: text for key, text in items.items() if key.startswith(options)} == recorded
    assert items["METHOD"] == method


@both_kinds
def test_the_equivalent_looks_are_those_of_the_result_and_fall_at_a_target(filtered, tmp_path, size):
    noisy = speckled((64, 64), size, 4)
    noisy[8, 8] *= 1000
    noisy[:, -3:] = np.nan
    result = filtered(noisy, "nlsar", equivalent_looks=tmp_path / "looks.tif")
    [looks] = bands_of(tmp_path / "looks.tif")
    np.testing.assert_array_equal(np.isnan(looks), np.isnan(power(noisy)))
    first, truth = (field.reshape(*field.shape[:2], -1)[..., 0].real for field in (result, uniform((1, 1), size)))
    assert 0.4 < np.mean(1 / looks[16:, :-3]) / np.mean((first[16:, :-3] / truth - 1) ** 2) < 2.5
    assert looks[8, 8] < 8
    same, same_looks = despeckle(noisy, 4, method="nlsar", return_looks=True)
    assert np.nanpercentile(np.abs(power(same) / power(result) - 1), 99) < 1e-3
    assert np.nanmedian(np.abs(same_looks / looks - 1)) < 1e-3


def test_the_equivalent_looks_survive_empty_tiles_resampling_strength_and_resuming(monkeypatch, tmp_path):
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 32)
    noisy = speckled((24, 128), 1, 4).repeat(2, 0).repeat(2, 1)
    noisy[:, :72] = np.nan
    product, settings = product_of(tmp_path / "in.tif", noisy), Settings(4, method="nlsar", strength=0.5)
    job = jobs.Despeckle(product, tmp_path / "out.tif", settings, resume=True, equivalent_looks=tmp_path / "looks.tif")
    with pytest.raises(Cancelled):
        job.run(Recorder(lambda seen: seen.fractions[-1] > 0.8))
    job.run(seen := Recorder())
    assert "Resumed" in seen.log
    _, expected = despeckle(noisy, 4, method="nlsar", return_looks=True)
    [looks] = bands_of(tmp_path / "looks.tif")
    np.testing.assert_array_equal(np.isnan(looks), np.isnan(noisy))
    assert np.nanmedian(np.abs(looks / expected - 1)) < 1e-3


def test_outputs_that_a_method_does_not_have_are_refused(filtered, tmp_path):
    with pytest.raises(InputError, match="no map of equivalent looks"):
        filtered(speckled((9, 9)), "mulog", equivalent_looks=tmp_path / "looks.tif")
    with pytest.raises(InputError, match="no map of equivalent looks"):
        despeckle(speckled((9, 9)), method="wistv", return_looks=True)
    with pytest.raises(InputError, match="no log channels"):
        filtered(speckled((9, 9)), "nlsar", log_channels=tmp_path / "logs.tif")


@every_baseline
@both_kinds
def test_a_series_filters_each_date_as_a_run_on_it_alone(filtered, tmp_path, method, size):
    dates = [speckled((20, 24), size, 4, seed=seed) for seed in (1, 2)]
    paths = [product_of(tmp_path / f"farm_2024030{day}.tif", date).name for day, date in enumerate(dates, 1)]
    series, settings = read_series(paths, scale="intensity"), Settings(4, method=method)
    written = jobs.DespeckleSeries(series, tmp_path / "series", settings, mean=True).run().written
    *results, mean = (read(one.path).array().reshape(dates[0].shape) for one in written.values())
    np.testing.assert_array_equal(results, [filtered(date, method) for date in dates])
    np.testing.assert_allclose(mean, np.mean(results, axis=0), rtol=1e-5)
    with pytest.raises(InputError, match="filters each date alone"):
        jobs.DespeckleSeries(series, tmp_path / "series", settings, changes=True).check()


def test_an_empty_date_does_not_stop_a_series_and_a_warning_comes_once(tmp_path):
    dates, seen = [np.full((20, 24), np.nan), *(speckled((20, 24), 1, 4, seed=seed) for seed in (1, 2))], Recorder()
    paths = [write_bands(tmp_path / f"farm_2024030{day}.tif", date) for day, date in enumerate(dates, 1)]
    series, settings = read_series(paths, scale="intensity"), Settings(4, "tv", method="refined-lee")
    written = jobs.DespeckleSeries(series, tmp_path / "series", settings).run(seen).written
    assert [np.isnan(bands_of(one.path)).mean() for one in written.values()] == [1, 0, 0]
    assert [sum(words in line for line in seen.warnings) for words in ("no valid pixel", "ignored")] == [1, 1]
