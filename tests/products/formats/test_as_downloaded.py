"""Products open as their providers deliver them, and keep what places and dates them."""

import gzip
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from osgeo import gdal

import mission_files as missions
from job_files import info_of, names_in
from mulog_core.errors import InputError
from mulog_core.pipeline import jobs
from mulog_core.products import read
from mulog_core.source import Window
from product_files import (
    GCPS,
    SHAPE,
    TRANSFORM,
    assert_same_matrices,
    cross_products,
    elements,
    matrix_of,
    outer,
    scattering,
    wkt,
    write_polsarpro,
    write_raster,
)
from scenes_on_disk import assert_filtered, band_items, despeckled, power

S2 = scattering()
VV, VH = power(0, side=64), power(1, -18, side=64)
CUBE = np.array([power(day, side=64) for day in range(3)])


def terms(*pairs):
    return " ".join(str(dict(pairs).get(n, 0)) for n in range(20))


RPC = {"LINE_OFF": "24", "SAMP_OFF": "28", "LINE_SCALE": "24", "SAMP_SCALE": "28", "LAT_OFF": "44", "LONG_OFF": "3"}
RPC |= {"LAT_SCALE": "0.01", "LONG_SCALE": "0.01", "HEIGHT_OFF": "0", "HEIGHT_SCALE": "500"}
RPC |= {"LINE_NUM_COEFF": terms((1, 0.1), (2, -1)), "SAMP_NUM_COEFF": terms((1, 1), (4, 0.05))}
RPC |= {"LINE_DEN_COEFF": terms((0, 1)), "SAMP_DEN_COEFF": terms((0, 1), (2, 0.01))}


def pixel_by_rpc(path):
    """Where GDAL finds one point of the ground."""
    return np.array(
        gdal.Transformer(gdal.Open(str(path)), None, ["METHOD=RPC"]).TransformPoint(1, 3.002, 44.003)[1][:2]
    )


@pytest.mark.parametrize("form", ["zip", "gztar", "tar"])
def test_an_archive_of_polarisations_gives_them_all_and_is_left_alone(form, tmp_path):
    for name, values in (("VH", VH), ("VV", VV), ("dem", VV), ("mask", VV)):
        write_raster(tmp_path / f"files/scene/site_{name}.tif", values, transform=TRANSFORM)
    (tmp_path / "files/README.txt").write_text("About")
    archive = shutil.make_archive(tmp_path / "download/scene", form, tmp_path / "files")
    result = despeckled(archive, tmp_path / "out.tif", kind="intensity")
    assert (result.names, result.product.files) == (["VV", "VH"], (archive,))
    assert_filtered(result.bands[1], VH)
    assert "site_dem.tif, site_mask.tif" in result.feedback.log
    assert len(names_in(tmp_path / "download")) == 1


@pytest.mark.parametrize(("template", "driver"), [("N00E100_20_{}_F02DAR.tif", "GTiff"), ("N00E100_10_{}", "ENVI")])
def test_a_palsar_mosaic_gives_its_two_amplitudes(template, driver, tmp_path):
    for name in ("sl_HH", "sl_HV", "date", "linci", "mask"):
        write_raster(tmp_path / "files" / template.format(name), (9000 * VV**0.5).astype("u2"), driver=driver)
    result = despeckled(shutil.make_archive(tmp_path / "tile", "gztar", tmp_path / "files"), tmp_path / "out.tif")
    assert (result.names, result.product.scale, result.warned) == (["HH", "HV"], "amplitude", "")


def archive_of(folder, files, form="zip"):
    for name, values in files.items():
        write_raster(folder / "files" / name, values)
    return Path(shutil.make_archive(folder / "a", form, folder / "files"))


@pytest.mark.parametrize(
    "names",
    [
        ("VV/image.tif", "VH/image.tif"),
        ("site/measurement/a_VV.tif", "site/measurement/a_VH.tif", "site/preview/a.tif"),
        ("IMG-01-VV.tif", "IMG-02-VH.tif", "IMG-01-VV.QLK.tif"),
        ("imageVV.tif", "imageVH.tif"),
    ],
)
def test_an_archives_polarisations_may_differ_in_more_than_that_word(names, tmp_path):
    result = despeckled(archive_of(tmp_path, dict(zip(names, (VV, VH, VV)))), tmp_path / "out.tif")
    assert result.names == ["VV", "VH"]
    assert_filtered(result.bands[1], VH)


def test_polarisations_of_different_days_are_not_one_image(tmp_path):
    with pytest.raises(InputError, match="not one product"):
        read(archive_of(tmp_path, {"20210301_VV.tif": VV, "20210313_VH.tif": VH}))


@pytest.mark.parametrize("form", ["zip", "gztar"])
def test_the_only_file_of_an_archive_is_known_by_its_name(form, tmp_path):
    (tmp_path / "files").mkdir()
    missions.write_cosmo(tmp_path / "files/a.h5", {"HH": S2[0]})
    assert despeckled(archive_of(tmp_path, {}, form), tmp_path / "out.tif").names == ["HH"]


@pytest.mark.parametrize("name", ["b.tar (1).gz", "b.tar"])
def test_a_gzipped_tar_opens_whatever_a_browser_called_it(name, tmp_path):
    path = archive_of(tmp_path, {"VV.tif": VV, "VH.tif": VH}, "gztar").rename(tmp_path / name)
    result = despeckled(path, tmp_path / "out.tif")
    assert (result.names, result.product.files) == (["VV", "VH"], (str(path),))


def test_an_archive_that_cannot_be_read_in_place_says_what_to_do(tmp_path):
    with pytest.raises(InputError, match=r"a\.tar\.xz.*Unpack it"):
        read(archive_of(tmp_path, {"VV.tif": VV}, "xztar"))
    with pytest.raises(InputError, match=r"Rename it to end in \.tar"):
        read(archive_of(tmp_path, {}, "tar").rename(tmp_path / "b.tar.gz"))
    shutil.make_archive(tmp_path / "outer/inner", "zip", tmp_path / "files")
    with pytest.raises(InputError, match=r"inner\.zip is an archive inside another"):
        read(shutil.make_archive(tmp_path / "outer", "zip", tmp_path / "outer"))


@pytest.mark.parametrize(("name", "driver"), [("a.zarr", "Zarr"), ("a.nc", "netCDF")])
def test_the_bands_that_gdal_stored_as_variables_are_read_in_order(name, driver, tmp_path):
    bands = np.array([power(seed, side=64) for seed in range(11)])
    gdal.Translate(
        str(tmp_path / name), str(write_raster(tmp_path / "a.tif", bands, transform=TRANSFORM)), format=driver
    )
    for result, given in zip(despeckled(tmp_path / name, tmp_path / "out.tif").bands[::-1], bands[::-1]):
        assert_filtered(result, given)


def test_an_archive_of_several_images_names_them(tmp_path):
    for name in ("0301_VV", "0301_VH", "0313_VV", "0313_VH"):
        write_raster(tmp_path / f"files/{name}.tif", VV)
    with pytest.raises(InputError, match=r"not one product.*0301_VH.*0313_VH.*such as /vsizip/"):
        read(shutil.make_archive(tmp_path / "a", "zip", tmp_path / "files"))


def test_a_gzipped_image_and_a_tar_of_a_matrix_open(tmp_path):
    (tmp_path / "a.tif.gz").write_bytes(gzip.compress(write_raster(tmp_path / "b.tif", VV).read_bytes()))
    assert_filtered(despeckled(tmp_path / "a.tif.gz", tmp_path / "out.tif").bands[0], VV)
    write_polsarpro(tmp_path / "files/C3", elements(matrix_of("C3")))
    assert_same_matrices(
        read(shutil.make_archive(tmp_path / "c", "gztar", tmp_path / "files")).array(), matrix_of("C3")
    )


def zarr_cube(folder, **arrays):
    axes = {"x": (["x"], 500005.0 + 10 * np.arange(64), {}), "y": (["y"], 4799995.0 - 10 * np.arange(64), {})}
    axes["time"] = ["time"], np.array([0, 12, 24]), {"units": "days since 2021-03-01 00:00:00"}
    axes["spatial_ref"] = [], np.array(0), {"crs_wkt": wkt(32631)}
    return missions.write_zarr(folder, {**axes, **arrays})


def test_a_zarr_cube_keeps_its_place_its_dates_and_its_other_variables(tmp_path):
    angle = np.tile(np.linspace(30, 31, 64, dtype="f4"), (64, 1))
    store = zarr_cube(tmp_path / "a.zarr", vv=(["time", "y", "x"], CUBE, {}), angle=(["y", "x"], angle, {}))
    for path in (store, store / ".zgroup", shutil.make_archive(tmp_path / "a", "zip", store)):
        result = despeckled(path, tmp_path / "out.tif")
        assert result.names == ["vv 2021-03-01", "vv 2021-03-13", "vv 2021-03-25", "angle"]
        assert_filtered(result.bands[2], CUBE[2])
        np.testing.assert_array_equal(result.bands[3], angle)
        place = read(result.path).georeferencing
        assert (place.transform, "31N" in str(place)) == (TRANSFORM, True)
    assert despeckled(store / "vv", tmp_path / "out.tif").names[-1] == "vv 2021-03-25"


def test_a_zarr_array_may_have_its_axes_in_any_order_and_its_channels_by_name(tmp_path):
    arrays = {"data": (["y", "x", "band"], np.dstack([VV, VH]), {}), "band": (["band"], np.array([b"VV", b"VH"]), {})}
    result = despeckled(zarr_cube(tmp_path / "a.zarr", **arrays), tmp_path / "out.tif")
    assert result.names == ["data VV", "data VH"]
    assert_filtered(result.bands[1], VH)


@pytest.mark.parametrize(
    ("units", "times", "second"),
    [
        ("days since 2021-03-01", [0, 12, 24], "2021-03-13"),
        ("seconds since 1970-1-1 00:00:00 UTC", [0, 1615630210, 2e9], "2021-03-13T10:10:10"),
        ("hours since 2021-03-13T12:00:00+02:00", [0, 1.5, 3], "2021-03-13T11:30:00"),
        ("months since 2021-03-01", [0, 1, 2], "time 1"),
    ],
)
def test_the_bands_of_a_netcdf_cube_are_named_after_their_times(units, times, second, tmp_path):
    path = missions.write_netcdf(tmp_path / "a.nc", {"vv": CUBE, "vh": CUBE[::-1] / 5}, times, units)
    result = despeckled(path, tmp_path / "out.tif")
    assert sorted(result.names[1::3]) == [f"vh {second}", f"vv {second}"]
    assert band_items(result.path)[1].get("TIME", "time 1").startswith(second)
    assert despeckled(result.path, tmp_path / "again.tif").names == result.names


@pytest.mark.parametrize("order", [("y", "x", "time"), ("time", "x", "y"), ("y", "time", "x")])
def test_a_netcdf_cube_may_have_its_axes_in_any_order(order, tmp_path):
    path = missions.write_netcdf(tmp_path / "a.nc", {"vv": CUBE, "vh": CUBE / 5}, [0, 12, 24], order=order)
    for name, count in ((path, 6), (f'NETCDF:"{path}":vv', 3)):
        result = despeckled(name, tmp_path / "out.tif")
        assert (len(result.names), result.product.georeferencing.transform) == (count, TRANSFORM)
        assert_filtered(result.bands[result.names.index("vv 2021-03-13")], CUBE[1])


def test_metadata_that_still_holds_is_kept_and_statistics_are_not(tmp_path):
    def tagged(day):
        def edit(dataset):
            dataset.SetMetadata({"ACQUISITION_DATE": day, "PLATFORM": "S1A", "PROCESSOR": "other"})
            dataset.GetRasterBand(1).SetMetadata({"orbit": "44", "STATISTICS_MEAN": "1", "POLARISATION": "VV"})
            dataset.GetRasterBand(1).SetDescription(f"VV {day}")

        return write_raster(tmp_path / f"{day}.tif", VV, edit=edit)

    result = despeckled([tagged("2021-03-01"), tagged("2021-03-13")], tmp_path / "out.tif")
    assert result.names == ["VV 2021-03-01", "VV 2021-03-13"]
    assert band_items(result.path)[1] == {"orbit": "44", "POLARISATION": "VV", "ACQUISITION_DATE": "2021-03-13"}
    shared = info_of(result.path)["metadata"][""]
    assert (shared["PLATFORM"], {"ACQUISITION_DATE", "PROCESSOR"} & shared.keys()) == ("S1A", set())


@pytest.mark.parametrize("folder", [False, True])
@pytest.mark.parametrize("place", [{}, {"transform": TRANSFORM}, {"gcps": GCPS}], ids=["alone", "transform", "GCPs"])
def test_rpcs_follow_a_window_and_a_multilook(place, folder, tmp_path):
    path = write_raster(tmp_path / "a.tif", S2[2:], ["VH", "VV"], edit=lambda d: d.SetMetadata(RPC, "RPC"), **place)
    output = tmp_path / ("C2" if folder else "out.tif")
    jobs.Covariance(read(path), output, multilook=(2, 3), window=Window(5, 8, 30, 30), folder=folder).run()
    written = output / "C11.bin" if folder else output
    if folder and "transform" in place:  # beside a map grid, GDAL leaves an ENVI header's RPCs unread
        jobs.Covariance(read(output), written := tmp_path / "copy.tif").run()
    np.testing.assert_allclose(pixel_by_rpc(written), (pixel_by_rpc(path) - (8, 5)) / (3, 2), atol=1e-6)
    again = read(output).georeferencing
    assert (bool(again), again.rpc is not None) == (bool(place), True)


def test_an_iceye_slc_keeps_its_corners_its_rpcs_and_its_time(tmp_path):
    result = despeckled(missions.write_iceye(tmp_path / "ICEYE_SLC.h5", S2[0], RPC), tmp_path / "out.tif")
    assert_filtered(result.bands[0], abs(S2[0]) ** 2)
    again = read(result.path)
    assert (result.names, again.acquisition["ACQUISITION_START_UTC"]) == (["VV"], "2021-03-01T10:10:10")
    assert again.georeferencing.gcps[-1][:4] == pytest.approx((55.5, 47.5, 3.056, 44.952))
    assert again.georeferencing.rpc.numbers[:2] == (24, 28)


@pytest.mark.parametrize("array", ["SBI", "IMG"])
def test_a_cosmo_skymed_scs_gives_the_matrix_of_its_polarisations(array, tmp_path):
    product = read(missions.write_cosmo(tmp_path / "CSK.h5", {"VH": S2[2], "VV": S2[3]}, array))
    assert (product.channels, product.georeferencing.gcps[-1][:4]) == (("VV", "VH"), (55.5, 47.5, 3.1, 44.9))
    assert_same_matrices(product.array(), outer(S2[[3, 2]]))


def test_a_detected_cosmo_skymed_product_is_an_amplitude(tmp_path):
    stored = abs(S2[0]).astype("u2") + 1
    result = despeckled(missions.write_cosmo(tmp_path / "CSK.h5", {"HH": stored}), tmp_path / "out.tif")
    assert_filtered(result.bands[0] ** 2, stored.astype(float) ** 2)
    assert (result.names, result.warned) == (["HH"], "")


@pytest.mark.parametrize(
    ("name", "stored", "linear"),
    [
        ("a.mli", VV, VV),
        ("a.rslc", S2[0], abs(S2[0]) ** 2),
        ("a.slc", np.dstack([S2[0].real, S2[0].imag]).astype("i2"), abs(S2[0]) ** 2),
    ],
)
def test_a_gamma_image_opens_by_itself_or_by_its_parameter_file(name, stored, linear, tmp_path):
    path = missions.write_gamma(tmp_path / "in" / name, stored)
    for picked in (path, f"{path}.par", path.parent):
        result = despeckled(picked, tmp_path / "out.tif")
        assert_filtered(result.bands[0], linear)
        assert (result.warned, result.product.looks) == ("", 5)
        assert info_of(result.path)["metadata"][""]["ACQUISITION_DATE"] == "2021-03-01"


def test_gamma_polarisations_make_a_matrix_and_a_map_is_placed(tmp_path):
    paths = [missions.write_gamma(tmp_path / f"20210301.{name}.slc", z) for name, z in (("vv", S2[3]), ("vh", S2[2]))]
    assert_same_matrices(read(paths[1]).array(), outer(S2[[3, 2]]))
    place = read(missions.write_gamma_map(tmp_path / "geo.mli", VV)).georeferencing
    assert (place.transform, "31N" in str(place)) == (TRANSFORM, True)


@pytest.mark.parametrize("start", [b"\xff\xd8\xff", b"II*\0", b"GIF89a"])
def test_a_raw_file_that_starts_like_another_format_is_read_by_its_header(start, tmp_path):
    path = write_raster(tmp_path / "a.img", VV, driver="ENVI")
    path.write_bytes(start + path.read_bytes()[len(start) :])
    np.testing.assert_array_equal(read(path, scale="intensity").array()[1:], VV[1:])


def test_a_nisar_file_may_be_called_nc(tmp_path):
    path = missions.write_nisar(tmp_path / "a.nc", "GCOV", cross_products())
    assert_same_matrices(read(path).array(), matrix_of("C3"))


def test_an_opera_cslc_with_its_attributes_and_dimension_scales_opens(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update({"Conventions": "CF-1.8", "empty": "", "flag": True, "none": h5py.Empty("f4")})
        image = file.create_dataset("data/VV", data=S2[3], chunks=(16, 16), compression="gzip", fillvalue=np.nan + 0j)
        image.attrs.update({"_FillValue": np.complex64(np.nan + 1j * np.nan), "grid_mapping": np.bytes_("projection")})
        for axis, (name, start, step) in enumerate((("y", 4799995.0, -10), ("x", 500005.0, 10))):
            file[f"data/{name}_coordinates"] = start + step * np.arange(SHAPE[axis])
            file[f"data/{name}_coordinates"].make_scale()
            image.dims[axis].attach_scale(file[f"data/{name}_coordinates"])
        file["data/projection"], file["data/flattening_phase"] = np.int32(32631), np.zeros(SHAPE)
        file["data/projection"].attrs.update({"epsg_code": 32631, "spatial_ref": np.bytes_(wkt(32631))})
        file["identification/zero_doppler_start_time"] = np.bytes_("2021-03-01 10:10:10")
        file["identification/is_geocoded"], file["metadata/bytes"] = True, np.bytes_(b"\xff\xfe")
    result = despeckled(tmp_path / "a.h5", tmp_path / "out.tif")
    assert_filtered(result.bands[0], abs(S2[3]) ** 2)
    again = read(result.path)
    assert (again.georeferencing.transform, len(again.acquisition)) == (TRANSFORM, 1)


@pytest.mark.parametrize("lost", ["*/*/calibration-*", "*/*/calibration-*-vv-*"])
def test_a_safe_without_its_calibration_is_still_whole(lost, tmp_path):
    folder = missions.write_safe(tmp_path, {"VH": abs(S2[1]).astype("u2") + 1, "VV": abs(S2[3]).astype("u2") + 1})
    for path in list(folder.glob(lost)):
        path.unlink()
    result = despeckled(folder, tmp_path / "out.tif")
    assert (result.names, result.warned, len(result.product.georeferencing.gcps)) == (["VV", "VH"], "", 4)
    next(folder.glob("measurement/*-vh-*")).unlink()
    assert "-vh-" in read(folder).warnings[0]


@pytest.mark.parametrize("labels", [("HH", "HV", "VV"), ("HH", "VH", "VV"), ("HH", "XX", "VV")])
def test_a_biomass_stack_of_three_bands_is_a_c3(labels, tmp_path):
    def edit(dataset):
        for number, label in enumerate(labels, 1):
            dataset.GetRasterBand(number).SetMetadataItem("POLARIMETRIC_INTERP", label)

    channels = np.array([S2[0], (S2[1] + S2[2]) / 2, S2[3]])
    for part, values in (("abs", np.abs(channels)), ("phase", np.angle(channels))):
        write_raster(tmp_path / f"measurement/bio_s1_sta__1s_i_{part}.tiff", values, edit=edit)
    assert_same_matrices(read(tmp_path).array(), matrix_of("C3"))


LATIN_1 = {
    "GeoTIFF": lambda d, name: write_raster(d / "a_VV.tif", VV).rename(d / f"{name}_VV.tif"),
    "two files": lambda d, name: [write_raster(d / "a.tif", VV).rename(d / f"{name}{n}.tif") for n in (1, 2)],
    "GAMMA": lambda d, name: missions.write_gamma(d / f"{name}.mli", VV),
    "PolSARpro": lambda d, name: write_polsarpro(d / name, elements(matrix_of("C2"))),
    "HDF5": lambda d, name: missions.write_nisar(d / "a.h5", "GCOV", cross_products()).rename(d / f"{name}.h5"),
    "netCDF": lambda d, name: missions.write_netcdf(d / f"{name}.nc", {"vv": CUBE, "vh": CUBE}, [0, 1, 2]),
    "zip": lambda d, name: shutil.make_archive(d / name, "zip", write_raster(d / "in/a.tif", VV).parent),
}


@pytest.mark.parametrize("form", LATIN_1)
def test_names_in_latin_1_work_for_inputs_and_outputs(form, tmp_path):
    name = os.fsdecode("forêt".encode("latin-1"))
    result = despeckled(LATIN_1[form](tmp_path, name), tmp_path / f"{name}_out.tif")
    assert read(result.path).metadata["MULOG_INPUT"].startswith("forêt")
    assert np.isfinite(result.bands).all()


def test_a_bad_file_with_a_name_in_latin_1_is_refused_like_any_other(tmp_path):
    path = tmp_path / os.fsdecode("forêt.tif".encode("latin-1"))
    path.write_bytes(b"II*\0" + bytes(40))
    with pytest.raises(InputError, match="Cannot open"):
        read(path)
