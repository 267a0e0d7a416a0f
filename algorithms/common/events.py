"""Signals from a run, on whatever thread it is, to the thread that owns the layers and the widgets."""

from __future__ import annotations

import threading
from collections.abc import Callable

from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot


class _Events(QObject):
    cancelled = pyqtSignal(str)  # with the algorithm's name for people
    loaded = pyqtSignal()  # a result has become a layer
    _called = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._thread = threading.get_ident()
        self._called.connect(self._call)

    def is_main_thread(self) -> bool:
        return threading.get_ident() == self._thread

    def on_main_thread(self, function: Callable[[], None]) -> None:
        """Call `function` at once if this is the main thread, and else as soon as that is free."""
        self._called.emit(function)

    @pyqtSlot(object)
    def _call(self, function: Callable[[], None]) -> None:
        function()


EVENTS = _Events()  # QGIS loads plugins on the main thread
