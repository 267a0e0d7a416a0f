"""`.mulog` on data that Dask backs."""

import warnings
from collections import Counter

import numpy as np
import pytest

xr, dask = map(pytest.importorskip, ("xarray", "dask"))

from dask.callbacks import Callback  # noqa: E402
from scipy import ndimage  # noqa: E402

from cubes_in_memory import DAYS, labelled, parcels, series, speckled  # noqa: E402
from mulog_core import MulogWarning  # noqa: E402
from mulog_core.runtime import spill  # noqa: E402
from mulog_core.series import filtering  # noqa: E402
from mulog_core.tiling import tiles  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::mulog_core.MulogWarning")
BOXCAR = {"method": "boxcar", "boxcar_size": 5}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 64)


def counted(array, chunks):
    """The array as a lazy one, and how often each chunk was read."""
    reads, lazy = Counter(), array.chunk(chunks)

    def read(chunk, block_id):
        reads[block_id] += 1
        return chunk

    return lazy.copy(data=lazy.data.map_blocks(read, meta=lazy.data._meta)), reads


@pytest.mark.parametrize("chunks", [{"time": 1, "y": 37, "x": 50}, {"time": 3, "y": (5, 60, 5), "x": -1}])
def test_nothing_is_read_before_compute_and_chunks_do_not_change_the_result(chunks, monkeypatch):
    monkeypatch.setattr(filtering, "MOST_BANDS", 2)
    cube = series(4, (70, 100))
    cube[:, :20, 50:] = 0
    lazy, reads = counted(cube, chunks)
    result = lazy.mulog.despeckle(preset="fast")
    assert not reads
    assert result.chunks == lazy.chunks
    xr.testing.assert_identical(result.compute(), cube.mulog.despeckle(preset="fast"))


@pytest.mark.parametrize("seed", range(4))
def test_any_chunks_and_order_of_dimensions_give_the_plain_boxcar(seed):
    random = np.random.default_rng(seed)
    values = speckled(np.broadcast_to(parcels((80, 150)), (2, 3, 80, 150)), seed)
    cube = labelled(values, ("time", DAYS[:2]), ("band", ["vv", "angle", "vh"]), units="intensity")
    lazy = cube.transpose(*random.permutation(cube.dims).tolist())
    lazy = lazy.chunk({dim: int(random.integers(size // 4 + 1, size + 1)) for dim, size in cube.sizes.items()})
    expected = ndimage.uniform_filter(values, (1, 1, 5, 5))
    expected[:, 1] = values[:, 1]
    result = lazy.mulog.despeckle(**BOXCAR).transpose(*cube.dims).values
    np.testing.assert_allclose(result[..., 2:-2, 2:-2], expected[..., 2:-2, 2:-2], rtol=1e-4)


def test_the_noise_takes_one_pass_and_is_estimated_once_and_a_corner_then_reads_only_its_neighbours():
    lazy, reads = counted(labelled(speckled(parcels((600, 600)))), 100)
    corner = lazy.mulog.despeckle(**BOXCAR)[:10, :10]
    corner.compute()
    assert (len(reads), max(reads.values())) == (36, 2)
    reads.clear()
    corner.compute()
    assert sorted(reads) == [(row, column) for row in range(3) for column in range(3)]


def test_no_chunk_is_loaded_and_held_while_the_noise_is_estimated():
    lazy = labelled(speckled(parcels((100, 100)))).chunk(25) * 2
    events = []
    result = lazy.mulog.despeckle(**BOXCAR).data
    graph = dict(result.__dask_graph__())
    started = Callback(pretask=lambda key, *_: events.append(key), posttask=lambda key, *_: events.append(key))
    dask.threaded.get(graph, result.__dask_keys__(), num_workers=4, callbacks=[started._callback])
    assert events[0] == events[1]
    assert events[0].startswith("estimate-noise")


def test_data_in_a_sliver_of_the_grid_is_found():
    values = np.full((600, 600), np.nan, "f4")
    values[-30:, -24:] = speckled(parcels((30, 24)))
    cube = labelled(values, units="intensity")
    xr.testing.assert_identical(cube.chunk(200).mulog.despeckle(**BOXCAR).compute(), cube.mulog.despeckle(**BOXCAR))


def test_warnings_come_when_it_is_computed():
    result = series(1).chunk().mulog.despeckle(looks=60, **BOXCAR)
    with pytest.warns(MulogWarning, match="60 looks"):
        result.compute()


def test_a_cluster_filters_data_that_it_holds_and_passes_warnings_on():
    distributed = pytest.importorskip("distributed")
    cube = series(2, (70, 70))
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        with distributed.Client(n_workers=1, threads_per_worker=1, **local):
            result = cube.chunk(40).persist().mulog.despeckle(looks=60, **BOXCAR).compute()
        assert any("60 looks" in str(one.message) for one in seen)
        xr.testing.assert_identical(result, cube.mulog.despeckle(looks=60, **BOXCAR))


@pytest.mark.parametrize("folder", ["", "missing"])
def test_pieces_beyond_the_budget_wait_on_disk_if_they_can_and_leave_nothing_there(folder, monkeypatch, tmp_path):
    cube, read_back, original = series(2, (70, 100)), [], spill.Spilled.__array__
    monkeypatch.setattr(spill, "WAITING_BYTES", 0)
    monkeypatch.setattr(spill.Spilled, "__array__", lambda self, *_, **__: read_back.append(1) or original(self))
    with dask.config.set(temporary_directory=str(tmp_path / folder)):
        xr.testing.assert_identical(cube.chunk(40).mulog.despeckle(**BOXCAR).compute(), cube.mulog.despeckle(**BOXCAR))
    assert bool(read_back) == (not folder)
    assert not list(tmp_path.iterdir())


def test_a_lazy_result_can_be_filtered_again():
    cube = series(2, units="intensity")
    lazy, loaded = (one.mulog.despeckle(**BOXCAR).mulog.despeckle(**BOXCAR) for one in (cube.chunk(40), cube))
    xr.testing.assert_identical(lazy.compute(), loaded.compute())
