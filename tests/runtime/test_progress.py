import pytest

from mulog_core.runtime.progress import TimeLeft, duration


def last_text(timeline):
    times = iter(time for time, _ in timeline)
    estimate = TimeLeft(clock=lambda: next(times))
    return [estimate.describe(fraction) for _, fraction in timeline][-1]


def test_time_left_follows_the_rate():
    assert last_text([(0, 0), (10, 0.25)]) == "25%, about 30 s left"


@pytest.mark.parametrize("timeline", [[(0, 0), (1, 0.5)], [(0, 0.5), (60, 0.5)]], ids=["just begun", "stalled"])
def test_no_estimate_without_a_rate(timeline):
    assert last_text(timeline) == "50%"


def test_a_quick_start_over_empty_tiles_is_forgotten():
    steady = [(second, 0.5 + second / 2000) for second in range(1, 401)]
    assert last_text([(0, 0), *steady]) == "70%, about 10 min left"


@pytest.mark.parametrize(("seconds", "text"), [(0.1, "1 s"), (89, "89 s"), (200, "3 min"), (3590, "1 h 0 min")])
def test_durations_read_naturally(seconds, text):
    assert duration(seconds) == text
