"""A series that is stopped, is very long, or has an empty date."""

import errno
from pathlib import Path

import numpy as np
import pytest

from job_files import Recorder, bands_of, names_in, write_bands
from mulog_core import Cancelled, OutputError, read
from mulog_core.cli import main
from mulog_core.fields.hermitian.packing import pack
from mulog_core.fields.polarimetry import element_names
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.series.reading import read_series
from mulog_core.simulate.speckle import simulate
from mulog_core.tiling import tiles

FAST = Settings(preset="fast")


def write_dates(folder, images, names=("Sigma0_VV",)):
    folder.mkdir()
    for number, image in enumerate(images):
        day = str(np.datetime64("2016-01-01") + 6 * number).replace("-", "")
        write_bands(folder / f"a_{day}.tif", image, names)
    return folder


def speckle(dates, side):
    return np.random.default_rng(0).gamma(4, 1 / 4, (dates, side, side))


def test_a_series_that_is_resumed_with_another_db_offset_starts_afresh(tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 64)
    source = write_dates(tmp_path / "in", 100 * np.log10(speckle(3, 192)) + 300)

    def run(offset, feedback):
        series = read_series(source, db_factor=0.1, db_offset=offset)
        jobs.DespeckleSeries(series, tmp_path / "out", FAST, threads=1, resume=True, output_scale="db").run(feedback)

    with pytest.raises(Cancelled):
        run(-20, stopped := Recorder(lambda recorder: recorder.fractions[-1] > 0.4))
    assert "Finished tiles are kept" in stopped.log
    run(-30, resumed := Recorder())
    assert "starting afresh" in resumed.log
    assert np.abs([bands_of(path) for path in (tmp_path / "out").iterdir()]).max() < 2


def test_300_dates_run_with_256_open_files(tmp_path):
    resource = pytest.importorskip("resource")
    source, limits = write_dates(tmp_path / "in", speckle(300, 16)), resource.getrlimit(resource.RLIMIT_NOFILE)
    words = ["--preset", "fast", "--strength", "2", "--mean", "--changes", "-q"]
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        assert main(["series", str(source), "-o", str(tmp_path / "out"), *words]) == 0
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert len(names_in(tmp_path / "out")) == 302


@pytest.mark.parametrize("empty", [0, 2])
@pytest.mark.parametrize("stack", [False, True])
def test_an_empty_date_among_matrices_gets_a_warning_and_stays_empty(tmp_path, capsys, empty, stack):
    truth = np.tile(np.array([[1, 0.3], [0.3, 0.3]], complex), (48, 48, 1, 1))
    dates = np.array([pack(simulate(truth, 4, seed=seed)) for seed in range(4)])
    dates[empty] = np.nan
    source = write_dates(tmp_path / "in", dates, element_names("C2"))
    assert (
        main(["series", str(source), "-o", str(tmp_path / "out"), "-q", "--mean", "--changes", *["--stack"] * stack])
        == 0
    )
    [warning] = capsys.readouterr().err.splitlines()
    assert f"{names_in(source)[empty]} has no valid pixel" in warning
    files = sorted((tmp_path / "out").glob("*stack.tif" if stack else "*despeckled.tif"))
    results = np.array([bands_of(file) for file in files]).reshape(dates.shape)
    assert np.isnan(results[empty]).all()
    assert np.abs(np.delete(results, empty, 0) - pack(truth)).mean() < 0.03
    assert np.abs(read(next((tmp_path / "out").glob("*mean.tif"))).array() - truth).mean() < 0.03


def test_a_date_that_cannot_be_replaced_is_named_and_all_results_are_kept(tmp_path, monkeypatch):
    job = jobs.DespeckleSeries(read_series(write_dates(tmp_path / "in", speckle(3, 16))), tmp_path / "out", FAST)
    job.run()
    earlier, replace = names_in(tmp_path / "out"), Path.replace

    def locked(source, target):
        if Path(target) == tmp_path / "out" / earlier[1]:
            raise PermissionError(errno.EACCES, "in use", str(source), None, str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(OutputError, match=f"Cannot replace .*{earlier[1]}: in use"):
        job.run()
    assert names_in(tmp_path / "out") == sorted([*earlier, *(name.replace(".tif", ".new.tif") for name in earlier)])
