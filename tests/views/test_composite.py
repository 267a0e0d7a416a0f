import numpy as np
import pytest

from mulog_core.errors import InputError
from mulog_core.fields.hermitian.packing import pack
from mulog_core.fields.polarimetry import change_basis
from mulog_core.views.composite import Stretch, dual_colours, pauli_colours

WIDE = Stretch.parse("-30,0")


@pytest.mark.parametrize(
    ("hh_hv_vv", "colour"),
    [((1, 0, -1), (255, 0, 0)), ((0, 1, 0), (0, 255, 0)), ((1, 0, 1), (0, 0, 255))],
    ids=["dihedral is red", "cross-pol is green", "trihedral is blue"],
)
def test_pauli_colour_of_canonical_scatterers(hh_hv_vv, colour):
    k = np.array(hh_hv_vv) * [1, np.sqrt(2), 1]
    coherency = change_basis(pack(np.outer(k, k)[None, None]), "C3", "T3")
    assert WIDE.apply(pauli_colours(coherency))[:, 0, 0].tolist() == [*colour, 255]


def test_copolar_pair_has_the_mean_level_as_green():
    assert pauli_colours(pack(np.diag([1, 0.01])[None]))[:, 0] == pytest.approx([-20, -10, 0])


def test_dual_colours_are_co_cross_and_their_ratio():
    assert dual_colours(np.array([0.1]), np.array([0.001]))[:, 0] == pytest.approx([-10, -30, 20])


def test_zeros_and_negatives_are_black_and_only_no_data_is_transparent():
    power = np.array([[0, -1e-5, np.nan]], np.float32)
    assert WIDE.apply(dual_colours(power, power))[:, 0].T.tolist() == [[0, 0, 0, 255], [0, 0, 0, 255], [0, 0, 0, 0]]


def test_stretch_is_linear_in_db_and_clips():
    levels = np.tile([-40, -30, -24, 0, 9], (3, 1, 1))
    assert WIDE.apply(levels)[0, 0].tolist() == [0, 0, 51, 255, 255]


@pytest.mark.parametrize("seed", range(10))
def test_stretch_survives_its_text(seed):
    random = np.random.default_rng(seed)
    stretch = Stretch.of(random.normal(random.uniform(-200, 200), random.uniform(0, 20), (3, 50)))
    assert Stretch.parse(str(stretch)) == stretch


@pytest.mark.parametrize("level", [0, -12.5, np.nan, -np.inf])
def test_flat_or_empty_picture_has_a_stretch_of_some_width(level):
    assert all(low < high for low, high in Stretch.of(np.full((3, 9), level)).limits)


@pytest.mark.parametrize("text", ["", "1", "1,2,3,4", "0,0", "5,-5", "a,b", "nan,1", "-inf,0", "1,2,3,4,5,6,7"])
def test_unusable_stretch_is_refused(text):
    with pytest.raises(InputError, match="low and high"):
        Stretch.parse(text)
