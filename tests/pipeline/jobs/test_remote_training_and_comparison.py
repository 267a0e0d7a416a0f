"""Training data on a server, and a comparison in a window of a scene that is on one."""

import shutil

import numpy as np
import pytest

from job_files import Recorder, bands_of, write_bands
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.pipeline.jobs.classify import Classify
from mulog_core.products import read
from remote_files import SECRET, SIGNED, gdal_options, server, speckle, write_tiled, www  # noqa: F401
from vector_files import in_degrees, rectangle, write_features

# ruff: noqa: F811


@pytest.mark.parametrize("name", ["fields.geojson", "fields.zip", "labels.tif"])
def test_signed_training_data_is_read_and_its_signature_is_not_shown(server, www, tmp_path, name):
    truth = np.repeat([1, 2], 32) * np.ones((64, 1))
    product = read(write_bands(tmp_path / "in.tif", speckle() * 1e4**truth, ["VV"]), scale="intensity")
    features = [({"class": n}, rectangle(32 * n - 30, 2, 32 * n - 2, 60, in_degrees)) for n in (1, 2)]
    write_features(www / "fields.geojson", features)
    write_bands(www / "labels.tif", truth)
    (tmp_path / "shapes").mkdir()
    write_features(tmp_path / "shapes/fields.shp", features).with_suffix(".geojson").unlink()
    shutil.make_archive(www / "fields", "zip", tmp_path / "shapes")
    server.fault, log = lambda request: None if request.query == SIGNED[1:] else 403, Recorder()
    Classify(product, tmp_path / "out.tif", f"{server.url}/{name}{SIGNED}", report=tmp_path / "report.html").run(log)
    assert (bands_of(tmp_path / "out.tif") == truth).mean() > 0.99
    assert SECRET not in str([log.lines, log.warnings, (tmp_path / "report.html").read_text(encoding="utf-8")])


def test_a_comparison_in_a_window_reads_only_the_part_around_it(server, www, tmp_path):
    write_tiled(www / "scene.tif", speckle(0, (2048, 2048)))
    numbers, window = [], Window(1100, 700, 64, 64)
    for name, path in (("far", f"{server.url}/scene.tif"), ("near", www / "scene.tif")):
        outputs = tmp_path / f"{name}.tif", tmp_path / f"{name}-spread.tif"
        options = {"methods": ["boxcar", "refined-lee"], "report": tmp_path / f"{name}.html", "window": window}
        product = read(path, scale="intensity")
        numbers.append(jobs.CompareDenoisers(product, *outputs, settings=Settings(looks=4), **options).run().numbers)
    np.testing.assert_allclose(bands_of(tmp_path / "far.tif"), bands_of(tmp_path / "near.tif"), rtol=1e-4)
    assert numbers[0]["flat_after:boxcar"] == pytest.approx(numbers[1]["flat_after:boxcar"], rel=1e-3)
    assert server.sent < (www / "scene.tif").stat().st_size * 0.7
