"""Jobs on remote inputs, and on inputs that change while they run."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import mission_files as missions
from job_files import Recorder, bands_of, info_of, names_in
from mulog_core.cli import main
from mulog_core.errors import Cancelled, InputError
from mulog_core.fields.windows import Window
from mulog_core.pipeline import jobs
from mulog_core.pipeline.jobs import base
from mulog_core.products import ServerError, read
from mulog_core.series.reading import read_series
from remote_files import BOXCAR, SIGNED, WIDE, gdal_options, server, speckle, write_tiled, www  # noqa: F401
from sentinel1_files import Grd
from terrain_runs import UNFILTERED, Site, command
from web_server import DROP

# ruff: noqa: F811


def saved(folder):
    return [path for path in folder.rglob("*") if path.is_file() and "tiles" in path.parts]


def despeckle(path, output, **options):
    return jobs.Despeckle(read(path, scale="intensity"), output, BOXCAR, threads=1, resume=True, **options)


def stop_after_two_tiles(job):
    with pytest.raises(Cancelled):
        job.run(Recorder(lambda _: len(saved(job.output.parent)) >= 2))


def local_result(path, folder):
    despeckle(path, folder / "local.tif").run()
    return bands_of(folder / "local.tif")


class Meddler(Recorder):
    """Calls `act` once, as soon as the job has made some progress."""

    def __init__(self, act):
        super().__init__()
        self._acts = [act]

    def progress(self, fraction):
        super().progress(fraction)
        while self._acts and 0 < fraction < 1:
            self._acts.pop()()


def rewrite(path, shape=WIDE):
    """In place, with the same size and the same time."""
    before, other = path.stat(), write_tiled(path.with_name("other"), speckle(9, shape, 1.0))
    with path.open("r+b") as stream:
        stream.write(other.read_bytes())
    other.unlink()
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    "words",
    [
        "despeckle {0} --method boxcar --pauli {out}/rgb.tif -o {out}/a.tif",
        "series {0} {1} --method boxcar --mean -o {out}",
        "compare {0} --methods boxcar refined-lee --disagreement {out}/d.tif --report {out}/a.html -o {out}/a.tif",
        "quality {0} {1} -o {out}/a.html",
        "pauli {0} --stretch-from {1} -o {out}/a.tif",
        "looks {0} --looks-map {out}/a.tif",
        "simulate {0} -o {out}/a.tif",
        "info {0} --json",
    ],
)
def test_no_secret_reaches_a_log_or_a_file(words, server, www, tmp_path, capfd):
    names = [write_tiled(www / f"site_2021030{day}.tif", speckle(day)).name for day in (1, 2)]
    server.fault = lambda request: None if request.query == SIGNED[1:] and request.headers["Authorization"] else 403
    (tmp_path / "out").mkdir()
    urls = [f"http://someone:MADEUPWORD@{server.host}/{name}{SIGNED}" for name in names]
    assert main([word.format(*urls, out=tmp_path / "out") for word in words.split()]) == 0
    written = b"".join(os.fsencode(path.name) + path.read_bytes() for path in (tmp_path / "out").iterdir())
    text = str(capfd.readouterr()).encode() + written
    assert b"site_20210301.tif" in text
    assert [secret for secret in (b"MADE", b"TOKEN", b"someone", b"2030-01-01") if secret in text] == []


@pytest.mark.parametrize("kind", ["despeckle", "compare"])
def test_a_small_window_takes_its_own_blocks_and_four_more(kind, server, www, tmp_path):
    values = np.tile(speckle(0, (256, 256)), (10, 10))
    path, window, out = write_tiled(www / "a.tif", values), Window(1150, 1150, 64, 64), tmp_path / "out.tif"
    product = read(f"{server.url}/a.tif")
    if kind == "despeckle":
        jobs.Despeckle(product, out, BOXCAR, window=window).run()
    else:
        jobs.CompareDenoisers(product, out, tmp_path / "d.tif", methods=("boxcar", "refined-lee"), window=window).run()
    assert server.sent < 0.17 * path.stat().st_size  # of 100 blocks, nine lie around the window
    assert len({request.path for request in server.requests}) <= 5
    if kind == "despeckle":
        despeckle(path, tmp_path / "local.tif", window=window).run()
        np.testing.assert_allclose(bands_of(out), bands_of(tmp_path / "local.tif"), rtol=1e-5)
        assert info_of(out)["geoTransform"] == info_of(tmp_path / "local.tif")["geoTransform"]


@pytest.mark.parametrize("fault", [503, DROP, 403])
def test_a_run_that_loses_its_server_goes_on_from_its_tiles_under_a_new_signature(fault, server, www, tmp_path):
    path, out = write_tiled(www / "a.tif", speckle(0, WIDE)), tmp_path / "out.tif"
    server.fault = lambda _: fault if len(saved(tmp_path)) >= 2 else None
    with pytest.raises(ServerError, match=r"a\.tif.*run the same job again.*finished tiles"):
        despeckle(f"{server.url}/a.tif{SIGNED}", out).run()
    assert not out.exists()
    assert not any(b"MADE" in os.fsencode(tile) + tile.read_bytes() for tile in saved(tmp_path))
    server.fault, feedback = lambda _: None, Recorder()
    despeckle(f"{server.url}/a.tif?sig=renewed", out).run(feedback)
    assert "Resumed:" in feedback.log
    np.testing.assert_array_equal(bands_of(out), local_result(path, tmp_path))


def test_a_series_goes_on_under_a_new_signature_unless_a_date_has_changed(server, www, tmp_path):
    files = [write_tiled(www / f"a_2021030{day}.tif", speckle(day, (32, 2500))) for day in (1, 2)]

    def series(query):
        dates = read_series([f"{server.url}/{file.name}?sig={query}" for file in files], scale="intensity")
        return jobs.DespeckleSeries(dates, tmp_path / "out", BOXCAR, threads=1, resume=True)

    for is_changed in (False, True):
        with pytest.raises(Cancelled):
            series("first").run(Recorder(lambda _: len(saved(tmp_path)) >= 2))
        if is_changed:
            write_tiled(files[0], speckle(5, (32, 2500), 1.0))
        feedback = Recorder()
        first, _ = series("renewed").run(feedback).written.values()
        assert ("Resumed:" in feedback.log) != is_changed
        np.testing.assert_allclose(bands_of(first.path), local_result(files[0], tmp_path), rtol=1e-5)


@pytest.mark.parametrize("states_versions", [True, False])
def test_a_remote_file_that_changed_is_not_resumed_or_read_from_the_cache(states_versions, server, www, tmp_path):
    server.states_versions, out = states_versions, tmp_path / "out.tif"
    write_tiled(www / "a.tif", speckle(0, WIDE))
    stop_after_two_tiles(despeckle(f"{server.url}/a.tif", out))
    path = write_tiled(www / "a.tif", speckle(1, WIDE, 1.0))
    despeckle(f"{server.url}/a.tif", out).run()
    np.testing.assert_array_equal(bands_of(out), local_result(path, tmp_path))


@pytest.mark.parametrize("is_remote", [False, True])
@pytest.mark.parametrize(
    "build",
    [
        lambda paths, out: despeckle(paths[0], out / "a.tif"),
        lambda paths, out: jobs.Pauli(read(paths[0]), out / "a.tif"),
        lambda paths, out: jobs.Quality(read(paths[0]), read(paths[1]), out / "a.html"),
        lambda paths, out: jobs.DespeckleSeries(read_series(paths), out, BOXCAR),
    ],
    ids=["despeckle", "pauli", "quality", "series"],
)
def test_nothing_is_published_if_an_input_changes_during_the_run(build, is_remote, server, www, tmp_path):
    server.states_versions, shape = False, (32, 1500)
    files = [write_tiled(www / f"a_2021030{day}.tif", speckle(day, shape)) for day in (1, 2)]
    (tmp_path / "out").mkdir()
    job = build([f"{server.url}/{file.name}" if is_remote else file for file in files], tmp_path / "out")
    with pytest.raises(InputError, match=r"a_20210301\.tif has changed since it was opened"):
        job.run(Meddler(lambda: rewrite(files[0], shape)))
    assert names_in(tmp_path / "out") == []


def test_a_signed_zip_and_a_remote_dem_give_the_map_of_their_local_copies(server, www, tmp_path, capfd):
    site = Site(Grd(), www)
    product = site.image.write(www, {"VV": site.image.speckled(0.1)})
    files = shutil.make_archive(www / "S1", "zip", www, product.name), site.dem()
    urls = [f"{server.url}/{Path(file).name}{SIGNED}" for file in files]
    server.fault = lambda request: None if request.query == SIGNED[1:] else 403
    for (archive, dem), name in ((files, "local.tif"), (urls, "remote.tif")):
        assert command("prepare", archive, "--dem", dem, *UNFILTERED, "-o", tmp_path / name) == 0
    np.testing.assert_array_equal(bands_of(tmp_path / "remote.tif"), bands_of(tmp_path / "local.tif"))
    assert "MADE" not in str([capfd.readouterr(), info_of(tmp_path / "remote.tif")])


def test_a_long_run_stops_soon_after_the_change(tmp_path, monkeypatch):
    monkeypatch.setattr(base, "_CHECK_SECONDS", 0)
    path = write_tiled(tmp_path / "a.tif", speckle(0, WIDE))
    feedback = Meddler(lambda: rewrite(path))
    with pytest.raises(InputError, match="has changed"):
        despeckle(path, tmp_path / "out.tif").run(feedback)
    assert max(feedback.fractions) < 0.5


def test_a_product_that_changed_since_it_was_opened_is_refused_even_in_a_chunk(tmp_path):
    store = missions.write_zarr(tmp_path / "a.zarr", {"vv": (["y", "x"], speckle(), {})})
    job = despeckle(store, tmp_path / "out.tif")
    (store / "vv/0.0").write_bytes(speckle(1).tobytes())
    os.utime(store / "vv/0.0", (0, 0))
    with pytest.raises(InputError, match=r"a\.zarr has changed"):
        job.run()


def test_new_statistics_or_rights_are_no_change(tmp_path):
    path, statistics = write_tiled(tmp_path / "a.tif", speckle(0, WIDE)), tmp_path / "a.tif.aux.xml"
    statistics.write_text("<PAMDataset></PAMDataset>")
    feedback = Meddler(lambda: (statistics.write_text("<PAMDataset> </PAMDataset>"), path.chmod(0o400)))
    assert despeckle(path, tmp_path / "out.tif").run(feedback).written["output"].path.exists()


def hanging(server, when=lambda request: True):
    """The events that the server has been asked, and that lets it answer."""
    asked, released = threading.Event(), threading.Event()
    server.fault = lambda request: (asked.set(), released.wait(60), None)[-1] if when(request) else None
    return asked, released


def test_cancel_ends_the_wait_for_a_server_and_local_files_still_open(server, www, tmp_path):
    path = write_tiled(www / "a.tif", speckle(0, WIDE))
    job = despeckle(f"{server.url}/a.tif", tmp_path / "out.tif")
    asked, released = hanging(server, lambda _: len(saved(tmp_path)) >= 1)
    try:
        with pytest.raises(Cancelled):
            job.run(Recorder(lambda _: asked.is_set()))
        assert saved(tmp_path)
        assert local_result(path, tmp_path).shape == (1, *WIDE)
        assert not released.is_set()
    finally:
        released.set()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no SIGINT to another process")
@pytest.mark.parametrize("first_byte", [0, 1 << 16])
def test_one_ctrl_c_ends_the_command_while_the_server_hangs(first_byte, server, www, tmp_path):
    write_tiled(www / "a.tif", speckle(0, WIDE))
    asked, released = hanging(server, lambda request: request.first >= first_byte)
    words = [sys.executable, "-m", "mulog_core", "despeckle", f"{server.url}/a.tif", "-o", tmp_path / "out.tif"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert asked.wait(60)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=25)[1]  # before GDAL's own time limit
        finally:
            released.set()
            process.kill()
    assert (process.returncode, said.splitlines()[-1]) == (130, "Cancelled. No output was changed.")
