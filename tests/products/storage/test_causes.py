"""A folder or an archive opens by any of its names, and an error gives the remedy for its true cause."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import mission_files as missions
from mulog_core.errors import InputError, OutputError
from mulog_core.products import read
from mulog_core.products.storage.gdal_access import gdal_calls
from product_files import TRANSFORM, write_raster
from remote_files import speckle
from scenes_on_disk import single_look


def test_a_zip_opens_by_gdals_name_for_it(tmp_path, monkeypatch):
    images = {name: np.rint(300 * speckle(seed) ** 0.5).astype("u2") for seed, name in enumerate(("VV", "VH"))}
    missions.write_safe(tmp_path / "files", images)
    path = shutil.make_archive(tmp_path / "S1", "zip", tmp_path / "files")
    monkeypatch.chdir(tmp_path)
    for name in (f"/vsizip/{path}", f"/vsizip/{path}/", f"/vsizip/{{{path}}}", "/vsizip/S1.zip"):
        product = read(name)
        assert (product.channels, product.files) == (("VV", "VH"), (path,))
        np.testing.assert_array_equal(product.array(), read(path).array())


@pytest.mark.parametrize("name", ["a_SICD.nitf", "a.NTF"])
def test_a_folder_with_one_sicd_is_that_product(name, tmp_path):
    samples = single_look(0)
    write_raster(tmp_path / "scene" / name, samples, driver="NITF")
    (tmp_path / "scene/a_METADATA.json").write_text("{}")
    np.testing.assert_allclose(read(tmp_path / "scene").array(), np.abs(samples) ** 2, rtol=1e-5)


@pytest.mark.parametrize(
    ("cause", "remedy"),
    [
        ("PROJ: proj_create_from_name: Cannot find proj.db", "Set PROJ_DATA"),
        ("PROJ: proj_as_wkt: Unsupported conversion method", "Assign the input one that it knows"),
        ("a.tif: Too many open files", "ulimit -n"),
        ("Cannot open TIFF file due to missing codec LERC.", "built without"),
        ("No space left on device", "Free some space"),
    ],
)
def test_the_remedy_follows_from_the_cause(cause, remedy):
    with (
        pytest.raises(OutputError, match=remedy) as raised,
        gdal_calls("Failed", OutputError, "Free some space.") as gdal,
    ):
        gdal.Error(gdal.CE_Failure, 1, cause)
    assert ("Free some" in str(raised.value)) == ("space" in cause)


def test_gdal_running_out_of_memory_is_no_damaged_file():
    with pytest.raises(MemoryError), gdal_calls("Cannot read", InputError, "Download it again.") as gdal:
        gdal.Error(gdal.CE_Failure, gdal.CPLE_OutOfMemory, "gdalrasterblock.cpp, 1100: cannot allocate 4096 bytes")


def test_the_command_blames_proj_and_not_the_disk(tmp_path):
    path = write_raster(tmp_path / "a.tif", speckle(), ["Sigma0_VV"], transform=TRANSFORM)
    (tmp_path / "proj.db").write_text("This is no database.")
    broken = {**os.environ, "PROJ_DATA": str(tmp_path), "PROJ_LIB": str(tmp_path)}
    words = [sys.executable, "-m", "mulog_core", "pauli", path, "-o", tmp_path / "out.tif"]
    said = subprocess.run(words, capture_output=True, text=True, env=broken, check=False).stderr.splitlines()[-1]
    assert "Set PROJ_DATA" in said
    assert "disk" not in said
