"""`.mulog` on data in memory: what it finds by the labels, and what it keeps."""

import subprocess
import sys

import numpy as np
import pytest

xr = pytest.importorskip("xarray")

import mulog_core  # noqa: E402
from cubes_in_memory import DAYS, error, labelled, parcels, series, speckled  # noqa: E402
from mulog_core import InputError, MulogWarning  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::mulog_core.MulogWarning")
BOXCAR = {"method": "boxcar", "boxcar_size": 3}
TRUTH = parcels()
VV, VH = speckled(TRUTH, 1), speckled(TRUTH / 5, 2)
ANGLE = np.broadcast_to(np.linspace(30, 45, 64, dtype="f4"), VV.shape)


def boxcar(values, **options):
    return mulog_core.despeckle(values, **BOXCAR, **options)


def test_the_package_alone_imports_neither_xarray_nor_dask():
    code = "import sys, mulog_core; sys.exit(any(name in sys.modules for name in ('xarray', 'dask', 'osgeo')))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("order", [("band", "y", "x"), ("y", "x", "band"), ("x", "band", "y")])
def test_bands_in_db_are_filtered_jointly_in_any_order_of_the_dimensions_and_keep_their_labels(order):
    given = labelled(10 * np.log10([VV, VH]), ("band", ["VV", "VH"]), units="dB", source="test").transpose(*order)
    given = given.rename("sigma0").assign_coords(spatial_ref=xr.DataArray(0, attrs={"crs_wkt": "a system"}))
    given.encoding["grid_mapping"], before = "spatial_ref", given.copy(deep=True)
    result = given.mulog.despeckle()
    expected = mulog_core.despeckle(np.stack([VV, VH]), channel_axis=0, output_scale="db")
    np.testing.assert_allclose(result.transpose("band", "y", "x"), expected, atol=0.01)
    xr.testing.assert_identical(result.copy(data=given.values), before)
    xr.testing.assert_identical(given, before)
    assert result.encoding == {"grid_mapping": "spatial_ref"}


def test_dates_are_filtered_as_a_series_whatever_their_order_and_other_variables_pass_through():
    cube = xr.Dataset({"vv": series(6), "vh": series(6, seed=1, level=0.02)}, attrs={"title": "cube"})
    cube = cube.assign(
        mask=cube.vv > 0, angle=labelled(ANGLE), vv_count=(cube.vv * 9).astype("u1"), orbit=("time", range(6))
    )
    cube["vv_mean"] = cube.vv.mean("time")
    result = cube.mulog.despeckle()
    assert error(result.vv, TRUTH) < 0.8 * error(cube.isel(time=0).mulog.despeckle(bands="vv,vh").vv, TRUTH)
    assert abs(float(result.vh.mean() / cube.vh.mean()) - 1) < 0.01
    xr.testing.assert_identical(result.assign(vv=cube.vv, vh=cube.vh), cube)
    xr.testing.assert_identical(cube.isel(time=[3, 0, 5, 1, 2, 4]).mulog.despeckle().sortby("time"), result)


def test_each_orbit_is_filtered_apart():
    cube = series(6).assign_coords({"sat:orbit_state": ("time", ["ascending", "descending"] * 3)})
    xr.testing.assert_identical(cube.mulog.despeckle()[1::2], cube[1::2].mulog.despeckle())
    assert list(cube.mulog.changes().orbit) == ["ascending", "descending"]


@pytest.mark.parametrize("names", [("latitude", "longitude"), ("azimuth_time", "ground_range"), ("dim_0", "dim_1")])
def test_space_is_found_by_other_names(names):
    given = xr.DataArray(np.dstack([VV, VH]), dims=(*names, "polarization"), attrs={"units": "m2/m2"})
    np.testing.assert_allclose(given.mulog.despeckle(**BOXCAR), boxcar(given.values), rtol=1e-5)


def test_dimensions_that_say_nothing_must_be_named():
    given = xr.DataArray(np.dstack([VV, VH]))
    with pytest.raises(InputError, match="dims="):
        given.mulog.despeckle()
    result = given.mulog.despeckle(dims=("dim_0", "dim_1"), **BOXCAR)
    np.testing.assert_allclose(result, boxcar(given.values), rtol=1e-5)


def test_bands_as_rioxarray_labels_them_have_their_own_units_and_roles():
    values = np.stack([10 * np.log10(VV), np.sqrt(VH), ANGLE])
    given = labelled(values, ("band", [1, 2, 3]), long_name=("VV", "VH", "angle"), units=("dB", "amplitude", "deg"))
    expected = [10 * np.log10(boxcar(VV)), np.sqrt(boxcar(VH)), ANGLE]
    np.testing.assert_allclose(given.mulog.despeckle(**BOXCAR), expected, rtol=1e-4)
    linear = given.mulog.despeckle(output_scale="intensity", **BOXCAR)
    np.testing.assert_allclose(linear[0], boxcar(VV), rtol=1e-4)
    assert linear.units == ("intensity", "intensity", "deg")


def test_an_unnamed_band_without_speckle_passes_through():
    given = labelled(np.stack([VV, VH, ANGLE]), ("band", [1, 2, 3]))
    with pytest.warns(MulogWarning, match="band 3, which passes through"):
        result = given.mulog.despeckle(**BOXCAR)
    np.testing.assert_allclose(result, [boxcar(VV), boxcar(VH), ANGLE], rtol=1e-5)


def test_db_with_no_unit_are_recognised_and_a_unit_that_is_out_of_date_is_not_followed_in_silence():
    expected = 10 * np.log10(boxcar(VV))
    np.testing.assert_allclose(labelled(10 * np.log10(VV)).mulog.despeckle(**BOXCAR), expected, atol=1e-3)
    with pytest.warns(MulogWarning, match="dB"):
        result = labelled(10 * np.log10(VV), units="power").mulog.despeckle(**BOXCAR)
    np.testing.assert_allclose(result, expected, atol=1e-3)


@pytest.mark.parametrize("key", ["nodata", "_FillValue"])
def test_packed_integers_keep_their_declared_fill_and_still_match_their_attributes(key):
    stored = np.rint(1000 * np.log10(VV)).astype("i2")
    stored[:9], stored[30, 30] = -32000, -32000
    result = labelled(stored, units="dB", scale_factor=0.01, **{key: -32000}).mulog.despeckle(**BOXCAR)
    expected = boxcar(np.where(stored == -32000, np.nan, stored / 100), scale="db")
    np.testing.assert_allclose(result, np.nan_to_num(100 * expected, nan=-32000), atol=0.1)


def test_an_undeclared_border_of_zeros_and_an_empty_date_are_no_data():
    cube = series()
    cube[2] = np.nan
    np.testing.assert_array_equal(cube.mulog.despeckle(preset="fast").isnull(), cube.isnull())
    cube[[0, 1, 3], :, :10], cube.attrs["units"] = 0, "intensity"
    result = cube.mulog.despeckle()
    np.testing.assert_array_equal(result.isnull(), ~(cube > 0))
    assert error(result[:, :, 10:13], TRUTH[:, 10:13]) < 0.2
    with pytest.warns(MulogWarning, match="no valid pixel"):
        assert cube[2].mulog.despeckle().isnull().all()


def test_complex_samples_give_their_power():
    real, imaginary = np.random.default_rng(0).normal(size=(2, *TRUTH.shape)) * np.sqrt(TRUTH / 2)
    samples = (real + 1j * imaginary).astype("c8")
    result = labelled(samples).mulog.despeckle()
    np.testing.assert_allclose(result, mulog_core.despeckle(samples), rtol=0.01)
    assert (result.dtype, result.units) == ("f4", "intensity")


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("lazy", [False, True])
def test_the_elements_of_a_matrix_are_filtered_as_one(split, lazy):
    matrices = mulog_core.simulate_speckle(mulog_core.scene("dualpol", 32), looks=4)

    def elements(of):
        cross = {"C12_real": of[..., 0, 1].real, "C12_imag": of[..., 0, 1].imag} if split else {"C12": of[..., 0, 1]}
        found = {"C11": of[..., 0, 0].real, "C22": of[..., 1, 1].real, **cross}
        return xr.Dataset({name: labelled(values) for name, values in found.items()})

    given = elements(matrices).chunk(20) if lazy else elements(matrices)
    xr.testing.assert_allclose(given.mulog.despeckle(**BOXCAR), elements(boxcar(matrices)), rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_flood_is_mapped_with_its_date_and_its_size(lazy):
    cube = series(6, units="intensity")
    cube[3:, 16:32, 16:48] *= 0.1
    found = (cube.chunk({"x": 30}) if lazy else cube).mulog.changes(min_change=3)
    assert (found["count"].chunks is not None) == lazy
    found = found.compute()
    inside, outside = found.isel(y=slice(19, 29), x=slice(19, 45)), found.isel(y=slice(36, None))
    assert (inside["date"] == DAYS[3]).all()
    assert abs(inside["size"].median() + 10) < 0.7
    assert outside["count"].sum() == 0
    assert outside["date"].isnull().all()


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (labelled(ANGLE).to_dataset(name="angle"), {}, "only angle .*bands="),
        (labelled(VV).to_dataset(name="vv"), {"bands": ["hh"]}, "no band 'hh'"),
        (labelled(VV)[0], {}, "rows and the columns"),
        (labelled(VV)[:0], {}, "empty"),
        (labelled(VV), {"time_dim": "when"}, "no dimension 'when'"),
        (labelled(VV), {"scale": "bel"}, "Unknown scale"),
        (labelled(VV).chunk(), {"denoiser": "none"}, "none"),
        (labelled(VV).chunk(), {"scheduler": "threads"}, "compute"),
        (xr.Dataset({"C11": labelled(VV), "C12_real": labelled(VV), "C22": labelled(VV)}), {}, "C12_imag"),
    ],
)
def test_bad_input_is_refused_with_its_cause(given, options, message):
    with pytest.raises(InputError, match=message):
        given.mulog.despeckle(**options)


def test_a_misspelled_setting_is_refused():
    with pytest.raises(TypeError, match="strenght"):
        labelled(VV).mulog.despeckle(strenght=2)


def test_the_hash_that_dask_names_an_array_with_says_nothing_of_its_scale():
    result = labelled(VV).rename(f"stackstac-{'0db1' * 8}").mulog.despeckle(**BOXCAR)
    np.testing.assert_allclose(result, boxcar(VV), rtol=1e-5)
