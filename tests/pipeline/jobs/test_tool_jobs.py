import numpy as np
import pytest
from scipy import linalg

from job_files import Recorder, bands_of, circular_normal, info_of, intensity_product, matrix_product, write_bands
from mulog_core.fields.hermitian.packing import pack
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.products import read
from mulog_core.simulate.scenes import SCENES, scene
from mulog_core.simulate.speckle import simulate

PAULI_BASIS = np.array([[1, 0, 1], [1, 0, -1], [0, np.sqrt(2), 0]]) / np.sqrt(2)


def test_looks_and_correlation_of_each_axis(tmp_path):
    image = simulate(np.ones((200, 200)), 3, (0.5, 0))
    numbers = jobs.EstimateLooks(read(write_bands(tmp_path / "in.tif", image), scale="intensity")).run().numbers
    assert numbers["looks"] == pytest.approx(3, rel=0.1)
    assert (numbers["correlation_rows"], numbers["correlation_columns"]) == pytest.approx((0.5, 0), abs=0.08)


def test_covariance_builds_multilooks_and_converts(tmp_path):
    hh, hv, vv = channels = circular_normal((3, 400, 700))
    product = read(write_bands(tmp_path / "in.tif", channels, ["HH", "HV", "VV"]))
    jobs.Covariance(product, tmp_path / "out.tif", "T3", (2, 3), Window(1, 4, 399, 696)).run()
    k = np.array([hh + vv, hh - vv, 2 * hv])[:, 1:399, 4:].reshape(3, 199, 2, 232, 3) / np.sqrt(2)
    result = read(tmp_path / "out.tif")
    assert result.basis == "T3"
    np.testing.assert_allclose(result.array(), np.einsum("iracb,jracb->rcij", k, k.conj()) / 6, atol=1e-5)
    assert info_of(tmp_path / "out.tif")["geoTransform"] == [500040, 30, 0, 3999990, 0, -20]


def test_amplitudes_are_multilooked_as_power(tmp_path):
    product = read(write_bands(tmp_path / "in.tif", np.tile([1, 7], (8, 8))), scale="amplitude")
    jobs.Covariance(product, tmp_path / "out.tif", multilook=(1, 2)).run()
    np.testing.assert_allclose(bands_of(tmp_path / "out.tif"), 5)


def test_composite_is_the_same_from_either_basis(tmp_path):
    truth = scene("quadpol", 40)
    truth[:3] = np.nan
    jobs.Pauli(matrix_product(tmp_path / "c.tif", truth, "C3"), tmp_path / "c_rgb.tif").run()
    jobs.Pauli(
        matrix_product(tmp_path / "t.tif", PAULI_BASIS @ truth @ PAULI_BASIS.T, "T3"), tmp_path / "t_rgb.tif"
    ).run()
    picture = bands_of(tmp_path / "c_rgb.tif")
    np.testing.assert_allclose(picture.astype(int), bands_of(tmp_path / "t_rgb.tif"), atol=1)
    assert picture[3, :, 0].tolist() == [0] * 3 + [255] * 37
    assert [np.ptp(colour[3:]) for colour in picture[:3]] == [255] * 3


@pytest.mark.parametrize(
    ("powers", "colour"),
    [
        ({"VV": 0.1}, [85, 85, 85]),
        ({"VV": 0.1, "VH": 0.01}, [85, 0, 255]),
        ({"VH": 0.01, "VV": 0.1}, [85, 0, 255]),
        ({"VV": 1, "HH": 0.1, "HV": 0.01}, [85, 0, 170]),
    ],
)
def test_composite_of_intensities_goes_by_their_names(tmp_path, powers, colour):
    bands = [np.full((8, 8), power) for power in powers.values()]
    product = read(write_bands(tmp_path / "in.tif", bands, list(powers)), scale="intensity")
    jobs.Pauli(product, tmp_path / "out.tif", "-20 10").run()
    assert bands_of(tmp_path / "out.tif")[:3, 0, 0].tolist() == colour


def test_shared_stretch_shows_a_brighter_scene_brighter(tmp_path):
    dim, bright = (matrix_product(tmp_path / f"{gain}.tif", gain * scene("quadpol", 40), "C3") for gain in (1, 4))
    own = jobs.Pauli(dim, tmp_path / "dim.tif").run()
    assert jobs.Pauli(bright, tmp_path / "bright.tif", dim).run().stretch == own.stretch
    assert bands_of(tmp_path / "bright.tif")[:3].mean() > bands_of(tmp_path / "dim.tif")[:3].mean() + 30


def test_stretch_finds_a_small_footprint_in_a_large_scene(tmp_path):
    image = np.full((2100, 2100), np.nan)
    image[1900:1940, 70:110] = 1e-3
    stretch = (
        jobs.Pauli(read(write_bands(tmp_path / "in.tif", image), scale="intensity"), tmp_path / "o.tif").run().stretch
    )
    low, high = map(float, stretch.split()[:2])
    assert -35 < low < -30 < high < -25


def test_decomposition_of_a_covariance_matrix_is_that_of_its_coherency(tmp_path):
    covariance = np.tile(PAULI_BASIS.T @ np.diag([6, 3, 1]) @ PAULI_BASIS, (8, 8, 1, 1))
    result = jobs.Decompose(matrix_product(tmp_path / "in.tif", covariance, "C3"), tmp_path / "out.tif").run()
    assert bands_of(tmp_path / "out.tif")[:, 3, 3] == pytest.approx([10, 0.81735, 0.5, 36], abs=1e-3)
    assert [band[1:5] for band in result.written["output"].bands[1::2]] == [
        ("entropy", "fraction", 0, 1),
        ("alpha", "angle", 0, 90),
    ]


@pytest.mark.parametrize(
    ("gains", "alpha"), [({"VV": 1, "VH": 0.1}, 5.71), ({"VH": 0.1, "VV": 1}, 5.71), ({"HH": 1, "VV": -1}, 90)]
)
def test_dual_pol_alpha_and_the_warning_on_one_look(tmp_path, gains, alpha):
    channels = [gain * circular_normal((16, 16)) for gain in gains.values()]
    feedback = Recorder()
    jobs.Decompose(read(write_bands(tmp_path / "in.tif", channels, list(gains))), tmp_path / "out.tif").run(feedback)
    np.testing.assert_allclose(bands_of(tmp_path / "out.tif")[3], alpha, atol=0.05)
    assert any("Despeckle first" in warning for warning in feedback.warnings)


def test_decomposition_averages_first_on_request(tmp_path):
    product = read(write_bands(tmp_path / "in.tif", circular_normal((2, 40, 40)), ["VV", "VH"]))
    jobs.Decompose(product, tmp_path / "all.tif", 9).run()
    jobs.Decompose(product, tmp_path / "part.tif", 9, Window(10, 20, 5, 6)).run()
    assert bands_of(tmp_path / "all.tif")[1].mean() > 0.95
    np.testing.assert_allclose(
        bands_of(tmp_path / "part.tif"), bands_of(tmp_path / "all.tif")[:, 10:15, 20:26], rtol=1e-3
    )


@pytest.mark.parametrize("name", SCENES)
def test_built_in_scene_opens_again_with_its_truth(tmp_path, name):
    jobs.Simulate(name, tmp_path / "out.tif", 2, 0.3, 5, (20, 130), tmp_path / "truth.tif").run()
    truth = scene(name, (20, 130))
    np.testing.assert_allclose(read(tmp_path / "truth.tif").array(), truth, atol=1e-6 * abs(truth).max())
    np.testing.assert_allclose(read(tmp_path / "out.tif").array(), simulate(truth, 2, 0.3, 5), rtol=1e-3, atol=1e-5)
    assert (read(tmp_path / "out.tif").passes == 2) == name.endswith("insar")


def test_large_built_in_scene_repeats_without_a_step(tmp_path):
    jobs.Simulate("intensity", tmp_path / "out.tif", size=(16, 2100), truth_output=tmp_path / "truth.tif").run()
    [truth] = bands_of(tmp_path / "truth.tif")
    np.testing.assert_array_equal(truth[:, 1024:2048], truth[:, 1023::-1])


def test_each_band_of_a_truth_gets_speckle_of_its_own(tmp_path):
    truth = read(write_bands(tmp_path / "in.tif", np.full((2, 64, 64), -10), ["VV", "VH"]), scale="db")
    jobs.Simulate(truth, tmp_path / "out.tif", 4).run()
    powers = 10 ** (bands_of(tmp_path / "out.tif").reshape(2, -1) / 10)
    assert powers.mean(axis=1) == pytest.approx([0.1, 0.1], rel=0.03)
    assert abs(np.corrcoef(powers)[0, 1]) < 0.05


def test_comparison_gives_each_result_their_geometric_mean_and_their_spread(tmp_path):
    product = intensity_product(tmp_path / "in.tif")
    job = jobs.CompareDenoisers(product, tmp_path / "mean.tif", tmp_path / "spread.tif", ["tv", "bm3d"], Settings(4))
    written = job.run().written
    jobs.Despeckle(product, tmp_path / "alone.tif", Settings(4, "tv")).run()
    tv, bm3d = (bands_of(written[f"result:{name}"].path) for name in ("tv", "bm3d"))
    np.testing.assert_array_equal(tv, bands_of(tmp_path / "alone.tif"))
    np.testing.assert_allclose(bands_of(tmp_path / "mean.tif"), np.sqrt(tv * bm3d), rtol=1e-5)
    np.testing.assert_allclose(bands_of(tmp_path / "spread.tif"), abs(10 * np.log10(tv / bm3d)) / 2, atol=1e-4)
    assert read(tmp_path / "mean_bm3d.tif").metadata["MULOG_DENOISER"] == "bm3d"


def test_comparison_of_matrices_averages_their_logarithms(tmp_path):
    noisy = simulate(scene("dualpol", 32), 2)
    noisy[0] = np.nan
    product = matrix_product(tmp_path / "in.tif", noisy, "C2")
    jobs.CompareDenoisers(product, tmp_path / "mean.tif", tmp_path / "spread.tif", ["tv", "bm3d"]).run()
    first, second = (
        linalg.logm(read(tmp_path / f"mean_{name}.tif").array()[9, 9].astype(complex)) for name in ("tv", "bm3d")
    )
    mean, [spread] = bands_of(tmp_path / "mean.tif"), bands_of(tmp_path / "spread.tif")
    assert mean[:, 9, 9] == pytest.approx(pack(linalg.expm((first + second) / 2)), rel=1e-3)
    assert spread[9, 9] == pytest.approx(10 / np.log(10) * np.linalg.norm(first - second) / 2 / np.sqrt(2), rel=1e-3)
    assert np.isnan(spread).sum(axis=1).tolist() == [32] + [0] * 31
