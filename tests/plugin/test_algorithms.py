"""Each algorithm passes its settings to the core, and gives back what was written."""

from pathlib import Path

import numpy as np
import pytest
from mulog_sar.mulog_core import Feedback, despeckle, read
from osgeo import gdal

from in_qgis import BOXCAR, SIDE, Log, band_names, complex_speckle, metadata, pixels, refusal, run, speckle, write_tiff

TEMPORARY = "TEMPORARY_OUTPUT"
C3 = ["C11", "C12_real", "C12_imag", "C13_real", "C13_imag", "C22", "C23_real", "C23_imag", "C33"]


def test_intensity_needs_only_its_input_and_removes_speckle(tmp_path):
    noisy, log = speckle(), Log()
    results = run("intensity", log, INPUT=write_tiff(tmp_path / "flat.tif", noisy), OUTPUT=TEMPORARY)
    filtered = pixels(results["OUTPUT"])
    assert filtered.std() < noisy.std() / 4
    assert filtered.mean() == pytest.approx(0.1, rel=0.05)
    assert results["LOOKS"] == pytest.approx(4, rel=0.15)
    assert results["LOG_CHANNELS"] is None
    assert any("flat.tif" in line for line in log.lines)


@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        ({"PRESET": 1, "LOOKS": 2.5}, {"preset": "fast", "looks": 2.5}),
        ({"DENOISER": "tv", "THREADS": 1}, {"denoiser": "tv"}),
        ({"DENOISER": "1", "METHOD": 1}, {"denoiser": "tv", "method": "homomorphic"}),
        ({"METHOD": 2, "BOXCAR_SIZE": 3}, {"method": "boxcar", "boxcar_size": 3}),
        ({"STRENGTH": 0.6, "OUTPUT_SCALE": 2}, {"strength": 0.6, "output_scale": "amplitude"}),
        ({"DENOISER": "tv", "ASSUME_WHITE": True}, {"denoiser": "tv", "assume_white": True}),
    ],
)
def test_settings_give_what_the_python_api_gives(tmp_path, parameters, options):
    noisy = run("simulate", SIZE=SIDE, LOOKS=2, CORRELATION=0.4, OUTPUT=tmp_path / "noisy.tif")["OUTPUT"]
    result = run("intensity", INPUT=noisy, OUTPUT=TEMPORARY, **parameters)["OUTPUT"]
    np.testing.assert_allclose(pixels(result), despeckle(pixels(noisy), feedback=Feedback(), **options), rtol=1e-4)


@pytest.mark.parametrize(
    ("scene", "kind", "views"),
    [
        ("intensity", "intensity", []),
        ("dualpol", "polarimetric", ["PAULI"]),
        ("quadpol", "polarimetric", ["PAULI"]),
        ("insar", "interferometric", ["PHASE", "COHERENCE"]),
        ("polinsar", "interferometric", ["PAULI", "PHASE", "COHERENCE"]),
    ],
)
def test_despeckle_takes_any_product_and_gives_what_the_algorithm_for_its_kind_gives(scenes, scene, kind, views):
    outputs = dict.fromkeys(("OUTPUT", "PAULI", "PHASE", "COHERENCE"), TEMPORARY)
    results = run("despeckle", INPUT=scenes[scene], STRENGTH=0.9, **outputs, **BOXCAR)
    assert [name for name in outputs if results[name]] == ["OUTPUT", *views]
    given = {"INPUTS" if kind == "interferometric" else "INPUT": scenes[scene]}
    wanted = run(kind, STRENGTH=0.9, **given, **outputs, **BOXCAR)
    for name in ("OUTPUT", *views):
        np.testing.assert_array_equal(pixels(results[name]), pixels(wanted[name]))


def test_despeckle_warns_of_a_named_output_that_the_product_cannot_give(scenes, tmp_path):
    log = Log()
    run("despeckle", log, INPUT=scenes["intensity"], OUTPUT=TEMPORARY, PHASE=tmp_path / "phase.tif", **BOXCAR)
    assert "phase.tif is not written" in log.warnings[0]


@pytest.mark.parametrize(
    ("name", "scene"), [("despeckle", "quadpol"), ("polarimetric", "dualpol"), ("interferometric", "polinsar")]
)
def test_a_matrix_is_also_written_as_a_polsarpro_folder(scenes, tmp_path, name, scene):
    given = {"INPUTS" if name == "interferometric" else "INPUT": scenes[scene]}
    results = run(name, **given, OUTPUT=TEMPORARY, FOLDER=tmp_path / "matrix", **BOXCAR)
    assert (tmp_path / "matrix" / "config.txt").is_file()
    np.testing.assert_array_equal(read(results["FOLDER"]).array(), read(results["OUTPUT"]).array())


def test_scale_and_nodata_are_obeyed(tmp_path):
    amplitude = np.sqrt(speckle())
    amplitude[:5] = 7
    source = write_tiff(tmp_path / "a.tif", amplitude)
    result = pixels(run("intensity", INPUT=source, SCALE=2, NODATA=7, OUTPUT=TEMPORARY, **BOXCAR)["OUTPUT"])
    assert np.isnan(result[:5]).all()
    assert result[30, 30] == pytest.approx(np.sqrt(np.mean(amplitude[27:34, 27:34] ** 2)), rel=1e-4)


def test_polarimetric_gives_the_matrix_a_composite_and_log_channels(scenes):
    outputs = dict.fromkeys(("OUTPUT", "PAULI", "LOG_CHANNELS"), TEMPORARY)
    results = run("polarimetric", INPUT=scenes["quadpol"], PRESET=1, **outputs)
    assert band_names(results["OUTPUT"]) == C3
    assert np.linalg.eigvalsh(read(results["OUTPUT"]).array()).min() > 0
    assert pixels(results["PAULI"]).shape == (4, SIDE, SIDE)
    assert pixels(results["LOG_CHANNELS"]).shape == (9, SIDE, SIDE)


def test_phase_is_that_of_the_first_pass_minus_the_second(tmp_path):
    first = complex_speckle(1)
    second = (0.8 * first + 0.6 * complex_speckle(2)) * np.complex64(np.exp(-1j))
    passes = [write_tiff(tmp_path / "z.tif", first), write_tiff(tmp_path / "a.tif", second)]
    outputs = dict.fromkeys(("OUTPUT", "PHASE", "COHERENCE", "REFLECTIVITY"), TEMPORARY)
    results = run("interferometric", INPUTS=passes, **outputs)
    assert np.median(pixels(results["PHASE"])) == pytest.approx(1, abs=0.05)
    assert np.median(pixels(results["COHERENCE"])) == pytest.approx(0.8, abs=0.05)
    assert np.median(pixels(results["REFLECTIVITY"])) == pytest.approx(2, rel=0.1)


def test_a_reference_phase_keeps_dense_fringes_coherent(tmp_path):
    fringes, first = np.tile(2.0 * np.arange(SIDE, dtype=np.float32), (SIDE, 1)), complex_speckle(1)
    passes = [write_tiff(tmp_path / "1.tif", first), write_tiff(tmp_path / "2.tif", first * np.exp(-1j * fringes))]
    common = {"INPUTS": passes, "OUTPUT": TEMPORARY, "COHERENCE": TEMPORARY, **BOXCAR}
    flattened = run("interferometric", REFERENCE_PHASE=write_tiff(tmp_path / "flat.tif", fringes), **common)
    assert np.median(pixels(flattened["COHERENCE"])) > 0.99
    assert np.median(pixels(run("interferometric", **common)["COHERENCE"])) < 0.4


def test_pairs_choose_the_bands(tmp_path):
    passes = [write_tiff(tmp_path / f"{seed}.tif", complex_speckle(seed)) for seed in range(3)]
    results = run("interferometric", INPUTS=passes, PAIRS="2-3,1-3", OUTPUT=TEMPORARY, PHASE=TEMPORARY, **BOXCAR)
    assert band_names(results["PHASE"]) == ["phase 2-3", "phase 1-3"]


def test_polinsar_gives_a_composite_and_a_phase_for_each_polarisation(scenes):
    outputs = dict.fromkeys(("OUTPUT", "PAULI", "PHASE"), TEMPORARY)
    results = run("interferometric", INPUTS=[scenes["polinsar"]], **outputs, **BOXCAR)
    assert [len(band_names(results[name])) for name in outputs] == [36, 4, 3]


def test_covariance_multilooks_changes_basis_and_exports_both_ways(scenes, tmp_path):
    settings = {"TARGET_BASIS": 5, "MULTILOOK_ROWS": 4, "MULTILOOK_COLUMNS": 2}
    results = run("covariance", INPUT=scenes["quadpol"], OUTPUT=TEMPORARY, FOLDER=tmp_path / "T3", **settings)
    c3 = pixels(scenes["quadpol"])
    t11 = ((c3[0] + c3[8]) / 2 + c3[3]).reshape(SIDE // 4, 4, SIDE // 2, 2).mean(axis=(1, 3))
    np.testing.assert_allclose(pixels(results["OUTPUT"])[0], t11, rtol=1e-4)
    np.testing.assert_allclose(pixels(Path(results["FOLDER"], "T11.bin")), t11, rtol=1e-4)


def test_a_stretch_is_shared_by_product_or_by_value(scenes):
    truth = scenes["quadpol"].with_name("quadpol_truth.tif")
    before = run("pauli", INPUT=scenes["quadpol"], OUTPUT=TEMPORARY)
    by_product = run("pauli", INPUT=truth, STRETCH_FROM=scenes["quadpol"], OUTPUT=TEMPORARY)
    by_value = run("pauli", INPUT=truth, STRETCH=before["STRETCH"], OUTPUT=TEMPORARY)
    assert before["STRETCH"] == by_product["STRETCH"] != run("pauli", INPUT=truth, OUTPUT=TEMPORARY)["STRETCH"]
    np.testing.assert_array_equal(pixels(by_product["OUTPUT"]), pixels(by_value["OUTPUT"]))


@pytest.mark.parametrize("name", ["dualpol", "quadpol"])
def test_decompose_gives_the_entropy_of_the_eigenvalues(scenes, name):
    result = run("decompose", INPUT=scenes[name], OUTPUT=TEMPORARY)["OUTPUT"]
    values = np.linalg.eigvalsh(read(scenes[name]).array().astype(complex))
    shares = values / values.sum(axis=-1, keepdims=True)
    assert band_names(result) == ["span", "entropy", "anisotropy", "alpha"]
    entropy = -(shares * np.log(shares)).sum(axis=-1) / np.log(values.shape[-1])
    np.testing.assert_allclose(pixels(result)[1], entropy, atol=2e-3)


def test_estimatelooks_finds_what_simulate_put_on_a_truth(tmp_path):
    truth = write_tiff(tmp_path / "truth.tif", np.ones((192, 192), np.float32))
    noisy = run("simulate", INPUT=truth, SCALE=1, LOOKS=3, CORRELATION=0.3, SEED=5, OUTPUT=TEMPORARY)["OUTPUT"]
    results = run("estimatelooks", INPUT=noisy)
    assert results["LOOKS"] == pytest.approx(3, rel=0.1)
    for name in ("CORRELATION", "CORRELATION_ROWS", "CORRELATION_COLUMNS"):
        assert results[name] == pytest.approx(0.3, abs=0.06)
    assert gdal.Open(noisy).GetGeoTransform() == gdal.Open(str(truth)).GetGeoTransform()


def test_quality_gives_numbers_and_a_report(scenes):
    noisy, truth = scenes["intensity"], scenes["intensity"].with_name("intensity_truth.tif")
    result = run("intensity", INPUT=noisy, OUTPUT=TEMPORARY, PRESET=1, LOOKS=4)["OUTPUT"]
    judged = run("quality", INPUT=noisy, RESULT=result, TRUTH=truth, REPORT=TEMPORARY)
    for name, image in (("PSNR", result), ("PSNR_BEFORE", noisy)):
        amplitude = np.sqrt(pixels(truth))
        error = np.sqrt(np.mean((np.sqrt(pixels(image)) - amplitude) ** 2))
        assert judged[name] == pytest.approx(20 * np.log10(np.percentile(amplitude, 99) / error), abs=0.02)
    assert judged["PSNR"] > judged["PSNR_BEFORE"] + 3
    assert judged["ENL_AFTER"] > judged["ENL_BEFORE"]
    assert "data:image/png" in Path(judged["REPORT"]).read_text(encoding="utf-8")
    alone = run("quality", INPUT=noisy, RESULT=result)
    assert (alone["REPORT"], alone["PSNR"], alone["BIAS"]) == (None, None, judged["BIAS"])


def test_comparedenoisers_gives_each_result_and_their_geometric_mean(scenes, tmp_path):
    outputs = {"OUTPUT": tmp_path / "mean.tif", "DISAGREEMENT": TEMPORARY}
    results = run("comparedenoisers", INPUT=scenes["intensity"], DENOISERS="bm3d,tv", PRESET=1, **outputs)
    assert [metadata(path)["MULOG_DENOISER"] for path in results["RESULTS"]] == ["bm3d", "tv"]
    first, second = map(pixels, results["RESULTS"])
    np.testing.assert_allclose(pixels(results["OUTPUT"]), np.sqrt(first * second), rtol=1e-3)
    assert pixels(results["DISAGREEMENT"]).max() > 0
    assert results["REPORT"] is None


@pytest.mark.parametrize("methods", [[0, 5], "0,5", ["mulog", "refined-lee"]], ids=str)
def test_comparedenoisers_takes_methods_and_writes_a_report(scenes, methods):
    outputs = dict.fromkeys(["OUTPUT", "DISAGREEMENT", "REPORT"], TEMPORARY)
    results = run("comparedenoisers", INPUT=scenes["intensity"], METHODS=methods, LEE_WINDOW=9, **outputs)
    assert [metadata(path)["MULOG_METHOD"] for path in results["RESULTS"]] == ["mulog", "refined-lee"]
    assert "window 9" in Path(results["REPORT"]).read_text("utf-8")


@pytest.mark.parametrize(("position", "name"), list(enumerate(["nlsar", "wistv", "refined-lee", "lee-sigma"], 3)))
def test_each_baseline_has_its_position_and_nlsar_its_map_of_looks(scenes, position, name):
    looks = {"EQUIVALENT_LOOKS": TEMPORARY} if name == "nlsar" else {}
    results = run("despeckle", INPUT=scenes["intensity"], METHOD=position, LEE_SIGMA=0.8, OUTPUT=TEMPORARY, **looks)
    stored = metadata(results["OUTPUT"])
    assert (stored["MULOG_METHOD"], stored.get("MULOG_LEE_SIGMA")) == (name, "0.8" if name == "lee-sigma" else None)
    assert not looks or pixels(results["EQUIVALENT_LOOKS"]).max() > 10


@pytest.mark.parametrize(
    ("name", "scene"), [("intensity", "intensity"), ("polarimetric", "dualpol"), ("interferometric", "insar")]
)
def test_an_output_opens_again_as_an_input(scenes, name, scene):
    key = "INPUTS" if name == "interferometric" else "INPUT"
    once = run(name, **{key: scenes[scene]}, OUTPUT=TEMPORARY, **BOXCAR)["OUTPUT"]
    again = run(name, **{key: once}, OUTPUT=TEMPORARY, BOXCAR_SIZE=1, **BOXCAR)["OUTPUT"]
    assert band_names(again) == band_names(once)
    np.testing.assert_allclose(pixels(again), pixels(once), rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("choice", ["db", "dB", "Decibels", "3", 3])
def test_a_choice_may_be_given_by_its_name(tmp_path, choice):
    source = write_tiff(tmp_path / "VV.tif", speckle())
    results = run("despeckle", INPUT=source, METHOD="boxcar", OUTPUT_SCALE=choice, OUTPUT=tmp_path / "out.tif")
    assert [metadata(results["OUTPUT"])[f"MULOG_{key}"] for key in ("SCALE", "METHOD")] == ["db", "boxcar"]


@pytest.mark.parametrize("choice", ["log", 4, -1])
def test_a_wrong_choice_is_refused_with_the_valid_numbers_and_names(tmp_path, choice):
    source = write_tiff(tmp_path / "VV.tif", speckle())
    message = refusal("despeckle", INPUT=source, OUTPUT_SCALE=choice, OUTPUT=tmp_path / "out.tif")
    assert "0 (input), 1 (intensity), 2 (amplitude), 3 (db)" in message
