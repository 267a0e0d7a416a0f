"""Every command that writes, under Windows' rules for paths, names and open files."""

import zipfile
from unittest import mock

import numpy as np
import pytest

from job_files import bands_of, matrix_product, names_in, write_bands
from mission_files import write_dimap
from mulog_core import cli
from mulog_core.fields.windows import Window
from mulog_core.pipeline.output import held_files
from mulog_core.products import read
from mulog_core.tiling.resume import TileStore
from other_systems import LONGEST_PATH, as_on_windows, folder_of_length, open_files
from quadpol import matrix_of
from sentinel1_files import Acquisition, Grd
from terrain_runs import command
from vector_files import in_utm, rectangle, write_features

BOXCAR = "--method boxcar --looks 4"
SCENE = "S1A_IW_GRDH_1SDV_20210301T051122_20210301T051147_036812_045427_9F3A"
COMMANDS = {
    "despeckle": f"despeckle C3.tif {BOXCAR} -o >{SCENE}_despeckled.tif --pauli >pauli.tif",
    "polsarpro": f"despeckle C3.tif {BOXCAR} --polsarpro -o >C3",
    "dim": f"despeckle scene.dim {BOXCAR} -o >out.dim",
    "series": f"series dates {BOXCAR} --mean -o >series",
    "joint series": "series dates --looks 4 --preset fast --changes -o >series",
    "prepare": f"prepare passes {BOXCAR} --pixel-size 200 -o >map.tif --local-incidence >angle.tif",
    "prepared series": f"prepare passes {BOXCAR} --pixel-size 200 --series -o >map.tif",
    "profile": "profile dates --areas field.geojson -o >means.csv --chart >chart.html",
    "classify": "classify C3.tif --classes 2 -o >classes.tif --report >report.html",
    "compare": "compare C3.tif --looks 4 --methods boxcar refined-lee -o >m.tif --disagreement >d.tif --report >r.html",
    "quality": "quality C3.tif other.tif --looks 4 -o >report.html",
}
SAFE_FOLDER, SAFE_PATH = 170, 220  # as the manual and the refusal state them


def speckle(seed):
    return np.random.default_rng(seed).gamma(4, 0.025, (32, 32)).astype(np.float32)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    matrix_product(folder / "C3.tif", matrix_of("C3"), "C3").close()
    matrix_product(folder / "other.tif", matrix_of("C3", 1), "C3").close()
    write_dimap(folder, {"Sigma0_VV": speckle(0), "Sigma0_VH": speckle(1)})
    write_features(folder / "field.geojson", [({"name": "a"}, rectangle(2, 2, 20, 20, in_utm))], 32631)
    for name in ("dates", "passes"):
        (folder / name).mkdir()
    for number in range(2):
        write_bands(folder / "dates" / f"farm_2021030{number + 1}_VV.tif", speckle(number))
        grd = Grd(Acquisition(start=f"2021-03-{1 + 12 * number:02}T05:11:22.594441", orbit=30148 + 175 * number))
        grd.write(folder / "passes", {"VV": grd.speckled(0.1, seed=number)})
    return folder


@pytest.fixture
def run(inputs, tmp_path, monkeypatch):
    """Run a command with its outputs, which start with >, in a folder. Gives its exit code."""

    def run(name, folder):
        words = [folder / word[1:] if word[0] == ">" else word for word in COMMANDS[name].split()]
        with as_on_windows(tmp_path):
            return command(*words, "-q")

    monkeypatch.chdir(inputs)
    return run


def tree(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", COMMANDS)
def test_outputs_near_the_longest_path_are_replaced_and_those_beyond_it_refused_before_filtering(
    run, name, tmp_path, inputs, capsys, monkeypatch
):
    folder = folder_of_length(tmp_path, 130)
    assert run(name, folder) == 0
    written = tree(folder)
    inside = 1 + max(map(len, written))
    folder = folder.rename(folder_of_length(tmp_path, min(SAFE_PATH - inside, SAFE_FOLDER)))
    assert (run(name, folder), tree(folder)) == (0, written)
    assert [file for file, _ in open_files() if {tmp_path, inputs} & set(file.parents)] == []

    monkeypatch.setattr(TileStore, "_save", lambda *_: pytest.fail("a tile was filtered"))
    folder = folder_of_length(tmp_path, LONGEST_PATH - inside)
    assert (run(name, folder), tree(folder)) == (1, [])
    assert "may be too long" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["despeckle", "polsarpro", "dim", "series", "profile"])
def test_while_another_program_holds_an_output_all_stay_and_the_new_ones_are_kept(
    run, name, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(held_files, "PATIENCE_SECONDS", 0)
    assert run(name, tmp_path) == 0
    earlier = contents(tmp_path)
    with (held := max(earlier)).open("rb"):
        assert run(name, tmp_path) == 1
    assert f"Cannot replace {held}: " in capsys.readouterr().err
    now = contents(tmp_path)
    assert {path: now[path] for path in earlier} == earlier
    assert len(now) == 2 * len(earlier)
    assert not any(".partial" in path for path in tree(tmp_path))


def test_an_output_that_is_only_held_for_a_moment_is_replaced(run, tmp_path, monkeypatch):
    (tmp_path / "report.html").write_text("earlier")
    with (tmp_path / "report.html").open() as scanned:
        monkeypatch.setattr(held_files, "time", mock.Mock(monotonic=lambda: 0, sleep=lambda _: scanned.close()))
        assert run("quality", tmp_path) == 0
    assert (names_in(tmp_path), "<html" in (tmp_path / "report.html").read_text()) == (["report.html"], True)


def test_an_output_that_this_program_has_read_is_replaced(run, tmp_path):
    earlier = read(write_bands(tmp_path / "map.tif", speckle(0)))
    earlier.read(Window.whole(earlier.shape))
    assert tmp_path / "map.tif" in [file for file, _ in open_files()]
    with as_on_windows(tmp_path):
        assert command("despeckle", "C3.tif", *BOXCAR.split(), "-o", tmp_path / "map.tif") == 0
    assert len(bands_of(tmp_path / "map.tif")) == 9


@pytest.mark.parametrize("names", [("out.tif", "OUT.tif"), ("for\u00eat.tif", "fore\u0302t.tif")])
def test_two_outputs_that_would_be_one_file_are_refused(inputs, tmp_path, names, capsys):
    first, second = (tmp_path / name for name in names)
    assert command("despeckle", inputs / "C3.tif", *BOXCAR.split(), "-o", first, "--pauli", second) == 1
    assert ("one file on Windows and macOS" in capsys.readouterr().err, names_in(tmp_path)) == (True, [])


def test_an_input_under_another_spelling_is_not_replaced(tmp_path, capsys):
    (tmp_path / "SCENE.tif").hardlink_to(write_bands(tmp_path / "scene.tif", speckle(0)))  # as such a disk shows it
    assert command("despeckle", tmp_path / "scene.tif", *BOXCAR.split(), "-o", tmp_path / "SCENE.tif") == 1
    assert "is an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("stems", "count"),
    [(["north/farm", "south/Farm"], 6), (["a:b?", "a*b|"], 6), (["aux.v2_20210301", "aux.v2_20210313"], 2)],
)
def test_each_date_gets_a_file_of_its_own_whatever_the_inputs_are_called(tmp_path, stems, count):
    with zipfile.ZipFile(tmp_path / "dates.zip", "w") as archive:  # it can hold names that Windows cannot
        for number, stem in enumerate(stems):
            images = [speckle(3 * number + band) for band in range(count // 2)]
            archive.write(write_bands(tmp_path / "date.tif", images), f"{stem}.tif")
    members = [f"/vsizip/{tmp_path}/dates.zip/{stem}.tif" for stem in stems]
    with as_on_windows(tmp_path):
        assert command("series", *members, *BOXCAR.split(), "-o", tmp_path / "out") == 0
    assert len({name.lower() for name in names_in(tmp_path / "out")}) == count


@pytest.mark.parametrize("name", ["sigma0_vv", "what?"])
def test_a_snap_band_that_cannot_have_a_file_of_its_own_is_refused(tmp_path, name, capsys):
    write_dimap(tmp_path, {"Sigma0_VV": speckle(0), name: speckle(1)})
    assert command("despeckle", tmp_path / "scene.dim", *BOXCAR.split(), "-o", tmp_path / "out.dim") == 2
    assert "cannot name a band's file" in capsys.readouterr().err


def test_the_command_expands_patterns_since_the_shell_does_not(inputs, tmp_path, monkeypatch):
    words = "series", inputs / "dates" / "farm_*.tif", *BOXCAR.split(), "-o", tmp_path
    monkeypatch.setattr(cli, "sys", mock.Mock(platform="win32", argv=["mulog-sar", *map(str, words)]))
    assert cli.main() == 0
    assert names_in(tmp_path) == ["farm_20210301_despeckled.tif", "farm_20210302_despeckled.tif"]
