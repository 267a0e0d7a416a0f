"""A dialog shows how its input will be read, without waiting for the file, and falls back to QGIS's own."""

import threading
import time
from unittest import mock

import numpy as np
import pytest
import qgis.utils
from mulog_sar.algorithms.form import dialog as dialogs
from mulog_sar.algorithms.form import understood
from osgeo import gdal_array
from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt.QtGui import QTextDocument
from qgis.PyQt.QtWidgets import QApplication, QVBoxLayout, QWidget

from in_qgis import algorithm, new_context, speckle, write_tiff


class Panel(QWidget):
    """The widgets of a dialog, with the wrappers of QGIS 3."""

    def __init__(self, name):
        super().__init__()
        self.algorithm, self.context, self.by_name = algorithm(name), new_context(), {}
        layout = QVBoxLayout(self)
        for definition in self.algorithm.parameterDefinitions():
            if definition.name() in ("INPUT", *understood.SETTINGS):
                place = QgsProcessingGui.WidgetType.Standard
                wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(definition, place)
                layout.addWidget(wrapper.createWrappedWidget(self.context))
                self.by_name[definition.name()] = wrapper

    @property
    def wrappers(self):
        return self.by_name

    def set(self, **values):
        for name, value in values.items():
            self.by_name[name].setParameterValue(value, self.context)

    def note(self, until=None):
        label, start = self.findChild(understood.Understood), time.monotonic()
        while not (until in label.text() if until else not label.is_busy):
            assert time.monotonic() - start < 120
            QApplication.processEvents()
            time.sleep(0.01)
        document = QTextDocument()
        document.setHtml(label.text())
        return document.toPlainText()


class LaterPanel(Panel):
    """As in QGIS 4.4."""

    def wrappers(self):
        return list(self.by_name.values())


def adjusted(panel):
    dialog = mock.Mock(mainWidget=lambda: panel, algorithm=lambda: panel.algorithm)
    with mock.patch.object(qgis.utils, "iface", mock.Mock()), mock.patch("processing.createAlgorithmDialog") as create:
        create.return_value = dialog
        return dialogs.adjusted_dialog(panel.algorithm), dialog


@pytest.fixture(params=[Panel])
def panel(request):
    panel = request.param("despeckle")
    found, dialog = adjusted(panel)
    assert found is dialog
    panel.dialog = dialog
    panel.show()
    yield panel
    panel.close()


def image(path, names):
    decibels = 10 * np.log10(np.random.default_rng(0).gamma(4, 0.02, (len(names), 96, 96)))
    dataset = gdal_array.SaveArray(decibels.astype("f4"), str(path))
    for number, name in enumerate(names, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    return str(path)


@pytest.mark.parametrize("panel", [Panel, LaterPanel], indirect=True)
def test_the_note_follows_the_input_and_the_users_corrections(panel, tmp_path):
    panel.set(INPUT=image(tmp_path / "a.tif", ["VV", "<i>VH", "angle"]))
    *lines, looks = panel.note().splitlines()
    assert lines == ["Radar bands: VV, <i>VH", "Other bands: angle", "Scale: dB"]
    assert float(looks.split()[2].rstrip(",")) == pytest.approx(4, rel=0.15)
    panel.set(BANDS="1", DB_FACTOR=2, LOOKS=3)
    assert panel.note().splitlines() == [
        "Radar bands: VV",
        "Other bands: <i>VH, angle",
        "Scale: scaled dB (factor 2, offset 0)",
        "Looks: 3, as given",
    ]
    panel.set(DB_FACTOR=None, SCALE=1)
    assert "Set the scale to db" in panel.note()


def test_a_slow_file_holds_up_neither_the_dialog_nor_the_next_file(panel, tmp_path, monkeypatch):
    released, read = threading.Event(), understood.read

    def slowly(paths, **options):
        if "slow" in paths[0].rpartition("/")[2]:
            released.wait(120)
        return read(paths, **options)

    monkeypatch.setattr(understood, "read", slowly)
    panel.set(INPUT=image(tmp_path / "slow.tif", ["HH"]), LOOKS=4)
    assert panel.note(until="Reading") == "Reading the input…"
    panel.set(INPUT=image(tmp_path / "b.tif", ["VV"]))
    assert panel.note().startswith("Radar bands: VV")
    released.set()
    for thread in (thread for thread in threading.enumerate() if thread.name == "mulog-input"):
        thread.join()
    assert panel.note().startswith("Radar bands: VV")


def test_a_dialog_that_cannot_be_adjusted_is_left_to_qgis():
    found, dialog = adjusted(mock.Mock(spec=["algorithm"], algorithm=algorithm("despeckle")))
    assert found is None
    dialog.deleteLater.assert_called_once()
    assert not dialogs.is_for_a_dialog()


@pytest.mark.parametrize("name", ["timeseries", "profile", "classify"])
def test_dates_on_different_grids_are_understood_as_dates(name, tmp_path):
    dates = [write_tiff(tmp_path / f"farm_2021010{day}_VV.tif", speckle((64, 60 + day), seed=day)) for day in (1, 2)]
    panel = Panel(name)
    panel.dialog = adjusted(panel)[1]
    panel.show()
    panel.set(INPUT=list(map(str, dates)))
    assert panel.note().splitlines()[:2] == ["Dates: 2", "Radar bands: VV"]
    panel.close()


def test_an_interferogram_is_called_one(panel, tmp_path):
    phase = np.angle(np.exp(0.3j * np.arange(64) + 1j * np.random.default_rng(0).normal(0, 0.5, (64, 64))))
    panel.set(INPUT=str(write_tiff(tmp_path / "ifg.tif", phase.astype("f4"), names=["Phase_ifg"])))
    assert "a wrapped phase, without its coherence" in panel.note()
