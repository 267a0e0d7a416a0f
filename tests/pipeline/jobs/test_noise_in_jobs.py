"""The noise model as users meet it: in the log, the metadata, the maps and the commands."""

import json

import numpy as np
import pytest
from osgeo import gdal

from delivered import GRD, lakes, log_error
from fields import decibels
from job_files import bands_of, info_of, write_bands
from mulog_core import despeckle, read
from mulog_core.cli import main
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.pipeline.jobs import Despeckle, EstimateLooks
from mulog_core.simulate.delivery import Delivery, deliver
from mulog_core.simulate.speckle import simulate

OPERA = "OPERA_L2_RTC-S1_T137-292319-IW2_20230101T015902Z_20250118T044147Z_S1A_30_v1.0"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(line.split()) == code
        return capsys.readouterr()

    return run


@pytest.fixture
def export(tmp_path):
    """VV and VH in dB, each pixel copied 2×2, with a floor in VH alone."""
    truth = lakes()[0].repeat(2, 0).repeat(2, 1) / 10
    vv = deliver(truth, *GRD, Delivery(2, 0, "nearest")).speckled
    vh = deliver(truth / 5, *GRD, Delivery(2, 0, "nearest", False, -24, "clip"), 1).speckled
    return write_bands(tmp_path / "export.tif", decibels([vv, vh]), ["VV", "VH"])


def test_the_log_and_the_metadata_say_what_was_found(run, export):
    log, stored = run("despeckle export.tif -o out.tif --preset fast").err, info_of("out.tif")["metadata"][""]
    assert stored["MULOG_OVERSAMPLING"] == "oversampled about 2 times, by nearest neighbour"
    assert stored["MULOG_NOISE_FLOOR"] == "noise floor near -24 dB in VH"
    assert stored["MULOG_OVERSAMPLING"] in log
    assert stored["MULOG_NOISE_FLOOR"] in log
    assert "already filtered" not in log
    assert np.isfinite(bands_of("out.tif")).all()


def test_the_floor_can_be_set_for_each_band_or_turned_off(run, export):
    window = "despeckle export.tif -o out.tif --preset fast --window 0 0 32 32 --noise-floor"
    run(f"{window} off -23")
    assert info_of("out.tif")["metadata"][""]["MULOG_NOISE_FLOOR"] == "noise floor near -23 dB in VH, as given"
    run(f"{window} off")
    assert "MULOG_NOISE_FLOOR" not in info_of("out.tif")["metadata"][""]
    assert "3 noise floors were given for 2" in run(f"{window} -20 -21 -22", 2).err


def test_looks_reports_the_model_and_writes_the_floor(run, export):
    numbers = json.loads(run("looks export.tif --json --floor-map floor.tif").out)
    assert numbers["looks"] == pytest.approx(5, rel=0.15)
    assert (numbers["oversampling_rows"], numbers["noise_floor_db"]) == (2, pytest.approx(-24, abs=1))
    vv, vh = bands_of("floor.tif")
    assert np.isnan(vv).all()
    assert np.median(vh) == pytest.approx(-24, abs=1)
    assert info_of("floor.tif")["geoTransform"] == info_of(export)["geoTransform"]


def test_a_simulated_mosaic_gives_its_map_of_looks(run):
    run("simulate --scene intensity --size 384 --looks 3 --second-looks 12 --zoom 2 1 --resampling nearest -o in.tif")
    printed = run("looks in.tif --json --looks-map looks.tif")
    numbers, (looks,) = json.loads(printed.out), bands_of("looks.tif")
    assert "looks vary from" in printed.err
    assert [numbers[key] for key in ("oversampling_columns", "oversampling_rows", "noise_floor_db")] == [2, 1, None]
    assert [np.median(looks[:, :160]), np.median(looks[:, 224:])] == pytest.approx([3, 12], rel=0.2)


def test_a_window_and_its_log_channels_agree_with_the_whole(tmp_path):
    delivery = Delivery(3, 12, noise_floor=-14, second_looks=14)
    product = read(
        write_bands(tmp_path / "in.tif", deliver(lakes(480)[0], 4, 0.5, delivery).speckled), scale="intensity"
    )
    window = Window(151, 202, 100, 90)
    Despeckle(product, tmp_path / "all.tif", log_channels=tmp_path / "all_log.tif").run()
    Despeckle(product, tmp_path / "part.tif", log_channels=tmp_path / "part_log.tif", window=window).run()
    part, whole = (bands_of(tmp_path / name)[0] + 10**-1.4 for name in ("part.tif", "all.tif"))  # as it was filtered
    assert log_error(part, whole[window.slices]) < 0.05  # a quarter of the filter's own error
    whole, part = (info_of(tmp_path / name)["metadata"][""] for name in ("all.tif", "part.tif"))
    assert "MULOG_NOISE_FLOOR" in whole
    assert {key for key in whole if whole[key] != part[key]} == {"MULOG_WINDOW"}
    logs = bands_of(tmp_path / "all_log.tif")[0][window.slices]
    np.testing.assert_allclose(bands_of(tmp_path / "part_log.tif")[0], logs, atol=1e-3)


@pytest.mark.parametrize("denoiser", ["learned", "bm3d"])
def test_a_products_own_layer_gives_the_looks_of_each_pixel(tmp_path, denoiser):
    truth, many = lakes(192)[0], np.broadcast_to(np.arange(192) % 24 < 12, (192, 192))
    noisy = np.where(many, simulate(truth, 16), simulate(truth, 2))
    write_bands(tmp_path / f"{OPERA}_number_of_looks.tif", np.where(many, 40, 5))
    product = read(write_bands(tmp_path / f"{OPERA}_VV.tif", noisy))
    EstimateLooks(product, tmp_path / "looks.tif").run()
    np.testing.assert_allclose(bands_of(tmp_path / "looks.tif")[0], np.where(many, 16, 2), rtol=0.15)
    Despeckle(product, tmp_path / "out.tif", Settings(denoiser=denoiser)).run()
    assert "own layer" in info_of(tmp_path / "out.tif")["metadata"][""]["MULOG_LOOKS_VARIATION"]
    with_layer, without = bands_of(tmp_path / "out.tif")[0], despeckle(noisy, denoiser=denoiser)
    uniform = despeckle(noisy, 2 / (1 / 16 + 1 / 2), denoiser)  # the looks of all pixels together
    assert log_error(with_layer[many], truth[many]) < 0.9 * log_error(uniform[many], truth[many])
    assert log_error(with_layer, truth) < 0.95 * log_error(without, truth)


@pytest.mark.parametrize("resampling", ["near", "bilinear", "cubic"])
def test_a_real_uniform_area_enlarged_by_gdal_comes_out_flat(samples, tmp_path, resampling):
    path = str(tmp_path / "in.tif")
    gdal.Translate(
        path, str(samples / "s1_grd_amplitude/grd_image_hom.tiff"), width=903, height=903, resampleAlg=resampling
    )
    Despeckle(read(path, scale="amplitude"), tmp_path / "out.tif").run()
    result = bands_of(tmp_path / "out.tif") ** 2
    assert "about 3 times" in info_of(tmp_path / "out.tif")["metadata"][""]["MULOG_OVERSAMPLING"]
    assert result.mean() ** 2 / result.var() > 120


@pytest.mark.parametrize(
    "pattern",
    [
        "s1_grd_amplitude/*",
        "s1_grd_db/*2015*",
        "opera_series/*_VH.tif",
        "s1_slc/*",
        "tsx_slc/*",
        "s1_1look/l*",
        "rs2_t3",
    ],
)
def test_real_products_show_no_floor_oversampling_or_varying_looks(samples, pattern):
    numbers = EstimateLooks(read(min(samples.glob(pattern)))).run().numbers
    assert (numbers["noise_floor_db"], numbers["oversampling_rows"], numbers["oversampling_columns"]) == (-np.inf, 1, 1)
    assert numbers["looks_least"] == pytest.approx(numbers["looks_most"])
