"""A second run into files that the project shows, which Windows cannot replace while they are open."""

import numpy as np
import pytest
from mulog_sar.mulog_core.pipeline.output import held_files
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop

from in_qgis import BOXCAR, UTM, Log, algorithm, drawn, new_context, plain, run, run_and_load, speckle, write_tiff
from other_systems import as_on_windows, open_files
from vector_files import rectangle, write_features


def in_background(name, **parameters):
    context, log, loop = new_context(), Log(), QEventLoop()
    task = QgsProcessingAlgRunnerTask(algorithm(name), plain(parameters), context, log)
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert log.errors == []


@pytest.fixture
def layer(tmp_path):
    run_and_load("despeckle", INPUT=write_tiff(tmp_path / "in.tif", speckle()), OUTPUT=tmp_path / "out.tif", **BOXCAR)
    [layer] = QgsProject.instance().mapLayers().values()
    layer.brightnessFilter().setBrightness(20)
    drawn(layer)
    assert tmp_path / "out.tif" in [file for file, _ in open_files()]
    return layer


@pytest.mark.parametrize("start", [run, in_background])
def test_a_layer_shows_the_new_result_in_the_style_that_it_had(layer, tmp_path, start):
    before, name = drawn(layer), layer.name()
    with as_on_windows(tmp_path):
        mirrored = write_tiff(tmp_path / "mirrored.tif", speckle()[::-1].copy())
        start("despeckle", INPUT=mirrored, OUTPUT=tmp_path / "out.tif", **BOXCAR)
    assert (layer.isValid(), layer.name(), layer.crs().authid()) == (True, name, "EPSG:32631")
    np.testing.assert_allclose(drawn(layer), before[::-1], atol=1)


def test_a_layer_is_open_again_if_another_program_holds_its_file_too(layer, tmp_path, monkeypatch):
    monkeypatch.setattr(held_files, "PATIENCE_SECONDS", 0)
    before = drawn(layer)
    with as_on_windows(tmp_path), (tmp_path / "out.tif").open("rb"), pytest.raises(Exception, match=r"out\.new\.tif"):
        run("despeckle", INPUT=tmp_path / "in.tif", OUTPUT=tmp_path / "out.tif", **BOXCAR)
    np.testing.assert_array_equal(drawn(layer), before)


def test_a_table_that_is_open_shows_the_new_profiles(tmp_path):
    dates = [write_tiff(tmp_path / f"farm_2021030{day}.tif", speckle(seed=day)) for day in (1, 2, 3)]
    field = rectangle(UTM[0], UTM[3], UTM[0] + 200, UTM[3] - 200)
    write_features(tmp_path / "field.geojson", [({"name": "a"}, field)], 32631)
    files = {"AREAS": tmp_path / "field.geojson", "OUTPUT": tmp_path / "means.csv"}
    run_and_load("profile", INPUT=dates[:2], **files)
    [table] = [one for one in QgsProject.instance().mapLayers().values() if isinstance(one, QgsVectorLayer)]
    assert len(list(table.getFeatures())) == 2
    with as_on_windows(tmp_path):
        run("profile", INPUT=dates, **files)
    assert len(list(table.getFeatures())) == 3
