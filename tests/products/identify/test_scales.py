import numpy as np
import pytest

import mission_files as missions
from job_files import Recorder
from mulog_core.errors import InputError
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.products import read
from product_files import TRANSFORM, write_polsarpro, write_raster
from quadpol import elements, matrix_of, speckle
from scenes_on_disk import power, single_look

STORED = {"intensity": lambda power: power, "amplitude": np.sqrt, "db": lambda power: 10 * np.log10(power)}
HYP3 = "S1A_IW_20200101T000000_DVP_RTC30_G_g{}u{}ed_1A2B"
OPERA = "OPERA_L2_RTC-S1_T069-147170-IW1_20200101T000000Z_20230101T000000Z_S1A_30_v1.0"


@pytest.mark.parametrize("gain", [1, 10, 1e5], ids=["calibrated", "around 0 dB", "uncalibrated"])
@pytest.mark.parametrize("looks", [1, 2, 4.4, 10])
@pytest.mark.parametrize("scale", STORED)
def test_an_unlabelled_scale_is_told_from_the_speckle_and_logged(scale, looks, gain, tmp_path):
    power = speckle(looks, (320, 320)) * np.float32(gain)
    product = read(write_raster(tmp_path / "a.tif", STORED[scale](power)))
    assert product.scale == scale
    np.testing.assert_allclose(product.array(), power, rtol=1e-5)
    assert "does not state its scale" in " ".join([*product.describe(), *product.warnings])


@pytest.mark.parametrize("seed", range(12))
def test_small_or_textured_intensity_is_never_taken_for_another_scale(seed, tmp_path):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(8, 130, 2))
    power = speckle(rng.uniform(1, 40), shape, seed) * rng.gamma(20, 1 / 20, shape) * 10 ** rng.uniform(-8, 8)
    assert read(write_raster(tmp_path / "a.tif", power.astype("f4"))).scale == "intensity"


@pytest.mark.parametrize("floor", [-np.inf, 0, 1e-5])
@pytest.mark.parametrize("share", [0.05, 0.1, 0.2, 0.3, 0.5, 0.8])
@pytest.mark.parametrize("looks", [1, 4.4, 10])
def test_intensity_with_its_thermal_noise_removed_is_not_taken_for_amplitude(looks, share, floor, tmp_path):
    power = 0.005 * (np.random.default_rng(0).gamma(looks, 1 / looks, (200, 200)) - share)
    assert read(write_raster(tmp_path / "a.tif", np.maximum(power, floor).astype("f4"))).scale == "intensity"


def test_a_scale_that_cannot_be_told_is_said_so_with_the_setting(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.hypot(*np.mgrid[1:99, 1:99]).astype("f4") ** 2 / 7)
    (warning,) = read(path).warnings
    assert "could not be inferred" in warning
    assert "set the scale" in warning
    assert read(path, scale="amplitude").warnings == ()


@pytest.mark.parametrize(
    ("name", "scale"), [("Sigma0_VV_db", "db"), ("Amplitude_VH", "amplitude"), ("Intensity_HH", "intensity")]
)
def test_a_name_tells_the_scale(name, scale, tmp_path):
    flat = np.full((9, 9), 3.5, "f4")
    assert read(write_raster(tmp_path / "a.tif", flat, [name])).scale == scale
    assert read(write_raster(tmp_path / f"{name}.tif", flat)).scale == scale


def test_clear_values_outweigh_a_stale_file_name(tmp_path):
    assert read(write_raster(tmp_path / "from_db.tif", speckle(1))).scale == "intensity"


def test_a_given_scale_wins_and_a_contradiction_is_pointed_out(tmp_path):
    product = read(write_raster(tmp_path / "a.tif", speckle(), ["Intensity_VV"]), scale="amplitude")
    np.testing.assert_allclose(product.array(), speckle() ** 2, rtol=1e-6)
    assert "says that it holds intensity" in product.warnings[0]


@pytest.mark.parametrize("scale", ["intensity", "amplitude"])
def test_db_given_as_a_linear_scale_is_refused(scale, tmp_path):
    with pytest.raises(InputError, match=r"negative\. Set the scale to db"):
        read(write_raster(tmp_path / "a.tif", STORED["db"](speckle())), scale=scale)


@pytest.mark.parametrize(
    ("value", "dtype", "stored"), [(255, "u1", None), (65535, "u2", None), (32767 - 32768j, "c8", "CInt16")]
)
def test_integers_do_not_overflow_when_squared(value, dtype, stored, tmp_path):
    path = write_raster(tmp_path / "a.tif", np.full((4, 4), value, dtype), data_type=stored)
    np.testing.assert_allclose(read(path, scale="amplitude").array(), abs(value) ** 2, rtol=1e-6)


def test_half_precision_samples_are_widened_before_squaring(tmp_path):
    samples = np.full((4, 5), np.array((60000, -300), [("r", "f2"), ("i", "f2")]))
    path = missions.write_nisar(tmp_path / "a.h5", "GSLC", {"HH": samples})
    np.testing.assert_allclose(read(path).array(), 60000**2 + 300**2, rtol=1e-6)


def test_a_matrix_with_its_diagonal_in_db_is_refused(tmp_path):
    planes = elements(matrix_of("C3") * 1e-7)
    planes.update({name: STORED["db"](planes[name]) for name in ("C11", "C22", "C33")})
    with pytest.raises(InputError, match="linear power"):
        read(write_polsarpro(tmp_path, planes))


def test_each_snap_band_has_its_own_scale_and_is_scaled_once(tmp_path):
    power = speckle()
    bands = {
        "Sigma0_VV": power / 2,
        "Sigma0_VH_db": STORED["db"](power),
        "Amp": np.sqrt(power),
        "Log": np.log10(power) - 1,
    }
    details = {
        "Sigma0_VV": {"SCALING_FACTOR": 2},
        "Sigma0_VH_db": {"PHYSICAL_UNIT": "intensity_db"},
        "Amp": {"PHYSICAL_UNIT": "amplitude"},
        "Log": {"LOG10_SCALED": "true", "SCALING_OFFSET": 1},
        "elevation": {"PHYSICAL_UNIT": "meters"},
    }
    product = read(missions.write_dimap(tmp_path, {**bands, "elevation": power}, details=details))
    assert product.schema.scales == ("intensity", "db", "amplitude", "intensity")
    assert (product.looks, product.warnings, list(product.pass_through)) == (8, (), [4])
    np.testing.assert_allclose(product.array(), np.dstack([power] * 4), rtol=1e-5)


@pytest.mark.parametrize("names", [("VV", "VH", "angle"), ()])
@pytest.mark.parametrize("scale", ["db", "intensity"])
def test_the_angle_of_an_earth_engine_export_is_not_a_channel(scale, names, tmp_path):
    bands = [
        STORED[scale](speckle()),
        STORED[scale](speckle(seed=1)),
        np.tile(np.linspace(30, 31, 192, dtype="f4"), (192, 1)),
    ]
    product = read(write_raster(tmp_path / "a.tif", bands, names))
    assert (product.scale, product.layout.size, product.pass_through[2].name) == (scale, 2, "angle")


@pytest.mark.parametrize(
    ("stem", "scale"),
    [
        (HYP3.format("p", "n"), "intensity"),
        (HYP3.format("a", "n"), "amplitude"),
        (HYP3.format("d", "n"), "db"),
        (OPERA, "intensity"),
    ],
)
def test_any_file_of_a_hyp3_or_opera_product_gives_both_polarisations(stem, scale, tmp_path):
    for name, value in (("VV", 4), ("VH", 2), ("mask", 1), ("inc_map", 1)):
        write_raster(tmp_path / f"{stem}_{name}.tif", STORED[scale](np.full((9, 9), value, "f4")), transform=TRANSFORM)
    (tmp_path / f"{stem}.README.md.txt").write_text("About this product")
    for picked in (tmp_path, *tmp_path.iterdir(), [tmp_path / f"{stem}_VV.tif", tmp_path / f"{stem}_VH.tif"]):
        product = read(picked, kind="intensity")
        assert (product.scale, product.channels, product.warnings) == (scale, ("VV", "VH"), ())
        np.testing.assert_allclose(product.array()[0, 0], [4, 2], rtol=1e-6)
    assert read(write_raster(tmp_path / f"{stem}_VV_filtered.tif", speckle())).layout.size == 1


def test_a_product_that_hyp3_has_filtered_is_pointed_out(tmp_path):
    path = write_raster(tmp_path / f"{HYP3.format('p', 'f')}_VV.tif", speckle())
    assert "already despeckled" in read(path).warnings[0]


def judged(tmp_path, bands, names=(), name="a.tif"):
    product = read(write_raster(tmp_path / name, np.array(bands, "f4"), names))
    return product.schema.scales, product.warnings


@pytest.mark.parametrize("level", [-16, -10.5, -7])
def test_ordinary_vv_and_vh_need_no_warning_and_their_amplitudes_are_known_by_the_gap(level, tmp_path):
    bands = np.array([power(0, level, texture=2), power(1, level - 7, texture=2)])
    assert judged(tmp_path, bands, ["VV", "VH"]) == (("intensity",) * 2, ())
    assert judged(tmp_path, np.sqrt(bands), ["VV", "VH"])[0] == ("amplitude",) * 2


@pytest.mark.parametrize(
    ("names", "name"), [(["sigma0"], "a.tif"), (["HHHH"], "a.tif"), ([], "GCOV_001_HHHH.tif"), ([], "site_gamma0.tif")]
)
def test_a_band_named_like_a_power_needs_no_warning(names, name, tmp_path):
    bright = [power(0, -7, texture=2)]
    assert judged(tmp_path, bright)[1]
    assert judged(tmp_path, bright, names, name) == (("intensity",), ())


@pytest.mark.parametrize("unit", ["m2/m2", "m2 m-2", "m²/m²"])
def test_an_area_over_an_area_is_a_power(unit, tmp_path):
    path = write_raster(tmp_path / "a.tif", np.sqrt(speckle()), edit=lambda d: d.GetRasterBand(1).SetUnitType(unit))
    assert (read(path).scale, read(path).warnings) == ("intensity", ())


@pytest.mark.parametrize("function", ["AMPLITUDE", "INTENSITY", "LOGAMPLITUDE"])
def test_what_gdal_derives_from_a_complex_image_is_read_as_it_is_named(function, tmp_path):
    samples = single_look(0) * np.sqrt(power(0, 45, looks=30, texture=6))
    product = read(f"DERIVED_SUBDATASET:{function}:{write_raster(tmp_path / 'a.tif', samples)}")
    assert product.warnings == ()
    np.testing.assert_allclose(product.array(), abs(samples) ** 2, rtol=1e-4)


@pytest.mark.parametrize("columns", [3, 10, 30])
def test_a_border_does_not_move_the_verdict(columns, tmp_path):
    values = 0.08 * np.random.default_rng(0).gamma(4, 1 / 4, (48, 64))
    values[:, :columns] = 0
    assert judged(tmp_path, [values])[0] == ("intensity",)


def test_a_scale_in_doubt_brings_no_advice_that_would_follow_from_a_wrong_one(tmp_path):
    path = write_raster(tmp_path / "a.tif", power(0, 40, looks=300, side=64))
    logs = {scale: Recorder() for scale in ("auto", "intensity")}
    for scale, log in logs.items():
        jobs.Despeckle(read(path, scale=scale), tmp_path / f"{scale}.tif", Settings(preset="fast")).run(log)
    assert ["already filtered" in warning for warning in logs["intensity"].warnings] == [True]
    assert ["set the scale" in warning for warning in logs["auto"].warnings] == [True]


def test_doubts_about_several_bands_are_one_warning(tmp_path):
    bands = [power(0, -5, texture=3), (10 * np.log10(power(1)) + 30) / 35]
    (warning,) = judged(tmp_path, bands, ["a_VV", "b_VV"])[1]
    assert ("b_VV does not state" in warning, warning.count("If that is wrong")) == (True, 1)
