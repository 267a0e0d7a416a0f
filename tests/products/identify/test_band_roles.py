"""Radar bands are filtered, each on its own scale, and every other band comes out as it went in."""

import numpy as np
import pytest
from scipy import ndimage

from mulog_core.errors import InputError
from mulog_core.products import read
from product_files import write_raster
from quadpol import elements, matrix_of
from scenes_on_disk import SIDE, assert_filtered, db, despeckled, power, relief, single_look

VV, VH = power(0), power(1, -18)
FORMS = {
    "dB": (db, lambda values: 10 ** (values / 10)),
    "intensity": (lambda values: values, lambda values: values),
    "amplitude": (lambda values: np.rint(3000 * np.sqrt(values)), lambda values: (values / 3000) ** 2),
}
ROWS = np.indices(VV.shape)[0].astype("f4")
OTHERS = {
    "B4": np.rint(relief(2, 200, 4000, 1)),
    "NDVI": relief(3, -0.2, 0.9, 1),
    "slope": relief(4, 0, 35),
    "scatteringArea": relief(5, 0.3, 2),
    "angle": 30 + ROWS / 50,
    "mask": (relief(6, 0, 1) > 0.4).astype("f4"),
    "date": np.where(ROWS < 50, 2170, 2182).astype("f4"),
    "phase": np.angle(single_look(7)),
    "unwrapped": relief(8, -60, 25, 20),
}


def run(tmp_path, values, names=(), dtype="f4", **reading):
    return despeckled(write_raster(tmp_path / "a.tif", np.array(values, dtype), names), tmp_path / "out.tif", **reading)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("form", FORMS)
def test_other_bands_pass_through_in_their_places(form, named, tmp_path):
    store, restore = FORMS[form]
    bands = dict(OTHERS)
    bands = {"B4": bands.pop("B4"), "VV": store(VV), "NDVI": bands.pop("NDVI"), "VH": store(VH), **bands}
    result = run(tmp_path, list(bands.values()), bands if named else ())
    for name, given, written in zip(bands, bands.values(), result.bands):
        if name in ("VV", "VH"):
            assert_filtered(restore(written), restore(given))
        else:
            np.testing.assert_array_equal(written, given, name)
    assert result.names == (list(bands) if named else [f"band {n + 1}" for n in range(len(bands))])
    again = read(result.path)
    assert (again.schema, list(again.pass_through)) == (result.product.schema, list(result.product.pass_through))


def test_each_band_has_its_own_scale_and_the_log_says_why(tmp_path):
    stored = [FORMS[form][0](values) for form, values in zip(FORMS, (VV, VH, power(2)))]
    result = run(tmp_path, [*stored, OTHERS["mask"]])
    for (_, restore), given, written in zip(FORMS.values(), stored, result.bands):
        assert_filtered(restore(written), restore(given))
    assert (
        "Band 1 (band 1): radar, dB: it shows speckle; it does not state its scale, and its values have the sign"
        in result.feedback.log
    )
    assert "Band 4 (band 4): ancillary: it is constant." in result.feedback.log


def test_a_given_scale_is_for_the_radar_bands_alone(tmp_path):
    result = run(tmp_path, [db(VV), OTHERS["slope"], OTHERS["B4"]], ["", "", "B4"], scale="db")
    assert [band.role == "radar" for band in result.product.band_roles] == [True, False, False]
    np.testing.assert_array_equal(result.bands[1:], [OTHERS["slope"], OTHERS["B4"]])


@pytest.mark.parametrize("choice", ["2-3", "vh_1, 3", "VH", "*h_?", [2, "VH_2"], range(2, 4)])
def test_chosen_bands_are_filtered_and_the_rest_pass_through(choice, tmp_path):
    result = run(tmp_path, [VV, VH, VH.T], ["VV_1", "VH_1", "VH_2"], bands=choice)
    np.testing.assert_array_equal(result.bands[0], VV)
    assert_filtered(result.bands[2], VH.T)


def test_a_chosen_band_is_filtered_whatever_its_name(tmp_path):
    assert_filtered(run(tmp_path, [VV, VH], ["B2", "slope"], bands=2).bands[1], VH)


@pytest.mark.parametrize("choice", ["3", "0", "2-1", "HH", [], [1, 7]])
def test_a_choice_of_no_band_is_refused(choice, tmp_path):
    with pytest.raises(InputError, match=r"no band .* 1 \(VV\), 2 \(VH\)|No band"):
        run(tmp_path, [VV, VH], ["VV", "VH"], bands=choice)


@pytest.mark.parametrize(
    ("form", "derived"),
    [
        ("dB", db(VV) - db(VH)),
        ("dB", db(VH) - db(VV)),
        ("dB", db(VV) / db(VH)),
        ("dB", VV / VH),
        ("intensity", VV / VH),
        ("intensity", VV - VH),
        ("intensity", 4 * VH / (VV + VH)),
        ("intensity", (VV - VH) / (VV + VH)),
    ],
)
def test_an_unnamed_difference_or_ratio_is_not_filtered(form, derived, tmp_path):
    store, restore = FORMS[form]
    result = run(tmp_path, [store(VV), store(VH), derived])
    np.testing.assert_array_equal(result.bands[2], derived)
    assert_filtered(restore(result.bands[1]), VH)
    assert "difference or ratio of band" in result.feedback.log


def coherence(value, window):
    first, other = single_look(0), single_look(1)
    second = value * first + np.sqrt(1 - value**2) * other
    cross, one, two = (
        ndimage.uniform_filter(a * b.conj(), window) for a, b in ((first, second), (first,) * 2, (second,) * 2)
    )
    return abs(cross) / np.sqrt(one.real * two.real)


def slope(height, smoothness):
    return np.degrees(np.arctan(np.hypot(*np.gradient(relief(0, 0, height, smoothness), 10))))


LOOKALIKES = {
    "coherence": coherence(0.6, 5),
    "high coherence": coherence(0.9, 3),
    "steep slope": slope(300, 2),
    "gentle slope": slope(10, 3),
    "noisy unwrapped phase": relief(8, -25, -3, 20) + 0.5 * np.angle(single_look(7)),
    "ratio with a band that is not there": VV / VH,
    "difference with a band that is not there": db(VH) - db(VV) - 8,
}


@pytest.mark.parametrize("name", LOOKALIKES)
@pytest.mark.parametrize("form", FORMS)
def test_an_unnamed_band_whose_noise_is_unlike_the_radars_passes_through(form, name, tmp_path):
    store, restore = FORMS[form]
    result = run(tmp_path, [LOOKALIKES[name], store(VV)])
    np.testing.assert_array_equal(result.bands[0], LOOKALIKES[name].astype("f4"))
    assert_filtered(restore(result.bands[1]), restore(store(VV)))


def test_unnamed_bands_of_several_sensors_are_all_radar(tmp_path):
    white = np.random.default_rng(0).gamma([[[12]], [[4]]], size=(2, SIDE, SIDE))
    bands = [db(VV), db(white[0] / 200), np.rint(2000 * white[1] ** 0.5), VH**0.5, abs(single_look(0)) ** 2 / 10]
    roles = run(tmp_path, [*bands, db(power(5, texture=4)), np.rint(100 * db(power(6)))]).product.band_roles
    assert [band.scale for band in roles] == ["db", "db", "amplitude", "amplitude", "intensity", "db", "db"]


@pytest.mark.parametrize("name", ["VV_count", "nesz_VH", "gamma0_area", "amplitude_dispersion"])
def test_a_smooth_band_named_after_a_radar_band_passes_through(name, tmp_path):
    result = run(tmp_path, [VV, OTHERS["scatteringArea"]], ["S1A_VV", name])
    assert_filtered(result.bands[0], VV)
    np.testing.assert_array_equal(result.bands[1], OTHERS["scatteringArea"])


def test_a_band_in_db_that_kept_the_name_of_a_power_is_read_as_db(tmp_path):
    result = run(tmp_path, [db(VV), VH], ["Intensity_VV", "Intensity_VH"])
    assert_filtered(10 ** (result.bands[0] / 10), VV)
    assert "labelled intensity, but most values are negative" in result.warned


@pytest.mark.parametrize("values", [db(VV / VH), np.angle(1 + 0.4 * single_look(0))], ids=["difference", "phase"])
def test_lone_symmetric_noise_about_zero_is_not_despeckled(values, tmp_path):
    with pytest.raises(InputError, match="phase or a difference"):
        run(tmp_path, [values])


def test_a_date_with_no_cover_is_read_like_the_others(tmp_path):
    result = run(tmp_path, [db(VV), np.full_like(VV, np.nan), db(VH)], ["VV_1", "VV_2", "VV_3"])
    assert (result.product.schema.scales, result.warned) == (("db",) * 3, "")


@pytest.mark.parametrize("form", ["dB", "intensity"])
def test_netcdfs_undeclared_fill_is_no_data(form, tmp_path):
    store, restore = FORMS[form]
    result = run(tmp_path, [np.where(ROWS < 40, 9.96921e36, store(VV))])
    assert np.isnan(result.bands[0, :40]).all()
    assert_filtered(restore(result.bands[0, 40:]), VV[40:])


def test_four_unrelated_bands_are_not_taken_for_a_matrix(tmp_path):
    bands = [FORMS["amplitude"][0](VV), OTHERS["NDVI"] - 0.3, OTHERS["slope"], OTHERS["B4"]]
    np.testing.assert_array_equal(run(tmp_path, bands).bands[1:], bands[1:])


def test_a_sum_of_powers_is_a_power(tmp_path):
    assert run(tmp_path, [VV + VH, VV, VH]).product.layout.size == 3


@pytest.mark.parametrize(
    "name", ["VV-VH", "VV/VH", "VVminusVH", "Sigma0_VV_db - Sigma0_VH_db", "VV_ratio", "VV_stdDev"]
)
def test_a_band_named_as_derived_is_not_filtered(name, tmp_path):
    np.testing.assert_array_equal(run(tmp_path, [VV, VH], ["VV", name]).bands[1], VH)


@pytest.mark.parametrize("form", FORMS)
def test_a_stack_of_hundreds_of_small_dated_bands_is_judged_as_one(form, tmp_path):
    store, restore = FORMS[form]
    stack = [store(power(day, side=24)) for day in range(300)]
    names = [f"{np.datetime64('2019-01-01') + 6 * day}" for day in range(300)]
    result = run(tmp_path, [*stack, OTHERS["angle"][:24, :24]], [*names, ""])
    assert (result.names, len(result.feedback.lines) < 40) == ([*names, "angle"], True)
    for band in (0, 150, 299):
        assert_filtered(restore(result.bands[band]), restore(stack[band]))


@pytest.mark.parametrize(("zoom", "order"), [(2, 0), (3, 0), (2, 1), (4, 1)])
def test_oversampled_speckle_is_still_radar(zoom, order, tmp_path):
    bands = [ndimage.zoom(values, zoom, order=order)[:256, :256] for values in (VV, db(VH), OTHERS["unwrapped"])]
    product = read(write_raster(tmp_path / "a.tif", bands))
    assert [band.scale for band in product.band_roles] == ["intensity", "db", ""]


@pytest.mark.parametrize("floor", [-np.inf, 0, 1e-5])
def test_powers_less_their_noise_are_still_radar(floor, tmp_path):
    bands = [VV - 0.004, np.maximum(power(1, -21) - 0.004, floor), OTHERS["slope"]]
    product = read(write_raster(tmp_path / "a.tif", bands))
    assert [band.scale for band in product.band_roles] == ["intensity", "intensity", ""]


def test_whole_numbers_beyond_float32_pass_through_exactly(tmp_path):
    dates = np.where(ROWS < 50, 20210301, 20210313)
    np.testing.assert_array_equal(run(tmp_path, [np.rint(3000 * VV**0.5), dates], dtype="i4").bands[1], dates)


@pytest.mark.parametrize("name", ["phase", "unwrapped", "mask", "angle"])
def test_a_lone_band_that_is_no_radar_is_not_despeckled(name, tmp_path):
    values = OTHERS[name] + (name == "mask")
    with pytest.raises(InputError, match=r"does not look like a radar measurement.*choose the bands"):
        run(tmp_path, [values])
    assert not (tmp_path / "out.tif").exists()


def test_a_lone_difference_is_pointed_out(tmp_path):
    assert "difference of two polarisations" in run(tmp_path, [db(power(2, -18, side=192) / power(3, side=192))]).warned


@pytest.mark.parametrize("name", ["topo.unw", "topo.unw.geo", "topo.cor"])
def test_the_second_band_of_an_isce_product_passes_through(name, tmp_path):
    path = write_raster(tmp_path / name, [np.sqrt(VV), VH], driver="ISCE")
    result = despeckled(path, tmp_path / "out.tif")
    assert_filtered(result.bands[0] ** 2, VV)
    np.testing.assert_array_equal(result.bands[1], VH)


def test_an_oversampled_image_in_small_whole_numbers_is_no_interferogram(tmp_path):
    values = ndimage.gaussian_filter(single_look(0), 2)
    path = write_raster(tmp_path / "a.tif", np.round(3 * values / abs(values).mean()))
    assert despeckled(path, tmp_path / "out.tif").warned == ""


def test_a_phase_in_bytes_passes_through(tmp_path):
    bands = np.rint([abs(single_look(0)) * 60, (OTHERS["phase"] + np.pi) * 40])
    np.testing.assert_array_equal(run(tmp_path, bands, dtype="u1").bands[1], bands[1])


def test_an_oversampled_image_with_a_doppler_ramp_is_no_interferogram(tmp_path):
    values = ndimage.uniform_filter(single_look(0), 4) * np.exp(1j * np.arange(SIDE))
    assert despeckled(write_raster(tmp_path / "a.tif", values.astype("c8")), tmp_path / "out.tif").warned == ""


@pytest.mark.parametrize("template", ["{}_{}Mar2021", "{}_mst_{}Mar2021", "{}_202103{}", "202103{1}_{0}"])
def test_matrices_of_two_dates_are_refused_until_one_is_chosen(template, tmp_path):
    planes = {template.format(n, day): v for day in (12, 24) for n, v in elements(matrix_of("C2", day)).items()}
    for kind in ("auto", "intensity", "interferometric"):
        with pytest.raises(InputError, match=r"not hold one matrix.*choose its bands"):
            run(tmp_path, list(planes.values()), planes, kind=kind)
    result = run(tmp_path, list(planes.values()), planes, bands="5-8")
    assert result.product.basis == "C2"
    assert_filtered(result.bands[3], list(planes.values())[7])


@pytest.mark.parametrize(
    "name",
    ["S2-L2A-B06", "B8A_median", "stack B04 2023-01-01", "s2_b02", "LC08_SR_B4", "l8_red", "nir08", "AGERA5-PRECIP"],
)
def test_a_band_named_after_another_sensor_passes_through_however_like_speckle_it_is(name, tmp_path):
    result = run(tmp_path, [VV, VH], ["S1-SIGMA0-VV", name])
    np.testing.assert_array_equal(result.bands[1], VH)
    assert result.warned == ""


@pytest.mark.parametrize("name", ["b2", "Red_River_2020", "S1A_S2_GRDH", "IW2_B3", "sigma0_B4", "VH_L2A"])
def test_a_radar_band_is_not_taken_for_optical_by_a_word_of_its_name(name, tmp_path):
    assert_filtered(run(tmp_path, [VH], [name]).bands[0], VH)
