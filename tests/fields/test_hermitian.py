import numpy as np
import pytest
import scipy.linalg

from fields import with_eigenvalues
from mulog_core.fields.hermitian.linear import congruence, mix
from mulog_core.fields.hermitian.packing import Layout, pack, unpack
from mulog_core.fields.hermitian.spectral import eigh, map_eigenvalues

SPECTRA = {
    "random": lambda size, random: random.uniform(0.1, 3, (200, size)),
    "equal": lambda size, _: np.full((200, size), 2.0),
    "nearly equal": lambda size, random: 1 + 1e-7 * random.normal(size=(200, size)),
    "two equal": lambda size, _: np.tile([5.0, 5.0, *[1.0] * (size - 2)], (200, 1)),
    "rank one": lambda size, _: np.tile([3.0, *[0.0] * (size - 1)], (200, 1)),
    "60 dB": lambda size, _: np.tile(np.geomspace(1, 1e-6, size), (200, 1)),
    "indefinite": lambda size, random: random.normal(size=(200, size)),
}


@pytest.mark.parametrize("size", [2, 3, 6])
@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize(("dtype", "scale"), [(np.float64, 1), (np.float32, 1e-25), (np.float32, 1e25)])
def test_eigenpairs_are_accurate_to_rounding(size, spectrum, dtype, scale):
    expected = SPECTRA[spectrum](size, np.random.default_rng(1))
    matrices = with_eigenvalues(expected)
    values, vectors = eigh(pack(matrices * scale, dtype))
    tolerance = 100 * np.finfo(dtype).eps
    assert np.abs(values / scale - np.sort(expected)).max() < tolerance
    assert np.abs(np.einsum("nik,nk,njk->nij", vectors, values / scale, vectors.conj()) - matrices).max() < tolerance
    assert np.abs(np.einsum("nik,njk->nij", vectors, vectors.conj()) - np.eye(size)).max() < tolerance


@pytest.mark.parametrize("diagonal", [(0, 0), (1, 2), (0, 0, 0), (3, 1, 1), (1, 3, 1), (1, 1, 3), (3, 3, 1), (1, 2, 3)])
def test_diagonal_matrices_keep_their_values(diagonal):
    matrix = np.diag(diagonal).astype(complex)[None]
    values, vectors = eigh(pack(matrix))
    np.testing.assert_allclose(values[0], sorted(diagonal), atol=1e-6)
    np.testing.assert_allclose(np.einsum("nik,nk,njk->nij", vectors, values, vectors.conj()), matrix, atol=1e-6)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 6, 16])
def test_log_and_exp_agree_with_scipy(size):
    values = 10 ** np.random.default_rng(size).uniform(-6, 0, (8, size))
    matrices = with_eigenvalues(values)
    logs = unpack(map_eigenvalues(pack(matrices, np.float64), np.log))
    np.testing.assert_allclose(
        logs, [scipy.linalg.funm(matrix, np.log, disp=False)[0] for matrix in matrices], atol=1e-7
    )
    np.testing.assert_allclose(
        unpack(map_eigenvalues(pack(logs, np.float64), np.exp)), [scipy.linalg.expm(log) for log in logs], atol=1e-12
    )


def test_planes_follow_the_upper_triangle_row_by_row():
    matrix = np.array([[1, 2 + 3j, 4 + 5j], [2 - 3j, 6, 7 + 8j], [4 - 5j, 7 - 8j, 9]])
    np.testing.assert_array_equal(pack(matrix), np.arange(1, 10))
    np.testing.assert_array_equal(unpack(pack(matrix)), matrix)
    assert Layout.matrix(3).diagonal == [0, 5, 8]


def test_congruence_acts_on_planes_as_on_matrices():
    random = np.random.default_rng(0)
    transform = random.normal(size=(3, 3)) + 1j * random.normal(size=(3, 3))
    matrices = with_eigenvalues(random.random((5000, 3)))
    expected = np.einsum("ij,njk,lk->nil", transform, matrices, transform.conj())
    np.testing.assert_allclose(unpack(mix(congruence(transform), pack(matrices, np.float64))), expected, atol=1e-12)
