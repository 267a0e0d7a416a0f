"""The functions on products give what their commands give, and `write` stores it."""

import gc
import tempfile
from datetime import datetime

import numpy as np
import pytest

pytest.importorskip("osgeo")

import mulog_core
from job_files import TRANSFORM, bands_of, info_of, matrix_product, names_in, pair_product, write_bands
from mission_files import write_dimap
from mulog_core import InputError, MulogWarning, OutputError, despeckle, read, write
from sentinel1_files import Grd
from terrain_runs import UNFILTERED, Site, command
from vector_files import in_degrees, rectangle, write_features

pytestmark = pytest.mark.filterwarnings("error::mulog_core.MulogWarning")
BOXCAR, BOXCAR_FLAGS = {"method": "boxcar", "boxcar_size": 3}, ("--method", "boxcar", "--boxcar-size", 3)


@pytest.fixture(autouse=True)
def temporary(tmp_path_factory, monkeypatch, tmp_path):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.chdir(tmp_path)
    return folder


def decibels(seed, level=-11):
    return (level + 10 * np.log10(np.random.default_rng(seed).gamma(4, 1 / 4, (48, 64)))).astype("f4")


@pytest.fixture
def scene(tmp_path):
    angle = np.broadcast_to(np.linspace(30, 45, 64, dtype="f4"), (48, 64))
    write_bands(tmp_path / "a.tif", np.stack([decibels(0), decibels(1, -18), angle]), ["VV_db", "VH_db", "angle"])
    return read("a.tif")


@pytest.fixture
def quad(tmp_path):
    return matrix_product(tmp_path / "quad.tif", mulog_core.simulate_speckle(mulog_core.scene("quadpol", 32), 4), "C3")


@pytest.fixture
def dates(tmp_path):
    (tmp_path / "dates").mkdir()
    for day in range(1, 5):
        values = decibels(day) - 10 * (day > 2) * (np.arange(64) < 32)
        write_bands(tmp_path / "dates" / f"S1_2024030{day}.tif", values[None].astype("f4"), ["VV_db"])
    return tmp_path / "dates"


def assert_same(ours, commands):
    np.testing.assert_array_equal(bands_of(ours), bands_of(commands))
    first, second = ({**info_of(path), "description": "", "files": []} for path in (ours, commands))
    assert first == second


def test_read_despeckle_write_stores_what_the_command_stores(scene, tmp_path):
    result = despeckle(scene, **BOXCAR)
    assert command("despeckle", "a.tif", "-o", "command.tif", *BOXCAR_FLAGS) == 0
    assert_same(write(result, "b.tif"), "command.tif")
    assert (result.channels, result.georeferencing.transform) == (("VV_db", "VH_db"), tuple(TRANSFORM))
    np.testing.assert_allclose(result.array(), despeckle(scene.array(), **BOXCAR), rtol=1e-5)
    assert names_in(tmp_path) == ["a.tif", "b.tif", "command.tif"]


def test_an_array_is_written_like_its_product(scene):
    write(despeckle(scene.array(), **BOXCAR), "b.tif", like=scene)
    np.testing.assert_allclose(bands_of("b.tif"), bands_of(write(despeckle(scene, **BOXCAR), "c.tif")), atol=1e-4)
    assert read("b.tif").georeferencing == scene.georeferencing


def test_a_window_and_a_named_output_are_taken_and_warnings_are_issued(scene, temporary):
    with pytest.warns(MulogWarning, match="60 looks"):
        result = despeckle(scene, 60, window=(8, 16, 10, 20), output="part.tif", **BOXCAR)
    assert (result.shape, read("part.tif").metadata["MULOG_WINDOW"]) == ((10, 20), "16,8,20,10")
    assert not names_in(temporary)


def test_the_temporary_file_lasts_as_long_as_anything_reads_from_it(quad, temporary):
    coherency = despeckle(quad, **BOXCAR).in_basis("T3")
    gc.collect()
    stored = read(write(coherency, "T3", polsarpro=True))
    np.testing.assert_allclose(stored.array(), coherency.array(), rtol=1e-6)
    assert stored.metadata["MULOG_METHOD"] == "boxcar"
    del coherency
    gc.collect()
    assert not names_in(temporary)


def test_no_input_is_replaced_and_bad_requests_are_refused_with_their_cause(scene, quad, tmp_path):
    before, result = (tmp_path / "a.tif").read_bytes(), despeckle(scene, **BOXCAR)
    for one, path, options, error, message in [
        (result, "a.tif", {}, OutputError, "is an input"),
        (despeckle(quad, **BOXCAR).in_basis("T3"), "quad.tif", {}, OutputError, "is an input"),
        (scene, "a.tif", {}, OutputError, "is an input"),
        (mulog_core.composite(result), "a.tif", {}, OutputError, "is an input"),
        (result, "b.png", {}, OutputError, "GeoTIFF"),
        (result, "a.tif/b.tif", {}, OutputError, "not a folder"),
        (result, "folder", {"polsarpro": True}, InputError, "matrix"),
        (scene.array(), "b.tif", {}, InputError, "like="),
        (scene.array(), "b.tif", {"like": quad}, InputError, "shape"),
    ]:
        with pytest.raises(error, match=message):
            write(one, path, **options)
    with pytest.raises(InputError, match="to `read`"):
        despeckle(scene, scale="db")
    assert ((tmp_path / "a.tif").read_bytes(), names_in(tmp_path)) == (before, ["a.tif", "quad.tif"])


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (mulog_core.composite, [(-25, 0)], ["pauli", "--stretch", -25, 0]),
        (mulog_core.decompose, [], ["decompose"]),
        (mulog_core.decompose, ["h-alpha-zones"], ["decompose", "--method", "h-alpha-zones"]),
        (mulog_core.covariance, ["T3", (2, 4)], ["covariance", "--to", "T3", "--multilook", 4, 2]),
        (mulog_core.simulate_speckle, [3], ["simulate", "--looks", 3]),
    ],
)
def test_a_tool_gives_what_its_command_gives(quad, function, arguments, words):
    assert command(words[0], "quad.tif", "-o", "command.tif", *words[1:]) == 0
    assert_same(write(function(quad, *arguments), "ours.tif"), "command.tif")


def test_a_view_reads_the_same_from_a_product_and_from_its_array(quad):
    matrices = quad.array()
    matrices[:4] = np.nan
    product = read(write(matrices, "gaps.tif", like=quad))
    for function in (mulog_core.composite, mulog_core.decompose):
        np.testing.assert_allclose(function(product), function(matrices, basis="C3"), rtol=1e-3, atol=1e-4)
    assert mulog_core.composite(product).array()[3:5, 0, 3].tolist() == [0, 255]


def test_phase_and_coherence_are_those_of_the_command(tmp_path):
    pair = pair_product(tmp_path / "pair.tif", np.ones((32, 32)), 0.8)
    found = mulog_core.phase_and_coherence(despeckle(pair, phase="phase.tif", coherence="coherence.tif", **BOXCAR))
    np.testing.assert_allclose(found["phase 1-2"], bands_of("phase.tif")[0], atol=1e-6)
    np.testing.assert_allclose(found["coherence 1-2"], bands_of("coherence.tif")[0], atol=1e-6)


def test_the_noise_and_the_quality_are_measured_and_filters_compared():
    noisy = mulog_core.simulate_speckle("intensity", 4, size=64, truth_output="truth.tif")
    assert mulog_core.estimate_noise(noisy)["looks"] == mulog_core.estimate_looks(noisy) == pytest.approx(4, rel=0.2)
    compared = mulog_core.compare(noisy, methods=["boxcar", "refined-lee"], boxcar_size=3)
    np.testing.assert_allclose(compared.results["boxcar"].array(), despeckle(noisy, **BOXCAR).array(), rtol=1e-6)
    assert compared.disagreement.array().max() > 0
    assert abs(mulog_core.measure_quality(noisy, compared.results["boxcar"], "truth.tif")["bias"]) < 0.3


def test_a_series_gives_the_files_of_its_command_and_its_profile(dates, tmp_path):
    result = mulog_core.despeckle_series(dates, mean=True, changes=True, min_change=3)
    assert command("series", dates, "-o", "command", "--mean", "--changes", "--min-change", 3) == 0
    assert names_in(write(result, "ours")) == names_in(tmp_path / "command")
    for path in (tmp_path / "command").glob("*.tif"):
        assert_same(tmp_path / "ours" / path.name, path)
    assert result.times == [datetime(2024, 3, day) for day in range(1, 5)]
    assert (mulog_core.find_changes(dates, min_change=3)["date of the largest"][:, :28] == 20240303).all()
    areas = write_features(tmp_path / "areas.geojson", [({"name": "flood"}, rectangle(2, 2, 28, 46, in_degrees))])
    rows = mulog_core.profile(result, areas, output="profile.csv")
    assert [row.mean_db for row in rows] == pytest.approx([-11, -11, -21, -21], abs=0.3)
    assert (tmp_path / "profile.csv").read_text().count("flood") == 4


def test_prepare_gives_the_map_of_its_command(tmp_path):
    site = Site(Grd(), tmp_path)
    download, dem = site.image.write(tmp_path, {"VV": site.image.speckled(0.1)}), site.dem()
    result = mulog_core.prepare(download, dem, dem_heights="ellipsoid", method="boxcar", boxcar_size=1, looks=5)
    assert command("prepare", download, "--dem", dem, "--dem-heights", "ellipsoid", *UNFILTERED, "-o", "map.tif") == 0
    assert_same(write(result, "ours.tif"), "map.tif")
    assert result.times[0].year == 2021


def test_a_series_is_classified_by_named_areas(dates, tmp_path):
    shapes = {"flood & mud": rectangle(2, 2, 28, 46, in_degrees), "field": rectangle(36, 2, 62, 46, in_degrees)}
    areas = write_features(tmp_path / "areas.geojson", [({"class": name}, one) for name, one in shapes.items()])
    found = mulog_core.classify(mulog_core.despeckle_series(dates, **BOXCAR), areas)
    assert [found.map.classes[value] for value in found.map.array()[20, [10, 50]]] == list(shapes)
    assert found.numbers["overall_accuracy"] > 0.95


def test_a_result_goes_back_to_snap_as_the_command_writes_it(tmp_path):
    source = read(write_dimap(tmp_path, {"Sigma0_VV": 10 ** (decibels(0) / 10)}))
    write(despeckle(source, **BOXCAR), "ours.dim")
    assert command("despeckle", source.name, "-o", "command.dim", *BOXCAR_FLAGS) == 0
    np.testing.assert_allclose(read("ours.dim").array(), read("command.dim").array(), rtol=1e-5)
    with pytest.raises(InputError, match="output="):
        write(despeckle(source, window=(0, 0, 8, 8), **BOXCAR), "part.dim")
