"""The two commands run on tiny scenes. No time is judged here."""

import json
import shutil
import sys
from types import SimpleNamespace

import pytest

pytest.importorskip("osgeo")
pytest.importorskip("matplotlib")

from benchmarks import bench, reproduce
from benchmarks.common import harness, programs
from benchmarks.common.cases import Case, ours
from benchmarks.common.tables import Findings, Table
from benchmarks.paper.direct import unequal_smoothing
from benchmarks.quality import baselines
from benchmarks.speed import stages

STAND_IN_PEER = """
def run_autoscaled_bm3d(image, sigma):
    return image

def run_mulog(noisy, looks, denoiser):
    return noisy
"""


@pytest.fixture
def docs(tmp_path, monkeypatch):
    """A copy of the pages, which the commands rewrite in place of the real ones."""
    folder = tmp_path / "docs"
    folder.mkdir()
    for page in (bench.PAGE, reproduce.PAGE, "interferograms.md"):
        shutil.copy(harness.DOCS / page, folder)
    monkeypatch.setattr(harness, "DOCS", folder)
    return folder


@pytest.fixture
def peer_python(tmp_path, monkeypatch):
    (tmp_path / "mulog.py").write_text(STAND_IN_PEER)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("MULOG_PEER_PYTHON", sys.executable)
    programs.peer.cache_clear()


def run(command, folder, *arguments):
    return harness.main("test", command.PAGE, command.SECTIONS, [*arguments, "--output", str(folder)])


@pytest.mark.parametrize(
    ("command", "section"), [pytest.param(c, name, id=name) for c in (bench, reproduce) for name in c.SECTIONS]
)
@pytest.mark.usefixtures("peer_python")
def test_a_quick_section_measures_something_and_has_its_place_in_the_manual(command, section, docs, tmp_path):
    if section in ("classic", "files") and not shutil.which("otbcli_Despeckle"):
        pytest.skip("Orfeo Toolbox is not installed")
    path = docs / command.PAGE
    page = path.read_text("utf-8")
    assert run(command, tmp_path, section, "--quick") == 0
    record = (tmp_path / f"{section}.json").read_text("utf-8")
    assert all(json.loads(record)["tables"])
    assert "NaN" not in record
    own = (docs / "interferograms.md").read_text("utf-8") if section == "interferograms" else page
    assert "new figures" in harness.between_markers(own, section, "new figures")
    assert path.read_text("utf-8") == page


def test_a_full_run_rewrites_its_own_block(docs, tmp_path):
    def section(settings):
        table = Table({"Name": "", "Value": ".1f"})
        table.add("third", 1 / 3)
        settings.picture("plot").write_bytes(b"picture")
        return Findings([table], {"A plot": settings.picture("plot")})

    page = docs / "page.md"
    page.write_text("before\n<!-- one -->\nstale\n<!-- /one -->\nafter\n")
    assert run(SimpleNamespace(PAGE=page.name, SECTIONS={"one": section}), tmp_path) == 0
    lines = page.read_text("utf-8").splitlines()
    assert lines[:3] == ["before", "<!-- one -->", "![A plot](images/plot.png)"]
    assert lines[-2:] == ["<!-- /one -->", "after"]
    assert "stale" not in lines
    assert "| third | 0.3 |" in lines
    assert (docs / "images" / "plot.png").read_bytes() == b"picture"


def test_a_page_states_its_machine_once_unless_a_section_ran_on_another(docs, tmp_path, monkeypatch):
    def section(_settings):
        table = Table({"Value": "d"})
        table.add(1)
        return Findings([table])

    page, command = docs / "page.md", SimpleNamespace(PAGE="page.md", SECTIONS={"one": section, "two": section})
    page.write_text("".join(f"<!-- {name} -->\n<!-- /{name} -->\n" for name in ("machine", "one", "two")))
    for machine, sections, counts in (("Old", [], [1, 0]), ("Old", ["one"], [1, 0]), ("New", ["two"], [1, 1])):
        monkeypatch.setattr(harness, "describe_machine", lambda name=machine: name)
        assert run(command, tmp_path, *sections) == 0
        assert [page.read_text("utf-8").count(name) for name in ("Old", "New")] == counts
    assert run(command, tmp_path) == 0
    assert [page.read_text("utf-8").count(name) for name in ("Old", "New")] == [0, 1]


@pytest.mark.usefixtures("peer_python")
def test_a_missing_peer_fails_its_section_and_not_the_others(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MULOG_PEER_PYTHON", str(tmp_path / "absent"))
    assert run(bench, tmp_path, "peer", "threads", "--quick") == 1
    assert "MULOG_PEER_PYTHON" in capsys.readouterr().err
    assert [path.name for path in tmp_path.glob("*.json")] == ["threads.json"]


def test_the_headline_holds_the_means_of_the_baselines(docs, tmp_path, monkeypatch):
    cases = [Case(1, 32), Case(1, 32, 4)]
    monkeypatch.setattr(baselines, "peer_cases", lambda _: cases)
    assert run(bench, tmp_path, "headline") == 0
    first, second = (ours(case, method="refined-lee").psnr for case in cases)
    assert f"| Refined Lee | {(first + second) / 2:.2f} |" in (docs / bench.PAGE).read_text("utf-8")


def test_the_direct_method_smooths_unequally_and_mulog_does_not(tmp_path):
    (tmp_path / "images").mkdir()
    speckled, wistv, mulog = (row[2:] for row in unequal_smoothing(harness.Run(tmp_path, True)).tables[0].rows[:3])
    assert wistv[0] > 0.8 * speckled[0]
    assert wistv[-1] < 0.2 * speckled[-1]
    assert mulog[0] == pytest.approx(mulog[-1], rel=0.15)
    assert mulog[0] < 0.1 * speckled[0]


def test_the_profile_finds_every_stage(tmp_path):
    assert [module for module in stages.STAGES if not (harness.ROOT / "mulog_core" / module).exists()] == []
    table = stages.stages(harness.Run(tmp_path, quick=True)).tables[0]
    assert {row[0] for row in table.rows} > set(stages.STAGES.values())
