"""“Try on a sample scene”."""

from unittest import mock

import numpy as np
import pytest
from mulog_sar.mulog_plugin import sample
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer

from in_qgis import layer_tree, pixels


@pytest.fixture
def task(monkeypatch):
    monkeypatch.setattr(sample, "_SIDE", 64)
    return sample.SampleTask(mock.Mock())


def finish(task, meanwhile=lambda: None):
    loop = QEventLoop()
    task.destroyed.connect(loop.quit)
    QTimer.singleShot(120_000, loop.quit)
    QgsApplication.taskManager().addTask(task)
    QTimer.singleShot(0, meanwhile)
    loop.exec()
    assert task.is_over


def test_before_and_after_lie_side_by_side(task):
    finish(task)
    assert layer_tree() == {"Simulated quad-pol scene": ["Before (left)", "After (right)"]}
    before, after = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers())
    assert before.extent().xMaximum() < after.extent().xMinimum()
    assert before.extent().yMaximum() == after.extent().yMaximum()
    steps = [np.abs(np.diff(pixels(layer.source()).astype(int))).mean() for layer in (before, after)]
    assert steps[1] < steps[0]


def test_unloading_the_plugin_stops_it(task):
    finish(task, task.abandon)
    assert layer_tree() == {}
