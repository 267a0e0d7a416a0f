"""What the preview keeps between views."""

import numpy as np

from mulog_core.fields.windows import Window
from mulog_core.preview import cache


def test_any_walk_of_views_is_whole_once_what_is_missing_is_added():
    random, shape = np.random.default_rng(0), (150, 203)
    scene, kept = random.random((2, *shape), np.float32), cache.WindowCache(shape)
    for _ in range(60):
        view, key = (
            Window(*random.integers(0, 140, 2).tolist(), *random.integers(1, 70, 2).tolist()).clipped(shape),
            random.integers(3),
        )
        for part in kept.missing(key, view, halo=int(random.integers(20))):
            kept.add(key, part, scene[(slice(None), *part.slices)] + np.float32(key))
        assert kept.missing(key, view, halo=0) == []
        np.testing.assert_array_equal(kept.read(key, view, 2), scene[(slice(None), *view.slices)] + np.float32(key))


def test_what_was_unused_for_longest_goes_when_the_budget_is_full(monkeypatch):
    monkeypatch.setattr(cache, "BUDGET", 2 * 4 * 16 * 16)
    kept, windows = cache.WindowCache((16, 48)), [Window(0, column, 16, 16) for column in (0, 16, 32)]
    for window in windows:
        kept.read("key", windows[0], 1)
        kept.add("key", window, np.ones((1, 16, 16), np.float32))
    assert kept.missing("key", Window(0, 0, 16, 48), halo=0) == [windows[1]]
