"""SNAP's rules for the Lee filters, beside the published ones."""

import numpy as np
import pytest

from job_files import Recorder, bands_of, info_of, matrix_product, write_bands
from mulog_core.errors import InputError
from mulog_core.filters.baselines.refined_lee import NORMALS, RefinedLee
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.products import read


def filtered(folder, product, feedback=None, **settings):
    jobs.Despeckle(product, folder / "out.tif", settings=Settings(**settings)).run(feedback)
    return bands_of(folder / "out.tif")


def of_image(folder, image):
    return read(write_bands(folder / "in.tif", image), scale="intensity")


@pytest.mark.parametrize(("looks", "published", "snap"), [(1, 18, 9.5), (4.4, 69, 32)])
def test_refined_lee_smooths_half_as_much_by_the_rule_of_snap(tmp_path, looks, published, snap):
    product = of_image(tmp_path, np.random.default_rng(0).gamma(looks, 1 / looks, (256, 256)))
    for settings, expected in (({}, published), ({"lee_rule": "snap"}, snap)):
        result = filtered(tmp_path, product, method="refined-lee", looks=looks, **settings)[0, 3:-3, 3:-3]
        assert result.mean() ** 2 / result.var() == pytest.approx(expected, rel=0.12)
    assert info_of(tmp_path / "out.tif")["metadata"][""]["MULOG_LEE_RULE"] == "snap"


def test_the_rule_of_snap_is_its_definition_and_ignores_the_looks(tmp_path):
    image = np.random.default_rng(1).gamma(2, 1, (24, 24)).astype("f4")
    image[:2, :9] = np.nan
    result = filtered(tmp_path, of_image(tmp_path, image), method="refined-lee", lee_rule="snap", looks=50)[0]
    assert np.array_equal(np.isnan(result), np.isnan(image))
    down, across = np.mgrid[-3:4, -3:4]
    for row, column in np.ndindex(8, 8):
        window = image[row + 4 : row + 11, column : column + 7].astype(float)
        squares = [window[i : i + 3, j : j + 3] for i in (0, 2, 4) for j in (0, 2, 4)]
        speckle = np.mean(sorted(square.var(ddof=1) / square.mean() ** 2 for square in squares)[:5])
        edge, side = divmod(RefinedLee(None).halves(window, np.ones((7, 7), np.int16)).item(), 2)
        half = window[(down * NORMALS[edge][0] + across * NORMALS[edge][1]) * (2 * side - 1) >= 0]
        weight = max(half.var() - half.mean() ** 2 * speckle, 0) / (half.var() * (1 + speckle))
        assert result[row + 7, column + 3] == pytest.approx(half.mean() + weight * (window[3, 3] - half.mean()), 1e-4)


@pytest.mark.parametrize(("rule", "pixels", "kept"), [("published", 5, True), ("snap", 5, False), ("snap", 6, True)])
def test_a_target_of_lee_sigma_needs_five_pixels_or_six(tmp_path, rule, pixels, kept):
    image = np.random.default_rng(0).gamma(4, 0.25, (48, 48)).astype("f4")
    image[18:25, 18:25] = 1
    target = tuple(20 + np.array(np.divmod(np.arange(pixels), 3)))
    image[target] = 100 + 5 * np.arange(pixels)
    result = filtered(tmp_path, of_image(tmp_path, image), method="lee-sigma", lee_rule=rule, looks=4)[0]
    assert np.allclose(result[target], image[target], rtol=1e-5) == kept


@pytest.mark.parametrize("rule", ["published", "snap"])
def test_the_rule_of_snap_finds_a_target_in_the_weak_channel(tmp_path, rule):
    powers = np.random.default_rng(0).gamma(4, 0.25, (48, 48, 2)) * [1, 0.01]
    powers[20:23, 20:23, 1] += 0.1
    product = matrix_product(tmp_path / "in.tif", powers[..., None] * np.eye(2) + 0j, "C2")
    result = filtered(tmp_path, product, method="lee-sigma", lee_rule=rule, looks=4)
    assert np.allclose(result[0, 20:23, 20:23], powers[20:23, 20:23, 0], rtol=1e-4) == (rule == "snap")


def test_the_warning_names_only_the_limit_that_applies(tmp_path):
    image, log = np.kron(np.random.default_rng(0).gamma(4, 0.25, (64, 64)), np.ones((2, 2))), Recorder()
    filtered(tmp_path, of_image(tmp_path, image), log, method="refined-lee")
    (warning,) = (line for line in log.warnings if "Refined Lee" in line)
    assert "oversampled" in warning
    assert not any(word in warning for word in ("MuLoG", "noise floor"))


def test_an_unknown_rule_is_refused():
    with pytest.raises(InputError, match="Choose one of: published, snap"):
        Settings(lee_rule="otb")
