import threading

import numpy as np
import pytest

from fields import decibels, speckled
from mulog_core import Cancelled, Feedback, despeckle
from mulog_core.fields.arrays import ArraySource
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.quality.figures import geodesic_error
from mulog_core.runtime.memory import MEMORY_BUDGET
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate
from mulog_core.tiling import tiles
from mulog_core.tiling.engine import Engine


@pytest.fixture
def small_tiles(monkeypatch):
    return lambda: monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 128)


def calibrated(data, **settings):
    source = ArraySource(data)
    return source, Engine().calibrate(source, Settings(**settings), Feedback())


@pytest.mark.parametrize("size", [1, 3, 16])
def test_tiles_cover_any_window_once_within_the_budget(size):
    _, calibration = calibrated(speckled((8, 8), size))
    random = np.random.default_rng(size)
    for _ in range(10):
        window = Window(*map(int, random.integers(0, 300, 2)), *map(int, random.integers(1, 2200, 2)))
        covered = np.zeros((2500, 2500), np.uint8)
        for tile in tiles.plan_tiles(covered.shape, calibration, window):
            covered[tile.inner.slices] += 1
            assert tiles.tile_bytes(tile.outer.rows * tile.outer.columns, calibration) <= MEMORY_BUDGET
        assert covered.sum() == window.rows * window.columns
        assert covered[window.slices].all()


def test_a_tile_takes_no_more_memory_than_it_is_budgeted():
    tracemalloc = pytest.importorskip("tracemalloc")
    for size, side in ((1, 512), (3, 256)):
        source, calibration = calibrated(speckled((side, side), size), preset="fast")
        (tile,) = tiles.plan_tiles(source.shape, calibration)
        tracemalloc.start()
        tiles.filter_tile(source.read(tile.outer), tile, calibration, Feedback(), 1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < tiles.tile_bytes(side**2, calibration)


def test_tiles_leave_no_seam(small_tiles):
    truth = scene("intensity", 256)
    noisy = simulate(truth, 1)
    whole = despeckle(noisy)
    small_tiles()
    tiled = despeckle(noisy)
    for seam in (np.s_[120:136], np.s_[:, 120:136]):
        assert geodesic_error(tiled[seam], truth[seam]) < 1.02 * geodesic_error(whole[seam], truth[seam])
    assert 0 < np.sqrt(np.mean(decibels(tiled / whole) ** 2)) < 0.1


def test_threads_do_not_change_a_tiled_result(small_tiles):
    small_tiles()
    noisy = speckled((130, 260), 2)
    np.testing.assert_array_equal(
        despeckle(noisy, preset="fast", threads=1), despeckle(noisy, preset="fast", threads=4)
    )


def test_empty_tiles_are_not_filtered(small_tiles):
    small_tiles()
    noisy, shapes = speckled((64, 512)), []
    noisy[:, 128:] = np.nan
    result = despeckle(noisy, 1, lambda image, _: shapes.append(image.shape) or image, method="homomorphic")
    assert len(shapes) == 1
    np.testing.assert_array_equal(np.isnan(result), np.isnan(noisy))


def test_progress_rises_to_one_and_cancelling_leaves_no_thread(small_tiles):
    class Watcher(Feedback):
        def __init__(self, stop_at):
            self.seen, self.stop_at = [0.0], stop_at
            self.progress = self.seen.append

        def is_cancelled(self):
            return self.seen[-1] > self.stop_at

    small_tiles()
    noisy, whole, stopped = speckled((64, 640)), Watcher(2), Watcher(0.1)
    despeckle(noisy, preset="fast", feedback=whole)
    assert whole.seen == sorted(whole.seen)
    assert whole.seen[-1] == 1
    with pytest.raises(Cancelled):
        despeckle(noisy, preset="fast", feedback=stopped)
    assert stopped.seen[-1] < 1
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mulog")]
