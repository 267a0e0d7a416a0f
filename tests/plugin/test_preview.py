"""The preview's dock on a real map canvas. It is judged by what the canvas draws."""

import threading
import time
from unittest import mock

import numpy as np
import pytest
from mulog_sar.mulog_core.preview import scene as core
from mulog_sar.mulog_core.runtime.parallel import check_cancelled
from mulog_sar.mulog_plugin.preview import dock as dock_module
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtWidgets import QFrame, QMainWindow

from in_qgis import BOXCAR, UTM, added, pixels, registered, rgba, run, run_and_load, speckle, write_tiff
from mission_files import write_dimap

VIEW = 96
METRES = QgsCoordinateReferenceSystem.fromEpsgId


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        QCoreApplication.processEvents()
        time.sleep(0.005)


class Desk:
    """A canvas with no layers drawn, and the dock."""

    def __init__(self):
        self.window, self.canvas = QMainWindow(), QgsMapCanvas()
        self.canvas.setFrameShape(QFrame.Shape.NoFrame)
        self.canvas.setFixedSize(VIEW, VIEW)
        self.canvas.setDestinationCrs(METRES(32631))
        self.canvas.show()
        self.window.show()
        self.iface = mock.Mock(mainWindow=lambda: self.window, mapCanvas=lambda: self.canvas, activeLayer=lambda: None)
        self.dock = dock_module.PreviewDock(self.iface)
        self.window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.show()
        self.look_at(0, 0)

    def look_at(self, column, row, side=VIEW):
        x, y = UTM[0] + 10 * column, UTM[3] - 10 * row
        self.canvas.setExtent(QgsRectangle(x, y - 10 * side, x + 10 * side, y))

    def settled(self, mode="", **parameters):
        self.dock.form.set_parameters(parameters)
        if mode:
            self.dock.modes[mode].click()
        until(lambda: not self.dock.is_busy)
        return self.dock.comparison.images

    def screen(self, mode="", **parameters):
        """What the map shows, below the labels."""
        self.settled(mode, **parameters)
        return rgba(self.canvas.viewport().grab().toImage())[40:, :, :3]


@pytest.fixture
def desk():
    desk = Desk()
    yield desk
    desk.dock.remove()
    assert not any(thread.name.startswith("mulog") for thread in threading.enumerate())


@pytest.fixture
def ramp(tmp_path):
    return write_tiff(tmp_path / "ramp.tif", speckle((200, 320)) * np.geomspace(0.1, 10, 320, dtype="f4"))


def fit(greys, power):
    """The line from dB to grey, and the largest distance from it of a pixel that is not saturated."""
    inside = (greys > 0) & (greys < 255)
    line = np.polyfit(10 * np.log10(power[inside]), greys[inside], 1)
    return line, np.abs(np.polyval(line, 10 * np.log10(power[inside])) - greys[inside]).max()


@pytest.mark.parametrize(
    "settings", [{}, {"STRENGTH": 0.5}, {"STRENGTH": 3, "PRESET": 1, "LOOKS": 3}, {"METHOD": 6, "LEE_WINDOW": 9}]
)
def test_after_any_pan_it_shows_what_a_run_gives_under_one_stretch(desk, ramp, settings):
    added(ramp)
    result, lines = pixels(run("despeckle", INPUT=ramp, OUTPUT="TEMPORARY_OUTPUT", **settings)["OUTPUT"]), []
    for column, row in ((70, 50), (107, 81)):
        desk.look_at(column, row)
        for mode, values in (("before", pixels(ramp)), ("after", result)):
            greys = desk.screen(mode, **settings)[..., 0]
            line, error = fit(greys, values[row + 40 : row + VIEW, column : column + VIEW])
            assert error < 2.5  # grey levels, of about 0.08 dB each
            lines.append(line)
    np.testing.assert_allclose(lines, [lines[0]] * 4, rtol=0.01)


def test_the_swipe_is_dragged_and_the_ratio_is_pure_speckle(desk, ramp):
    added(ramp)
    before, after, ratio = (desk.screen(mode) for mode in ("before", "after", "ratio"))
    assert np.median(ratio) == pytest.approx(120, abs=6)
    assert abs(ratio[:, :20].mean() - ratio[:, -20:].mean()) < 4 < ratio.std() / 5
    desk.settled("swipe")
    handle, button = desk.dock.handle, Qt.MouseButton.LeftButton
    place = QPointF(handle.width() / 2 - 24, 60)
    QCoreApplication.sendEvent(
        handle, QMouseEvent(QEvent.Type.MouseMove, place, button, button, Qt.KeyboardModifier.NoModifier)
    )
    swiped = desk.screen()
    np.testing.assert_array_equal(swiped[:, :22], before[:, :22])
    np.testing.assert_array_equal(swiped[:, 26:], after[:, 26:])


def test_the_noise_is_estimated_once_and_a_pan_filters_only_what_is_new(desk, ramp, monkeypatch):
    measure, plans, run_tiles = mock.Mock(wraps=core.measure), [], core.Engine.run
    monkeypatch.setattr(core, "measure", measure)
    monkeypatch.setattr(
        core.Engine, "run", lambda *given, **named: plans.append(given[3]) or run_tiles(*given, **named)
    )
    added(ramp)
    desk.settled()
    desk.look_at(32, 0)
    desk.settled()
    desk.look_at(0, 0)
    desk.settled()
    desk.settled(PRESET=1, LOOKS=2)
    whole = [(0, 0, 96, 96)]
    assert [[tuple(tile.inner) for tile in tiles] for tiles in plans] == [whole, [(0, 96, 96, 32)], [], whole]
    assert measure.call_count == 1


def test_the_interface_runs_while_it_filters_and_stale_work_is_dropped(desk, ramp):
    calls, gave_up = [], []

    def blocking(image, sigma):
        calls.append(threading.current_thread())
        for _ in range(6000):
            check_cancelled()
            time.sleep(0.01)
        gave_up.append(True)
        raise TimeoutError

    with registered(blocking=blocking):
        other = Desk()  # lists it
        added(ramp)
        other.dock.form.set_parameters({"DENOISER": "blocking"})
        until(lambda: calls)
        other.look_at(200, 100)
        other.dock.form.set_parameters({"DENOISER": "learned"})
        assert other.settled().window == (100, 200, VIEW, VIEW)
        other.dock.remove()
    assert (len(calls), gave_up) == (1, [])
    assert calls[0] is not threading.main_thread()


def test_zoomed_out_a_marked_area_is_shown_pixel_for_pixel(desk, ramp, monkeypatch):
    monkeypatch.setattr(core, "MOST_POWERS", 100**2)
    added(ramp)
    desk.look_at(-100, -200, 600)
    images, loupe = desk.settled("before"), desk.dock.loupe
    assert images.window == (50, 150, 100, 100)
    assert (desk.screen() == (255, 212, 0)).all(axis=2).any()
    top, left = (loupe.height() - 100) // 2, (loupe.width() - 100) // 2
    shown = rgba(loupe.grab().toImage())[top + 10 : top + 100, left : left + 100, 0]
    assert fit(shown, pixels(ramp)[60:150, 150:250])[1] < 1
    desk.dock.zoom.click()
    assert (desk.settled().window, desk.dock.comparison.mark) == (images.window, [])


@pytest.mark.parametrize("placed_by", ["transform", "gcps"])
def test_a_bright_square_lies_where_gdal_puts_it_on_a_turned_map_in_another_crs(desk, tmp_path, placed_by):
    values, nodes = speckle((128, 128)), [(c, r) for c in range(0, 129, 32) for r in range(0, 129, 32)]
    values[38:44, 88:94] = 1000
    gcps = [(c, r, 3 - c / 1e3 + r / 5e3 + (c / 4e3) ** 2, 45 + r / 1e3 + c / 5e3) for c, r in nodes]
    path = write_tiff(tmp_path / "a.tif", values, gcps=gcps if placed_by == "gcps" else ())
    x, y, _ = gdal.Transformer(gdal.Open(str(path)), None, []).TransformPoint(0, 91, 41)[1]
    layer = added(path)
    desk.canvas.setDestinationCrs(METRES(3857))
    desk.canvas.setRotation(25)
    to_map = QgsCoordinateTransform(layer.crs(), METRES(3857), QgsProject.instance())
    point, width = to_map.transform(QgsPointXY(x, y)), to_map.transformBoundingBox(layer.extent()).width() / 8
    desk.canvas.setExtent(
        QgsRectangle(point.x() - width, point.y() - 0.6 * width, point.x() + width, point.y() + 1.4 * width)
    )
    rows, columns = np.nonzero(desk.screen("after")[..., 0] == 255)
    wanted = desk.canvas.getCoordinateTransform().transform(point)
    assert (columns.mean() + 0.5, rows.mean() + 40.5) == pytest.approx((wanted.x(), wanted.y()), abs=1.5)


def test_a_product_that_qgis_cannot_draw_is_previewed_in_colour(desk, tmp_path):
    bands = {"Sigma0_VV": speckle(), "Sigma0_VH": speckle(seed=1) / 5}
    product = write_dimap(tmp_path, bands, transform=(400000, 10, 0, 4e6, 0, -10))
    assert desk.settled(INPUT=str(product)) is None
    assert "outside the map's view" in desk.dock.status.text()
    desk.dock.zoom.click()
    assert desk.screen("before").std(axis=2).mean() > 20
    assert (desk.dock.picture.count(), QgsProject.instance().count()) == (3, 0)


def test_passes_show_their_phase_and_coherence(desk, scenes):
    desk.canvas.setExtent(QgsRectangle(0, -64, 64, 0))
    assert desk.settled(INPUT=str(scenes["insar"])).window == (0, 0, 64, 64)
    assert [desk.dock.picture.itemText(row) for row in range(2)] == ["Phase 1-2", "Coherence 1-2"]


def test_a_problem_is_said_in_the_dock_and_goes_with_its_cause(desk, ramp, tmp_path):
    for parameters, words in (
        ({"INPUT": str(tmp_path / "gone.tif")}, "gone.tif does not exist"),
        ({"INPUT": str(ramp), "NOISE_FLOOR": "low"}, "Cannot use the noise floor"),
        ({"NOISE_FLOOR": "", "BANDS": "7"}, "has no band '7'"),
    ):
        assert desk.settled(**parameters) is None
        assert words in desk.dock.status.text()
    assert desk.settled(BANDS="") is not None


def test_a_file_that_is_replaced_is_read_again(desk, ramp, tmp_path):
    desk.settled(INPUT=str(ramp))
    write_tiff(tmp_path / "new.tif", speckle((40, 50))).replace(ramp)
    desk.look_at(1, 0)
    assert desk.settled().window == (0, 1, 40, 49)


def test_the_button_hands_on_the_settings_and_a_result_is_not_hidden(desk, ramp, monkeypatch):
    monkeypatch.setattr(dock_module, "open_dialog", opened := mock.Mock())
    layer = added(ramp)
    assert desk.screen(STRENGTH=1.5, PRESET=1).std() > 0
    desk.dock.run.click()
    _, name, parameters = opened.call_args.args
    assert (name, parameters["INPUT"], parameters["STRENGTH"], parameters["PRESET"]) == (
        "mulog:despeckle",
        layer.id(),
        1.5,
        1,
    )
    run_and_load("despeckle", **parameters, OUTPUT="TEMPORARY_OUTPUT", **BOXCAR)
    assert (desk.screen().std(), desk.dock.live.isChecked(), desk.dock.handle.isVisible()) == (0, False, False)


def test_a_warning_of_the_filter_is_shown_for_as_long_as_its_setting_holds(desk, ramp):
    for looks in (100, None, 100):
        desk.settled(INPUT=str(ramp), LOOKS=looks)
        assert ("100 looks given" in desk.dock.status.text()) == bool(looks)


def test_vector_layers_above_the_raster_stay_above_the_preview_and_those_below_it_stay_hidden(desk, ramp):
    def square(column, row, colour):
        layer, feature = QgsVectorLayer("Polygon?crs=EPSG:32631", colour, "memory"), QgsFeature()
        x, y = UTM[0] + 10 * column, UTM[3] - 10 * row
        feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(x, y - 200, x + 200, y)))
        layer.dataProvider().addFeatures([feature])
        layer.renderer().setSymbol(QgsFillSymbol.createSimple({"color": colour, "outline_style": "no"}))
        return QgsProject.instance().addMapLayer(layer)

    def coloured(channel):
        screen = desk.screen("after")
        return np.argwhere(2 * screen[..., channel] - screen.sum(axis=-1) > 200)

    raster, result = added(ramp), added(ramp, "a result")
    desk.canvas.setLayers([result, square(10, 50, "#ff0000"), raster, square(60, 50, "#0000ff")])
    desk.settled(INPUT=raster.id(), **BOXCAR)
    for column in (0, 6):
        desk.look_at(column, 0)
        desk.canvas.refresh()
        until(lambda column=column: len(red := coloured(0)) == 400 and red.min(axis=0).tolist() == [10, 10 - column])
        assert len(coloured(2)) == 0
