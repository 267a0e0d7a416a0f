"""The parts of Processing that QGIS 4 changed, imitated as its source declares them."""

from collections import namedtuple
from types import SimpleNamespace
from unittest import mock

import pytest
from mulog_sar.algorithms.form import dialog as adjusting
from mulog_sar.algorithms.form import understood
from mulog_sar.algorithms.form.inputs import evaluated
from mulog_sar.mulog_core.pipeline import jobs
from mulog_sar.mulog_plugin.dialogs import open_dialog
from mulog_sar.mulog_plugin.provider import MulogProvider
from PyQt6.QtWidgets import QGroupBox, QLabel, QLineEdit, QVBoxLayout, QWidget

from qgis_4 import Flag, Wrapper, core, processing, until, utils

FORMATS = [("GTiff", "tif"), ("GTiff", "tiff"), ("", "dim")]


def test_the_provider_lists_its_formats_as_tuples_or_as_the_pairs_that_qgis_has(monkeypatch):
    provider, pair = MulogProvider(""), namedtuple("Pair", "format extension")
    assert provider.supportedOutputRasterLayerFormatAndExtensions() == FORMATS
    assert provider.defaultRasterFileFormat() == "GTiff"
    monkeypatch.setattr(core, "QgsProcessingFormatExtensionPair", pair, raising=False)
    assert [(one.format, one.extension) for one in provider.supportedOutputRasterLayerFormatAndExtensions()] == FORMATS


def test_an_input_may_be_the_definition_of_a_raster_layer():
    definition = core.QgsProcessingRasterLayerDefinition()
    definition.source = core.QgsProperty()
    definition.source.value.return_value = "scene.tif", True
    assert evaluated(definition, mock.Mock()) == "scene.tif"


class Window(QWidget):
    """Processing's window. From 4.4, `wrappers` is a method, and the panel's methods that add rows cannot be called."""

    def __init__(self, version):
        super().__init__()
        self.panel, self.advanced, self.made = QWidget(self), QGroupBox(), {}
        QVBoxLayout(self.advanced)
        QVBoxLayout(self.panel).addWidget(self.advanced)
        for name in ("INPUT", "SCALE", "OUTPUT", "FOLDER"):
            flags = Flag.FlagAdvanced if name in ("SCALE", "FOLDER") else 0
            self.made[name] = Wrapper(name, QLineEdit(), QLabel(name), flags, name in ("OUTPUT", "FOLDER"))
            for part in (self.made[name].wrappedLabel(), self.made[name].wrappedWidget()):
                (self.advanced if name == "SCALE" else self.panel).layout().addWidget(part)
        self.panel.wrappers = self.made if version < "4.4" else lambda: list(self.made.values())
        self.mainWidget = lambda: self.panel
        self.algorithm = lambda: SimpleNamespace(parameterDefinitions=lambda: list(self.made.values()))
        if version >= "4.2":
            self.showWidget = mock.Mock()


@pytest.fixture
def window(request, monkeypatch):
    made = Window(request.param)
    monkeypatch.setattr(understood.Understood, "_request", lambda self: None)
    monkeypatch.setattr(utils, "iface", mock.Mock())
    monkeypatch.setattr(processing, "createAlgorithmDialog", lambda *_: made, raising=False)
    return made


@pytest.mark.parametrize("window", ["4.0", "4.2", "4.4"], indirect=True)
def test_a_dialog_has_its_rare_outputs_under_advanced(window):
    assert adjusting.adjusted_dialog(mock.Mock()) is window
    assert [label.text() for label in window.advanced.findChildren(QLabel)] == ["SCALE", "FOLDER"]
    assert window.advanced.isAncestorOf(window.made["FOLDER"].wrappedWidget())


@pytest.mark.parametrize("window", ["4.4"], indirect=True)
def test_a_dialog_says_below_its_input_how_that_will_be_read(window, tmp_path, monkeypatch):
    jobs.Simulate("dualpol", tmp_path / "in.tif", looks=4, size=(32, 32)).run()
    request = understood.Request([str(tmp_path / "in.tif")], {}, 4, understood.read)
    monkeypatch.setattr(understood.Understood, "_request", lambda self: request)
    adjusting.adjusted_dialog(mock.Mock()).show()
    note, layout = window.findChild(understood.Understood), window.panel.layout()
    until(lambda: not note.is_busy)
    assert (note.isVisible(), "C2 matrix" in note.text()) == (True, True)
    assert layout.indexOf(note) == layout.indexOf(window.made["INPUT"].wrappedWidget()) + 1
    window.close()


@pytest.mark.parametrize("window", ["4.4"], indirect=True)
def test_a_panel_of_an_unknown_shape_leaves_the_dialog_to_qgis(window):
    del window.panel.wrappers
    assert adjusting.adjusted_dialog(mock.Mock()) is None


@pytest.mark.parametrize("window", ["4.0", "4.2"], indirect=True)
def test_the_menu_shows_a_dialog_or_else_the_window_that_holds_the_widget(window):
    open_dialog(mock.Mock(), "mulog:despeckle")
    assert window.showWidget.called if hasattr(window, "showWidget") else window.isVisible()
