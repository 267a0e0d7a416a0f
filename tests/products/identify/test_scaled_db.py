"""Decibels stored in another unit are filtered as the powers they stand for, and written back in that unit."""

import numpy as np
import pytest

import mission_files as missions
from mulog_core.errors import InputError
from mulog_core.products import read
from product_files import write_raster
from scenes_on_disk import assert_filtered, db, despeckled, power
from scripts.manual import scale_rates

VV = power(0, side=192)


def assert_unbiased(result, stored, factor, offset, within):
    linear = 10 ** ((factor * np.array([result, stored], float) + offset) / 10)
    assert abs(db(linear[0].mean() / linear[1].mean())) < within


@pytest.mark.parametrize("scale", ["auto", "db"])
@pytest.mark.parametrize("factor", [0.1, 0.01])
def test_tenths_and_hundredths_of_db_are_recognised(factor, scale, tmp_path):
    stored = np.rint(db(VV) / factor).astype("i2")
    assert np.isin([-99, -999], stored).any()  # which are no markers here
    result = despeckled(write_raster(tmp_path / "a.tif", stored), tmp_path / "out.tif", scale=scale)
    assert_filtered(10 ** (result.bands[0] * factor / 10), 10 ** (stored * factor / 10))
    again = read(result.path)
    assert (result.warned, again.warnings, again.schema) == ("", (), result.product.schema)


@pytest.mark.parametrize("scale", ["auto", "db"])
@pytest.mark.parametrize(("top", "dtype"), [(255, "u1"), (65535, "u2"), (1, "f4")])
def test_the_factor_of_a_stretch_is_told_by_the_speckle(top, dtype, scale, tmp_path):
    stored = (np.clip((db(VV) + 30) / 35, 0, 1) * top + 0.5 * (top > 1)).astype(dtype)
    result = despeckled(write_raster(tmp_path / "a.tif", stored), tmp_path / "out.tif", scale=scale)
    assert result.product.schema.scalings[0].factor == pytest.approx(35 / top, rel=0.25)
    assert_unbiased(result.bands[0], stored, 35 / top, -30, within=0.1)
    assert "set the dB factor and offset" in result.warned


@pytest.mark.parametrize("names", [(), ("VV", "VH")])
@pytest.mark.parametrize(("low", "high"), [(-25, 0), (-30, 5)])
@pytest.mark.parametrize(("top", "dtype"), [(255, "u1"), (65535, "u2"), (1, "f4")])
def test_a_darker_band_that_the_stretch_clipped_gets_the_same_factor(top, dtype, low, high, names, tmp_path):
    stored = (np.clip((db([VV, power(3, -18, side=192)]) - low) / (high - low), 0, 1) * top).astype(dtype)
    result = despeckled(write_raster(tmp_path / "a.tif", stored, names), tmp_path / "out.tif")
    first, second = result.product.schema.scalings
    assert (first.factor, second) == (pytest.approx((high - low) / top, rel=0.2), first)


def test_a_byte_of_db_with_many_looks_is_no_amplitude(tmp_path):
    stored = np.rint((db(power(0, looks=30, side=192)) + 35) * 6.35).astype("u1")
    assert despeckled(write_raster(tmp_path / "a.tif", stored), tmp_path / "out.tif").product.scale == "db"


def test_a_saturated_amplitude_is_no_stretch(tmp_path):
    stored = np.rint(700 * VV**0.5).clip(1, 255).astype("u1")
    assert despeckled(write_raster(tmp_path / "a.tif", stored), tmp_path / "out.tif").product.scale == "amplitude"


def test_a_textured_stretch_runs_with_a_warning_and_takes_a_given_factor(tmp_path):
    stored = np.rint((db(power(0, texture=5)) + 40) * 1000).astype("u2")
    path = write_raster(tmp_path / "a.tif", stored)
    guessed = despeckled(path, tmp_path / "guessed.tif", scale="db")
    assert_unbiased(guessed.bands[0], stored, 0.001, -40, within=0.5)
    assert "set the dB factor and offset" in guessed.warned
    result = despeckled(path, tmp_path / "out.tif", db_factor=0.001, db_offset=-40)
    assert_filtered(10 ** (result.bands[0] / 1e4 - 4), 10 ** (stored / 1e4 - 4))
    np.testing.assert_allclose(result.product.array(), 10 ** (stored / 1e4 - 4), rtol=1e-4)


@pytest.mark.parametrize("settings", [{"db_factor": 0}, {"db_offset": np.nan}, {"db_factor": 1, "scale": "amplitude"}])
def test_a_scaling_that_makes_no_sense_is_refused(settings, tmp_path):
    with pytest.raises(InputError, match="dB"):
        read(tmp_path, **settings)


def test_snaps_amplitude_db_is_ten_times_the_logarithm_of_an_amplitude(tmp_path):
    bands = {"Amplitude_VV_db": db(np.sqrt(1e5 * VV)), "simulatedImage": VV.T}
    details = {"Amplitude_VV_db": {"PHYSICAL_UNIT": "amplitude_db"}, "simulatedImage": {"PHYSICAL_UNIT": "Ratio"}}
    result = despeckled(missions.write_dimap(tmp_path, bands, details=details), tmp_path / "out.tif")
    assert_filtered(10 ** (result.bands[0] / 5), 1e5 * VV)
    np.testing.assert_array_equal(result.bands[1], VV.T)


def test_textured_whole_numbers_are_amplitudes_with_a_warning(tmp_path):
    stored = np.rint(np.sqrt(power(0, 70, texture=4))).astype("u2")
    result = despeckled(write_raster(tmp_path / "a.tif", stored), tmp_path / "out.tif")
    assert_filtered(result.bands[0] ** 2, stored.astype(float) ** 2)
    assert "set the scale" in result.warned


def assert_rates(counts, bounds):
    """For each form, no silent mistake, a least share of right readings, and a greatest share of warnings on those."""
    for form, (least_right, most_warned) in bounds.items():
        right = counts[form]["right"] + counts[form]["right, warned"]
        assert counts[form]["silently wrong"] == 0, form
        assert right >= least_right * sum(counts[form].values()), form
        assert counts[form]["right, warned"] <= most_warned * right, form


def test_simulated_scenes_are_mostly_read_rightly_and_mistakes_are_warned_about():
    bounds = {
        "intensity named VV or VH": (0.95, 0.2),
        "intensity": (0.9, 0.5),
        "amplitude": (0.55, 0.85),
        "whole amplitude": (0.85, 0.6),
        "dB": (0.95, 0.1),
        "dB × 100": (0.9, 0.4),
        "dB over 1 to 255": (0.7, 1),  # its factor is an estimate, so that warning is needed
    }
    counts = scale_rates.rates(scale_rates.simulated(25, seed=7))
    assert_rates(counts, bounds)
    # The manual states this limit: providers deliver powers under such names, so a textured amplitude can pass for one.
    assert counts["amplitude named VV or VH"]["silently wrong"] <= 1


def test_real_images_are_mostly_read_rightly_and_never_silently_wrong(samples):
    bounds = {
        "intensity named VV or VH": (1, 0.1),
        "amplitude named VV or VH": (0.5, 1),
        "intensity": (0.9, 0.65),
        "amplitude": (0.8, 0.55),
        "whole amplitude": (0.95, 0.35),
        "dB": (0.95, 0.05),
        "dB × 100": (0.95, 0.4),
        "dB over 1 to 255": (0.75, 1),
    }
    assert_rates(scale_rates.rates(scale_rates.real(samples)), bounds)
