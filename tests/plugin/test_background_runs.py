"""Algorithms in a real QgsTask."""

import threading
import time
from unittest import mock

import numpy as np
from mulog_sar.algorithms.common.feedback import ProcessingFeedback
from mulog_sar.mulog_plugin.cancelling import CancelNotice
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QSettings, QTimer

from in_qgis import Log, algorithm, new_context, plain, registered, speckle, write_tiff


def run_task(tmp_path, values, log, **parameters):
    """Whether it succeeded, and the layers that it queued."""
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / "out.tif"), QgsProject.instance())
    parameters = plain({"INPUT": write_tiff(tmp_path / "in.tif", values), "OUTPUT": output, **parameters})
    context, loop, outcomes = new_context(), QEventLoop(), []
    task = QgsProcessingAlgRunnerTask(algorithm("intensity"), parameters, context, log)
    task.executed.connect(lambda succeeded, _results: (outcomes.append(succeeded), loop.quit()))
    QTimer.singleShot(120_000, loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    [succeeded] = outcomes
    return succeeded, list(context.layersToLoadOnCompletion())


def test_the_work_is_off_the_main_thread_and_the_bar_moves(tmp_path):
    threads, shares, log = set(), [], Log()
    log.progressChanged.connect(shares.append)

    def spy(image, sigma):
        threads.add(threading.current_thread())
        time.sleep(0.15)  # progress is reported ten times a second
        return image

    with registered(spy=spy):
        assert run_task(tmp_path, speckle(), log, DENOISER="spy") == (True, [str(tmp_path / "out.tif")])
    assert threads
    assert threading.main_thread() not in threads
    assert shares == sorted(shares)
    assert (len(set(shares)) > 3, shares[-1]) == (True, 100)


def test_cancel_stops_the_run_and_keeps_an_earlier_output(tmp_path):
    (tmp_path / "out.tif").write_bytes(b"earlier")
    shares, log = [], Log()
    log.progressChanged.connect(lambda share: (shares.append(share), share > 3 and log.cancel()))
    assert run_task(tmp_path, speckle((3072, 6144)), log) == (False, [])  # many tiles: each is a step of the bar
    assert 3 < max(shares) < 50
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.tif", "out.tif"]
    assert (tmp_path / "out.tif").read_bytes() == b"earlier"


def test_on_the_main_thread_a_click_on_cancel_still_arrives(tmp_path):
    log, source = Log(), write_tiff(tmp_path / "in.tif", speckle((512, 512)))
    QTimer.singleShot(0, log.cancel)
    parameters = plain({"INPUT": source, "OUTPUT": tmp_path / "out.tif"})
    assert not algorithm("intensity").run(parameters, new_context(), log)[1]
    assert log.errors == ["Cancelled. Nothing was written."]


def test_a_cancelled_run_is_announced_and_changes_no_setting_even_for_a_moment(tmp_path):
    def settings():
        return {key: QSettings().value(key) for key in QSettings().allKeys()}

    log, iface = Log(), mock.Mock()
    parameters = plain({"INPUT": write_tiff(tmp_path / "in.tif", speckle((512, 512))), "OUTPUT": tmp_path / "out.tif"})
    notice, before = CancelNotice(iface), settings()
    QTimer.singleShot(0, log.cancel)
    algorithm("intensity").run(parameters, new_context(), log)
    after = settings()  # before the event loop turns, so no timer can have put anything back
    notice.remove()
    assert after == before
    assert [call.args[1] for call in iface.messageBar().pushMessage.mock_calls] == ["Cancelled. Nothing was written."]


def test_a_failure_is_one_plain_message_and_loads_nothing(tmp_path):
    log = Log()
    with registered(broken=lambda image, sigma: image * np.nan):
        assert run_task(tmp_path, speckle(), log, DENOISER="broken") == (False, [])
    [message] = log.errors
    assert message.startswith("The denoiser 'broken' returned NaN")
    assert [path.name for path in tmp_path.iterdir()] == ["in.tif"]


def test_a_refusal_does_not_cancel_the_feedback_that_a_batch_shares(tmp_path):
    log = Log()
    assert run_task(tmp_path, speckle(), log, BANDS="7") == (False, [])
    assert ("has no band '7'" in log.errors[0], log.isCanceled()) == (True, False)


def test_time_left_is_told_without_flooding_the_log(monkeypatch):
    now, log = [0.0], Log()
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    feedback = ProcessingFeedback(log)
    for second in range(3600):
        now[0] = second
        feedback.progress(second / 3600)
    assert 50 < len(log.texts) < 100
    assert log.texts[0] == "0%, about 1 h 0 min left"
