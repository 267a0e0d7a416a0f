import numpy as np
import pytest
from scipy import linalg

from mulog_core.errors import InputError
from mulog_core.quality.figures import bias, enl, geodesic_error, psnr, ssim
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate

COMPARISONS = [psnr, ssim, geodesic_error, bias]


def pair(name, size=64):
    truth = scene(name, size)
    return simulate(truth, 5), truth


@pytest.mark.parametrize("name", ["intensity", "quadpol"])
def test_psnr_and_ssim_agree_with_scikit_image(name):
    metrics = pytest.importorskip("skimage.metrics")
    fields = pair(name)
    noisy, clean = (np.sqrt(f if f.ndim == 2 else np.einsum("...ii", f).real).astype(float) for f in fields)
    peak = np.percentile(clean, 99)
    assert psnr(*fields) == pytest.approx(metrics.peak_signal_noise_ratio(clean, noisy, data_range=peak), abs=1e-4)
    assert ssim(*fields) == pytest.approx(metrics.structural_similarity(clean, noisy, data_range=peak), abs=1e-6)


def test_the_geodesic_error_agrees_with_generalised_eigenvalues():
    noisy, truth = (field.astype(complex) for field in pair("quadpol", 6))
    values = [linalg.eigvalsh(noisy[pixel], truth[pixel]) for pixel in np.ndindex(6, 6)]
    assert geodesic_error(noisy, truth) == pytest.approx(np.sqrt(np.mean(np.log(values) ** 2)), rel=1e-5)


@pytest.mark.parametrize("name", ["intensity", "insar"])
def test_twice_the_truth_is_3_db_and_log_2_away(name):
    truth = scene(name, 40)
    assert bias(2 * truth, truth) == pytest.approx(3.0103, abs=1e-4)
    assert geodesic_error(2 * truth, truth) == pytest.approx(np.log(2), rel=1e-4)
    assert psnr(truth, truth) == np.inf


@pytest.mark.parametrize("looks", [1, 4.7, 200])
def test_the_enl_of_a_uniform_area_is_its_looks(looks):
    assert enl(simulate(np.ones((192, 192)), looks)) == pytest.approx(looks, rel=0.04)


@pytest.mark.parametrize("name", ["intensity", "dualpol"])
@pytest.mark.parametrize("figure", COMPARISONS)
def test_no_data_in_either_field_counts_as_cropped(figure, name):
    noisy, truth = pair(name)
    cropped = figure(noisy[:48, :32], truth[:48, :32])
    noisy[48:], truth[:, 32:] = np.nan, np.nan
    assert figure(noisy, truth) == pytest.approx(cropped)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
@pytest.mark.parametrize("figure", COMPARISONS)
def test_the_unit_of_power_does_not_matter(figure, scale):
    noisy, truth = pair("dualpol", 32)
    assert figure(noisy * scale, truth * scale) == pytest.approx(figure(noisy, truth), abs=1e-4)


@pytest.mark.parametrize("fill", [np.nan, 0])
@pytest.mark.parametrize("shape", [(20, 20), (20, 20, 2, 2)])
def test_nothing_to_go_on_gives_nan_and_no_warning(shape, fill):
    empty = np.full(shape, fill, float)
    assert np.isnan([*(figure(empty, empty) for figure in COMPARISONS), enl(empty)]).all()


def test_a_single_look_matrix_and_a_negative_intensity_give_finite_figures():
    truth = scene("quadpol", 20)
    assert np.isfinite(geodesic_error(simulate(truth, 1), truth))
    noisy, truth = pair("intensity", 20)
    noisy[3, 3] = -1
    assert np.isfinite([figure(noisy, truth) for figure in COMPARISONS]).all()


@pytest.mark.parametrize("figure", COMPARISONS)
def test_fields_of_different_shapes_are_refused(figure):
    with pytest.raises(InputError, match=r"\(4, 4\) with \(4, 5\)"):
        figure(np.ones((4, 4)), np.ones((4, 5)))
