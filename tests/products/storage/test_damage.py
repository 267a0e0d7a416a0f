"""A file that is cut short, byte-swapped or larger than its header says is named, and never read as an image."""

import os
import shutil
import tarfile

import numpy as np
import pytest
from osgeo import gdal

import mission_files as missions
from mulog_core.errors import InputError
from mulog_core.products import read
from product_files import write_envi, write_raster
from quadpol import cross_products, scattering
from scenes_on_disk import assert_filtered, despeckled, power

VV = power(0, side=64)
CUBE = np.array([VV, VV.T])


def behind_vrt(source):
    gdal.Translate(f"{source}.outer.vrt", str(source), format="VRT")
    return f"{source}.outer.vrt"


def archive(folder, form):
    for name in ("VV", "VH"):
        write_raster(folder / f"files/site_{name}.tif", VV)
    return shutil.make_archive(folder / "a", form, folder / "files")


def netcdf4(folder):
    gdal.Translate(str(folder / "a.nc"), str(write_raster(folder / "b.tif", VV)), creationOptions=["FORMAT=NC4"])
    return folder / "a.nc"


def variable(folder):
    return 'NETCDF:"{}":vv'.format(missions.write_netcdf(folder / "a.nc", {"vv": CUBE, "vh": CUBE}, [0, 1]))


def variable_behind_vrt(folder):
    gdal.Translate(str(folder / "a.vrt"), variable(folder))
    return folder / "a.vrt"


WHOLE = {
    "raw behind a VRT": (lambda d: missions.write_raw_vrt(d, VV, offset=100), "a.raw"),
    "raw behind two VRTs": (lambda d: behind_vrt(missions.write_raw_vrt(d, VV)), "a.raw"),
    "ENVI behind a VRT": (lambda d: behind_vrt(write_raster(d / "a.img", VV, driver="ENVI")), "a.img"),
    "netCDF": (lambda d: missions.write_netcdf(d / "a.nc", {"vv": CUBE}, [0, 1]), "a.nc"),
    "netCDF of records": (lambda d: missions.write_netcdf(d / "a.nc", {"vv": CUBE}, [0, 1], unlimited=True), "a.nc"),
    "64-bit netCDF": (lambda d: missions.write_netcdf(d / "a.nc", {"vv": CUBE, "vh": CUBE}, [0, 1], version=2), "a.nc"),
    "netCDF behind a VRT": (lambda d: behind_vrt(missions.write_netcdf(d / "a.nc", {"vv": CUBE}, [0, 1])), "a.nc"),
    "netCDF variable": (variable, "a.nc"),
    "netCDF variable behind a VRT": (variable_behind_vrt, "a.nc"),
    "PCIDSK": (lambda d: write_raster(d / "a.pix", VV, driver="PCIDSK"), "a.pix"),
    "netCDF-4": (netcdf4, "a.nc"),
    "NISAR": (lambda d: missions.write_nisar(d / "a.h5", "GCOV", cross_products()), "a.h5"),
    "GAMMA": (lambda d: missions.write_gamma(d / "a.mli", VV), "a.mli"),
    "zip": (lambda d: archive(d, "zip"), "a.zip"),
    "tar.gz": (lambda d: archive(d, "gztar"), "a.tar.gz"),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_truncated_file_is_refused(name, tmp_path):
    write, victim = WHOLE[name]
    path = write(tmp_path)
    assert "bytes" not in despeckled(path, tmp_path / "whole.tif").warned
    size = (tmp_path / victim).stat().st_size
    for kept in (size - 30, size // 2):
        os.truncate(tmp_path / victim, kept)
        with pytest.raises(InputError, match=f"{victim} is .*truncated"):
            despeckled(path, tmp_path / "out.tif")
    assert not (tmp_path / "out.tif").exists()


def test_a_tar_cut_between_two_files_is_refused(tmp_path):
    with tarfile.open(path := archive(tmp_path, "tar")) as file:
        end = file.getmembers()[-1].offset
    os.truncate(path, end)
    with pytest.raises(InputError, match="truncated"):
        read(path)


@pytest.mark.parametrize(
    "values", [VV, VV.astype("f8"), np.rint(900 * VV**0.5), (900 * VV**0.5).astype("u2"), scattering()[0]]
)
def test_an_envi_file_in_the_wrong_byte_order_is_refused(values, tmp_path):
    write_envi(tmp_path / "a.img", values, tmp_path / "a.hdr")
    assert read(tmp_path / "a.img").shape == values.shape
    write_envi(tmp_path / "a.img", values, None, ">")
    with pytest.raises(InputError, match=r"a\.img is not in the byte order.*byte order = 1"):
        despeckled(tmp_path / "a.img", tmp_path / "out.tif")


def test_the_wrong_byte_order_is_refused_in_every_raw_format(tmp_path):
    annotation = missions.write_uavsar(tmp_path / "uavsar", "mlc", ">")
    annotation.write_text(annotation.read_text().replace("BIG", "LITTLE"))
    dim = missions.write_dimap(tmp_path, {"Sigma0_VV": VV})
    VV.tofile(tmp_path / "scene.data/Sigma0_VV.img")
    for path in (annotation, dim, missions.write_raw_vrt(tmp_path, VV, stated="MSB")):
        with pytest.raises(InputError, match="not in the byte order"):
            read(path)


def test_a_little_endian_gamma_image_is_read_as_such_with_a_warning(tmp_path):
    result = despeckled(missions.write_gamma(tmp_path / "a.mli", VV, "<"), tmp_path / "out.tif")
    assert_filtered(result.bands[0], VV)
    assert "byte order" in result.warned


@pytest.mark.parametrize(
    ("write", "victim"),
    [
        (lambda d: write_raster(d / "a.img", VV, driver="ENVI"), "a.img"),
        (lambda d: missions.write_raw_vrt(d, VV), "a.raw"),
        (lambda d: missions.write_gamma(d / "a.mli", VV), "a.mli"),
        (lambda d: missions.write_dimap(d, {"Sigma0_VV": VV}), "scene.data/Sigma0_VV.img"),
    ],
)
def test_a_file_larger_than_its_header_says_gets_a_warning(write, victim, tmp_path):
    path = write(tmp_path)
    os.truncate(tmp_path / victim, VV.nbytes + 40)
    assert f"has {VV.nbytes + 40} bytes" in despeckled(path, tmp_path / "out.tif").warned


def test_swapped_complex_integers_behind_a_vrt_are_refused(tmp_path):
    samples = np.random.default_rng(0).normal(0, 200, (64, 64, 2)).astype(">i2")
    path = missions.write_raw_vrt(tmp_path, VV)
    path.write_text(path.read_text().replace("Float32", "CInt16"))
    samples.tofile(tmp_path / "a.raw")
    with pytest.raises(InputError, match="byte order"):
        read(path)
    samples.astype("<i2").tofile(tmp_path / "a.raw")
    assert_filtered(despeckled(path, tmp_path / "out.tif").bands[0], (samples.astype(float) ** 2).sum(axis=2))


def test_a_refusal_of_the_values_mentions_a_wrong_size(tmp_path):
    path = write_raster(tmp_path / "a.img", 10 * np.log10(CUBE), driver="ENVI")
    header = path.with_suffix(".hdr")
    header.write_text(header.read_text().replace("data type = 4", "data type = 2"))
    with pytest.raises(InputError, match=r"32768 bytes.*data type"):
        read(path, kind="polarimetric")
    assert "32768 bytes" in read(path).warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_envi_header_that_gdal_cannot_decode_is_named(encoding, tmp_path):
    header = write_raster(tmp_path / "a.img", CUBE, driver="ENVI").with_suffix(".hdr")
    header.write_text(header.read_text(), encoding)
    with pytest.raises(InputError, match=r"a\.hdr.*Save it as"):
        read(tmp_path / "a.img")
