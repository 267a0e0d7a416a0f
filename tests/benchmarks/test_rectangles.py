from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize, special

from benchmarks.paper.rectangles import LikelihoodProblem, unitary_basis


def problem(size, seed=0):
    random = np.random.default_rng(seed)
    looks = random.normal(size=(size, size + 2)) + 1j * random.normal(size=(size, size + 2))
    basis = unitary_basis(size) * random.uniform(0.5, 1, (size**2, 1, 1))
    anchor = random.normal(0, 0.4, size**2)
    return LikelihoodProblem(looks @ looks.conj().T / (2 * size + 4), anchor, 3, 30, basis, 0.2 * np.eye(size))


def energy(x, case):
    omega = case.log_matrix(x)
    likelihood = np.trace(omega + case.observed @ linalg.expm(-omega)).real
    return case.beta / 2 * np.sum((x - case.anchor) ** 2) + case.looks * likelihood


@pytest.mark.parametrize("size", [1, 2, 5])
def test_the_basis_is_hermitian_and_orthonormal(size):
    basis = unitary_basis(size)
    np.testing.assert_array_equal(basis, basis.conj().swapaxes(1, 2))
    np.testing.assert_allclose(np.einsum("aij,bji->ab", basis, basis), np.eye(size**2), atol=1e-15)


@pytest.mark.parametrize("rectangles", [1, 3])
def test_the_update_is_equation_36_as_printed(rectangles):
    case = problem(3)
    x = case.anchor + 0.3
    omega = case.log_matrix(x)
    points = (np.arange(1, rectangles + 1) - 0.5) / rectangles
    integral = np.mean([linalg.expm((u - 1) * omega) @ case.observed @ linalg.expm(-u * omega) for u in points], axis=0)
    gradient = case.beta * 0.3 + case.looks * np.einsum("aij,ji->a", case.basis, np.eye(3) - integral).real
    curvature = np.abs(case.beta + case.looks * np.einsum("aij,ji->a", case.basis, integral).real)
    np.testing.assert_allclose(case.update(x, rectangles), gradient / curvature, rtol=1e-9)


@pytest.mark.parametrize("size", [2, 3])
def test_the_exact_integral_leads_to_the_minimum(size):
    case = problem(size)
    minimum = optimize.minimize(energy, case.anchor, args=(case,)).x
    np.testing.assert_allclose(case.solve(case.anchor, None), minimum, atol=1e-5)


def test_twice_the_rectangles_leave_a_quarter_of_the_error():
    case = problem(3)
    errors = [np.linalg.norm(case.solve(case.anchor, q) - case.solve(case.anchor, None)) for q in (2, 4, 8)]
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.05)


@pytest.mark.parametrize("rectangles", [0, 1, 4, None])
def test_intensities_reach_the_lambert_w_solution_with_any_rule(rectangles):
    intensity, anchor = np.array([0.1, 1, 7]), np.array([0.5, -1, 0])
    case = LikelihoodProblem(intensity[:, None, None], anchor[:, None], 2, 3, unitary_basis(1))
    exact = anchor - 2 / 3 + special.lambertw(2 / 3 * intensity * np.exp(2 / 3 - anchor)).real
    np.testing.assert_allclose(case.solve(case.anchor, rectangles)[:, 0], exact, atol=1e-10)


def test_no_rectangles_is_exact_only_when_the_matrices_commute():
    case = problem(2)
    identity = np.array([0.4, 0, 0, 0.4])
    case = replace(case, basis=unitary_basis(2))
    np.testing.assert_allclose(case.update(identity, 0), case.update(identity, None), atol=1e-12)
    assert np.abs(case.update(case.anchor, 0) - case.update(case.anchor, None)).max() > 1e-4
