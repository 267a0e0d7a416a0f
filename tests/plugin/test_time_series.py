"""The dates of a series arrive as one group, with one stretch and with their times."""

from datetime import datetime
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from mulog_sar.mulog_core.cli import main
from mulog_sar.mulog_plugin.times import DateSteps
from osgeo import gdal
from qgis.core import (
    QgsDateTimeRange,
    QgsInterval,
    QgsProject,
    QgsRasterLayer,
    QgsTemporalNavigationObject,
    QgsTemporalUtils,
)
from qgis.PyQt.QtCore import QCoreApplication, QDateTime, Qt
from scipy.spatial.distance import pdist

from in_qgis import (
    BOXCAR,
    added,
    drawn,
    layer_tree,
    metadata,
    named,
    pixels,
    refusal,
    run,
    run_and_load,
    speckle,
    write_tiff,
)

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


def test_the_change_map_lies_on_top_with_a_colour_and_a_label_for_each_date_also_in_a_saved_project(tmp_path):
    days = [f"2021-01-{day:02}" for day in range(1, 12)] + ["2024-06-01"]  # by value, eleven would share one colour
    for number, day in enumerate(days):
        brighter = np.arange(96) // 8 <= number  # each date brightens one more strip
        write_tiff(tmp_path / "in" / f"farm_{day}_VV.tif", speckle((16, 96), 20, number) * np.float32(10) ** brighter)
    run_and_load("timeseries", INPUT=tmp_path / "in", PRESET=1, CHANGES=True, MIN_CHANGE=3, OUTPUT=tmp_path / "out")
    assert QgsProject.instance().write(str(tmp_path / "map.qgs"))
    assert QgsProject.instance().read()
    top = QgsProject.instance().layerTreeRoot().findLayers()[0].layer()
    legend = {one.label: one.color.getRgb() for one in top.renderer().classes()}
    assert list(legend) == days[1:]
    strips = drawn(top)[8, 4::8]
    assert (strips[0, 3], strips[1:].tolist()) == (0, [list(colour) for colour in legend.values()])
    assert pdist(strips[1:]).min() > 50


def test_a_date_that_the_command_wrote_or_that_was_sent_on_alone_has_its_time(tmp_path):
    dates(tmp_path)
    assert main(["series", str(tmp_path), "-o", str(tmp_path / "out"), "--method", "boxcar", "-q"]) == 0
    layers = [added(path, day) for path, day in zip(sorted((tmp_path / "out").glob("*.tif")), DAYS)]
    assert [shown_on(day, layers) for day in ("2021-01-04", "2021-01-16", "2021-01-17")] == [[], [DAYS[0]], [DAYS[1]]]


def test_a_date_of_release_1_1_has_its_time_from_its_style(tmp_path):
    path = run("timeseries", INPUT=dates(tmp_path), **BOXCAR, OUTPUT=tmp_path / "out")["DATES"][1]
    gdal.Open(path, gdal.GA_Update).SetMetadataItem("MULOG_PERIOD", None)
    assert "MULOG_PERIOD" not in metadata(path)
    layers = [added(Path(path), DAYS[1])]
    assert [shown_on(day, layers) for day in ("2021-01-16", "2021-01-17")] == [[], [DAYS[1]]]


@pytest.mark.parametrize(("step_days", "frames"), [(1 / 24, 3), (1, 98)])
def test_the_controller_steps_through_the_dates_unless_the_user_chose_a_step(tmp_path, step_days, frames):
    controller = QgsTemporalNavigationObject()
    controller.setFrameDuration(QgsInterval(step_days * 86400))
    steps = DateSteps(mock.Mock(mapCanvas=lambda: mock.Mock(temporalController=lambda: controller)))
    run_and_load("timeseries", INPUT=dates(tmp_path), **BOXCAR, OUTPUT="TEMPORARY_OUTPUT")
    controller.setTemporalExtents(QgsTemporalUtils.calculateTemporalRangeForProject(QgsProject.instance()))
    QCoreApplication.processEvents()
    steps.remove()
    assert controller.totalFrameCount() == pytest.approx(frames, rel=0.02)
    if frames == len(DAYS):
        layers = [named(f"{day} (farm)") for day in DAYS]
        for number, frame in enumerate(map(controller.dateTimeRangeForFrameNumber, range(frames))):
            assert [one for one in layers if one.temporalProperties().isVisibleInTemporalRange(frame)] == [
                layers[number]
            ]
