"""A series from its files to a folder of results, through the command and the job."""

from datetime import date, timedelta

import numpy as np
import pytest
from osgeo import gdal

from benchmarks.quality.seasons import FLOOD_DATES, SHIPS, WATER, ground, log_error, seasons
from job_files import Recorder, bands_of, info_of, names_in
from mulog_core import Cancelled, InputError, OutputError, despeckle, read
from mulog_core.cli import main
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.series import filtering
from mulog_core.series.reading import read_series
from mulog_core.simulate.speckle import simulate
from mulog_core.tiling import tiles
from mulog_core.tiling.engine import Engine
from product_files import TRANSFORM, write_polsarpro, write_raster
from quadpol import elements

FAST = Settings(preset="fast")


def day(number):
    return f"{date(2021, 1, 5) + timedelta(12 * number):%Y%m%d}"


def write_dates(folder, stack, suffix="_VV"):
    for number, image in enumerate(np.moveaxis(stack, -1, 0)):
        write_raster(folder / f"s1_{day(number)}{suffix}.tif", image.astype("f4"), transform=TRANSFORM)
    return folder


def steady(dates, looks=4, correlation=0.0, side=64, seed=0):
    return np.dstack([simulate(ground(side), looks, correlation, seed=seed + number) for number in range(dates)])


def results(folder):
    return np.dstack([read(path).array() for path in sorted(folder.glob("*_despeckled.tif"))])


def command(*words):
    assert main(["series", "-q", *map(str, words)]) == 0


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    folder, scene = tmp_path_factory.mktemp("year"), seasons(4)
    command(write_dates(folder / "in", scene.noisy), "-o", folder / "out", "--mean", "--changes")
    return scene, folder / "out"


def test_each_date_gets_a_file_with_what_the_array_function_gives(year):
    scene, folder = year
    assert names_in(folder) == [*(f"s1_{day(n)}_despeckled.tif" for n in range(12)), "s1_changes.tif", "s1_mean.tif"]
    np.testing.assert_allclose(results(folder), despeckle(scene.noisy), rtol=0.02)
    items = info_of(folder / f"s1_{day(1)}_despeckled.tif")["metadata"][""]
    assert (items["TIME"], items["MULOG_DATES"]) == ("2021-01-17T00:00:00Z", "12")


def test_the_mean_is_that_of_the_truths(year):
    scene, folder = year
    assert log_error(read(folder / "s1_mean.tif").array(), scene.truth.mean(axis=-1)) < 0.1


def test_the_change_map_dates_the_flood_and_the_ships(year):
    scene, folder = year
    count, when, size = gdal.Open(str(folder / "s1_changes.tif")).ReadAsArray()
    rise, fall = int(day(FLOOD_DATES[0])), int(day(FLOOD_DATES[-1] + 1))
    assert np.mean(count[scene.flooded] >= 2) > 0.95
    assert np.mean(np.isin(when[scene.flooded], [rise, fall])) > 0.95
    began = scene.flooded & (when == rise)
    expected = 10 * np.log10(WATER / scene.truth[began, FLOOD_DATES[0] - 1])
    assert abs(np.median(size[began] - expected)) < 1
    for number, place in SHIPS.items():
        assert np.isin(when[place], [int(day(number)), int(day(number + 1))]).all()
        assert np.median(np.abs(size[place])) == pytest.approx(20, abs=3)


@pytest.mark.parametrize(("looks", "correlation", "polarisations"), [(1, 0.0, 1), (4, 0.5, 2)])
def test_the_false_alarm_rate_is_the_one_asked_for(tmp_path, looks, correlation, polarisations):
    for seed, suffix in enumerate(("_VV", "_VH")[:polarisations]):
        write_dates(tmp_path / "in", steady(6, looks, correlation, 256, 10 * seed), suffix)
    for rate in (0.01, 0.1):
        command(tmp_path / "in", "-o", tmp_path, "--changes", "--preset", "fast", "--false-alarm-rate", rate)
        count, when, _ = gdal.Open(str(tmp_path / "s1_changes.tif")).ReadAsArray()
        assert 0.65 * rate < np.mean(count > 0) < 1.5 * rate
        np.testing.assert_array_equal(np.isnan(when), count == 0)


def test_each_result_stays_on_the_grid_and_the_scale_of_its_input(tmp_path):
    truth, stack = ground(96), steady(4, side=96)
    parts = np.s_[:, :], np.s_[10:, :70], np.s_[:60, 21:], np.s_[5:90, 3:]
    for number, (rows, columns) in enumerate(parts):
        image = stack[rows, columns, number].astype("f4")
        place = (500000 + 10 * (columns.start or 0) + 1.5 * number, 10, 0, 4800000 - 10 * (rows.start or 0), 0, -10)
        angle = np.full(image.shape, 35, "f4")
        stored = 10 * np.log10(image) if number == 1 else image
        write_raster(tmp_path / "in" / f"{day(number)}.tif", [stored, angle], ["VV", "angle"], transform=place)
    command(tmp_path / "in", "-o", tmp_path / "out", "--mean")
    for number, part in enumerate(parts):
        source, result = tmp_path / "in" / f"{day(number)}.tif", tmp_path / "out" / f"in_{day(number)}_despeckled.tif"
        assert [info_of(result)[key] for key in ("size", "geoTransform")] == [
            info_of(source)[key] for key in ("size", "geoTransform")
        ]
        assert (read(result).scale, bands_of(result)[1].max()) == ("db" if number == 1 else "intensity", 35)
        alone = despeckle(stack[(*part, number)])
        assert log_error(read(result).array(), truth[part]) < 0.85 * log_error(alone, truth[part])
    assert read(tmp_path / "out" / "in_mean.tif").shape == (96, 96)


def test_a_stack_holds_the_same_and_opens_as_a_series_again(tmp_path):
    for seed, suffix in enumerate(("_VV", "_VH")):
        write_dates(tmp_path / "in", steady(3, seed=10 * seed), suffix)
    command(tmp_path / "in", "-o", tmp_path / "each")
    command(tmp_path / "in", "-o", tmp_path / "one", "--stack")
    assert names_in(tmp_path / "one") == ["s1_stack.tif"]
    again = read_series(tmp_path / "one" / "s1_stack.tif")
    assert [date.product.channels for date in again.dates] == [(f"VV_{day(n)}", f"VH_{day(n)}") for n in range(3)]
    np.testing.assert_array_equal(np.dstack([date.product.array() for date in again.dates]), results(tmp_path / "each"))


def geodesic(estimate, truth):
    ratios = np.linalg.eigvals(np.linalg.solve(truth, estimate)).real
    assert ratios.min() > 0
    return np.sqrt(np.mean(np.log(ratios) ** 2))


@pytest.mark.parametrize("size", [2, 3])
def test_matrices_share_their_polarimetry_and_keep_a_flood_and_a_ship(tmp_path, size):
    surface, volume = np.array([[1, 0.8, 0], [0.8, 0.9, 0], [0, 0, 0.05]]), np.diag([0.3, 0.6, 0.5])
    shares = (ground(80, 1) / 0.1)[..., None, None] ** 2
    land = ground(80)[..., None, None] * (surface + shares * volume)[..., :size, :size]
    truths = np.array([land] * 6, complex)
    truths[2, 40:72, 30:70] = WATER * surface[:size, :size]
    truths[4, 15:17, 15:17] += 30 * np.outer([1, -1, 0], [1, -1, 0])[:size, :size]
    noisy = [simulate(truth, 2, seed=seed) for seed, truth in enumerate(truths)]
    for number, matrices in enumerate(noisy):
        write_polsarpro(tmp_path / "in" / day(number), elements(matrices))
    command(tmp_path / "in", "-o", tmp_path / "out", "--mean", "--changes")
    joint = np.array([read(path).array() for path in sorted((tmp_path / "out").glob("*_despeckled.tif"))])
    alone = {number: despeckle(noisy[number]) for number in (0, 2)}
    assert geodesic(joint[0], truths[0]) < 0.8 * geodesic(alone[0], truths[0])
    flood = np.s_[40:72, 30:70]
    assert geodesic(joint[2][flood], truths[2][flood]) < 1.15 * geodesic(alone[2][flood], truths[2][flood])
    ours, given, true = (np.einsum("trcii->t", one[:, 15:17, 15:17]).real for one in (joint, np.array(noisy), truths))
    assert abs(10 * np.log10(ours[4] / given[4])) < 2
    assert np.abs(10 * np.log10(np.delete(ours / true, 4))).max() < 1.5
    assert read(tmp_path / "out" / "in_mean.tif").basis == f"C{size}"
    assert np.mean(gdal.Open(str(tmp_path / "out" / "in_changes.tif")).ReadAsArray()[0][flood] >= 2) > 0.9


def test_many_dates_are_filtered_some_at_a_time(tmp_path, monkeypatch):
    sizes, calibrate = [], Engine.calibrate
    monkeypatch.setattr(Engine, "calibrate", lambda *given: sizes.append(given[1].layout.size) or calibrate(*given))
    command(write_dates(tmp_path / "in", steady(70, side=32)), "-o", tmp_path / "out", "--changes", "--preset", "fast")
    assert (sum(sizes), max(sizes) <= filtering.MOST_BANDS) == (70, True)
    assert log_error(results(tmp_path / "out"), ground(32)[..., None]) < 0.12


def test_a_cancelled_run_leaves_nothing_and_a_resumed_one_goes_on_to_the_same_result(tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 64)
    source = write_dates(tmp_path / "in", steady(4, side=160))

    def run(folder, feedback, resume=True):
        jobs.DespeckleSeries(read_series(source), tmp_path / folder, FAST, threads=1, resume=resume).run(feedback)

    for folder, resume in (("dropped", False), ("kept", True)):
        with pytest.raises(Cancelled):
            run(folder, Recorder(lambda recorder: recorder.fractions[-1] > 0.5), resume)
    assert not (tmp_path / "dropped").exists()
    assert [name[0] for name in names_in(tmp_path / "kept")] == ["."]
    run("kept", resumed := Recorder())
    run("whole", whole := Recorder())
    assert "Resumed" in resumed.log
    assert names_in(tmp_path / "kept") == names_in(tmp_path / "whole")
    np.testing.assert_array_equal(results(tmp_path / "kept"), results(tmp_path / "whole"))
    assert whole.fractions == sorted(whole.fractions)
    monkeypatch.undo()
    run("one tile", Recorder())
    assert np.abs(np.log(results(tmp_path / "one tile") / results(tmp_path / "whole"))).max() < 0.05


def test_a_cluster_gives_the_same_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    source = write_dates(tmp_path / "in", steady(4))
    jobs.DespeckleSeries(read_series(source), tmp_path / "here", FAST).run()
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(**options) as client:
        jobs.DespeckleSeries(read_series(source), tmp_path / "there", FAST, scheduler=client).run()
    np.testing.assert_array_equal(results(tmp_path / "there"), results(tmp_path / "here"))


def test_results_beside_the_inputs_are_not_read_again_and_replace_nothing_of_the_users(tmp_path):
    write_dates(tmp_path, steady(3))
    command(tmp_path, "-o", tmp_path, "--preset", "fast")
    first = results(tmp_path)
    command(tmp_path, "-o", tmp_path, "--preset", "fast")
    np.testing.assert_array_equal(results(tmp_path), first)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "s1_mean.tif").write_text("mine")
    with pytest.raises(OutputError, match="MuLoG did not write it"):
        jobs.DespeckleSeries(read_series(tmp_path), tmp_path / "out", mean=True).run()
    assert names_in(tmp_path / "out") == ["s1_mean.tif"]


@pytest.mark.parametrize("rate", [0, 1, float("nan"), "low"])
def test_an_impossible_rate_is_refused(tmp_path, rate):
    with pytest.raises(InputError, match="false-alarm rate"):
        jobs.DespeckleSeries(read_series(write_dates(tmp_path, steady(2))), tmp_path, false_alarm_rate=rate).check()


def test_a_cube_gives_a_file_for_each_time(tmp_path):
    stack = np.moveaxis(steady(3), -1, 0).astype("f4")
    root = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(tmp_path / "cube.nc")).GetRootGroup()
    axes = [root.CreateDimension(name, None, None, size) for name, size in zip(("time", "y", "x"), stack.shape)]
    floats, text = gdal.ExtendedDataType.Create(gdal.GDT_Float32), gdal.ExtendedDataType.CreateString()
    times = root.CreateMDArray("time", axes[:1], floats)
    times.Write(np.array([0, 12, 24], "f4"))
    times.CreateAttribute("units", [], text).Write("days since 2021-01-05")
    for name in ("VV", "VH"):
        root.CreateMDArray(name, axes, floats).Write(stack if name == "VV" else stack[::-1] / 5)
    del root, times, axes
    command(tmp_path / "cube.nc", "-o", tmp_path / "out")
    assert names_in(tmp_path / "out") == [f"cube_{day(number)}_despeckled.tif" for number in range(3)]
    assert results(tmp_path / "out").shape == (64, 64, 6)


@pytest.mark.parametrize("name", ["opera_series", "s1_1look"])
def test_real_dates_keep_their_means(tmp_path, samples, name):
    command(samples / name, "-o", tmp_path)
    given = np.dstack([date.product.array() for date in read_series(samples / name).dates])
    assert len(names_in(tmp_path)) == {"opera_series": 12, "s1_1look": 10}[name]
    assert np.abs(10 * np.log10(results(tmp_path).mean(axis=(0, 1)) / given.mean(axis=(0, 1)))).max() < 0.1


def test_a_least_change_leaves_out_the_rain_and_keeps_the_flood_and_a_drift_once_it_is_large(tmp_path):
    levels = np.zeros((96, 96, 8))
    levels[:32, :, 3:], levels[32:64, :, 5:], levels[64:] = 1.5, -8, 0.9 * np.arange(8)
    noisy = 10 ** (levels / 10) * np.random.default_rng(0).gamma(30, 0.1 / 30, levels.shape)
    write_dates(tmp_path / "in", noisy)
    maps = []
    for least in (0, 3):
        command(tmp_path / "in", "-o", tmp_path, "--changes", "--preset", "fast", "--min-change", least)
        maps.append(gdal.Open(str(tmp_path / "s1_changes.tif")).ReadAsArray())
    (every, _, _), (count, when, size) = maps
    assert (np.mean(every[:28] > 0) > 0.95, count[:28].max()) == (True, 0)
    assert (when[36:60] == int(day(5))).all()
    assert np.mean(count[68:] == 1) > 0.95
    assert np.nanmin(np.abs(size)) >= 3
    assert main(["series", str(tmp_path / "in"), "-o", str(tmp_path), "--min-change", "-3"]) == 2
