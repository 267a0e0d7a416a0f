"""Loading through QGIS's own loader, in new processes that lack something."""

import json
import subprocess
import sys

import pytest
from mulog_sar.mulog_plugin.dependencies import how_to_get_scipy

PROGRAM = """
import json, os, sys
plugins, scene, absent = sys.argv[1], sys.argv[2], sys.argv[3].split()
sys.modules.update(dict.fromkeys(absent))
from unittest import mock
import qgis.utils
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
from qgis.PyQt.QtWidgets import QMainWindow, QMenu

application = QgsApplication([], True)
application.initQgis()
window, raster_menu, registry = QMainWindow(), QMenu(), application.processingRegistry()
qgis.utils.iface = mock.Mock(mainWindow=lambda: window, rasterMenu=lambda: raster_menu, activeLayer=lambda: None)
qgis.utils.plugin_paths = [plugins]
sys.path.append(plugins)
qgis.utils.updateAvailablePlugins()
report, sys.stdout, sys.stderr = sys.stdout, None, None

def state():
    provider = registry.providerById("mulog")
    return {
        "algorithms": provider and len(provider.algorithms()),
        "warning": provider and provider.warningMessage(),
        "menus": [[entry.text() for entry in action.menu().actions()] for action in raster_menu.actions()],
    }

seen = {"started": qgis.utils.loadPlugin("mulog_sar") and qgis.utils.startPlugin("mulog_sar"), "loaded": state()}
qgis.utils.reloadPlugin("mulog_sar")
seen["reloaded"] = state()
if algorithm := registry.createAlgorithmById("mulog:intensity"):
    values, context = {"INPUT": scene, "OUTPUT": "TEMPORARY_OUTPUT", "PRESET": 1}, QgsProcessingContext()
    seen["ran"] = algorithm.run(values, context, QgsProcessingFeedback())[1]
    for name in ("nlmeans", "bm3d-pypi"):
        seen[name] = algorithm.checkParameterValues({**values, "DENOISER": name}, context)[1]
    seen["denoiser"] = algorithm.parameterDefinition("DENOISER").description()
    del algorithm
seen["imported"] = [name for name in ("mulog_core", "dask", "distributed", "xarray") if sys.modules.get(name)]
qgis.utils.unloadPlugin("mulog_sar")
seen["unloaded"] = state()
seen["left"] = [name for name in sys.modules if name.startswith("mulog_sar")]
json.dump(seen, report)
report.flush()
os._exit(0)
"""


def life(profile, scene, absent):
    command = [sys.executable, "-c", PROGRAM, str(profile.plugins), str(scene), absent]
    done = subprocess.run(command, env=profile.environment, cwd=profile.folder, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen["started"]
    assert seen["reloaded"] == seen["loaded"]
    assert seen["unloaded"] == {"algorithms": None, "warning": None, "menus": []}
    assert seen["imported"] == seen["left"] == []
    return seen


def test_it_loads_runs_reloads_and_unloads_with_no_stderr_and_no_optional_package(profile, scenes):
    seen = life(profile, scenes["intensity"], "skimage pywt bm3d h5py matplotlib osgeo.gdal_array")
    assert (seen["loaded"]["algorithms"], seen["loaded"]["warning"], seen["ran"]) == (15, "", True)
    assert "Try on a sample scene" in seen["loaded"]["menus"][0]
    assert seen["denoiser"] == "Denoiser (not installed: nlmeans, wavelet, bm3d-pypi)"
    assert "pip install scikit-image" in seen["nlmeans"]
    assert "non-commercial" in seen["bm3d-pypi"]


def test_without_scipy_it_loads_and_says_how_to_get_it(profile, scenes):
    loaded = life(profile, scenes["intensity"], "scipy")["loaded"]
    assert (loaded["algorithms"], loaded["menus"]) == (0, [["How to install scipy…"]])
    assert "needs the Python package scipy" in loaded["warning"]
    assert "restart QGIS" in loaded["warning"]


@pytest.mark.parametrize(
    ("platform", "flatpak", "conda", "words"),
    [
        ("linux", False, False, "apt install python3-scipy"),
        ("linux", True, False, "flatpak run"),
        ("win32", False, False, "OSGeo4W"),
        ("win32", False, True, "conda install"),
        ("darwin", False, False, "QGIS.app"),
    ],
)
def test_the_advice_suits_the_system(tmp_path, platform, flatpak, conda, words):
    if conda:
        (tmp_path / "conda-meta").mkdir()
    assert words in how_to_get_scipy(platform, flatpak, str(tmp_path))
