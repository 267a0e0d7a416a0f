import numpy as np
import pytest

from mulog_core.fields.hermitian.packing import pack
from mulog_core.views.decomposition import decompose


def of(matrix):
    return decompose(pack(np.asarray(matrix, complex)[None, None]))[:, 0, 0]


@pytest.mark.parametrize(
    ("diagonal", "expected"),
    [
        ((2, 0, 0), (2, 0, 0, 0)),
        ((0, 2, 0), (2, 0, 0, 90)),
        ((2, 1, 1), (4, 1.5 * np.log(2) / np.log(3), 0, 45)),
        ((6, 3, 1), (10, 0.81735, 0.5, 36)),
        ((3, 1), (4, 0.81128, 0.5, 22.5)),
    ],
    ids=["surface", "dihedral", "cloud of dipoles", "mixture", "dual-pol"],
)
def test_textbook_values(diagonal, expected):
    assert of(np.diag(diagonal)) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_single_look_has_no_entropy_and_the_alpha_of_its_vector(seed):
    k = np.random.default_rng(seed).normal(size=(3, 2)) @ [1, 1j]
    alpha = np.degrees(np.arccos(abs(k[0]) / np.linalg.norm(k)))
    assert of(np.outer(k, k.conj()))[1:] == pytest.approx([0, 0, alpha], abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("gain", [1e-12, 1e12])
def test_neither_gain_nor_rotation_about_the_line_of_sight_matters(seed, gain):
    random = np.random.default_rng(seed)
    k = random.normal(size=(3, 5, 2)) @ [1, 1j]
    coherency, angle = k @ k.conj().T, random.uniform(0, np.pi)
    turn = np.array([[1, 0, 0], [0, np.cos(angle), np.sin(angle)], [0, -np.sin(angle), np.cos(angle)]])
    assert of(gain * turn @ coherency @ turn.T)[1:] == pytest.approx(of(coherency)[1:], abs=1e-3)


def test_slightly_indefinite_matrix_stays_in_range():
    assert of(np.diag([1, 1, -1e-3]))[1:3] == pytest.approx([np.log(2) / np.log(3), 1], abs=1e-3)


def test_pixel_without_power_or_data_has_no_entropy():
    np.testing.assert_array_equal(of(np.zeros((3, 3))), [0, np.nan, np.nan, np.nan])
    assert np.isnan(of(np.full((3, 3), np.nan))).all()
