"""What interferometry and polarimetry need from the filter, against a known truth and the boxcar."""

import numpy as np
import pytest

from job_files import bands_of, pair_product
from mulog_core import despeckle, read
from mulog_core.fields.hermitian.packing import pack
from mulog_core.fields.polarimetry import change_basis
from mulog_core.pipeline.jobs import Despeckle
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate
from mulog_core.views.decomposition import decompose


def residues(phase):
    """Loops of four pixels around which the wrapped differences do not cancel."""
    across, down = (np.angle(np.exp(1j * np.diff(phase, axis=axis))) for axis in (1, 0))
    return np.count_nonzero(abs(across[:-1] + down[:, 1:] - across[1:] - down[:, :-1]) > np.pi)


def ours_and_best_boxcar(noisy, looks, error, sizes=(3, 5, 7, 9, 11, 15, 21, 31, 41, 61)):
    boxcars = [despeckle(noisy, looks, method="boxcar", boxcar_size=size) for size in sizes]
    return error(despeckle(noisy, looks)), np.min([error(boxcar) for boxcar in boxcars], axis=0)


def test_real_pair_keeps_under_one_percent_of_its_residues(samples, tmp_path):
    product = read(
        [samples / "insar_pair" / f"{name}.tif" for name in ("reference", "secondary")], kind="interferometric"
    )
    Despeckle(product, tmp_path / "out.tif", phase=tmp_path / "phase.tif").run()
    assert residues(bands_of(tmp_path / "phase.tif")[0]) < 0.01 * residues(np.angle(product.array()[..., 0, 1]))


@pytest.mark.parametrize("coherence", [0, 0.2, 0.5, 0.8, 0.95])
def test_coherence_of_a_uniform_area_is_recovered(tmp_path, coherence):
    product = pair_product(tmp_path / "in.tif", np.full((96, 96), 0.8), coherence)
    Despeckle(product, tmp_path / "out.tif", coherence=tmp_path / "coherence.tif").run()
    assert bands_of(tmp_path / "coherence.tif").mean() == pytest.approx(coherence, abs=0.02)


@pytest.mark.parametrize("least_coherence", [0.3, 0])
def test_phase_error_is_below_the_best_boxcars(least_coherence):
    truth = scene("insar", 192)
    scored = abs(truth[..., 0, 1]) >= least_coherence * truth[..., 0, 0].real

    def error(field):
        return np.sqrt(np.mean(np.angle(field[..., 0, 1] * truth[..., 1, 0])[scored] ** 2))

    ours, boxcar = ours_and_best_boxcar(simulate(truth, 1), 1, error)
    assert ours < boxcar


def errors_on_weak_fringes(coherence, fringes, **options):
    rows, columns = np.mgrid[:128, :128]
    term, ones = coherence * np.exp(1j * fringes * (columns + 0.003 * rows**2)), np.ones((128, 128))
    truth = np.array([[ones, term], [term.conj(), ones]]).transpose(2, 3, 0, 1)

    def error(field):
        return np.sqrt(np.mean(np.angle(field[..., 0, 1] / term) ** 2))

    return ours_and_best_boxcar(simulate(truth, 1), 1, error, **options)


@pytest.mark.parametrize(("coherence", "fringes"), [(0.2, 0.3), (0.28, 0.15)])
def test_weak_dense_fringes_have_less_phase_error_than_under_the_best_boxcar(coherence, fringes):
    ours, boxcar = errors_on_weak_fringes(coherence, fringes)
    assert ours < boxcar


def test_a_weak_and_nearly_flat_phase_beats_narrow_boxcars_and_trails_the_best_by_under_70_percent():
    """With a fringe in 200 pixels, a window of 41 averages more samples than the filter does, and is the best."""
    ours, narrow = errors_on_weak_fringes(0.2, 0.03, sizes=(3, 5, 7, 9, 11, 15))
    best = errors_on_weak_fringes(0.2, 0.03)[1]
    assert ours < narrow
    assert ours < 1.7 * best


def test_entropy_and_alpha_errors_are_below_the_best_boxcars():
    truth = scene("quadpol", 128)

    def entropy_and_alpha(field):
        return decompose(change_basis(pack(field), "C3", "T3"))[1::2]

    def error(field):
        return np.sqrt(np.mean((entropy_and_alpha(field) - entropy_and_alpha(truth)) ** 2, axis=(1, 2)))

    ours, boxcar = ours_and_best_boxcar(simulate(truth, 3), 3, error)
    assert (ours < boxcar).all()
