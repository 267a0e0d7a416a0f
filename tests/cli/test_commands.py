import json
import shlex

import numpy as np
import pytest

from job_files import bands_of, info_of, names_in, write_bands
from mulog_core.cli import main
from mulog_core.products import read


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        try:
            returned = main(shlex.split(line))
        except SystemExit as stop:
            returned = stop.code
        printed = capsys.readouterr()
        assert returned == code, printed.err
        return printed

    return run


def test_simulate_despeckle_and_judge(run):
    run("simulate --scene intensity --size 96 64 --looks 2 -o noisy.tif --save-truth truth.tif")
    printed = run("despeckle noisy.tif -o clean.tif")
    assert printed.out == ""
    assert "96 columns by 64 rows" in printed.err
    numbers = json.loads(run("quality noisy.tif clean.tif --truth truth.tif -o report.html --json").out)
    assert numbers["psnr"] > numbers["psnr_before"] + 3
    assert abs(numbers["bias"]) < 0.3


def test_filtering_flags_reach_the_metadata(run):
    run("simulate --scene intensity --size 40 -o in.tif")
    flags = "--looks 1.5 --denoiser tv --preset fast --method homomorphic --assume-white --threads 1"
    assert run(f"despeckle in.tif -o out.tif --window 4 8 30 20 -q {flags}").err == ""
    facts = json.loads(run("info out.tif --json").out)
    assert (facts["columns"], facts["rows"]) == (30, 20)
    stored = [facts["metadata"][f"MULOG_{key}"] for key in ("LOOKS", "DENOISER", "PRESET", "METHOD", "WINDOW")]
    assert stored == ["1.5", "tv", "fast", "homomorphic", "4,8,30,20"]


def test_polarimetric_tools_chain(run):
    run("simulate --scene quadpol --size 48 -o in.tif")
    run("covariance in.tif -o T3 --polsarpro --to T3 --multilook 2 3")
    assert "T3 matrix" in run("info T3/T22.bin").out
    assert read("T3").shape == (16, 24)
    assert not read("T3").georeferencing.crs
    run("despeckle T3 -o out.tif --method boxcar --boxcar-size 3 --pauli after.tif")
    run("pauli T3 -o before.tif --stretch-from out.tif")
    stretches = [info_of(name)["metadata"][""]["MULOG_STRETCH"] for name in ("before.tif", "after.tif")]
    run(f"pauli T3 -o pasted.tif --stretch {stretches[1]}")
    assert stretches[0] == stretches[1]
    np.testing.assert_array_equal(bands_of("pasted.tif"), bands_of("before.tif"))
    run("decompose out.tif -o haa.tif")
    assert [band["description"] for band in info_of("haa.tif")["bands"]] == ["span", "entropy", "anisotropy", "alpha"]


def test_asking_for_a_phase_makes_two_files_a_pair(run):
    first = np.random.default_rng(0).normal(size=(32, 32, 2)) @ [1, 1j]
    write_bands("a.tif", first)
    write_bands("b.tif", first * np.exp(-0.7j))
    run("despeckle a.tif b.tif -o out.tif --method boxcar --phase phase.tif --coherence coherence.tif")
    np.testing.assert_allclose(bands_of("phase.tif"), 0.7, atol=1e-4)


def test_looks_prints_columns_first_correlation_on_the_right_axis(run):
    write_bands("flat.tif", np.ones((160, 160)))
    run("simulate flat.tif --scale intensity --looks 3 --correlation 0.5 0 -o in.tif")
    numbers = dict(line.split(": ") for line in run("looks in.tif").out.splitlines())
    assert float(numbers["looks"]) == pytest.approx(3, rel=0.1)
    assert float(numbers["correlation_columns"]) > 0.4 > 0.1 > float(numbers["correlation_rows"])


def test_compare_writes_each_result_beside_the_mean(run, tmp_path):
    run("simulate --scene intensity --size 32 -o in.tif")
    run("compare in.tif -o mean.tif --disagreement map.tif --denoisers tv bm3d")
    assert names_in(tmp_path) == ["in.tif", "map.tif", "mean.tif", "mean_bm3d.tif", "mean_tv.tif"]


def test_compare_takes_methods_and_writes_a_report(run, tmp_path):
    run("simulate --scene intensity --size 32 -o in.tif")
    run("compare in.tif -o m.tif --disagreement d.tif --methods mulog lee-sigma --lee-sigma 0.7 --report r.html")
    assert names_in(tmp_path) == ["d.tif", "in.tif", "m.tif", "m_lee-sigma.tif", "m_mulog.tif", "r.html"]
    assert "sigma 0.7" in (tmp_path / "r.html").read_text("utf-8")


def test_nlsar_writes_its_equivalent_looks(run, tmp_path):
    run("simulate --scene dualpol --size 24 -o in.tif")
    run("despeckle in.tif -o out.tif --method nlsar --looks 1 --equivalent-looks looks.tif")
    [looks] = bands_of(tmp_path / "looks.tif")
    assert 1 <= looks.min() < 10 < looks.max()


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("", 2, "COMMAND"),
        ("despeckle in.tif", 2, "--output"),
        ("despeckle missing.tif -o out.tif", 2, "missing.tif"),
        ("despeckle in.tif -o out.tif --looks 0", 2, "above 0"),
        ("despeckle in.tif -o out.tif --looks nan", 2, "above 0"),
        ("despeckle in.tif -o out.tif --window 99 0 5 5", 2, "holds no pixel"),
        ("despeckle in.tif -o out.tif --denoiser magic", 2, "bm3d"),
        ("despeckle in.tif -o in.tif", 1, "is an input"),
        ("despeckle in.tif -o in.tif/out.tif", 1, "is not a folder"),
        ("despeckle in.tif -o ''", 1, "not a file"),
        ("simulate -o out.tif", 2, "one truth"),
        ("simulate in.tif --size 9 -o out.tif", 2, "--size"),
        ("simulate --scene insar --correlation 0 0 0 -o out.tif", 2, "one or two"),
    ],
)
def test_errors_are_one_line_and_leave_no_file(run, tmp_path, line, code, words):
    run("simulate --scene intensity --size 16 -o in.tif")
    [message] = run(f"{line} -q", code).err.splitlines()
    assert message.startswith("mulog-sar: error: ")
    assert words in message
    assert names_in(tmp_path) == ["in.tif"]


def test_names_in_a_file_cannot_steer_the_terminal(run):
    write_bands("red\x1b[31m.tif", np.ones((8, 8)))
    assert r"red\x1b[31m.tif" in run("info 'red\x1b[31m.tif' --scale intensity").out


@pytest.mark.parametrize(
    "command", ["despeckle", "info", "looks", "covariance", "pauli", "decompose", "simulate", "quality", "compare"]
)
def test_every_command_is_listed_and_has_help(run, command):
    assert command in run("--help").out
    assert "--scale" in run(f"{command} --help").out


def test_version_is_the_packages(run, pytestconfig):
    version = run("--version").out.split()[-1]
    assert f'\nversion = "{version}"\n' in (pytestconfig.rootpath / "pyproject.toml").read_text()


def test_bands_and_db_scaling_are_chosen_and_listed(run, tmp_path):
    stored = 1000 * np.log10(np.random.default_rng(0).gamma(4, 0.02, (3, 64, 64)))
    stored[0, :2] = np.finfo("f4").min
    write_bands(tmp_path / "in.tif", stored, ["VV", "VH", "HH"])
    reading = "in.tif --bands 1,HH --db-factor 1e-2 --db-offset -3e0 --nodata -3.4028235e+38"
    bands = json.loads(run(f"info {reading} --json").out)["bands"]
    assert [(band["role"], band["scale"]) for band in bands] == [("radar", "db"), ("not chosen", ""), ("radar", "db")]
    assert "Band 2 (VH): not chosen: others were chosen." in run(f"info {reading}").out
    assert "scaled dB (factor 0.01, offset -3)" in run(f"despeckle {reading} -o out.tif --method boxcar").err
    written = bands_of(tmp_path / "out.tif")
    np.testing.assert_array_equal(written[1], stored[1].astype("f4"))
    assert np.isnan(written[0, :2]).all()
    assert written[2].std() < stored[2].std() / 4
