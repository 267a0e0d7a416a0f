"""The dates of a series arrive as one group, with one stretch and with their times."""

from datetime import datetime

import numpy as np
import pytest
from qgis.core import (
    QgsDateTimeRange,
    QgsInterval,
    QgsProject,
    QgsRasterLayer,
    QgsTemporalNavigationObject,
    QgsTemporalUtils,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from in_qgis import drawn, layer_tree, metadata, named, pixels, refusal, run, run_and_load, speckle, write_tiff

DAYS = ("2021-01-05", "2021-01-17", "2021-03-01")


def dates(folder):
    names = (f"farm_{day}T053000_VV.tif" for day in DAYS)
    return [write_tiff(folder / name, speckle(seed=number) * 3**number) for number, name in enumerate(names)]


def shown_on(day, layers):
    moment = QDateTime(datetime.fromisoformat(f"{day}T12:00"))
    moment.setTimeSpec(Qt.TimeSpec.UTC)
    frame = QgsDateTimeRange(moment, moment.addSecs(60))
    return [layer.name()[:10] for layer in layers if layer.temporalProperties().isVisibleInTemporalRange(frame)]


def test_the_temporal_controller_shows_one_date_at_a_time_under_one_stretch(tmp_path):
    results = run_and_load("timeseries", INPUT=dates(tmp_path), MEAN=True, CHANGES=True, OUTPUT="TEMPORARY_OUTPUT")
    assert layer_tree() == {"farm": [f"{name} (farm)" for name in ("Changes", *DAYS, "Temporal mean")]}
    layers = [named(f"{day} (farm)") for day in DAYS]
    assert [layer.source() for layer in layers] == results["DATES"]
    reopened = [QgsRasterLayer(path, day) for path, day in zip(results["DATES"], DAYS)]
    QgsProject.instance().addMapLayers(reopened)
    for some in (layers, reopened):
        frames = [shown_on(day, some) for day in ("2021-01-04", "2021-01-05", "2021-02-28", "2021-03-01")]
        assert frames == [[], [DAYS[0]], [DAYS[1]], [DAYS[2]]]
        [(low, high)] = {(one.renderer().classificationMin(), one.renderer().classificationMax()) for one in some}
        assert low < 0.11 < 0.85 < high


def test_the_inputs_go_under_the_results_with_their_stretch_and_their_times(tmp_path):
    files = dates(tmp_path)
    results = run_and_load("timeseries", INPUT=files, ADD_INPUT=True, METHOD=5, OUTPUT="TEMPORARY_OUTPUT")
    assert layer_tree() == {"farm": [f"{prefix}{day} (farm)" for prefix in ("", "Before ") for day in DAYS]}
    assert [metadata(path)["MULOG_METHOD"] for path in results["DATES"]] == ["refined-lee"] * 3
    for day, file in zip(DAYS, files):
        before, after = named(f"Before {day} (farm)"), named(f"{day} (farm)")
        np.testing.assert_array_equal(pixels(before.source()), pixels(file))
        assert "MULOG_METHOD" not in metadata(before.source())
        assert before.renderer().classificationMin() == after.renderer().classificationMin()
        assert before.temporalProperties().fixedTemporalRange() == after.temporalProperties().fixedTemporalRange()


def test_each_frame_of_the_orbits_cycle_has_its_own_date_on_top_though_the_seconds_differ(tmp_path):
    times = "20210105T053003", "20210117T053009", "20210129T053001", "20210210T053005"
    files = [write_tiff(tmp_path / f"farm_{at}.tif", speckle(seed=number)) for number, at in enumerate(times)]
    run_and_load("timeseries", INPUT=files, PRESET=1, OUTPUT="TEMPORARY_OUTPUT")
    layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    controller = QgsTemporalNavigationObject()
    controller.setTemporalExtents(QgsTemporalUtils.calculateTemporalRangeForProject(QgsProject.instance()))
    controller.setFrameDuration(QgsInterval(12 * 86400))
    for number, layer in enumerate(layers):
        frame = controller.dateTimeRangeForFrameNumber(number)
        assert next(one for one in layers if one.temporalProperties().isVisibleInTemporalRange(frame)) == layer
    assert len(layers) == 4


def test_a_result_keeps_the_style_that_the_user_gave_it_when_it_joins_a_project(tmp_path):
    for path in run("timeseries", INPUT=dates(tmp_path), PRESET=1, OUTPUT=tmp_path / "out")["DATES"]:
        layer = QgsRasterLayer(path)
        layer.renderer().setOpacity(0.5)
        QgsProject.instance().addMapLayer(layer)
        assert (layer.renderer().opacity(), layer.temporalProperties().isActive()) == (0.5, True)


def test_a_folder_is_an_input_and_nothing_need_be_loaded(tmp_path):
    dates(tmp_path)
    results = run_and_load("timeseries", INPUT=tmp_path, STACK=True, LOAD=False, OUTPUT=tmp_path / "out")
    assert (results["OUTPUT"], results["DATES"]) == (str(tmp_path / "out"), [str(tmp_path / "out" / "farm_stack.tif")])
    assert layer_tree() == {}
    assert len(run("timeseries", INPUT=results["DATES"], OUTPUT=tmp_path / "again")["DATES"]) == 3


def test_two_polarisations_play_in_colour_at_the_strength_and_on_the_scale_asked(tmp_path):
    for number, day in enumerate(DAYS):
        for name, level in (("VV", 1), ("VH", 0.1)):
            values = speckle(seed=10 * number + len(name) + (name == "VH")) * level
            values[:, :32] *= 8 if (name, number) == ("VH", 1) else 1
            write_tiff(tmp_path / f"farm_{day}_{name}.tif", values)
    results = run_and_load("timeseries", INPUT=tmp_path, STRENGTH=2, OUTPUT_SCALE=3, OUTPUT=tmp_path / "out")
    assert np.median(pixels(results["DATES"][0]), axis=(1, 2)) == pytest.approx([-10, -20], abs=0.3)
    assert metadata(results["DATES"][0])["MULOG_STRENGTH"] == "2"
    layers = [named(f"{day} (farm)") for day in DAYS]
    first, second, _ = (np.median(drawn(layer)[:, :28], axis=(0, 1)) for layer in layers)
    assert (abs(second[0] - first[0]) < 15, second[1] - first[1] > 150) == (True, True)
    assert shown_on("2021-01-20", layers) == [DAYS[1]]


def test_one_date_is_refused_before_the_run(tmp_path):
    assert "holds one date" in refusal("timeseries", INPUT=dates(tmp_path)[:1], OUTPUT=tmp_path / "out")
