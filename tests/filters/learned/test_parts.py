"""The pieces of the learned filter, against scipy and closed forms."""

import hashlib
import shutil

import numpy as np
import pytest
from scipy import ndimage

from fields import covariance, speckled
from mulog_core import DenoiserError, despeckle
from mulog_core.fields.hermitian.packing import pack, unpack
from mulog_core.filters.learned.factorisation import Moments, choose_partners, plan_steps
from mulog_core.filters.learned.matrices import recompose
from mulog_core.filters.learned.networks import weights
from mulog_core.filters.learned.networks.architecture import ARCHITECTURES
from mulog_core.filters.learned.networks.convolution import Activations, Convolution
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate


@pytest.mark.parametrize("seed", range(8))
def test_a_convolution_of_any_size_is_scipys(seed):
    random = np.random.default_rng(seed)
    (rows, columns), channels = random.integers(1, (300 if seed < 2 else 12), 2), int(random.integers(1, 9))
    kernel, bias = random.normal(size=(channels, channels, 3, 3)), random.normal(size=channels)
    source, target = (Activations(rows, columns, channels, purpose) for purpose in ("source", "target"))
    source.framed[:] = target.framed[:] = np.nan  # whatever the memory held
    source.cells[:] = image = random.normal(size=source.cells.shape)
    Convolution(kernel, bias)(source, target)
    sums = [sum(ndimage.correlate(image[..., i], k, mode="constant") for i, k in enumerate(row)) for row in kernel]
    np.testing.assert_allclose(target.cells, np.maximum(np.dstack(sums) + bias, 0), atol=1e-4)


@pytest.mark.parametrize("partners", [(0, 0), (0, 0, 0), (0, 0, 1, 2), (0, 0, 0, 0, 1, 2)])
def test_exact_coefficients_give_choleskys_powers_and_the_matrix_back(partners):
    matrix = covariance(len(partners))
    moments, taken = Moments.from_planes(pack(matrix[None, None], float)), []
    for group in plan_steps(partners):
        coefficients = [moments.of_step(step)[0] / moments.of_step(step)[1] for step in group]
        for step, coefficient in zip(group, coefficients):
            moments.subtract(step, coefficient)
            taken.append((step, coefficient))
    np.testing.assert_allclose(np.ravel(moments.powers), np.diag(np.linalg.cholesky(matrix)).real ** 2)
    np.testing.assert_allclose(unpack(recompose(moments.powers, taken))[0, 0], matrix, atol=1e-6)


def test_a_channel_of_a_second_pass_is_regressed_on_the_same_of_the_first():
    assert choose_partners([Moments.from_planes(pack(simulate(scene("polinsar", 64), 1)))]) == (0, 0, 0, 0, 1, 2)


def test_the_weights_are_small_and_their_checksum_is_that_of_their_files():
    files = sorted(weights.FOLDER.iterdir())
    assert [file.stem for file in files] == sorted(ARCHITECTURES)
    stored = b"".join(file.read_bytes() for file in files)
    assert len(stored) < 3e6
    assert hashlib.sha256(stored).hexdigest().startswith(weights.checksum())


@pytest.mark.parametrize("damage", ["missing", "cut short", "pickled"])
def test_damaged_weights_are_named_with_a_remedy(damage, tmp_path, monkeypatch):
    file = shutil.copytree(weights.FOLDER, tmp_path / "trained") / "cross.npz"
    if damage == "missing":
        file.unlink()
    elif damage == "cut short":
        file.write_bytes(file.read_bytes()[:5000])
    else:
        np.savez(file, weight=np.array([{}]))
    monkeypatch.setattr(weights, "FOLDER", file.parent)
    for name in ("checksum", "trained_arrays", "_stored"):
        monkeypatch.setattr(weights, name, getattr(weights, name).__wrapped__)
    monkeypatch.setattr("mulog_core.filters.registry.checksum", weights.checksum)
    with pytest.raises(DenoiserError, match=r"cross\.npz.*Install MuLoG again"):
        despeckle(speckled((16, 16)))
