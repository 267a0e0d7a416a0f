"""Products open as their providers deliver them, and keep what places and dates them."""

import os
import shutil

import h5py
import numpy as np
import pytest
from osgeo import gdal

import mission_files as missions
from job_files import info_of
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
