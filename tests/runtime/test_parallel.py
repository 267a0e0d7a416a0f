"""Sharing work among threads."""

import threading

import pytest

from mulog_core.runtime.parallel import both, each, each_divisible, workers


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("count", range(5))
def test_results_keep_their_order(threads, count):
    with workers(threads):
        assert each_divisible(lambda item: each(str, range(item)), range(count)) == [
            [*map(str, range(item))] for item in range(count)
        ]
        assert both(lambda: 1, lambda: "2") == (1, "2")


def test_an_odd_item_gets_both_threads():
    meeting = threading.Barrier(2, timeout=20)  # one thread alone would break it
    with workers(2):
        found = each_divisible(lambda item: each(lambda _: meeting.wait(), "ab") if item == 2 else [], range(3))
    assert sorted(found[2]) == [0, 1]
