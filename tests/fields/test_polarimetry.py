import numpy as np
import pytest

from mulog_core.errors import InputError
from mulog_core.fields.hermitian.packing import Layout, pack, unpack
from mulog_core.fields.polarimetry import BASES, STACK, change_basis, element_names, outer_product, parse_element
from quadpol import PAULI, assert_same_matrices, elements, matrix_of, outer, scattering, vector_of

ONE_PASS = ("C2", "T2", "C3", "T3", "C4", "T4")


@pytest.mark.parametrize(("source", "target"), [(s, t) for s in ONE_PASS for t in ONE_PASS if t[1] <= s[1]])
def test_change_of_basis_agrees_with_building_from_the_channels(source, target):
    converted = unpack(change_basis(pack(matrix_of(source), np.float64), source, target))
    assert_same_matrices(converted, matrix_of(target))


def test_t3_is_u_c3_u_transposed():
    c3 = matrix_of("C3")
    assert_same_matrices(unpack(change_basis(pack(c3), "C3", "T3")), PAULI @ c3 @ PAULI.T)


def test_two_passes_change_basis_together_and_reduce_to_the_first():
    t6 = pack(matrix_of("T6"))
    c6 = outer([*vector_of("C3", scattering(0)), *vector_of("C3", scattering(1))])
    assert_same_matrices(unpack(change_basis(t6, "T6", "C6")), c6)
    assert_same_matrices(unpack(change_basis(t6, "T6", "C3")), matrix_of("C3"))


@pytest.mark.parametrize(("source", "target"), [("C2", "C3"), ("T3", "T4"), ("C4", "T6"), ("T6", "C4"), (STACK, "C2")])
def test_a_basis_that_needs_missing_channels_is_refused(source, target):
    with pytest.raises(InputError, match=f"{source}.*{target}"):
        change_basis(np.ones((4, 1, 1)), source, target)


@pytest.mark.parametrize("basis", BASES)
def test_element_names_are_those_of_polsarpro(basis):
    size = int(basis[1])
    assert element_names(basis) == list(elements(np.zeros((1, 1, size, size)), basis[0]))


@pytest.mark.parametrize("size", [2, 9, 10, 16])
def test_each_name_of_a_stack_parses_to_its_own_plane(size):
    parsed = [parse_element(name) for name in element_names(STACK, size)]
    planes = [Layout.matrix(size).index(i, j) + (part == "imag") for _, i, j, part in parsed]
    assert planes == list(range(size**2))


def test_outer_product_is_first_times_conjugate_second():
    assert_same_matrices(unpack(outer_product(scattering())), outer(scattering()))
