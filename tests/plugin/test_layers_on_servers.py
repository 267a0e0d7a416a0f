"""Inputs on a web server of the test's own."""

import base64
import os

import numpy as np
from qgis.core import QgsApplication, QgsAuthMethodConfig, QgsProject, QgsRasterLayer

from in_qgis import BOXCAR, Log, pixels, run, speckle, write_tiff
from web_server import served


def test_a_layer_is_read_with_the_password_that_qgis_keeps_for_it(tmp_path):
    manager, config = QgsApplication.authManager(), QgsAuthMethodConfig("Basic")
    config.setName("scenes")
    config.setConfigMap({"username": "analyst", "password": "made-up"})
    assert manager.authenticationDatabasePath().startswith(os.environ["QGIS_CUSTOM_CONFIG_PATH"])  # not the user's own
    manager.setPasswordHelperEnabled(False)  # nor their keychain
    assert manager.setMasterPassword("made up too", True)
    assert manager.storeAuthenticationConfig(config)[0]
    local, log = write_tiff(tmp_path / "served" / "scene.tif", speckle()), Log()
    with served(local.parent) as server:
        expected = f"Basic {base64.b64encode(b'analyst:made-up').decode()}"
        server.fault = lambda request: None if request.headers.get("Authorization") == expected else 401
        layer = QgsRasterLayer(f"/vsicurl/{server.url}/scene.tif authcfg='{config.id()}'", "scene")
        assert QgsProject.instance().addMapLayer(layer)
        result = run("despeckle", log, INPUT=layer.id(), OUTPUT=tmp_path / "remote.tif", **BOXCAR)["OUTPUT"]
        QgsProject.instance().clear()
    same = run("despeckle", INPUT=local, OUTPUT=tmp_path / "local.tif", **BOXCAR)["OUTPUT"]
    np.testing.assert_array_equal(pixels(result), pixels(same))
    assert "made-up" not in " ".join(log.lines)
