"""A note below a dialog's input that shows how it will be read: its bands, their scale, and the looks."""

from __future__ import annotations

import html
import threading
import traceback
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from qgis.core import Qgis, QgsMessageLog, QgsProcessingAlgorithm, QgsProcessingContext, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFrame, QLabel, QSizePolicy

from ...mulog_core.errors import Cancelled, MulogError
from ...mulog_core.feedback import Feedback
from ...mulog_core.noise.measure import measure_speckle
from ...mulog_core.products import Product, read
from ...mulog_core.products.scales import describe_scale
from ...mulog_core.products.storage.paths import name as file_name
from ...mulog_core.products.storage.paths import some
from ...mulog_core.products.storage.remote.waiting import cancellable
from ...mulog_core.runtime.progress import Watcher
from ...mulog_core.series.reading import Dates, Series
from ..common.texts import tr
from .values import Values

SETTINGS = ("CHANNELS", "CALIBRATION", "KIND", "SCALE", "BASIS", "NODATA", "BANDS", "DB_FACTOR", "DB_OFFSET", "LOOKS")

_TICK_MS = 200  # typing goes on for longer than this before a file is opened
_MOST_NAMES, _MOST_WARNINGS = 6, 2
_WARNING_COLOUR = "#c25e00"  # legible on light and dark themes


class Request(NamedTuple):
    """What to read, and the looks that the user gave."""

    paths: list[str]
    options: dict[str, Any]
    looks: float | None
    read: Callable[..., Product | Series | Dates]


class _SoFar(Values):
    """The values of a dialog that is still being filled in."""

    def _check(self, definition: Any) -> None:
        if definition.name() in SETTINGS:
            super()._check(definition)


class _Reading(threading.Thread):
    """Reads one request. It touches no widget, so it may outlive the dialog, and a slow file holds up no other."""

    def __init__(self, request: Request) -> None:
        super().__init__(name="mulog-input", daemon=True)
        self.request, self.text, self.is_cancelled = request, html.escape(tr("Reading the input…")), False

    def run(self) -> None:
        feedback = Watcher(lambda: self.is_cancelled)
        try:
            with cancellable(feedback.check_cancelled):
                for text in _texts(self.request, feedback):
                    self.text = text
        except Cancelled:
            return
        except MulogError as error:
            self.text = _warning(str(error))
        except Exception:  # noqa: BLE001  (the run will report it; the dialog must stay usable)
            QgsMessageLog.logMessage(traceback.format_exc(), "MuLoG", Qgis.MessageLevel.Warning)
            self.text = ""


class Understood(QLabel):
    """Follows the widgets of the input `name` and of the settings for reading, which `wrappers` has by name."""

    def __init__(self, algorithm: QgsProcessingAlgorithm, name: str, wrappers: dict[str, Any]) -> None:
        super().__init__()
        self._algorithm, self._name = algorithm, name
        self._wrappers = {key: wrapper for key, wrapper in wrappers.items() if key in (name, *SETTINGS)}
        self._asked: Request | None = None
        self._reading: _Reading | None = None
        self.setObjectName("MulogUnderstood")
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(True)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # a long name must not widen it
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setMargin(4)
        # Polling needs no signal from a thread, and also sees values that are typed or set by a script.
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow)
        self._timer.start(_TICK_MS)
        self.hide()

    @property
    def is_busy(self) -> bool:
        """Whether the text is still to change."""
        reading = self._reading
        if reading is None or reading.request != self._request():
            return reading is not None or self._request() is not None
        return reading.is_alive() or reading.text != self.text()

    def hideEvent(self, event: Any) -> None:
        """Stop reading when the dialog closes, or turns to its log for a run."""
        if self._reading is not None and self._reading.is_alive():
            self._reading.is_cancelled, self._reading = True, None
        super().hideEvent(event)

    def _follow(self) -> None:
        if self.parentWidget() is None or not self.parentWidget().isVisible():
            return
        self._timer.stop()  # an error must not come again at every tick
        request, previous = self._request(), self._asked
        self._timer.start()
        self._asked = request
        if self._reading is not None and self._reading.request != request:
            self._reading.is_cancelled, self._reading = True, None
        if self._reading is None and request is not None:
            if request != previous:
                return
            self._reading = _Reading(request)
            self._reading.start()
        self.setText(self._reading.text if self._reading else "")
        self.setVisible(bool(self.text()))

    def _request(self) -> Request | None:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        try:
            parameters = {key: wrapper.parameterValue() for key, wrapper in self._wrappers.items()}
            values = _SoFar(self._algorithm, parameters, context)
            paths, options = values.product_paths(self._name), values.reading(getattr(self._algorithm, "KIND", "auto"))
        except MulogError:
            return None
        reader = getattr(self._algorithm, "READER", read)
        return Request(paths, options, values.real("LOOKS"), reader) if values.given(self._name) else None


def _texts(request: Request, feedback: Feedback) -> Iterator[str]:
    """The note as soon as the bands are known, and again with the looks."""
    lines, found = [], request.read(request.paths, **request.options)
    if isinstance(found, Product):
        product, warnings = found, (found.doubt,) if found.doubt else found.warnings
    else:
        found.close()
        product, warnings = found.dates[0].product, found.warnings
        lines.append(_line(tr("Dates"), str(len(found.dates))))
    lines += _bands(product)
    notes = [_warning(warning.replace(product.name, file_name(product.name))) for warning in warnings[:_MOST_WARNINGS]]

    def with_looks(looks: str) -> str:
        return "<br>".join([*lines, _line(tr("Looks"), looks), *notes])

    try:
        if request.looks:
            yield with_looks(tr("{looks:g}, as given").format(looks=request.looks))
        elif product.doubt:
            yield "<br>".join(notes)
        else:
            yield with_looks(tr("estimating…"))
            yield with_looks(_estimated_looks(product, feedback))
    finally:
        product.close()


def _estimated_looks(product: Product, feedback: Feedback) -> str:
    try:
        return tr("about {looks:.3g}, estimated").format(looks=round(measure_speckle(product, feedback).looks, 1))
    except Cancelled:
        raise
    except MulogError as error:
        return str(error)


def _bands(product: Product) -> list[str]:
    schema = product.schema
    bands = some(list(product.channels), _MOST_NAMES)
    if product.interferogram is not None:
        bands = str(product.interferogram)
    elif product.basis is not None:
        bands = tr("{basis} matrix of {channels}").format(basis=product.basis, channels=bands)
    by_scale: dict[str, list[str]] = {}
    for channel, scale, scaling in zip(product.channels, schema.scales, schema.db_scalings):
        by_scale.setdefault(describe_scale(scale, scaling), []).append(channel)
    scales = [f"{scale} ({some(names, _MOST_NAMES)})" for scale, names in by_scale.items()]
    scale = "; ".join(scales if len(scales) > 1 else by_scale) or tr("linear power")
    lines = [_line(tr("Radar bands"), bands)]
    if product.pass_through:
        lines.append(_line(tr("Other bands"), some([band.name for band in product.pass_through.values()], _MOST_NAMES)))
    return [*lines, _line(tr("Scale"), tr("complex samples") if product.single_look else scale)]


def _line(label: str, text: str) -> str:
    return f"<b>{html.escape(label)}:</b> {html.escape(text)}"


def _warning(text: str) -> str:
    return f'<span style="color: {_WARNING_COLOUR}">{html.escape(text)}</span>'
