"""The dock that charts a series at the place that the user clicks, before and after filtering."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from qgis.core import QgsPointXY, QgsProject
from qgis.gui import QgsDockWidget, QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt.QtCore import QByteArray, QRectF, QSize, Qt, pyqtSignal, pyqtSlot
from qgis.PyQt.QtGui import QColor, QPainter
from qgis.PyQt.QtSvg import QSvgRenderer
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ..algorithms.common.events import EVENTS
from ..algorithms.common.texts import icon, tr
from ..algorithms.form.area import crs_text
from ..algorithms.form.series_layers import SeriesLayers, series_in
from ..mulog_core.errors import Cancelled, MulogError
from ..mulog_core.geodata.features import Features
from ..mulog_core.products.storage.remote.waiting import end_idle_threads
from ..mulog_core.quality.chart import COLOURS, chart
from ..mulog_core.runtime.parallel import thread_count, workers
from ..mulog_core.runtime.progress import Watcher
from ..mulog_core.series.profiles import ProfileRow, profiles_of
from ..mulog_core.series.reading import Dates, read_dates
from .dialogs import open_dialog

_BEFORE_COLOUR, _MARK_COLOUR = "#a3abb5", "#ff2a2a"
_PANEL_HEIGHT = 130  # the least that shows a band's levels


class ProfileChart(QWidget):
    """Draws `rows` at the widget's size."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[ProfileRow] = []
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(240, _PANEL_HEIGHT)

    def sizeHint(self) -> QSize:
        return QSize(400, 2 * _PANEL_HEIGHT)

    def paintEvent(self, _event: Any) -> None:
        if self.rows:
            colours = [_BEFORE_COLOUR, COLOURS[0]][-len({row.name for row in self.rows}) :]
            shrinking = max(_PANEL_HEIGHT * len({row.band for row in self.rows}) / self.height(), 1)
            size = round(self.width() * shrinking), round(self.height() * shrinking)
            with QPainter(self) as painter:
                QSvgRenderer(QByteArray(chart(self.rows, size, colours).encode())).render(painter, QRectF(self.rect()))


class ProfileDock(QgsDockWidget):
    """While it is open, a click on the map charts the chosen series there. Files are read on another thread."""

    _answered = pyqtSignal(int, object, str)  # the click's number, its rows, and a message

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Profile over time"), iface.mainWindow())
        self.setObjectName("MulogProfile")
        self._iface, self._canvas, self._clicks, self.is_busy = iface, iface.mapCanvas(), 0, False
        self._found: list[SeriesLayers] = []
        self._opened: dict[str, Dates] = {}  # belongs to the reading thread
        self._reader = ThreadPoolExecutor(1, "mulog-profile")
        self.tool, self._marker = QgsMapToolEmitPoint(self._canvas), QgsVertexMarker(self._canvas)
        self._marker.setColor(QColor(_MARK_COLOUR))
        self._marker.setPenWidth(2)
        self._marker.hide()
        self._build()
        self._connections = [
            (self.tool.canvasClicked, self._on_click),
            (self._answered, self._on_answer),
            (self.openedStateChanged, self._on_opened),
            (QgsProject.instance().layersRemoved, self._on_new_layers),
            (iface.currentLayerChanged, self._list_series),
            (EVENTS.loaded, self._on_new_layers),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def _build(self) -> None:
        self.series, self.chart = QComboBox(), ProfileChart()
        self.series.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.status = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        pick, fields = QPushButton(tr("Pick a place")), QPushButton(icon("profile"), tr("Fields…"))
        fields.setToolTip(tr("Get a table and a chart for a layer of polygons or points"))
        pick.clicked.connect(lambda: self._canvas.setMapTool(self.tool))
        fields.clicked.connect(self._open_algorithm)
        controls, body = QHBoxLayout(), QWidget()
        controls.addWidget(self.series, 1)
        controls.addWidget(pick)
        controls.addWidget(fields)
        layout = QVBoxLayout(body)
        layout.addLayout(controls)
        layout.addWidget(self.chart, 1)
        layout.addWidget(self.status)
        self.setWidget(body)

    def remove(self) -> None:
        """Stop the thread, and take the tool and the marker off the map."""
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._on_opened(False)
        self._reader.shutdown()
        end_idle_threads()
        self._canvas.scene().removeItem(self._marker)
        self.tool.deleteLater()

    def _on_opened(self, is_open: bool) -> None:
        if is_open:
            self._list_series()
            self._canvas.setMapTool(self.tool)
        else:
            self._clicks, self.is_busy = self._clicks + 1, False
            self._canvas.unsetMapTool(self.tool)
            self._marker.hide()

    def _on_new_layers(self, *_: object) -> None:
        self._reader.submit(self._opened.clear)  # a run may have replaced the files
        self._list_series()

    def _list_series(self, *_: object, keep_choice: bool = False) -> None:
        """List the project's series. That of the active layer is chosen; without one, the choice stays."""
        if self.isHidden():
            return
        active, earlier = self._iface.activeLayer(), self._chosen()
        wanted = [active.id()] if active is not None and not keep_choice else []
        self._found = series_in(QgsProject.instance())
        self.series.clear()
        self.series.addItems([one.title for one in self._found])
        for layer_id in [*(earlier.layer_ids if earlier else ()), *wanted]:
            for row in (row for row, one in enumerate(self._found) if layer_id in one.layer_ids):
                self.series.setCurrentIndex(row)
        if not self._found:
            self._show([], tr("Run Despeckle time series, or open its results. Then click on the map."))
        elif not self.chart.rows:
            self._show([], tr("Click on the map."))

    def _chosen(self) -> SeriesLayers | None:
        return self._found[self.series.currentIndex()] if self.series.count() else None

    def _open_algorithm(self) -> None:
        chosen = self._chosen()
        open_dialog(self._iface, "mulog:profile", {"INPUT": list(chosen.layer_ids)} if chosen else {})

    def _on_click(self, point: QgsPointXY, *_: object) -> None:
        self._list_series(keep_choice=True)
        if (chosen := self._chosen()) is None:
            return
        self._marker.setCenter(point)
        self._marker.show()
        self._clicks, self.is_busy = self._clicks + 1, True
        self.status.setText(tr("Reading the dates…"))
        place = {"type": "Point", "coordinates": [point.x(), point.y()]}
        crs = crs_text(self._canvas.mapSettings().destinationCrs())
        self._reader.submit(
            self._answer,
            self._clicks,
            chosen,
            partial(Features.of, tr("the place that you clicked"), [("", place)], crs),
        )

    def _answer(self, click: int, series: SeriesLayers, place: Any) -> None:
        """On the reading thread. A later click cancels it."""
        watcher, rows = Watcher(lambda: click != self._clicks), list[ProfileRow]()
        message = "" if series.before else tr("Add the input's files to the project to see it too.")
        try:
            for name, arguments in ((tr("After"), {"inputs": series.after}), (tr("Before"), series.before)):
                if arguments:
                    rows = [row._replace(name=name) for row in self._read(arguments, place(), watcher)] + rows
        except Cancelled:
            return
        except Exception as error:  # noqa: BLE001  (the thread would swallow it)
            message = str(error) if isinstance(error, MulogError) else repr(error)
        self._answered.emit(click, rows, message)

    def _read(self, arguments: dict[str, Any], place: Features, watcher: Watcher) -> list[ProfileRow]:
        watcher.check_cancelled()
        key = repr(arguments)
        with workers(thread_count(None), watcher.check_cancelled):  # which also ends a wait for a server
            dates = self._opened[key] = self._opened.get(key) or read_dates(**arguments)
            try:
                return profiles_of(dates.dates, place, watcher)
            finally:
                dates.close()  # Windows would keep the files locked

    @pyqtSlot(int, object, str)
    def _on_answer(self, click: int, rows: list[ProfileRow], message: str) -> None:
        if click == self._clicks:
            self.is_busy = False
            self._show(rows, message)

    def _show(self, rows: list[ProfileRow], message: str) -> None:
        self.chart.rows = rows
        self.chart.update()
        self.status.setText(message)
