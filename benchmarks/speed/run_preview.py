"""Drive the preview's dock: `SCENE COLUMNS ROWS TRIALS`. Prints each action's waits and stalls in seconds, as JSON."""

from __future__ import annotations

import importlib
import json
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace

from scripts.automation.session import start_plugin
from scripts.package import NAME

_TICK_MS = 5


def main(scene: str, columns: int, rows: int, trials: int) -> dict[str, list[tuple[float, float]]]:
    """A wait lasts until the whole view is painted. A stall is the longest that the event loop went unserved."""
    start_plugin(with_widgets=True)
    from qgis.core import QgsProject, QgsRasterLayer, QgsRectangle
    from qgis.gui import QgsMapCanvas
    from qgis.PyQt.QtCore import QEventLoop, QTimer
    from qgis.PyQt.QtWidgets import QFrame, QMainWindow

    window, canvas, layer = QMainWindow(), QgsMapCanvas(), QgsProject.instance().addMapLayer(QgsRasterLayer(scene))
    canvas.setFrameShape(QFrame.Shape.NoFrame)
    canvas.setFixedSize(columns, rows)
    canvas.setLayers([layer])
    canvas.show()
    window.show()
    iface = SimpleNamespace(mainWindow=lambda: window, mapCanvas=lambda: canvas, activeLayer=lambda: layer)
    dock = importlib.import_module(f"{NAME}.mulog_plugin.preview.dock").PreviewDock(iface)

    def look_at(across: float, down: float) -> None:
        left, top = round((0.5 + across) * columns), round((0.5 + down) * rows)
        canvas.setExtent(QgsRectangle(left, -top - rows, left + columns, -top))
        canvas.refresh()

    def timed(action: Callable[[], object]) -> tuple[float, float]:
        loop, timer, ticks = QEventLoop(), QTimer(), [time.perf_counter()]

        def tick() -> None:
            if not dock.is_busy:
                canvas.viewport().repaint()
                loop.quit()
            ticks.append(time.perf_counter())

        timer.timeout.connect(tick)
        action()
        timer.start(_TICK_MS)
        loop.exec()
        images = dock.comparison.images
        if images is None or dock.comparison.mark or images.window.columns < columns:
            raise RuntimeError(f"The preview does not show the view. {dock.status.text()}")
        return ticks[-1] - ticks[0], max(later - earlier for earlier, later in zip(ticks, ticks[1:]))

    look_at(0, 0)
    found = {"Open, with the estimate of the noise": [timed(dock.show)]}
    for trial in range(trials):
        down = 2 * trial
        for name, action in (
            ("Pan to a new area", partial(look_at, 2, down)),
            ("Pan by a third of the view", partial(look_at, 2.33, down)),
            ("Pan back", partial(look_at, 2, down)),
            ("Change the strength to 2", partial(dock.form.set_parameters, {"STRENGTH": 2})),
        ):
            found.setdefault(name, []).append(timed(action))
        timed(partial(dock.form.set_parameters, {"STRENGTH": 1}))
    dock.remove()
    return found


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], *map(int, sys.argv[2:]))), flush=True)
    os._exit(0)  # QGIS's objects may be destroyed in any order
