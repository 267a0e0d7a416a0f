"""Methods in a comparison, and its report."""

import base64
import re

import numpy as np
import pytest
from osgeo import gdal

from fields import decibels, speckled
from job_files import Recorder, bands_of, intensity_product, matrix_product, names_in, write_bands
from mulog_core import Cancelled, InputError, OutputError, read
from mulog_core.filters.candidates import candidates
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.tiling import tiles


def comparison(product, folder, methods=("boxcar", "refined-lee"), settings=None, **options):
    options = {"report": folder / "report.html", **options}
    paths = folder / "mean.tif", folder / "spread.tif"
    return jobs.CompareDenoisers(product, *paths, None, settings or Settings(), methods=methods, **options)


def pictures_in(html):
    found = []
    for text in re.findall(r'src="data:image/png;base64,([^"]+)"', html):
        gdal.FileFromMemBuffer("/vsimem/picture.png", base64.b64decode(text))
        found.append(bands_of("/vsimem/picture.png").astype(float))
    gdal.Unlink("/vsimem/picture.png")
    return found


@pytest.mark.parametrize(
    ("denoisers", "methods", "names"),
    [
        (None, [], ["bm3d", "tv", "ddid", "learned"]),
        (None, ["mulog", "nlsar"], ["mulog", "nlsar"]),
        (None, ["lee-sigma", "refined-lee"], ["lee-sigma", "refined-lee"]),
        (["tv"], ["wistv"], ["tv", "wistv"]),
        (["tv", "bm3d"], ["mulog", "boxcar"], ["tv", "bm3d", "boxcar"]),
        (["learned", "refined-lee"], [], ["learned", "refined-lee"]),
        (["tv", "learned"], ["mulog", "homomorphic"], ["mulog-tv", "mulog-learned", "homomorphic-tv"]),
    ],
)
def test_denoisers_and_methods_combine(denoisers, methods, names):
    assert list(candidates(denoisers, methods, Settings())) == names


@pytest.mark.parametrize("methods", [["nlsar"], ["boxcar", "boxcar"], ["boxcar", "frost"]])
def test_too_few_or_unknown_methods_are_refused(tmp_path, methods):
    with pytest.raises(InputError, match=r"two or more|Unknown method"):
        comparison(intensity_product(tmp_path / "in.tif"), tmp_path, methods).check()


def test_each_result_is_that_of_its_method_and_the_figures_are_right(tmp_path):
    product, seen = intensity_product(tmp_path / "a <b>.tif", (128, 128)), Recorder()
    result = comparison(product, tmp_path, settings=Settings(4, boxcar_size=3, lee_window=9)).run(seen)
    assert seen.warnings == []
    jobs.Despeckle(product, tmp_path / "alone.tif", Settings(4, method="refined-lee", lee_window=9)).run()
    np.testing.assert_array_equal(bands_of(tmp_path / "mean_refined-lee.tif"), bands_of(tmp_path / "alone.tif"))
    assert read(tmp_path / "mean.tif").metadata["MULOG_METHOD"] == "boxcar,refined-lee"
    numbers, html = result.numbers, result.written["report"].path.read_text("utf-8")
    assert numbers["enl_after:boxcar"] == pytest.approx(9 * 4, rel=0.1)
    assert numbers["flat_after:boxcar"] == pytest.approx(9 * 4, rel=0.2)
    assert abs(numbers["bias:boxcar"]) < 0.02
    for name in ("boxcar", "refined-lee"):
        assert numbers[f"seconds:{name}"] > 0
        for cell in (f"{numbers[f'flat_after:{name}']:.1f}", f"{numbers[f'bias:{name}']:+.2f} dB"):
            assert f">{cell}<" in html
    assert "a &lt;b&gt;.tif" in html
    assert "<b>.tif" not in html


def test_the_report_shows_the_same_telling_crops_under_one_stretch(tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 128)
    noisy = speckled((200, 900), 1, 4)
    noisy[:, 730:] *= 10
    noisy[100, 420] = 3000
    product = read(write_bands(tmp_path / "in.tif", noisy), scale="intensity")
    html = comparison(product, tmp_path).run().written["report"].path.read_text("utf-8")
    crops = re.findall(r"<h2>([\w ]+): 192×192 pixels from column (\d+), row (\d+)", html)
    columns = {subject: range(int(column), int(column) + 192) for subject, column, _ in crops}
    assert 730 in columns["Edges"]
    assert 420 in columns["Bright targets"]
    assert "Flat ground" in columns
    low, high = map(float, re.search(r": (\S+) to (\S+) dB", html).groups())
    fields = [noisy, *(bands_of(tmp_path / f"mean_{name}.tif")[0] for name in ("boxcar", "refined-lee"))]
    pictures = pictures_in(html)
    assert len(pictures) == 3 * 5
    for number, (_, column, row) in enumerate(crops):
        crop, shown = np.s_[int(row) : int(row) + 192, int(column) : int(column) + 192], pictures[5 * number :]
        for field, picture in zip(fields, (shown[0], shown[1], shown[3])):
            assert np.abs(picture[0] - 255 * np.clip((decibels(field[crop]) - low) / (high - low), 0, 1)).max() < 1
        for field, picture in zip(fields[1:], (shown[2], shown[4])):
            assert np.corrcoef(picture[0].ravel(), np.clip(decibels(noisy / field)[crop], -6, 6).ravel())[0, 1] > 0.99


@pytest.mark.parametrize("shape", [(1, 40), (5, 300), (40, 40)])
def test_matrices_of_any_shape_with_gaps_get_a_report(tmp_path, shape):
    noisy = speckled(shape, 2, 4)
    noisy[:, :9] = np.nan
    html = comparison(matrix_product(tmp_path / "in.tif", noisy, "C2"), tmp_path).run().written["report"].path
    assert pictures_in(html.read_text("utf-8"))[1][3].max() == 255


def test_powers_that_a_filter_leaves_negative_do_not_swamp_the_mean(tmp_path):
    product = read(write_bands(tmp_path / "in.tif", speckled((64, 64), 1, 4) - 0.8), scale="intensity")
    comparison(product, tmp_path, ["mulog", "refined-lee"], Settings(4, noise_floor=-1), report=None).run()
    assert (bands_of(tmp_path / "mean_refined-lee.tif") < 0).any()
    assert np.percentile(bands_of(tmp_path / "spread.tif"), 99.9) < 20


def test_the_report_replaces_no_other_file_and_a_cancelled_run_leaves_none(tmp_path):
    product = intensity_product(tmp_path / "in.tif")
    for name in ("in.tif", "mean_boxcar.tif"):
        with pytest.raises(OutputError, match=r"is an input|two outputs"):
            comparison(product, tmp_path, report=tmp_path / name).run()
    with pytest.raises(Cancelled):
        comparison(product, tmp_path).run(Recorder(lambda seen: "looks on flat ground" in seen.log))
    assert names_in(tmp_path) == ["in.tif"]
