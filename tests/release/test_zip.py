"""The zip: the plugin repository's rules, and a first use in QGIS desktop."""

import configparser
import json
import subprocess
import sys
import zipfile
from pathlib import PurePosixPath

import pytest
from mulog_sar.mulog_core.filters.learned.networks.weights import checksum

from in_qgis import metadata
from scripts import package
from scripts.automation.profiles import Profile

ALLOWED = {"", ".py", ".txt", ".md", ".cff", ".html", ".css", ".ini", ".xml", ".model3", ".svg", ".png", ".ts", ".qm"}
WEIGHTS = PurePosixPath("mulog_sar/mulog_core/filters/learned/networks/trained")  # arrays, which hold no code
DATA = {
    PurePosixPath(f"mulog_sar/mulog_core/{name}")
    for name in ("geometry/egm96.npz", "products/identify/model.npz", "py.typed")
}

FIRST_USE = """
import json, pathlib, runpy, sys
import pyplugin_installer, qgis.utils
from types import SimpleNamespace
from qgis.core import QgsProject

desktop = SimpleNamespace(**runpy.run_path({desktop!r}))

def tour():
    pyplugin_installer.instance().installFromZipFile({archive!r})
    dialog = yield from desktop.open_dialog("Despeckle polarimetric", INPUT={scene!r})
    yield from desktop.run_and_close(dialog)
    first = desktop.layer_tree()
    # The group is now selected, so QGIS itself puts the next results in it.
    qgis.utils.iface.setActiveLayer(QgsProject.instance().mapLayersByName("Despeckled matrix (quadpol)")[0])
    dialog = yield from desktop.open_dialog("Despeckle polarimetric", INPUT={scene!r}, METHOD=2)
    yield from desktop.run_and_close(dialog)
    seen = [sys.modules["mulog_sar"].__file__, first, desktop.layer_tree()]
    yield from desktop.run_batch("mulog:polarimetric", [{{"INPUT": {scene!r}, "OUTPUT": f"{{n}}.tif"}} for n in "ab"])
    pathlib.Path("seen.json").write_text(json.dumps(seen))

desktop.drive(tour())
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return package.build_zip(tmp_path_factory.mktemp("dist"))


def test_it_is_one_small_folder_of_sources(archive):
    with zipfile.ZipFile(archive) as opened:
        paths = [PurePosixPath(name) for name in opened.namelist()]
        assert not any(entry.external_attr >> 16 & 0o111 for entry in opened.infolist())
        assert b"GNU GENERAL PUBLIC LICENSE" in opened.read("mulog_sar/LICENSE")
    assert archive.stat().st_size < 25e6
    assert {path.parts[0] for path in paths} == {"mulog_sar"}
    assert {
        path.suffix for path in paths if (path.parent, path.suffix) != (WEIGHTS, ".npz") and path not in DATA
    } <= ALLOWED
    assert set(paths) >= DATA
    assert [path for path in paths if any(part.startswith((".", "test", "__pyc")) for part in path.parts)] == []


def test_its_metadata_is_complete(archive):
    parser = configparser.ConfigParser()
    with zipfile.ZipFile(archive) as opened:
        parser.read_string(opened.read("mulog_sar/metadata.txt").decode())
        general = parser["general"]
        assert f"mulog_sar/{general['icon']}" in opened.namelist()
    for key in ("name", "description", "version", "author", "email", "about", "tracker", "repository"):
        assert general[key]
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert general["hasProcessingProvider"] == "yes"
    assert "supportsQt6" not in general


def test_bandit_finds_nothing(archive, tmp_path):
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(tmp_path)
    done = subprocess.run(
        [sys.executable, "-m", "bandit", "-qr", tmp_path], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_qgis_installs_it_into_a_clean_profile_and_runs_it_from_the_menu_and_in_batch(archive, scenes, tmp_path):
    profile = Profile(tmp_path, linked=False)
    desktop = package.ROOT / "scripts" / "automation" / "desktop.py"
    profile.desktop(FIRST_USE.format(desktop=str(desktop), archive=str(archive), scene=str(scenes["quadpol"])))
    module, first, second = json.loads((tmp_path / "seen.json").read_text())
    assert module == str(profile.plugins / "mulog_sar" / "__init__.py")
    assert first == {"quadpol": ["Despeckled composite (quadpol)", "Despeckled matrix (quadpol)"]}
    assert sorted(path.name for path in tmp_path.glob("*.tif")) == ["a.tif", "b.tif"], "batch mode"
    assert metadata(str(tmp_path / "a.tif"))["MULOG_WEIGHTS"] == checksum(), "the default, with the shipped weights"
    assert second == {"quadpol": 2 * first["quadpol"]}


def test_install_links_the_checkout_and_spares_an_installed_copy(tmp_path, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path))
    command = ["make", "-C", package.ROOT, "install", "PROFILE=my work"]
    target = tmp_path / "profiles" / "my work" / "python" / "plugins" / "mulog_sar"
    for _ in range(2):
        subprocess.run(command, check=True, capture_output=True)
        assert target.resolve() == package.ROOT
    target.unlink()
    target.mkdir()
    assert b"is an installed copy" in subprocess.run(command, check=False, capture_output=True).stderr
