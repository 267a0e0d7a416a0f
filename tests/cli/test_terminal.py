import sys

import pytest

from mulog_core.cli import terminal
from mulog_core.runtime.progress import TimeLeft


@pytest.fixture
def report(monkeypatch, capsys):
    """What a run of 30 steps, a second each, prints before its last line."""

    def report(live, quiet=False):
        now = [0]
        monkeypatch.setattr(sys.stderr, "isatty", lambda: live)
        monkeypatch.setattr(terminal, "monotonic", lambda: now[0])
        monkeypatch.setattr(terminal, "TimeLeft", lambda: TimeLeft(lambda: now[0]))
        feedback = terminal.Terminal(quiet)
        for second in range(30):
            now[0] = second
            feedback.progress(second / 40)
        feedback.warn("mind")
        return capsys.readouterr().err

    return report


def test_log_file_gets_a_line_now_and_then(report):
    assert report(live=False).splitlines() == ["25%, about 30 s left", "50%, about 20 s left", "Warning: mind"]


def test_terminal_gets_one_bar_that_a_message_wipes(report):
    *_, bar, wipe, message = report(live=True).split("\r")
    assert bar == f"[{'#' * 21}{'.' * 9}] 72%, about 11 s left"
    assert (wipe, message) == (" " * len(bar), "Warning: mind\n")


def test_quiet_leaves_only_warnings(report):
    assert report(live=True, quiet=True) == "Warning: mind\n"
