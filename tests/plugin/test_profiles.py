"""Profiles in QGIS: the algorithm, and the dock that answers a click."""

import threading
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from mulog_sar.mulog_plugin.profile_dock import ProfileDock
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QCoreApplication, Qt
from qgis.PyQt.QtWidgets import QMainWindow

from in_qgis import BOXCAR, UTM, added, layer_tree, named, pixels, refusal, rgba, run, run_and_load, speckle, write_tiff

DAYS = "2021-01-05", "2021-01-17", "2021-03-01"
SYSTEM = QgsCoordinateReferenceSystem.fromEpsgId


@pytest.fixture
def dates(tmp_path):
    return [write_tiff(tmp_path / "in" / f"farm_{day}_VV.tif", speckle(seed=n) * 3**n) for n, day in enumerate(DAYS)]


@pytest.fixture
def fields():
    layer = QgsVectorLayer("Polygon?crs=EPSG:32631&field=parcel:string", "fields", "memory")
    for number, name in enumerate(["007", None, "north"]):
        feature, x = QgsFeature(layer.fields()), UTM[0] + 100 * number
        feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(x, UTM[3] - 80, x + 100, UTM[3])))
        feature.setAttributes([name])
        layer.dataProvider().addFeatures([feature])
    return QgsProject.instance().addMapLayer(layer, False)


def test_the_table_opens_with_its_types_in_the_group_of_its_series(dates, fields):
    results = run_and_load("timeseries", INPUT=dates, **BOXCAR, OUTPUT="TEMPORARY_OUTPUT")
    temporary = dict.fromkeys(("OUTPUT", "CHART"), "TEMPORARY_OUTPUT")
    made = run_and_load("profile", INPUT=results["DATES"], AREAS=fields, NAME_FIELD="parcel", **temporary)
    assert layer_tree() == {"farm": [f"{name} (farm)" for name in ("Profiles", *DAYS)]}
    rows = [feature.attributes() for feature in named("Profiles (farm)").getFeatures()]
    assert [row[0] for row in rows[::3]] == ["007", "2", "north"]
    level = 10 * np.log10(pixels(results["DATES"][2])[:8, 20:30].mean())
    assert [rows[-1][1].toString("yyyy-MM-dd"), *rows[-1][2:]] == [DAYS[2], "VV", pytest.approx(level, abs=0.001), 80]
    assert "north" in Path(made["CHART"]).read_text()


def test_only_the_selected_fields_are_measured(dates, fields, tmp_path):
    selection = QgsProcessingFeatureSourceDefinition(fields.id(), True)
    assert "none is selected" in refusal("profile", INPUT=dates, AREAS=selection, OUTPUT=tmp_path / "out.csv")
    fields.selectByExpression("parcel = 'north'")
    run("profile", INPUT=dates, AREAS=selection, NAME_FIELD="parcel", OUTPUT=tmp_path / "out.csv")
    assert [line[:7] for line in (tmp_path / "out.csv").read_text().splitlines()[1:]] == ['"north"'] * 3


@pytest.fixture
def dock():
    window, canvas = QMainWindow(), QgsMapCanvas()
    canvas.setDestinationCrs(SYSTEM(3857))
    dock = ProfileDock(mock.Mock(mainWindow=lambda: window, mapCanvas=lambda: canvas, activeLayer=lambda: None))
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
    window.show()
    dock.setUserVisible(True)
    assert canvas.mapTool() is dock.tool
    yield dock
    dock.remove()
    assert (canvas.mapTool(), [one for one in threading.enumerate() if one.name.startswith("mulog")]) == (None, [])


def click(dock, column, row):
    point = QgsPointXY(UTM[0] + 10 * column + 5, UTM[3] - 10 * row - 5)
    onto_map = QgsCoordinateTransform(SYSTEM(32631), SYSTEM(3857), QgsProject.instance())
    dock.tool.canvasClicked.emit(onto_map.transform(point), Qt.MouseButton.LeftButton)
    deadline = time.monotonic() + 120
    while dock.is_busy:
        assert time.monotonic() < deadline
        QCoreApplication.processEvents()
    return {name: [row.mean_db for row in dock.chart.rows if row.name == name] for name in ("Before", "After")}


def levels(files, column, row):
    return pytest.approx([10 * np.log10(pixels(file)[row, column]) for file in files], abs=0.001)


def test_a_click_charts_that_pixel_before_and_after(dock, dates):
    assert (click(dock, 5, 9), dock.status.text()[:25]) == ({"Before": [], "After": []}, "Run Despeckle time series")
    results = run_and_load("timeseries", INPUT=dates, MEAN=True, ADD_INPUT=True, **BOXCAR, OUTPUT="TEMPORARY_OUTPUT")
    for place in ((5, 9), (40, 2)):
        assert click(dock, *place) == {"Before": levels(dates, *place), "After": levels(results["DATES"], *place)}
    assert (rgba(dock.chart.grab().toImage()) == [0x1F, 0x6F, 0xB4, 255]).all(axis=-1).sum() > 50
    assert (click(dock, 500, 2), "place that you clicked" in dock.status.text()) == ({"Before": [], "After": []}, True)


def test_results_opened_from_disk_are_charted_and_so_is_their_input_once_it_is_open(dock, dates, tmp_path):
    results = run("timeseries", INPUT=dates, **BOXCAR, LOAD=False, OUTPUT=tmp_path / "out")["DATES"]
    for file in results:
        added(Path(file))
    assert click(dock, 5, 9) == {"Before": [], "After": levels(results, 5, 9)}
    for file in dates:
        added(file)
    assert click(dock, 5, 9)["Before"] == levels(dates, 5, 9)
