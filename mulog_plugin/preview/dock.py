"""The preview's dock. It turns the view and the settings into requests, and shows what comes back."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal, pyqtSlot
from qgis.PyQt.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.common.events import EVENTS
from ...algorithms.common.texts import icon, tr
from ...mulog_core.errors import MulogError
from ...mulog_core.fields.windows import Window
from ...mulog_core.preview import ScenePreview
from ...mulog_core.products.scales import SCALE_NAMES
from ..dialogs import open_dialog
from .comparison import Comparison, Loupe, MapOverlay, SwipeHandle
from .form import ALGORITHM, SettingsForm
from .placement import Area, Placement
from .worker import Images, Input, Request, Worker

_PAN_DELAY_MS, _TYPING_DELAY_MS = 30, 120


class PreviewDock(QgsDockWidget):
    """Previews what the map shows, for as long as the dock is visible and live."""

    settled = pyqtSignal()  # the latest request is answered, in full or with a message

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Despeckle preview"), iface.mainWindow())
        self.setObjectName("MulogPreview")
        self._iface, self._canvas = iface, iface.mapCanvas()
        self._request: Request | None = None
        self._scene: tuple[Input, ScenePreview] | None = None
        self._area: Area | None = None
        self._worker, self._timer = Worker(), QTimer(self)
        self._timer.setSingleShot(True)
        self.comparison = Comparison()
        self._overlay, self.handle = MapOverlay(self._canvas, self.comparison), SwipeHandle(self._canvas)
        self._build()
        self._connections = [
            (self._timer.timeout, self._update),
            (self._worker.measured, self._on_measured),
            (self._worker.drawn, self._on_drawn),
            (self._worker.failed, self._on_failed),
            (self._canvas.extentsChanged, self._on_pan),
            (self._canvas.rotationChanged, self._on_pan),
            (self._canvas.destinationCrsChanged, self._on_new_crs),
            (self._canvas.mapCanvasRefreshed, self._draw_layers_above),
            (self.loupe.resized, self._on_pan),
            (self.form.changed, self._on_setting),
            (self.picture.activated, self._on_pan),
            (self.live.toggled, self._on_pan),
            (self.visibilityChanged, self._on_pan),
            (self.closed, self._forget),
            (self.handle.dragged, self._on_swipe),
            (self.loupe.dragged, self._on_swipe),
            (QgsProject.instance().layersAdded, self._on_pan),
            (EVENTS.loaded, self._on_result),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def _build(self) -> None:
        self.form, self.picture, self.loupe = SettingsForm(self._iface), QComboBox(), Loupe(self.comparison)
        self.picture.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.form.rows.addRow(tr("Show"), self.picture)
        self.live = QCheckBox(tr("Live"), checked=True, toolTip=tr("Untick it to see the layers under the preview"))
        self.modes, group, modes = {}, QButtonGroup(self), QHBoxLayout()
        modes.setSpacing(2)
        modes.addWidget(self.live)
        for mode, text, tip in (
            ("swipe", tr("Swipe"), tr("Drag the line between before and after")),
            ("before", tr("Before"), tr("The input")),
            ("after", tr("After"), tr("The result, with the same stretch")),
            ("ratio", tr("Ratio"), tr("The input over the result. It should be pure speckle: edges are lost detail.")),
        ):
            button = self.modes[mode] = QToolButton(text=text, toolTip=tip, checkable=True, checked=mode == "swipe")
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            button.clicked.connect(partial(self._on_mode, mode))
            group.addButton(button)
            modes.addWidget(button)
        self.status = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        # A change in its height would resize the loupe, and so the marked area, for ever.
        note = QScrollArea(widgetResizable=True, frameShape=QScrollArea.Shape.NoFrame)
        note.setWidget(self.status)
        note.setFixedHeight(5 * self.fontMetrics().lineSpacing())
        self._busy = QProgressBar(maximum=1, textVisible=False, maximumHeight=4)
        self.zoom, self.run = (
            QPushButton(tr("Zoom to it"), enabled=False),
            QPushButton(icon("despeckle"), tr("Despeckle…")),
        )
        self.zoom.setToolTip(tr("Zoom to the marked area, or else to the whole product"))
        self.run.setToolTip(tr("Open the algorithm with these settings"))
        self.zoom.clicked.connect(self._on_zoom)
        self.run.clicked.connect(lambda: open_dialog(self._iface, ALGORITHM, self.form.parameters()))
        buttons, body = QHBoxLayout(), QWidget()
        buttons.addWidget(self.zoom)
        buttons.addWidget(self.run)
        layout = QVBoxLayout(body)
        layout.addWidget(self.form)
        layout.addLayout(modes)
        layout.addWidget(self._busy)
        layout.addWidget(note)
        layout.addWidget(self.loupe, 1)
        layout.addLayout(buttons)
        body.setMinimumWidth(300)
        self.setWidget(body)

    def remove(self) -> None:
        """Stop the thread, and take everything off the map."""
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._connections, self._request = [], None
        self._worker.shut_down()
        self._overlay.above.stop()
        self._canvas.scene().removeItem(self._overlay)
        self.handle.hide()
        self.handle.deleteLater()

    @property
    def is_busy(self) -> bool:
        """Whether a newer picture is still being computed."""
        return self._timer.isActive() or self._busy.maximum() == 0

    def _on_pan(self, *_: object) -> None:
        self._timer.start(_PAN_DELAY_MS)

    def _on_setting(self) -> None:
        self._timer.start(_TYPING_DELAY_MS)

    def _draw_layers_above(self) -> None:
        if self.comparison.images is not None:
            self._overlay.above.draw(self.form.layer())

    def _on_new_crs(self) -> None:
        self._give_up("")
        self._on_pan()

    @pyqtSlot()
    def _on_result(self) -> None:
        if self.isUserVisible():
            self.live.setChecked(False)  # the preview would hide it

    def _on_mode(self, mode: str, *_: object) -> None:
        self.comparison.mode = mode
        self._repaint()
        self._on_pan()

    def _on_swipe(self, split: float) -> None:
        self.comparison.split = split
        self._repaint()

    def _on_zoom(self) -> None:
        if self._scene is not None:
            marked = self._area is not None and self._area.is_marked
            window = self._area.window if self._area and marked else Window.whole(self._scene[1].product.shape)
            if not self._canvas.mapSettings().destinationCrs().isValid() and self._crs().isValid():
                QgsProject.instance().setCrs(self._crs())  # as the first layer of a project does
            if not (extent := self._placement().extent(window)).isEmpty():
                self._canvas.setExtent(extent)
                self._canvas.refresh()

    def _crs(self) -> QgsCoordinateReferenceSystem:
        stated = self._scene[1].product.georeferencing.crs if self._scene else ""
        layer = self.form.layer()  # the user may have set its system
        return layer.crs() if layer and layer.crs().isValid() else QgsCoordinateReferenceSystem.fromWkt(stated)

    def _placement(self) -> Placement:
        product = self._scene[1].product  # type: ignore[index]
        return Placement(product, self._crs(), self._canvas.mapSettings().destinationCrs())

    def _update(self) -> None:
        """Request a preview of the current view and settings, unless the same request was already made."""
        if not self.isUserVisible() or not self.live.isChecked():
            self._give_up(tr("Paused. Tick Live to go on."))
            return
        self.form.preselect()
        try:
            chosen = self.form.read()
        except MulogError as error:
            self._give_up(str(error))
            return
        if chosen is None:
            self._forget()
            self._give_up(tr("Choose a radar layer, or any file of a product."))
            return
        if self._scene is not None and self._scene[0] != chosen[0]:
            self._set_scene(None)
        self._area = area = self._scene and self._placement().area(
            self._canvas.extent(), self._scene[1].most_pixels, (self.loupe.height(), self.loupe.width())
        )
        if self._scene is not None and area is None:
            self._give_up(tr("The product lies outside the map's view."))
            return
        self.comparison.mark = self._placement().corners(area.window) if area and area.is_marked else []
        self._submit(
            Request(*chosen, area and area.window, max(self.picture.currentIndex(), 0), self.comparison.mode == "ratio")
        )
        self._repaint()

    def _submit(self, request: Request) -> None:
        latest = self._request
        if latest is not None and request in (latest, latest._replace(with_ratio=False)):
            return
        self._request = request
        self._busy.setMaximum(0)
        if request.window is None:
            self.status.setText(tr("Estimating the noise of the whole scene…"))
        self._worker.submit(request)

    def _set_scene(self, scene: tuple[Input, ScenePreview] | None) -> None:
        self._scene, self._request, self.comparison.images = scene, None, None
        self.picture.clear()
        self.picture.addItems([picture.name for picture in scene[1].pictures] if scene else [])
        self.zoom.setEnabled(scene is not None)

    def _forget(self) -> None:
        self._set_scene(None)
        self._worker.release()

    def _give_up(self, message: str) -> None:
        self._worker.pause()
        self._request = None
        self._show_only(message)

    def _show_only(self, message: str) -> None:
        self.comparison.images, self.comparison.mark, self._area = None, [], None
        self.status.setText(message)
        self._busy.setMaximum(1)
        self._repaint()
        self.settled.emit()

    @pyqtSlot(object, object)
    def _on_measured(self, request: Request, scene: ScenePreview) -> None:
        is_wanted = self._request is not None and self._request.input == request.input
        if is_wanted and (self._scene is None or self._scene[1] is not scene):
            self._set_scene((request.input, scene))
            self._update()

    @pyqtSlot(object, str)
    def _on_failed(self, request: Request, message: str) -> None:
        if request is self._request:
            self._show_only(message)

    @pyqtSlot(object, object)
    def _on_drawn(self, request: Request, images: Images) -> None:
        if request is not self._request or self._scene is None:
            return
        is_first = self.comparison.images is None
        self.comparison.images, self.comparison.corners = images, self._placement().corners(images.window)
        if is_first:
            self._draw_layers_above()
        product = self._scene[1].product
        scales = ", ".join(SCALE_NAMES[scale] for scale in dict.fromkeys(product.schema.scales))
        facts = tr("Read as {content}. Looks: {looks:.3g}.")
        lines = [facts.format(content=scales or f"{product.kind} ({product.basis})", looks=images.looks)]
        if self.comparison.mark:
            lines.append(tr("Zoomed out: below is the yellow box at full resolution. Pan to move it."))
        self.status.setText("\n".join([*lines, *images.warnings]))
        self._repaint()
        if images.is_whole:
            self._busy.setMaximum(1)
            self.settled.emit()

    def _repaint(self) -> None:
        shown = self.comparison
        self.handle.place(shown.split)
        self.handle.setVisible(shown.images is not None and shown.mode == "swipe" and not shown.mark)
        self._overlay.updatePosition()
        self.loupe.update()
