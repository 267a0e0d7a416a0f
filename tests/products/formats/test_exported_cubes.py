"""The cubes that Earth Engine, openEO, odc-stac, stackstac and xarray export, in netCDF and in Zarr alike."""

import itertools
import json

import numpy as np
import pytest
from osgeo import gdal, osr

from cube_files import HAS_ZARR_3, write_cube
from mulog_core.errors import InputError
from mulog_core.fields.windows import Window
from mulog_core.products import open_raster, read
from mulog_core.series.reading import read_series
from product_files import TRANSFORM, wkt, write_raster
from scenes_on_disk import assert_filtered, db, despeckled, power, single_look

ROWS, COLUMNS = 40, 56
VV, VH = (
    np.array([power(seed + day, level, side=56)[:ROWS] for day in range(2)]) for seed, level in ((0, -11), (5, -18))
)
X, Y = 500005.0 + 10 * np.arange(COLUMNS), 4799995.0 - 10 * np.arange(ROWS)
STEP = 9e-5
LONGITUDES, LATITUDES = STEP * (np.arange(COLUMNS) + 0.5), 45 - STEP * (np.arange(ROWS) + 0.5)
TIME = ["time"], [0.0, 12.0], {"units": "days since 2023-01-01"}
MAPPED = {"grid_mapping": "spatial_ref"}


@pytest.fixture(params=["netCDF", "Zarr 2", *["Zarr 3"] * HAS_ZARR_3])
def write(request, tmp_path):
    count = itertools.count()
    return lambda arrays, **attributes: write_cube(tmp_path, request.param, arrays, attributes, f"cube{next(count)}")


def axis(name, values, **items):
    return {name: ([name], values, items)}


def mapping(transform=None, epsg=32631):
    items = {"crs_wkt": wkt(epsg)} | ({"GeoTransform": " ".join(map(str, transform))} if transform else {})
    return {"spatial_ref": ([], np.int32(0), items)}


UTM = axis("x", X) | axis("y", Y) | mapping()


def image(values=VV[0], axes="yx", **items):
    return {"vv": (axes, values, items)}


def values_of(path):
    raster = open_raster(path)
    return dict(zip((band.name for band in raster.bands), raster.read(Window.whole(raster.shape))))


def assert_placed(path, transform, epsg, within=1e-6):
    """`within` is in pixels, at the corners."""
    place = read(path).georeferencing
    corners = np.array([[1, 0, 0], [1, COLUMNS, ROWS]]).T
    errors = (place.affine() - np.reshape(transform, (2, 3))) @ corners
    assert (place.gcps, np.abs(errors).max() <= within * abs(transform[1])) == ((), True)
    assert osr.SpatialReference(place.crs).GetAuthorityCode(None) == str(epsg)


def test_any_order_and_direction_of_the_axes_gives_the_same_upright_result(write, tmp_path):
    rng = np.random.default_rng(0)
    for order, (down, across) in zip(
        itertools.permutations(range(3)), itertools.cycle([(1, 1), (-1, 1), (-1, -1), (1, -1)])
    ):
        stored = image(VV[:, ::down, ::across].transpose(order), [["time", "y", "x"][n] for n in order], **MAPPED)
        path = write(stored | axis("x", X[::across]) | axis("y", Y[::down]) | mapping() | {"time": TIME})
        assert_placed(path, TRANSFORM, 32631)
        window = Window(*map(int, rng.integers(1, 20, 4)))
        np.testing.assert_array_equal(open_raster(path).read(window), window.of(VV))
    result = despeckled(path, tmp_path / "out.tif")
    assert result.names == ["vv 2023-01-01", "vv 2023-01-13"]
    assert_filtered(result.bands[1], VV[1])
    assert_placed(result.path, TRANSFORM, 32631)


def test_coordinates_overrule_a_stale_transform_which_places_a_cube_that_has_none(write):
    stale = 499000, 5, 0, 4801000, 0, -5
    assert_placed(write(image(**MAPPED) | UTM | mapping(stale)), TRANSFORM, 32631)
    path = write(image(**MAPPED) | mapping(stale))
    assert_placed(path, stale, 32631)
    np.testing.assert_array_equal(values_of(path)["vv"], VV[0])


def test_coordinates_with_gaps_give_a_warning_and_no_place(write):
    product = read(
        write(image(**MAPPED) | UTM | mapping(TRANSFORM) | axis("y", np.where(np.arange(ROWS) < 9, Y, np.nan)))
    )
    assert not product.georeferencing
    assert "coordinates y of" in product.warnings[0]


def test_a_rotated_grid_keeps_its_rotation_when_it_is_sliced(write):
    axes = axis("x", 500000 + 8 * (np.arange(COLUMNS) + 10.5)) | axis("y", 4800000 - 8 * (np.arange(ROWS) + 5.5))
    path = write(image(**MAPPED) | axes | mapping((500000, 8, 6, 4800000, 6, -8)))
    assert_placed(path, (500000 + 80 + 30, 8, 6, 4800000 + 60 - 40, 6, -8), 32631)


def test_earth_engine_states_the_system_of_its_scenes_on_each_variable(write):
    stored = image(VV[0, ::-1].T, ["lon", "lat"], crs="EPSG:32633")
    path = write(stored | axis("lon", 3 + LONGITUDES) | axis("lat", LATITUDES[::-1]))
    assert_placed(path, (3, STEP, 0, 45, 0, -STEP), 4326)
    np.testing.assert_array_equal(values_of(path)["vv"], VV[0])
    projected = image(VV[0, ::-1].T, "XY", crs="EPSG:32633") | axis("X", X) | axis("Y", Y[::-1])
    assert_placed(write(projected, crs="EPSG:32631"), TRANSFORM, 32631)


@pytest.mark.parametrize(
    ("longitudes", "west", "within"),
    [
        (280 + LONGITUDES, -80, 1e-6),
        ((LONGITUDES - 0.002) % 360, -0.002, 1e-6),
        ((LONGITUDES + 359.998) % 360 - 180, 179.998, 1e-6),
        ((153 + LONGITUDES).astype("f4"), 153, 0.03),
    ],
)
def test_longitudes_may_run_to_360_wrap_around_or_be_rounded(longitudes, west, within, write):
    path = write(image(axes=["lat", "lon"]) | axis("lon", longitudes) | axis("lat", LATITUDES))
    assert_placed(path, (west, STEP, 0, 45, 0, -STEP), 4326, within)


def test_each_tool_has_its_own_place_for_the_coordinate_system(write):
    plain = axis("x", X) | axis("y", Y)
    for arrays in (
        image(grid_mapping="crs") | plain | {"crs": ([], np.int32(0), {"spatial_ref": wkt(32631)})},
        image(crs="+init=epsg:32631") | plain,
        image() | plain | axis("x", X, crs="EPSG:32631"),
        image(coordinates="epsg") | plain | {"epsg": ([], np.int32(32631), {})},
        image(**MAPPED) | UTM | axis("x", X / 1000, units="km") | axis("y", Y / 1000, units="km"),
        image(VV[0].T, "ab", **MAPPED) | mapping() | axis("a", X, axis="X") | axis("b", Y, axis="Y"),
    ):
        assert_placed(write(arrays), TRANSFORM, 32631)


def test_the_coordinates_of_stackstac_are_corners_also_in_a_slice(write):
    stored = image(crs="epsg:32631", transform=[10, 0, 499900, 0, -10, 4800200])
    assert_placed(write(stored | axis("x", X - 5) | axis("y", Y + 5)), TRANSFORM, 32631)
    assert_placed(write(stored | axis("x", X) | axis("y", Y)), TRANSFORM, 32631)


def test_times_ranges_and_pixel_numbers_are_no_map_and_keep_their_order(write):
    times, ranges = 1500.0 * np.arange(ROWS), 10.0 * np.arange(COLUMNS)
    since = {"units": "microseconds since 2024-05-08"}
    for arrays in (
        image(axes=["azimuth_time", "ground_range"])
        | axis("azimuth_time", times, **since)
        | axis("ground_range", ranges),
        image(VV[0].T, ["slant_range", "line"], **MAPPED)
        | axis("line", times)
        | axis("slant_range", ranges)
        | mapping(),
        image() | axis("y", times, **since) | axis("x", ranges),
        image() | axis("y", times, long_name="azimuth") | axis("x", ranges, long_name="ground range"),
        image() | axis("y", np.arange(ROWS) + 7.5) | axis("x", np.arange(COLUMNS) + 0.5),
        image(),
    ):
        path = write(arrays)
        assert not read(path).georeferencing
        np.testing.assert_array_equal(values_of(path)["vv"], VV[0])


def test_a_grid_that_no_transform_describes_is_placed_by_points(write):
    rows, columns = np.indices((ROWS, COLUMNS))
    swath = {"longitude": ("yx", 3 + (columns + rows / 5) / 100, {}), "latitude": ("yx", 45 - rows / 100, {})}
    for point in read(write(image(coordinates="latitude longitude") | swath)).georeferencing.gcps[::50]:
        assert (point.x, point.y) == pytest.approx(
            (3 + (point.column + point.row / 5 - 0.6) / 100, 45.005 - point.row / 100)
        )
    uneven = X + 100 * (np.arange(COLUMNS) > 30)
    gcps = read(write(image(**MAPPED) | UTM | axis("x", uneven))).georeferencing.gcps
    assert [point.x for point in gcps] == [uneven[int(point.column)] for point in gcps] != []
    features = [{"properties": {"row": 10, "col": 20}, "geometry": {"coordinates": [3, 45, 0]}}]
    kept = {"spatial_ref": ([], np.int32(0), {"crs_wkt": wkt(4326), "gcps": json.dumps({"features": features})})}
    assert read(write(image(**MAPPED) | kept)).georeferencing.gcps == ((20, 10, 3, 45, 0),)


@pytest.mark.parametrize("kind", ["U2", object])
def test_a_band_axis_names_the_bands_and_dates_and_orbits_reach_a_series(kind, write):
    stack = ["time", "band", "y", "x"], np.stack([VV, VH], 1), {"coordinates": "sat:relative_orbit", **MAPPED}
    arrays = {"stackstac-1f2e": stack, "time": TIME, "sat:relative_orbit": (["time"], np.int32([88, 88]), {})}
    path = write(arrays | axis("band", np.array(["vv", "vh"], kind)) | UTM)
    np.testing.assert_array_equal(values_of(path)["vh 2023-01-01"], VH[0])
    dates = read_series(path).dates
    assert [(date.time.day, date.geometry.track) for date in dates] == [(1, 88), (13, 88)]
    assert dates[1].product.channels == ("vv 2023-01-13", "vh 2023-01-13")


def test_names_and_dates_are_found_where_selecting_or_rioxarray_left_them(write):
    scalars = {"time": ([], 12.0, TIME[2]), "band": ([], np.array("vh"), {})}
    assert read(write({"s1": ("yx", VH[0], {"coordinates": "band time"})} | scalars)).channels == ("s1 vh 2023-01-13",)
    opened = {"band_data": (["band", "y", "x"], [VV[0], VH[0]], {"long_name": ["VV", "VH"]})} | axis("band", [1.0, 2])
    assert read(write(opened)).channels == ("VV", "VH")
    numbered = {f"b{n}": ("yx", VV[n], {"long_name": f"Sigma0 {name}"}) for n, name in enumerate(("VV", "VH"))}
    assert read(write(numbered)).channels == ("Sigma0 VV", "Sigma0 VH")


def test_packed_values_are_unpacked_and_only_their_fill_is_no_data(write):
    decibels = np.where(np.arange(COLUMNS) < 4, np.nan, db(VV[0]))
    decibels[9, 9] = -10  # which is stored as 0
    packed, items = np.rint(100 * (decibels + 10)), {"scale_factor": 0.01, "add_offset": -10, "units": "dB"}
    unsigned = {"scale_factor": 0.001, "add_offset": -45, "_Unsigned": "true", "_FillValue": -1}
    for stored in (
        image(np.nan_to_num(packed, nan=-30000).astype("i2"), _FillValue=-30000, **items),
        image(np.nan_to_num(packed, nan=-30000).astype("i2"), missing_value=-30000, **items),
        image(np.nan_to_num(1000 * (decibels + 45), nan=65535).astype("u2").view("i2"), **unsigned),
        image(np.nan_to_num(decibels, nan=-1234.5), _FillValue=-1234.5),
    ):
        np.testing.assert_allclose(values_of(write(stored))["vv"], decibels, atol=0.006)


def test_groups_inherit_coordinates_and_may_hold_polarisations_but_not_other_scenes(write):
    def groups(*names):
        return UTM | {f"{name}/sigma0": ("yx", values, MAPPED) for name, values in zip(names, (VH[0], VV[0]))}

    path = write(groups("VH", "VV"))
    assert read(path).channels == ("sigma0 VH", "sigma0 VV")
    assert_placed(path, TRANSFORM, 32631)
    with pytest.raises(InputError, match=r"2 rasters.*/ascending/sigma0.*/descending/sigma0"):
        read(write(groups("ascending", "descending")))
    product = read(write(image() | UTM | {"overview/vv": ("ab", VV[0, ::2, ::2], {})}))
    assert (product.shape, "/overview/vv" in " ".join(product.notes)) == ((ROWS, COLUMNS), True)


def test_variables_with_no_radar_names_on_one_map_are_told_apart_by_their_values(write):
    slope = np.tile(np.linspace(30, 31, COLUMNS), (ROWS, 1))
    product = read(write(UTM | {"first": ("yx", VV[0], MAPPED), "second": ("yx", slope, MAPPED)}))
    assert (product.channels, [band.name for band in product.pass_through.values()]) == (("first",), ["second"])


def test_a_subdataset_is_placed_like_its_file(tmp_path):
    arrays = image(VV[:, ::-1], ["time", "y", "x"], **MAPPED) | UTM | axis("y", Y[::-1]) | {"time": TIME}
    file, store = (write_cube(tmp_path, form, arrays) for form in ("netCDF", "Zarr 2"))
    for name in (f'NETCDF:"{file}":vv', f'HDF5:"{file}"://vv', f'ZARR:"{store}":/vv:1', store / "vv"):
        assert_placed(name, TRANSFORM, 32631)
        np.testing.assert_array_equal(values_of(name)["vv 2023-01-13"], VV[1])
    with pytest.raises(InputError, match=r"no image that GDAL can read at /vh\. Give one of: .*/vv"):
        read(f'NETCDF:"{file}":vh')


@pytest.mark.parametrize("transform", [None, TRANSFORM, (500000, 8, 6, 4800000, 6, -8)])
def test_what_gdal_wrote_from_the_bottom_up_is_upright(transform, tmp_path):
    gdal.Translate(str(tmp_path / "a.nc"), str(write_raster(tmp_path / "a.tif", VV[0], transform=transform)))
    np.testing.assert_array_equal(values_of(tmp_path / "a.nc")["Band1"], VV[0])
    assert read(tmp_path / "a.nc").georeferencing.transform == transform


def test_complex_samples_in_netcdf(tmp_path):
    samples = single_look(0, 40)
    part = gdal.ExtendedDataType.Create(gdal.GDT_Float32)
    fields = [gdal.EDTComponent.Create(name, offset, part) for name, offset in (("r", 0), ("i", 4))]
    root = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(tmp_path / "a.nc")).GetRootGroup()
    axes = [root.CreateDimension(name, None, None, 40) for name in ("azimuth_time", "slant_range_time")]
    root.CreateMDArray("slc", axes, gdal.ExtendedDataType.CreateCompound("pair", 8, fields)).Write(samples.tobytes())
    del root, axes
    np.testing.assert_allclose(read(tmp_path / "a.nc").array(), abs(samples) ** 2, rtol=1e-5)


def test_a_zarr_store_that_this_gdal_cannot_read_says_why(tmp_path):
    store = write_cube(tmp_path, "Zarr 3", image())
    header = store / "vv/zarr.json"
    header.write_text(header.read_text().replace("gzip", "future"))
    with pytest.raises(InputError, match=r"future.*newer QGIS" if HAS_ZARR_3 else r"version 3 of Zarr.*GDAL 3\.8"):
        read(store)
