"""Filtering an interferogram as it was delivered: its phase, its coherence and its units."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.quality.interferograms import best_goldstein, goldstein, residues
from interferogram_files import phase_error, ramp, simulate, write_isce
from job_files import Recorder, bands_of, pair_product
from mulog_core import cli
from mulog_core.errors import InputError
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.noise.interferogram.statistics import COHERENCES, moments
from mulog_core.pipeline import jobs
from mulog_core.products import read
from mulog_core.tiling import tiles
from product_files import write_raster

TRUTH = ramp((128, 128))
PAIR = simulate(TRUTH, power=300.0)
HILLS = ndimage.gaussian_filter(np.random.default_rng(3).normal(size=(96, 96)), 10)
HILLS /= np.hypot(*np.gradient(HILLS)).mean()


def run(folder, layers, **fields):
    """Phase, coherence, the output's planes and the log."""
    files = [write_raster(folder / f"in_{name}.tif", np.asarray(values)) for name, values in layers.items()]
    output, phase, coherence = (folder / f"{name}.tif" for name in "opc")
    product = read(files, kind="interferometric")
    jobs.Despeckle(product, output, phase=phase, coherence=coherence, **fields).run(log := Recorder())
    return bands_of(phase)[0], bands_of(coherence)[0], bands_of(output), log


@pytest.fixture(scope="module")
def rival():
    return phase_error(best_goldstein(PAIR.values, TRUTH)[0], TRUTH)


def test_the_command_filters_isce_files_with_its_defaults(tmp_path, monkeypatch, rival, capsys):
    monkeypatch.chdir(tmp_path)
    write_isce(tmp_path / "ifg.int", PAIR.values)
    write_isce(tmp_path / "ifg.cor", [np.sqrt(PAIR.first), PAIR.coherence()])
    assert cli.main(["despeckle", "ifg.int", "-o", "out.tif", "--phase", "p.tif", "--coherence", "c.tif"]) == 0
    assert "warning" not in capsys.readouterr().err.lower()
    assert phase_error(bands_of("p.tif")[0], TRUTH) < min(rival, 0.2)
    assert PAIR.coherence().mean() < 0.43  # the fringes lower it
    assert bands_of("c.tif").mean() == pytest.approx(0.5, abs=0.02)
    matrix = read("out.tif").array()
    assert (matrix[..., 0, 1] * np.exp(-1j * TRUTH)).mean() == pytest.approx(150, rel=0.04)
    assert matrix[..., 0, 0].real.mean() == pytest.approx(300, rel=0.04)


FORMS = {
    "no coherence": {"ifg": PAIR.values},
    "true coherence": {"ifg": PAIR.values, "coh": np.full(TRUTH.shape, 0.5, "f4")},
    "coherence of each pixel": {"ifg": PAIR.values, "coh": PAIR.coherence(1)},
    "oblong window": {"ifg": PAIR.values, "coh": PAIR.coherence((3, 10))},
    "phase": {"phase": PAIR.phase},
    "phase, coherence, power": {"phase": PAIR.phase, "coh": PAIR.coherence(1), "intensity": PAIR.first},
    "both passes": {"ifg": PAIR.values, "a": PAIR.first, "b": PAIR.second},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_ahead_of_goldstein_and_keeps_its_coherence(form, tmp_path, rival):
    phase, coherence, *_ = run(tmp_path, FORMS[form])
    assert phase_error(phase, TRUTH) < rival
    assert coherence.mean() == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(("rate", "coherence", "looks"), [(0.45, 0.5, 4), (1.1, 0.6, 4), (0.2, 0.25, 4), (0.3, 0.6, 1)])
def test_curved_fringes_are_ahead_of_goldstein(rate, coherence, looks, tmp_path):
    pair = simulate(rate * HILLS, coherence, looks)
    phase, *_ = run(tmp_path, {"ifg": pair.values, "coh": pair.coherence()})
    assert phase_error(phase, rate * HILLS) < phase_error(best_goldstein(pair.values, rate * HILLS)[0], rate * HILLS)
    assert residues(phase) < residues(pair.phase) / 100


def test_a_step_and_a_small_bowl_survive_the_smoothing(tmp_path):
    rows, columns = np.indices((96, 96))
    truth = 0.3 * columns + 2 * (columns > 60) + np.exp(-((rows - 40) ** 2 + (columns - 30) ** 2) / 32)
    phase, *_ = run(tmp_path, {"ifg": simulate(truth, 0.7).values})
    error = np.angle(np.exp(1j * (phase - truth)))
    assert abs(error[38:43, 28:33].mean()) < 0.3  # of 0.88
    assert np.abs(error[:, [58, 63]].mean(axis=0)).max() < 0.1


@pytest.mark.parametrize("method", ["mulog", "refined-lee"])
@pytest.mark.parametrize("window", [None, 1, 5])
def test_water_stays_incoherent_and_is_masked(method, window, tmp_path):
    pair = simulate(ramp((64, 128), 30), np.where(np.arange(128) < 64, 0.7, 0.0))
    layers = {"ifg": pair.values, **({"coh": pair.coherence(window)} if window else {})}
    phase, coherence, planes, _ = run(tmp_path, layers, min_coherence=0.25, settings=Settings(method=method))
    assert coherence[:, 72:].mean() < 0.08
    assert coherence[:, :56].mean() == pytest.approx(0.7, abs=0.03 if window else 0.1)
    np.testing.assert_array_equal(np.isnan(phase), coherence < 0.25)
    assert np.isfinite(planes).all()


def test_a_phase_that_was_filtered_before_keeps_the_coherence_that_came_with_it(tmp_path):
    pair = simulate(ramp((64, 64), 60), 0.3)
    phase = np.angle(goldstein(pair.values, 0.8))
    assert run(tmp_path, {"phase": phase, "coh": pair.coherence()})[1].mean() < pair.coherence().mean() + 0.03


def test_gaps_stay_and_tiles_leave_no_seam(tmp_path, monkeypatch):
    truth = ramp((64, 384))
    values = simulate(truth).values
    values[:20, :30], values[40:50, 185:200], values[30, 100] = 0, np.nan, 1e5 * values[30, 100]
    whole = run(tmp_path, {"ifg": values})
    monkeypatch.setattr(tiles, "MAX_TILE_SIDE", 192)
    phase, coherence, *_ = run(tmp_path, {"ifg": values})
    np.testing.assert_array_equal(np.isnan(phase), ~(abs(values) > 0))
    assert phase_error(phase, truth) < 0.04
    assert np.nanmax(np.abs(np.angle(np.exp(1j * (phase - whole[0]))))) < 0.03
    assert np.nanmax(np.abs(coherence - whole[1])) < 0.01


def test_a_window_a_reference_phase_and_the_input_beside_the_result(tmp_path):
    truth = ramp((64, 64), 2.7)
    pair, part = simulate(truth, 0.7), Window(8, 16, 40, 32)
    reference = write_raster(tmp_path / "flat.tif", (truth - 1).astype("f4"))
    fields = {"reference_phase": reference, "window": part, "before": tmp_path / "b.tif"}
    phase, *_ = run(tmp_path, {"ifg": pair.values}, settings=Settings(method="boxcar"), **fields)
    assert phase_error(phase, part.of(truth)) < 0.1
    assert phase_error(bands_of(tmp_path / "b.tif")[0], part.of(pair.phase)) < 1e-5


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (5, 7)])
@pytest.mark.parametrize("coherence", [0.5, 1.0])
def test_tiny_and_noiseless_interferograms_come_out_finite(shape, coherence, tmp_path):
    truth = ramp(shape) + 1
    phase, _, planes, _ = run(tmp_path, {"ifg": simulate(truth, coherence).values})
    assert np.isfinite(planes).all()
    assert coherence < 1 or phase_error(phase, truth) < 0.2


@pytest.mark.parametrize("looks", [1, 4, 20])
def test_the_moments_are_those_of_simulated_passes(looks):
    values, table = simulate(np.zeros((100, 200)), COHERENCES[45], looks).values, moments(looks)
    found = np.cos(np.angle(values)).mean(), np.cos(2 * np.angle(values)).mean(), abs(values).mean()
    assert found == pytest.approx([column[45] for column in table], abs=0.015)


@pytest.mark.parametrize(
    ("fields", "message"), [({"min_coherence": 1.5, "phase": "p.tif"}, "from 0 to 1"), ({"min_coherence": 0.3}, "Ask")]
)
def test_a_least_coherence_that_cannot_be_used_is_refused(fields, message, tmp_path):
    with pytest.raises(InputError, match=message):
        jobs.Despeckle(pair_product(tmp_path / "a.tif", ramp(), 0.5), tmp_path / "out.tif", **fields).check()


def test_the_interferogram_of_the_real_pair_gives_what_the_pair_does(tmp_path):
    if not (folder := Path(os.environ.get("MULOG_SAMPLES", "none"), "insar_pair")).is_dir():
        pytest.skip("MULOG_SAMPLES names no folder of real products")
    pair = read([folder / "reference.tif", folder / "secondary.tif"], kind="interferometric")
    jobs.Despeckle(pair, tmp_path / "pair.tif", phase=tmp_path / "pp.tif", coherence=tmp_path / "pc.tif").run()
    values = pair.array()[..., 0, 1]
    phase, coherence, *_ = run(tmp_path, {"ifg": values})
    assert phase_error(phase, bands_of(tmp_path / "pp.tif")[0]) < 0.25
    assert np.nanmean(coherence) == pytest.approx(np.nanmean(bands_of(tmp_path / "pc.tif")), abs=0.04)
    assert residues(np.nan_to_num(phase)) < residues(np.angle(goldstein(values, 1))) / 10
