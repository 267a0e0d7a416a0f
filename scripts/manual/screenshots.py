"""Take the manual's screenshots in QGIS, on a virtual screen: `python -m scripts.manual.screenshots FOLDER`."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..automation.profiles import Profile
from ..package import ROOT

_CHANGED_PLACE = 246_020, 3_815_850  # in the OPERA sample, without which its picture is left alone


def tour(folder: Path) -> Iterator[Any]:
    """Open each dialog and result that the manual shows, and photograph it."""
    from qgis.core import QgsPointXY, QgsProject, QgsRectangle
    from qgis.PyQt.QtCore import QPoint, Qt
    from qgis.PyQt.QtWidgets import QDockWidget, QSplitter
    from qgis.utils import iface

    from ..automation import desktop

    def show_results(name: str) -> Iterator[Any]:
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            node.setExpanded(node.name().startswith(("Despeckled composite", "Phase", "Changes")))
        iface.zoomFull()
        yield from desktop.photograph(iface.mainWindow(), folder / name)
        iface.newProject(False)

    desktop.tidy_window(1100, 620)
    desktop.plugin_menu().popup(QPoint(0, 0))
    yield from desktop.photograph(desktop.plugin_menu(), folder / "menu.png")
    desktop.plugin_menu().hide()

    desktop.click("Try on a sample scene")
    yield lambda: bool(desktop.layer_tree())
    yield from desktop.photograph(iface.mainWindow(), folder / "sample-scene.png")
    iface.newProject(False)

    dialog = yield from desktop.open_dialog("Despeckle…", INPUT=iface.addRasterLayer("farmland.tif"), ADD_INPUT=True)
    dialog.resize(960, 620)
    dialog.findChild(QSplitter).setSizes([600, 340])
    yield from desktop.photograph(dialog, folder / "despeckle-dialog.png")
    yield from desktop.run_and_close(dialog)
    yield from show_results("polarimetric-result.png")

    dialog = yield from desktop.open_dialog("Prepare Sentinel-1", INPUT="S1A_IW_GRDH_1SDV_20240301T051122.zip")
    dialog.resize(960, 700)
    dialog.findChild(QSplitter).setSizes([600, 340])
    yield from desktop.photograph(dialog, folder / "prepare-dialog.png")
    dialog.close()

    dialog = yield from desktop.open_dialog("Despeckle interferometric", INPUTS=[iface.addRasterLayer("hills.tif")])
    yield from desktop.run_and_close(dialog)
    yield from show_results("interferometric-result.png")

    samples = os.environ.get("MULOG_SAMPLES")
    if dates := sorted(map(str, Path(samples).glob("opera_series/*.tif"))) if samples else []:
        desktop.tidy_window(1200, 680)
        dialog = yield from desktop.open_dialog("Despeckle time series", INPUT=dates, CHANGES=True)
        yield from desktop.run_and_close(dialog)
        desktop.click("Profile at a click")
        yield lambda: iface.mainWindow().findChild(QDockWidget, "MulogProfile") is not None
        dock = iface.mainWindow().findChild(QDockWidget, "MulogProfile")
        iface.mainWindow().resizeDocks([dock], [400], Qt.Orientation.Horizontal)
        dock.tool.canvasClicked.emit(QgsPointXY(*_CHANGED_PLACE), Qt.MouseButton.LeftButton)
        yield lambda: not dock.is_busy
        yield from show_results("series-result.png")

    desktop.tidy_window(1200, 720)
    iface.addRasterLayer("county.tif")
    iface.mainWindow().findChild(QDockWidget, "Layers").hide()
    dock = yield from desktop.open_preview()
    iface.zoomFull()
    yield lambda: not dock.is_busy and dock.comparison.images is not None
    yield from desktop.photograph(iface.mainWindow(), folder / "preview-marked.png")
    size = iface.mapCanvas().viewport().size()
    iface.mapCanvas().setExtent(QgsRectangle(20, -60 - 0.7 * size.height(), 20 + 0.7 * size.width(), -60))
    iface.mapCanvas().refresh()
    yield lambda: not dock.is_busy
    yield from desktop.photograph(iface.mainWindow(), folder / "preview.png")


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        profile = Profile(Path(scratch))
        for name, scene, side, looks in (("farmland", 2, 448, 3), ("hills", 3, 448, 1), ("county", 2, 1024, 1)):
            profile.run("mulog:simulate", SCENE=scene, SIZE=side, LOOKS=looks, OUTPUT=profile.folder / f"{name}.tif")
        code = (
            f"import pathlib, sys; sys.path.append({str(ROOT)!r})\n"
            "from scripts.automation import desktop\n"
            "from scripts.manual import screenshots\n"
            f"desktop.drive(screenshots.tour(pathlib.Path({str(folder)!r})))\n"
        )
        profile.desktop(code)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
