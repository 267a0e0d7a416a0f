"""The plugin in QGIS's command-line program."""

import json

import numpy as np
import pytest
from mulog_sar.mulog_core import read
from osgeo import gdal
from qgis.PyQt.QtGui import QImage

from in_qgis import band_names, complex_speckle, pixels, write_tiff
from scripts.automation.models import add_step, new_model
from scripts.demo import demo

# The algorithm, what the user picks, and the file that says where the product lies.
SAMPLES = [
    ("polarimetric", "rs2_t3", "rs2_t3/T11.bin"),
    ("polarimetric", "rs2_quadpol_slc/*.tif", None),
    ("polarimetric", "polsartools/full_pol/C3/config.txt", "polsartools/full_pol/C3/C11.bin"),
    ("polarimetric", "polsartools/full_pol/T3/T22.bin", "polsartools/full_pol/T3/T11.bin"),
    ("polarimetric", "polsartools/dual_pol/C2_VVVH", "polsartools/dual_pol/C2_VVVH/C11.bin"),
    ("polarimetric", "polsartools/compact_pol/C2_RHV", "polsartools/compact_pol/C2_RHV/C11.bin"),
    ("polarimetric", "s1_c2_snap/slc.dim", "s1_c2_snap/slc.tif"),  # the .hdr files have another pixel height
    ("polarimetric", "s1_c2_snap/slc.tif", None),
    ("polarimetric", "nisar/calib*.h5", ""),
    ("interferometric", "insar_pair/*.tif", None),
    ("intensity", "nisar/winnipeg.h5", ""),
    ("intensity", "nisar/*.vrt", ""),
    ("intensity", "s1_slc/*.tiff", None),
    ("intensity", "s1_grd_amplitude/*.tiff", None),
    ("intensity", "tsx_slc/*.tif", None),
    ("intensity", "s1_1look/lely*.tif", None),
    ("intensity", "s1_grd_db/*20150309*.tif", None),
    ("intensity", "s1_grd_gcps/*.tif", None),
]


def test_the_demo_draws_a_smoother_after(tmp_path):
    assert QImage(str(demo(tmp_path, side=64))).width() > 2 * 64
    before, after = (np.abs(np.diff(pixels(tmp_path / f"{name}.tif")[:3].astype(int))) for name in ("before", "after"))
    assert after.mean() < before.mean() / 2


def test_help_describes_an_algorithm(profile):
    printed = profile.qgis_process("--json", "help", "mulog:interferometric").stdout
    described = json.loads(printed[printed.index("{") :])
    assert {"INPUTS", "PAIRS", "PHASE", "COHERENCE"} <= set(described["parameters"])
    assert "coherence" in described["algorithm_details"]["short_description"]
    plain = profile.qgis_process("help", "mulog:despeckle").stdout
    assert ("Example: choose a VV image" in plain, "<p>" in plain) == (True, False)


def test_a_repeated_parameter_gives_several_files_in_a_folder_with_accents(profile, tmp_path):
    folder = tmp_path / "données 雷达"
    folder.mkdir()
    files = [write_tiff(folder / f"{name}.tif", complex_speckle(seed)) for seed, name in enumerate(("VV", "VH"))]
    results = profile.run("mulog:polarimetric", INPUT=files, OUTPUT=folder / "out.tif", DENOISER="tv")
    assert band_names(results["OUTPUT"]) == ["C11", "C12_real", "C12_imag", "C22"]
    assert sorted(path.name for path in folder.iterdir()) == ["VH.tif", "VV.tif", "out.qml", "out.tif"]


def test_bad_input_fails_with_its_cause_and_leaves_nothing(profile, scenes, tmp_path):
    done = profile.qgis_process(
        "run", "mulog:polarimetric", f"--INPUT={scenes['intensity']}", f"--OUTPUT={tmp_path}/a.tif"
    )
    assert done.returncode
    assert "despeckle it as intensity" in done.stderr
    assert "Traceback" not in done.stderr + done.stdout
    assert list(tmp_path.iterdir()) == []


@pytest.fixture(scope="module")
def sample_results(samples, profile, tmp_path_factory):
    """One model despeckles them all, since qgis_process is slow to start."""
    folder, model = tmp_path_factory.mktemp("samples"), new_model("Samples")
    for number, (name, pattern, _) in enumerate(SAMPLES):
        files = sorted(map(str, samples.glob(pattern)))
        given = {"INPUTS": files} if name == "interferometric" else {"INPUT": files[0], "CHANNELS": files[1:]}
        add_step(model, name, {"OUTPUT": f"result{number}"}, PRESET=1, **given)
    model.toFile(str(folder / "samples.model3"))
    names = [definition.name() for definition in model.destinationParameterDefinitions()]
    profile.run(str(folder / "samples.model3"), **{name: folder / f"{name.split(':')[-1]}.tif" for name in names})
    return folder


@pytest.mark.parametrize("number", range(len(SAMPLES)), ids=[pattern for _, pattern, _ in SAMPLES])
def test_a_real_product_is_despeckled_and_lies_where_its_input_lies(samples, sample_results, number):
    name, pattern, placed = SAMPLES[number]
    files, path = sorted(samples.glob(pattern)), sample_results / f"result{number}.tif"
    before, after = read(files, kind=name), read(path)
    np.testing.assert_array_equal(np.isnan(after.array()), np.isnan(before.array()))
    assert after.georeferencing.gcps == before.georeferencing.gcps
    powers = [np.abs(product.array()).reshape(*product.shape, -1)[..., 0] for product in (before, after)]
    roughness = [np.nanmedian(np.abs(np.diff(np.sqrt(power)))) for power in powers]
    assert roughness[1] <= 1.01 * roughness[0]
    if placed != "":  # GDAL alone cannot place these
        source, result = gdal.Open(str(samples / placed if placed else files[0])), gdal.Open(str(path))
        assert (result.RasterXSize, result.RasterYSize) == (source.RasterXSize, source.RasterYSize)
        np.testing.assert_allclose(result.GetGeoTransform(), source.GetGeoTransform(), rtol=1e-9)
        assert [(p.GCPPixel, p.GCPX) for p in result.GetGCPs()] == [(p.GCPPixel, p.GCPX) for p in source.GetGCPs()]
