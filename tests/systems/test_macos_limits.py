"""More dates, bands and threads than files may be open. macOS allows 256."""

from datetime import date, timedelta

import numpy as np

from job_files import bands_of
from mission_files import write_dimap
from mulog_core.fields.windows import Window
from mulog_core.products import read
from other_systems import with_room_for_files
from product_files import write_envi
from terrain_runs import command

COUNT, FREE = 70, 64  # as 280 dates would with all 256 files free, in a quarter of the time
DAYS = [f"{date(2020, 1, 1) + timedelta(days=day):%Y%m%d}" for day in range(COUNT)]
IMAGES = np.random.default_rng(0).gamma(4, 0.025, (COUNT, 8, 8)).astype(np.float32)
UNFILTERED = "-q", "--method", "boxcar", "--boxcar-size", 1, "--looks", 4, "--scale", "intensity", "--threads", 128


def test_a_series_of_more_dates_than_files_may_be_open(tmp_path):
    for day, image in zip(DAYS, IMAGES):
        write_envi(tmp_path / f"farm_{day}.img", image, tmp_path / f"farm_{day}.hdr")  # GDAL keeps both open
    with with_room_for_files(FREE):
        assert command("series", tmp_path, *UNFILTERED, "--mean", "-o", tmp_path / "out") == 0
    results = [bands_of(tmp_path / "out" / f"farm_{day}_despeckled.tif")[0] for day in DAYS]
    np.testing.assert_allclose(results, IMAGES, rtol=1e-4)


def test_a_snap_product_of_more_bands_than_files_may_be_open(tmp_path):
    write_dimap(tmp_path, {f"Sigma0_VV_{number}": image for number, image in enumerate(IMAGES)})
    with with_room_for_files(FREE):
        assert command("despeckle", tmp_path / "scene.dim", *UNFILTERED, "-o", tmp_path / "out.dim") == 0
    result = read(tmp_path / "out.dim", scale="intensity")
    np.testing.assert_allclose(result.read(Window.whole((8, 8))), IMAGES, rtol=1e-4)
