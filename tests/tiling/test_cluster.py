"""A scheduler and worker processes of our own, on loopback."""

import os
import signal
import socket
import sys

import numpy as np
import pytest

import mulog_core
from job_files import Recorder, bands_of, names_in, write_bands
from mulog_core.errors import Cancelled, DenoiserError, InputError
from mulog_core.filters.settings import Settings
from mulog_core.pipeline.jobs import Despeckle
from mulog_core.products import read
from mulog_core.tiling import cluster as cluster_module
from mulog_core.tiling import tiles

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": 100}
    # Dask serves its health page even without a dashboard: keep that on loopback too.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def image():
    image = np.random.default_rng(0).gamma(2, 0.5, (16, 7000)).astype(np.float32)
    image[:, 1500:3800] = np.nan
    return image


def test_same_result_as_a_local_run_with_a_worker_killed_half_way(tmp_path, client, image):
    product, killed = read(write_bands(tmp_path / "in.tif", image), scale="intensity"), []
    processes = client.run(os.getpid)

    def kill_a_busy_worker(recorder):
        if recorder.fractions[-1] > 0.1 and not killed:
            killed.extend([processes[worker] for worker, tasks in client.processing().items() if tasks][:1])
            for process in killed:
                os.kill(process, signal.SIGKILL)

    Despeckle(product, tmp_path / "far.tif", scheduler=client.scheduler.address).run(Recorder(kill_a_busy_worker))
    Despeckle(product, tmp_path / "near.tif").run()
    assert len(killed) == 1
    np.testing.assert_array_equal(bands_of(tmp_path / "far.tif"), bands_of(tmp_path / "near.tif"))


def test_nlsar_brings_its_equivalent_looks_back_from_the_workers(client, image, monkeypatch):
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 64)
    part, options = image[:8, 1400:1700], {"method": "nlsar", "return_looks": True}
    far = mulog_core.despeckle(part, 2, scheduler=client, **options)
    np.testing.assert_array_equal(far, mulog_core.despeckle(part, 2, **options))


def test_arrays_take_a_client_and_a_registered_denoiser(client, image, monkeypatch):
    monkeypatch.setitem(mulog_core.filters.denoisers._registered, "flat", lambda y, sigma: y * 0 + y.mean())
    far = mulog_core.despeckle(image, 2, "flat", scheduler=client)
    np.testing.assert_array_equal(far, mulog_core.despeckle(image, 2, "flat"))
    assert client.status == "running"


def test_denoiser_that_fails_on_a_worker_is_named(client, image):
    here = os.getpid()

    def homesick(image, sigma):
        return image if os.getpid() == here else None

    with pytest.raises(DenoiserError, match="homesick"):
        mulog_core.despeckle(image, 2, homesick, scheduler=client)


def test_cancel_leaves_no_file(tmp_path, client, image):
    product = read(write_bands(tmp_path / "in.tif", image), scale="intensity")
    job = Despeckle(product, tmp_path / "out.tif", Settings(2, method="boxcar"), scheduler=client)
    with pytest.raises(Cancelled):
        job.run(Recorder(lambda recorder: recorder.fractions[-1] > 0.1))
    assert names_in(tmp_path) == ["in.tif"]


def test_address_where_nothing_listens_is_named(image, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", (0.2,))
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            mulog_core.despeckle(image, 2, scheduler=address)


def test_blank_address_starts_no_cluster(image):
    with pytest.raises(InputError, match="must be an address"):
        mulog_core.despeckle(image, 2, scheduler="")


def test_without_dask_the_error_says_how_to_get_it(image, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install"):
        mulog_core.despeckle(image, 2, scheduler="unused")
