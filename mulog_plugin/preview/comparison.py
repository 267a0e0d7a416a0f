"""Before and after on the screen: over the map, and pixel for pixel in the dock."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QPolygonF, QTransform
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ...algorithms.common.texts import tr
from .layers_above import LayersAbove
from .worker import Images

MARK_COLOUR = "#ffd400"
_ABOVE_THE_MAP = -5  # and below rubber bands and annotations
_HANDLE_WIDTH = 22


@dataclass
class Comparison:
    """What is shown. `mode` is swipe, before, after or ratio, and `split` the swipe's share of the width."""

    images: Images | None = None
    mode: str = "swipe"
    split: float = 0.5
    corners: list[QgsPointXY] = field(default_factory=list)  # of the images, on the map
    mark: list[QgsPointXY] = field(default_factory=list)  # the corners of the marked area, if there is one

    def paint(self, painter: QPainter, transform: QTransform, view: QRectF, is_swiped: bool = True) -> None:
        """Draw the images through `transform`, within `view`."""
        if self.images is None:
            return
        shown = {"before": self.images.before, "ratio": self.images.ratio}.get(self.mode, self.images.after)
        parts = [(shown, view)]
        if self.mode == "swipe" and is_swiped:
            left = round(self.split * view.width())
            parts = [
                (self.images.before, view.adjusted(0, 0, left - view.width(), 0)),
                (shown, view.adjusted(left, 0, 0, 0)),
            ]
        for image, part in parts:
            if image is not None:
                painter.save()
                painter.setClipRect(part, Qt.ClipOperation.IntersectClip)
                painter.setTransform(transform, True)
                painter.drawImage(0, 0, image)
                painter.restore()

    def paint_labels(self, painter: QPainter, view: QRectF) -> None:
        """Say which side is which, and draw the swipe's line."""
        x = round(self.split * view.width())
        texts = {"before": tr("Before"), "after": tr("After"), "ratio": tr("Ratio: before / after")}
        for mode in ("before", "after") if self.mode == "swipe" else (self.mode,):
            box = QRectF(
                8, 8, painter.fontMetrics().horizontalAdvance(texts[mode]) + 12, painter.fontMetrics().height() + 4
            )
            if self.mode == "swipe":
                box.moveLeft(x + 8 if mode == "after" else x - 8 - box.width())
            painter.fillRect(box, QColor(0, 0, 0, 170))
            painter.setPen(QColor("white"))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, texts[mode])
        if self.mode == "swipe":
            painter.fillRect(QRectF(x - 1, 0, 2, view.height()), QColor("white"))


class MapOverlay(QgsMapCanvasItem):
    """Draws a comparison where it lies on the map. It is no layer, so the project stays as it is."""

    def __init__(self, canvas: QgsMapCanvas, comparison: Comparison) -> None:
        self._canvas, self._comparison, self._view = canvas, comparison, QRectF()
        super().__init__(canvas)
        self.above = LayersAbove(canvas, self.update)
        self.setZValue(_ABOVE_THE_MAP)
        self.updatePosition()

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self._view = QRectF(self._canvas.viewport().rect())
        self.update()

    def boundingRect(self) -> QRectF:
        return self._view

    def paint(self, painter: QPainter, option: Any = None, widget: Any = None) -> None:
        shown = self._comparison
        if shown.images is not None and shown.corners:
            rows, columns = shown.images.window.shape
            on_screen = self._on_screen(shown.corners)
            if (transform := _onto(columns, rows, on_screen)) is not None:
                is_reduced = QLineF(on_screen[0], on_screen[1]).length() < 0.9 * columns
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, is_reduced)
                shown.paint(painter, transform, self._view, is_swiped=not shown.mark)
                if self.above.image is not None:
                    self._paint_above(painter, self.above.image, on_screen)
                if not shown.mark:
                    shown.paint_labels(painter, self._view)
        if shown.mark:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for colour, width in (("black", 4), (MARK_COLOUR, 2)):
                painter.setPen(QPen(QColor(colour), width))
                painter.drawPolygon(self._on_screen(shown.mark))

    def _paint_above(self, painter: QPainter, image: QImage, hidden: QPolygonF) -> None:
        """Only where the preview hides the map: elsewhere a translucent layer would be drawn twice."""
        if (transform := _onto(image.width(), image.height(), self._on_screen(self.above.corners))) is not None:
            outline = QPainterPath()
            outline.addPolygon(hidden)
            painter.save()
            painter.setClipPath(outline, Qt.ClipOperation.IntersectClip)
            painter.setTransform(transform, True)
            painter.drawImage(0, 0, image)
            painter.restore()

    def _on_screen(self, points: list[QgsPointXY]) -> QPolygonF:
        return QPolygonF([self.toCanvasCoordinates(point) for point in points])


def _onto(columns: int, rows: int, corners: QPolygonF) -> QTransform | None:
    """The transform that puts an image's corners, clockwise from its first pixel, at these places."""
    own = QPolygonF([QPointF(0, 0), QPointF(columns, 0), QPointF(columns, rows), QPointF(0, rows)])
    transform = QTransform()
    return transform if QTransform.quadToQuad(own, corners, transform) else None


class _Draggable(QWidget):
    """Reports where the mouse drags the swipe, as a share of the width of `_track`."""

    dragged = pyqtSignal(float)

    def _track(self) -> QWidget:
        return self

    def mousePressEvent(self, event: Any) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: Any) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            track = self._track()
            self.dragged.emit(min(max(self.mapTo(track, event.pos()).x() / track.width(), 0.02), 0.98))

    def mouseReleaseEvent(self, event: Any) -> None:
        event.accept()  # or the map tool would take it for a click


class SwipeHandle(_Draggable):
    """The strip over the swipe's line on the map. It takes the mouse there, whatever map tool is active."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.SplitHCursor)
        self.hide()

    def _track(self) -> QWidget:
        return self.parentWidget()

    def place(self, split: float) -> None:
        """Move it to this share of the map's width."""
        view = self.parentWidget().viewport().geometry()
        self.setGeometry(
            view.x() + round(split * view.width()) - _HANDLE_WIDTH // 2, view.y(), _HANDLE_WIDTH, view.height()
        )

    def paintEvent(self, _event: Any) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() / 2)
            painter.setPen(QColor(0, 0, 0, 170))
            painter.setBrush(QColor("white"))
            painter.drawEllipse(QPointF(0, 0), 10, 10)
            painter.setBrush(QColor("black"))
            for side in (-1, 1):
                painter.drawPolygon(QPolygonF([QPointF(2 * side, -3.5), QPointF(7 * side, 0), QPointF(2 * side, 3.5)]))


class Loupe(_Draggable):
    """Shows the marked area with one pixel of the screen for each of its own."""

    resized = pyqtSignal()

    def __init__(self, comparison: Comparison) -> None:
        super().__init__()
        self._comparison = comparison
        self.setMinimumSize(160, 160)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(300, 300)

    def resizeEvent(self, _event: Any) -> None:
        self.resized.emit()

    def paintEvent(self, _event: Any) -> None:
        shown, view = self._comparison, QRectF(self.rect())
        if not shown.mark:
            return
        with QPainter(self) as painter:
            painter.fillRect(view, self.palette().dark())
            if shown.images is not None and shown.corners == shown.mark:
                rows, columns = shown.images.window.shape
                place = QTransform.fromTranslate((self.width() - columns) // 2, (self.height() - rows) // 2)
                shown.paint(painter, place, view)
                shown.paint_labels(painter, view)
            painter.setPen(QPen(QColor(MARK_COLOUR), 2))
            painter.drawRect(view.adjusted(1, 1, -1, -1))
