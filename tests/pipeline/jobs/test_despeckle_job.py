import numpy as np
import pytest
from scipy import ndimage

import mulog_core
from job_files import (
    Recorder,
    bands_of,
    circular_normal,
    info_of,
    intensity_product,
    matrix_product,
    names_in,
    pair_product,
    write_bands,
)
from mulog_core.errors import InputError
from mulog_core.fields.windows import Window
from mulog_core.filters.learned.networks.weights import checksum
from mulog_core.filters.settings import Settings
from mulog_core.pipeline.jobs import Despeckle, Pauli
from mulog_core.pipeline.jobs.passes import parse_pairs
from mulog_core.products import read
from mulog_core.quality.figures import geodesic_error
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate

BOXCAR = Settings(method="boxcar", boxcar_size=5)
INSIDE = np.s_[..., 2:-2, 2:-2]


@pytest.fixture
def quadpol(tmp_path):
    return matrix_product(tmp_path / "in.tif", simulate(scene("quadpol", 48), 3), "C3")


def test_file_gets_what_the_array_function_gives(tmp_path, quadpol):
    Despeckle(quadpol, tmp_path / "out.tif", Settings(looks=3)).run()
    expected = mulog_core.despeckle(quadpol.array(), 3)  # it rescales first, so it rounds differently
    assert geodesic_error(read(tmp_path / "out.tif").array(), expected) < 1e-3


def test_tiles_join_into_the_whole_scene(tmp_path):
    product = intensity_product(tmp_path / "in.tif", (1100, 1100))
    feedback = Recorder()
    Despeckle(product, tmp_path / "out.tif", BOXCAR).run(feedback)
    assert feedback.fractions == sorted(feedback.fractions)
    assert (len(set(feedback.fractions)) > 4, feedback.fractions[-1]) == (True, 1)
    expected = ndimage.uniform_filter(product.array(), 5)
    np.testing.assert_allclose(bands_of(tmp_path / "out.tif")[0][INSIDE], expected[INSIDE], rtol=1e-4)
    assert info_of(tmp_path / "out.tif")["bands"][0]["overviews"]


def test_log_metadata_and_numbers_hold_the_estimates(tmp_path):
    feedback = Recorder()
    result = Despeckle(intensity_product(tmp_path / "in.tif", (96, 96)), tmp_path / "out.tif").run(feedback)
    metadata = info_of(tmp_path / "out.tif")["metadata"][""]
    assert result.numbers["looks"] == pytest.approx(4, rel=0.1)
    assert float(metadata["MULOG_LOOKS"]) == pytest.approx(result.numbers["looks"], rel=0.01)
    assert (metadata["MULOG_DENOISER"], metadata["MULOG_INPUT"]) == ("learned", "in.tif")
    assert metadata["MULOG_WEIGHTS"] == checksum()
    assert "Scale: intensity" in feedback.log
    assert "ooks" in feedback.log.split("Stated looks")[1]


def test_display_range_is_on_the_stored_scale_and_skips_other_bands(tmp_path):
    levels = 10 * np.log10(np.random.default_rng(0).gamma(4, 0.01, (64, 64)))
    product = read(write_bands(tmp_path / "in.tif", [np.full((64, 64), 35), levels], ["angle", "VV"]), scale="db")
    [shown] = Despeckle(product, tmp_path / "out.tif", BOXCAR).run().written["output"].bands
    assert shown[:3] == (2, "VV", "db")
    assert shown[3:5] == pytest.approx(np.percentile(bands_of(tmp_path / "out.tif")[1], [2, 98]), abs=0.01)


def test_window_stays_on_the_grid_and_sees_past_its_edges(tmp_path):
    product, window = intensity_product(tmp_path / "in.tif"), Window(5, 11, 20, 30)
    Despeckle(product, tmp_path / "out.tif", BOXCAR, window=window).run()
    expected = ndimage.uniform_filter(product.array(), 5)[window.slices]
    np.testing.assert_allclose(bands_of(tmp_path / "out.tif")[0], expected, rtol=1e-4)
    assert info_of(tmp_path / "out.tif")["geoTransform"] == [500110, 10, 0, 3999950, 0, -10]


def test_gcps_shift_with_a_window_that_overhangs_the_image(tmp_path):
    product = intensity_product(tmp_path / "in.tif", gcps=[(0, 0, 1, 2), (64, 0, 9, 2), (0, 48, 1, -7)])
    Despeckle(product, tmp_path / "out.tif", BOXCAR, pauli=tmp_path / "rgb.tif", window=Window(8, 60, 99, 99)).run()
    for name in ("out.tif", "rgb.tif"):
        info = info_of(tmp_path / name)
        assert info["size"] == [4, 40]
        assert [(gcp["pixel"], gcp["line"]) for gcp in info["gcps"]["gcpList"]] == [(-60, -8), (4, -8), (-60, 40)]


def test_window_without_data_is_refused_and_leaves_nothing(tmp_path):
    image = np.random.default_rng(0).gamma(1, 1, (64, 64))
    image[:32] = np.nan
    product = read(write_bands(tmp_path / "in.tif", image), scale="intensity")
    with pytest.raises(InputError, match="no valid pixel"):
        Despeckle(product, tmp_path / "out.tif", BOXCAR, window=Window(0, 0, 16, 16)).run()
    assert names_in(tmp_path) == ["in.tif"]


def test_polsarpro_folder_holds_the_same_matrix(tmp_path, quadpol):
    Despeckle(quadpol, tmp_path / "out.tif", BOXCAR).run()
    Despeckle(quadpol, tmp_path / "C3", BOXCAR, folder=True).run()
    np.testing.assert_array_equal(read(tmp_path / "C3").array(), read(tmp_path / "out.tif").array())
    assert names_in(tmp_path) == ["C3", "in.tif", "out.tif"]


def test_composite_has_the_stretch_of_the_inputs_own(tmp_path, quadpol):
    after = Despeckle(quadpol, tmp_path / "out.tif", BOXCAR, pauli=tmp_path / "after.tif").run()
    assert Pauli(quadpol, tmp_path / "before.tif").run().stretch == after.stretch
    Pauli(read(tmp_path / "out.tif"), tmp_path / "again.tif", after.stretch).run()
    np.testing.assert_array_equal(bands_of(tmp_path / "again.tif"), bands_of(tmp_path / "after.tif"))


def test_log_channels_of_a_window_are_those_of_the_scene_and_decorrelated(tmp_path):
    product = matrix_product(tmp_path / "in.tif", simulate(np.tile([[2, 1], [1, 1]], (64, 64, 1, 1)), 4), "C2")
    Despeckle(product, tmp_path / "out.tif", Settings(4, "tv"), log_channels=tmp_path / "log.tif").run()
    part, window = tmp_path / "part.tif", Window(30, 33, 4, 5)
    Despeckle(product, tmp_path / "out.tif", Settings(4, "tv"), log_channels=part, window=window).run()
    channels = bands_of(tmp_path / "log.tif")
    np.testing.assert_allclose(bands_of(part), channels[:, 30:34, 33:38], atol=1e-4)
    np.testing.assert_allclose(np.corrcoef(channels.reshape(4, -1)), np.eye(4), atol=0.1)


def test_chosen_pairs_give_phase_of_first_minus_second(tmp_path):
    passes = circular_normal((32, 32)) * np.exp(1j * np.array([0, 0.5, -1]))[:, None, None]
    product = read(write_bands(tmp_path / "in.tif", passes), kind="interferometric")
    views = {name: tmp_path / f"{name}.tif" for name in ("phase", "coherence", "reflectivity")}
    result = Despeckle(product, tmp_path / "out.tif", BOXCAR, pairs="2-3, 2-1", **views).run()
    assert [band.name for band in result.written["phase"].bands] == ["phase 2-3", "phase 2-1"]
    assert bands_of(views["phase"])[:, 9, 9] == pytest.approx([1.5, 0.5], abs=1e-5)
    np.testing.assert_allclose(bands_of(views["coherence"]), 1, atol=1e-5)
    expected = ndimage.uniform_filter(abs(passes[0]) ** 2, 5)
    np.testing.assert_allclose(read(views["reflectivity"]).array()[INSIDE], expected[INSIDE], rtol=1e-4)


def test_polinsar_gives_each_polarisation_its_phase(tmp_path):
    product = matrix_product(tmp_path / "in.tif", simulate(scene("polinsar", 32), 6), "C6")
    result = Despeckle(product, tmp_path / "out.tif", BOXCAR, phase=tmp_path / "phase.tif").run()
    assert [band.name for band in result.written["phase"].bands] == ["phase 1-2 HH", "phase 1-2 HV", "phase 1-2 VV"]
    expected = np.angle(read(tmp_path / "out.tif").array()[..., 1, 4])
    np.testing.assert_allclose(bands_of(tmp_path / "phase.tif")[1], expected, atol=1e-5)


@pytest.mark.parametrize("as_complex", [False, True])
def test_reference_phase_saves_dense_fringes_and_is_put_back(tmp_path, as_complex):
    ramp = np.add.outer(0.3 * np.arange(48), 1.2 * np.arange(64))
    product, window = pair_product(tmp_path / "in.tif", ramp + 0.4, 0.95), Window(4, 7, 40, 50)
    reference = write_bands(tmp_path / "flat.tif", np.exp(1j * ramp) if as_complex else ramp)
    views = {"phase": tmp_path / "phase.tif", "coherence": tmp_path / "coherence.tif"}
    Despeckle(product, tmp_path / "out.tif", BOXCAR, reference_phase=reference, window=window, **views).run()
    left = np.exp(1j * (bands_of(views["phase"])[0] - ramp[window.slices])).mean()
    assert left == pytest.approx(np.exp(0.4j), abs=0.03)
    assert bands_of(views["coherence"]).mean() == pytest.approx(0.95, abs=0.02)


def test_gap_in_the_reference_phase_is_no_gap_in_the_result(tmp_path):
    product = pair_product(tmp_path / "in.tif", np.zeros((24, 24)), 0.9)
    reference = write_bands(tmp_path / "flat.tif", np.where(np.eye(24), np.nan, 0))
    Despeckle(product, tmp_path / "out.tif", BOXCAR, reference_phase=reference).run()
    assert np.isfinite(bands_of(tmp_path / "out.tif")).all()


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("first", [(0, 1), (0, 2)]),
        ("", [(0, 1), (0, 2)]),
        ("Consecutive", [(0, 1), (1, 2)]),
        ("all", [(0, 1), (0, 2), (1, 2)]),
        (" 3 - 1; 1-2 1-2", [(2, 0), (0, 1)]),
    ],
)
def test_pairs_are_understood(text, pairs):
    assert parse_pairs(text, 3) == pairs


@pytest.mark.parametrize("text", ["1-1", "0-1", "1-4", "1", "1-2,x", "1-2-3", "²-1"])
def test_impossible_pairs_are_refused(text):
    with pytest.raises(InputError, match="from 1 to 3"):
        parse_pairs(text, 3)


def test_a_reference_phase_keeps_the_names_of_the_channels_and_the_layer_of_looks(tmp_path, monkeypatch):
    product, feedback = pair_product(tmp_path / "in.tif", np.zeros((48, 48)), 0.9), Recorder()
    monkeypatch.setattr(type(product), "relative_looks", lambda _, window: np.full(window.shape, 4, np.float32))
    reference = write_bands(tmp_path / "flat.tif", np.zeros((48, 48)))
    Despeckle(product, tmp_path / "out.tif", Settings(noise_floor=-20), reference_phase=reference).run(feedback)
    assert f"noise floor near -20 dB in {product.channels[1]}" in feedback.log
    assert "own layer of looks" in feedback.log
