import base64
import io
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from job_files import intensity_product, matrix_product, names_in, write_bands
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.products import read
from mulog_core.quality.figures import geodesic_error, psnr, ssim
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]

    def pictures(self):
        files = (io.BytesIO(base64.b64decode(image["src"].partition(",")[2])) for image in self.all("img"))
        return [np.asarray(Image.open(file)) for file in files]


def constant(path, shape, level):
    return read(write_bands(path, np.full(shape, level)), scale="intensity")


def test_figures_of_a_result_that_is_the_truth_made_brighter(tmp_path):
    noisy = intensity_product(tmp_path / "in.tif", (256, 256))
    result, truth = constant(tmp_path / "out.tif", noisy.shape, 1.21), constant(tmp_path / "truth.tif", noisy.shape, 1)
    numbers = jobs.Quality(noisy, result, truth=truth).run().numbers
    expected = {"looks": 4, "enl_before": 4, "ratio_enl": 4, "ratio_mean": 1 / 1.21, "bias": 0.828, "psnr": 20}
    assert {name: numbers[name] for name in expected} == pytest.approx(expected, rel=0.05)
    assert numbers["geodesic"] == pytest.approx(np.log(1.21), rel=1e-4)
    assert names_in(tmp_path) == ["in.tif", "out.tif", "truth.tif"]


def test_figures_of_a_matrix_are_those_of_the_whole_field(tmp_path):
    truth = scene("quadpol", 160)
    noisy = simulate(truth, 5)
    noisy[:9] = np.nan
    first, second = (matrix_product(tmp_path / f"{n}.tif", field, "C3") for n, field in enumerate((noisy, truth)))
    numbers = (
        jobs.Quality(first, matrix_product(tmp_path / "copy.tif", noisy, "C3"), truth=second, looks=5).run().numbers
    )
    expected = [figure(noisy, truth) for figure in (psnr, ssim, geodesic_error)]
    assert [numbers[name] for name in ("psnr", "ssim", "geodesic")] == pytest.approx(expected, rel=1e-4)


def test_bars_of_an_ideal_result_follow_the_gamma_line(tmp_path):
    noisy = intensity_product(tmp_path / "in.tif", (256, 256))
    jobs.Quality(noisy, constant(tmp_path / "out.tif", noisy.shape, 1), tmp_path / "report.html", looks=4).run()
    page = Page(tmp_path / "report.html")
    tops = [float(bar["y"]) for bar in page.all("rect")]
    line = [float(point.split(",")[1]) for point in page.all("polyline")[0]["points"].split()]
    assert tops == pytest.approx(line, abs=0.06 * np.ptp(line))
    assert "PSNR" not in page.text


def test_page_stands_alone_and_keeps_names_as_text(tmp_path):
    name = "<i>é&amp;\"'.tif"
    noisy = intensity_product(tmp_path / name)
    jobs.Despeckle(noisy, tmp_path / f"<b>{name}", Settings(method="boxcar")).run()
    jobs.Quality(noisy, read(tmp_path / f"<b>{name}"), tmp_path / "report.html", noisy).run()
    page = Page(tmp_path / "report.html")
    assert f"<b>{name}" in page.text
    assert not {"i", "b", "script"} & {tag for tag, _ in page.tags}
    links = [value for _, attributes in page.tags for key, value in attributes.items() if key in ("src", "href")]
    assert all(link.startswith("data:") for link in links)
    before, after, truth, _ = page.pictures()
    assert before.shape == (48, 64, 4)
    assert (before == truth).all()
    assert after[..., 0].std() < before[..., 0].std() / 1.5


def test_result_of_a_window_in_another_basis_is_matched_to_its_input(tmp_path):
    noisy = matrix_product(tmp_path / "in.tif", simulate(scene("quadpol", 64), 3), "C3")
    jobs.Covariance(noisy, tmp_path / "out.tif", "T3", window=Window(9, 20, 32, 40)).run()
    numbers = jobs.Quality(noisy, read(tmp_path / "out.tif")).run().numbers
    assert (numbers["ratio_mean"], numbers["bias"]) == pytest.approx((1, 0), abs=1e-5)


def test_large_scene_is_sampled_and_shown_reduced_with_a_detail(tmp_path):
    noisy = intensity_product(tmp_path / "in.tif", (1500, 2800))
    job = jobs.Quality(noisy, constant(tmp_path / "out.tif", noisy.shape, 1), tmp_path / "report.html", looks=4)
    assert job.run().numbers["ratio_enl"] == pytest.approx(4, rel=0.03)
    page = Page(tmp_path / "report.html")
    assert "windows spread over the scene" in page.text
    assert [picture.shape[:2] for picture in page.pictures()] == [(375, 700)] * 3 + [(384, 384)] * 3


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (5, 3)])
def test_tiny_constant_scene_still_gets_a_page(tmp_path, shape):
    product, result = (constant(tmp_path / name, shape, 2) for name in ("in.tif", "out.tif"))
    assert jobs.Quality(product, result, tmp_path / "report.html", product).run().numbers["bias"] == 0
    assert "nan" not in Page(tmp_path / "report.html").text.lower().replace(str(tmp_path).lower(), "")
