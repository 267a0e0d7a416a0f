"""A layer on a server as the input of an algorithm."""

import threading

import pytest
from qgis.core import QgsProcessingException, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QTimer

from in_qgis import BOXCAR, Log, algorithm, layer_tree, new_context, pixels, run, run_and_load, speckle, write_tiff
from web_server import served

QUERY = "?sig=MADEUP"


@pytest.fixture
def server(tmp_path):
    write_tiff(tmp_path / "www/farm.tif", speckle(), names=["Sigma0_VV"])
    with served(tmp_path / "www") as running:
        running.fault = lambda request: None if request.query == QUERY[1:] else 403
        yield running


@pytest.mark.parametrize("as_layer", [True, False])
def test_a_signed_layer_is_filtered_and_its_signature_goes_nowhere(as_layer, server, tmp_path):
    given, log = f"/vsicurl/{server.url}/farm.tif{QUERY}", Log()
    if as_layer:
        given = QgsProject.instance().addMapLayer(QgsRasterLayer(given, f"farm.tif{QUERY}"))
    run("despeckle", log, INPUT=given, OUTPUT=tmp_path / "remote.tif", **BOXCAR)
    run("despeckle", INPUT=tmp_path / "www/farm.tif", OUTPUT=tmp_path / "local.tif", **BOXCAR)
    assert (pixels(tmp_path / "remote.tif") == pixels(tmp_path / "local.tif")).all()
    run_and_load("despeckle", INPUT=given, OUTPUT=tmp_path / "loaded.tif", **BOXCAR)
    assert "farm" in layer_tree()
    if as_layer:
        QgsProject.instance().removeMapLayer(given)
    QgsProject.instance().write(str(tmp_path / "project.qgs"))
    assert "MADEUP" not in str([log.lines, log.warnings])
    assert [path.name for path in tmp_path.glob("*.*") if b"MADEUP" in path.read_bytes()] == []


def test_cancel_works_while_the_server_hangs_before_the_run(server, tmp_path):
    released, log = threading.Event(), Log()
    server.fault = lambda _: released.wait(60) and None
    parameters = {"INPUT": f"{server.url}/farm.tif", "OUTPUT": str(tmp_path / "out.tif")}
    try:
        assert algorithm("despeckle").checkParameterValues(parameters, new_context())[0]
        assert server.requests == []
        QTimer.singleShot(0, log.cancel)  # it only fires if the main thread stays responsive
        with pytest.raises(QgsProcessingException, match="Cancelled"):
            algorithm("despeckle").run(parameters, new_context(), log, {}, False)
    finally:
        released.set()
