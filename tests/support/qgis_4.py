"""A stand-in for the package `qgis`, over real PyQt6. Import this before anything from `mulog_sar`.

Classes that are Qt objects in QGIS are Qt objects here. Every other name is a class that accepts any call, so these
tests show what Qt 6 makes of the plugin, and nothing of what QGIS does.
"""

# ruff: noqa: N802, N815  (QGIS names its methods)

import enum
import importlib
import sys
import time
import types
from unittest import mock

from PyQt6.QtCore import QObject, QPointF, QRectF, pyqtSignal
from PyQt6.QtWidgets import QApplication, QDockWidget, QGraphicsItem, QGraphicsScene, QGraphicsView, QGroupBox

from scripts.automation.session import make_importable

APPLICATION = QApplication([])
ERRORS = []  # raised in a slot or a paint event


def _mock_of(owner, name):
    if name.startswith("_"):
        raise AttributeError(name)
    setattr(owner, name, found := mock.MagicMock(name=name))
    return found


class _AnyClass(type):
    __getattr__ = _mock_of


class Anything(metaclass=_AnyClass):
    __getattr__ = _mock_of

    def __init__(self, *arguments, **keywords):
        pass


def _module(name):
    def any_class(wanted):
        if not wanted.startswith("Qg") or wanted == "QgsProcessingFormatExtensionPair":
            raise AttributeError(wanted)
        setattr(module, wanted, found := _AnyClass(wanted, (Anything,), {}))
        return found

    module = sys.modules[name] = types.ModuleType(name)
    module.__getattr__ = any_class
    return module


qgis, processing = _module("qgis"), _module("processing")
core, gui, utils, qgis.PyQt = map(_module, ("qgis.core", "qgis.gui", "qgis.utils", "qgis.PyQt"))
qgis.core, qgis.gui, qgis.utils = core, gui, utils
for _name in ("QtCore", "QtGui", "QtSvg", "QtWidgets", "QtXml", "sip"):
    sys.modules[f"qgis.PyQt.{_name}"] = importlib.import_module(f"PyQt6.{_name}")
    setattr(qgis.PyQt, _name, sys.modules[f"qgis.PyQt.{_name}"])


class Provider(QObject):
    def addAlgorithm(self, algorithm):
        pass


class Dock(QDockWidget):
    openedStateChanged, closed = pyqtSignal(bool), pyqtSignal()

    def isUserVisible(self):
        return self.isVisible()

    def setUserVisible(self, visible):
        self.setVisible(visible)


class Collapsible(QGroupBox):
    collapsedStateChanged = pyqtSignal(bool)

    def setCollapsed(self, collapsed):
        self._is_collapsed = collapsed
        self.collapsedStateChanged.emit(collapsed)

    def isCollapsed(self):
        return self._is_collapsed


class Canvas(QGraphicsView):
    """Map coordinates are the pixels of the view."""

    def __init__(self, side):
        super().__init__()
        self.setScene(QGraphicsScene(0, 0, side, side, self))
        self.setFrameShape(QGraphicsView.Shape.NoFrame)
        self.setFixedSize(side, side)

    __getattr__ = _mock_of


class CanvasItem(QGraphicsItem):
    def __init__(self, canvas):
        super().__init__()
        canvas.scene().addItem(self)

    def toCanvasCoordinates(self, point):
        return QPointF(point)


class Marker(CanvasItem):
    __getattr__ = _mock_of

    def boundingRect(self):
        return QRectF()


class Wrapper(QObject):
    """A parameter's widget wrapper, which is also its definition."""

    widgetValueHasChanged = pyqtSignal(object)

    def __init__(self, name, widget, label=None, flags=0, is_output=False):
        super().__init__()
        self.value = None
        self.name, self.flags, self.isDestination = lambda: name, lambda: Flag(flags), lambda: is_output
        self.wrappedWidget, self.wrappedLabel, self.createWrappedWidget = (
            lambda: widget,
            lambda: label,
            lambda _: widget,
        )
        self.parameterDefinition, self.setWidgetContext = lambda: self, lambda _: None

    def parameterValue(self):
        return self.value

    def setParameterValue(self, value, context):
        self.value = value


Flag = enum.IntFlag("Flag", {"FlagAdvanced": 2, "FlagOptional": 8})
core.QgsProcessingParameterDefinition.Flag = Flag
core.QgsApplication.locale.return_value = "fr"
core.QgsApplication.getThemeIcon.return_value = qgis.PyQt.QtGui.QIcon()
core.QgsProcessingProvider = Provider
gui.QgsDockWidget, gui.QgsCollapsibleGroupBoxBasic = Dock, Collapsible
gui.QgsMapCanvasItem, gui.QgsVertexMarker = CanvasItem, Marker
utils.iface, utils.isPluginLoaded = None, lambda name: True
make_importable()


def until(condition):
    deadline = time.monotonic() + 120
    while not (ERRORS or condition()):
        assert time.monotonic() < deadline
        APPLICATION.processEvents()
        time.sleep(0.005)
