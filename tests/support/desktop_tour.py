"""A user's session in QGIS desktop. It runs inside QGIS, in the folder of its files, and notes what it sees there."""

import json
import sys
from pathlib import Path

import processing
import qgis.utils
from osgeo import gdal
from qgis.core import QgsProject, QgsSettings
from qgis.gui import QgsMessageBarItem
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QGroupBox, QToolBar, QToolButton
from qgis.utils import iface

from scripts.automation import desktop

THRESHOLD = "app/minTaskLengthForSystemNotification"
seen = {"tracebacks": []}


def here(name):
    return str(Path(name).resolve())


def widget(dialog, name):
    return dialog.mainWidget().wrappers[name].wrappedWidget()


def text_of(item):
    item = sip.cast(item, QgsMessageBarItem)
    return f"{item.title()}: {item.text()}"


def first_use():
    [button] = [
        one for one in iface.mainWindow().findChild(QToolBar, "mPluginToolBar").actions() if "Desp" in one.text()
    ]
    button.trigger()
    yield lambda: desktop.visible_dialog() is not None
    dialog = desktop.visible_dialog()
    [advanced] = [box for box in dialog.findChildren(QGroupBox) if "Advanced" in box.title()]
    seen["main panel"] = [
        name for name in dialog.mainWidget().wrappers if not advanced.isAncestorOf(widget(dialog, name))
    ]
    seen["denoisers"] = [widget(dialog, "DENOISER").itemText(row) for row in range(widget(dialog, "DENOISER").count())]
    QTimer.singleShot(0, widget(dialog, "INPUT").findChild(QToolButton).click)
    yield lambda: isinstance(QApplication.activeModalWidget(), QFileDialog)
    seen["file filters"] = QApplication.activeModalWidget().nameFilters()
    QApplication.activeModalWidget().reject()
    yield 0.1
    dialog.setParameters({"INPUT": here("scene.dim")})
    yield from desktop.run_and_close(dialog)
    seen["first use"] = desktop.layer_tree()
    dialog = yield from desktop.open_dialog("Quality report")
    values = [dialog.mainWidget().wrappers[name].parameterValue() for name in ("INPUT", "RESULT")]
    seen["preselected"] = [values[0], QgsProject.instance().mapLayer(values[1]).name()]
    dialog.close()


def second_run_to_one_file():
    seen["widths"] = []
    for name in ("small.tif", "large.tif"):
        dialog = yield from desktop.open_dialog(
            "Despeckle intensity", INPUT=here(name), METHOD=2, OUTPUT=here("out.tif")
        )
        yield from desktop.run_and_close(dialog)
        layers = QgsProject.instance().mapLayers().values()
        seen["widths"].append([layer.width() for layer in layers if layer.source() == here("out.tif")])
    seen["groups after two runs"] = list(desktop.layer_tree())


def batch():
    rows = [
        {"INPUT": here(name), "OUTPUT": f"row{n}.tif"} for n, name in enumerate(("small.tif", "bad.tif", "small.tif"))
    ]
    dialog = yield from desktop.run_batch("mulog:despeckle", rows)
    seen["batch log"] = desktop.log_of(dialog)
    dialog.close()


def cancel():
    messages, outcomes, thresholds = [], [], set()

    def note_threshold(*_):
        thresholds.add(int(QgsSettings().value(THRESHOLD)))

    iface.messageBar().widgetAdded.connect(lambda item: messages.append(text_of(item)))
    QgsSettings().setValue(THRESHOLD, 0)  # as if the run had been a long one
    dialog = yield from desktop.open_dialog("Despeckle…", INPUT=here("large.tif"), DENOISER="ddid")
    dialog.algorithmFinished.connect(lambda succeeded, _results: outcomes.append(succeeded))
    dialog.algorithmFinished.connect(note_threshold)
    desktop.press_run(dialog)
    yield lambda: "Settings and estimates" in desktop.log_of(dialog)
    dialog.cancelButton().click()
    yield lambda: bool(outcomes)
    yield 0.2
    note_threshold()
    seen["cancel"] = [outcomes, list(messages), sorted(thresholds)]
    QgsSettings().remove(THRESHOLD)
    dialog.close()


def preview_and_reload():
    iface.newProject(False)
    iface.addRasterLayer(here("small.tif"))
    dock = yield from desktop.open_preview()
    dock.form.set_parameters({"STRENGTH": 2})
    yield lambda: not dock.is_busy and dock.comparison.images is not None
    dock.run.click()
    yield lambda: desktop.visible_dialog() is not None
    dialog = desktop.visible_dialog()
    desktop.click("Estimate looks", next(action.menu() for action in desktop.plugin_menu().actions() if action.menu()))
    yield lambda: len(desktop.visible_dialogs()) == 2
    [model] = [one for one in desktop.visible_dialogs() if one is not dialog]
    model.setParameters({"INPUT": here("small.tif")})
    dock.form.set_parameters({"DENOISER": "ddid"})
    yield 0.2
    qgis.utils.reloadPlugin("mulog_sar")
    yield 0.2
    yield from desktop.run_and_close(dialog)
    [layer] = QgsProject.instance().mapLayersByName("Despeckled (small)")
    seen["strength from the preview"] = gdal.Open(layer.source()).GetMetadataItem("MULOG_STRENGTH")
    yield from desktop.run_and_close(model)
    seen["after the reload"] = desktop.layer_tree()
    seen["new code runs"] = processing.run("mulog:estimatelooks", {"INPUT": here("small.tif")})["LOOKS"]


def tour():
    sys.excepthook = lambda *error: seen["tracebacks"].append(repr(error[1]))
    gdal.UseExceptions()
    for part in (first_use, second_run_to_one_file, batch, cancel, preview_and_reload):
        yield from part()
        Path("seen.json").write_text(json.dumps(seen))
