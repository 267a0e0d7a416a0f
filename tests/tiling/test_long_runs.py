import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

from job_files import Recorder, bands_of, intensity_product, names_in, write_bands
from mulog_core.errors import Cancelled, InputError, OutputError
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.products import read

WIDE = (24, 6000)  # several tiles, and few pixels
BOXCAR = Settings(4, method="boxcar")


@pytest.fixture
def product(tmp_path):
    return intensity_product(tmp_path / "in.tif", WIDE)


def saved(folder):
    return sorted(folder.glob(".out.tif.partial/tiles/*"), key=lambda path: int(path.name.split("-")[2]))


def stop_after_two_tiles(job):
    with pytest.raises(Cancelled):
        job.run(Recorder(lambda _: len(saved(job.output.parent)) >= 2))


@pytest.mark.parametrize(
    "build",
    [
        lambda product, out: jobs.Despeckle(product, out, BOXCAR, pauli=out.with_name("rgb.tif")),
        jobs.Covariance,
        jobs.Pauli,
        jobs.Simulate,
        lambda product, out: jobs.Quality(product, intensity_product("/vsimem/result.tif", WIDE), out, looks=4),
    ],
)
def test_cancel_half_way_leaves_the_earlier_output_and_nothing_else(tmp_path, product, build):
    (tmp_path / "out.tif").write_text("earlier")
    with pytest.raises(Cancelled):
        build(product, tmp_path / "out.tif").run(Recorder(lambda recorder: recorder.fractions[-1] > 0.5))
    assert (tmp_path / "out.tif").read_text() == "earlier"
    assert names_in(tmp_path) == ["in.tif", "out.tif"]


@pytest.mark.parametrize("resume", [False, True])
def test_disk_that_fills_leaves_the_earlier_output_and_nothing_else(tmp_path, product, resume):
    resource = pytest.importorskip("resource")
    (tmp_path / "out.tif").write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
    try:
        with pytest.raises(OutputError, match=r"out\.tif") as raised:
            jobs.Despeckle(product, tmp_path / "out.tif", BOXCAR, resume=resume).run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert ".partial" not in str(raised.value)
    assert (tmp_path / "out.tif").read_text() == "earlier"
    assert names_in(tmp_path) == ["in.tif", "out.tif"]


def test_refused_run_keeps_no_tiles(tmp_path):
    image = np.ones(WIDE)
    image[:12] = np.nan
    product = read(write_bands(tmp_path / "in.tif", image), scale="intensity")
    with pytest.raises(InputError, match="no valid pixel"):
        jobs.Despeckle(product, tmp_path / "out.tif", BOXCAR, window=Window(0, 0, 4, 6000), resume=True).run()
    assert names_in(tmp_path) == ["in.tif"]


def test_input_cut_short_during_the_run_leaves_the_earlier_output(tmp_path):
    product = intensity_product(tmp_path / "in.tif", WIDE[::-1])
    (tmp_path / "out.tif").write_text("earlier")

    def cut_once_started(recorder):
        if recorder.fractions[-1] > 0:
            os.truncate(tmp_path / "in.tif", 300_000)

    with pytest.raises(InputError, match=r"in\.tif"):
        jobs.Covariance(product, tmp_path / "out.tif").run(Recorder(cut_once_started))
    assert (tmp_path / "out.tif").read_text() == "earlier"
    assert names_in(tmp_path) == ["in.tif", "out.tif"]


@pytest.mark.parametrize("damage", [None, "cut", "zeroed"])
def test_stopped_run_goes_on_from_its_whole_tiles(tmp_path, product, damage):
    job = jobs.Despeckle(product, tmp_path / "out.tif", BOXCAR, pauli=tmp_path / "rgb.tif", resume=True)
    stop_after_two_tiles(job)
    second = saved(tmp_path)[1]
    if damage:
        second.write_bytes(second.read_bytes()[:-8] if damage == "cut" else bytes(second.stat().st_size))
    feedback = Recorder()
    job.run(feedback)
    assert f"Resumed: {1 if damage else 2} of" in feedback.log
    assert names_in(tmp_path) == ["in.tif", "out.tif", "rgb.tif"]
    jobs.Despeckle(product, tmp_path / "fresh.tif", BOXCAR, pauli=tmp_path / "fresh_rgb.tif").run()
    np.testing.assert_array_equal(bands_of(tmp_path / "out.tif"), bands_of(tmp_path / "fresh.tif"))
    np.testing.assert_array_equal(bands_of(tmp_path / "rgb.tif"), bands_of(tmp_path / "fresh_rgb.tif"))


@pytest.mark.parametrize("change", ["pixels", "scale", "nodata", "settings", "strength"])
def test_tiles_of_another_job_are_not_used(tmp_path, product, change):
    stop_after_two_tiles(jobs.Despeckle(product, tmp_path / "out.tif", BOXCAR, resume=True))
    others = {"settings": replace(BOXCAR, boxcar_size=5), "strength": replace(BOXCAR, strength=0.5)}
    image, settings = product.array(), others.get(change, BOXCAR)
    if change == "pixels":
        image[3, 3] *= 2
        shutil.copystat(tmp_path / "in.tif", write_bands(tmp_path / "new.tif", image))
        shutil.copy2(tmp_path / "new.tif", tmp_path / "in.tif")  # the same size and modification time
    scale, nodata = "amplitude" if change == "scale" else "intensity", image[3, 3] if change == "nodata" else None
    feedback = Recorder()
    changed = read(tmp_path / "in.tif", scale=scale, nodata=nodata and float(nodata))
    jobs.Despeckle(changed, tmp_path / "out.tif", settings, resume=True).run(feedback)
    assert "starting afresh" in feedback.log
    assert "Resumed" not in feedback.log
