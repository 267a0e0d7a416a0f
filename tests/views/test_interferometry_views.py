import numpy as np
import pytest

from mulog_core.fields.hermitian.packing import Layout, pack
from mulog_core.fields.polarimetry import outer_product
from mulog_core.views.interferometry import coherence, phase, reflectivity, shift_phase


def test_phase_is_first_minus_second():
    planes = outer_product(np.exp(1j * np.array([[0.7], [0.2], [-2.9]])))
    assert phase(planes, [(0, 1), (1, 0), (0, 2)])[:, 0] == pytest.approx([0.5, -0.5, 3.6 - 2 * np.pi], abs=1e-6)


@pytest.mark.parametrize("gain", [1e-30, 1, 1e30])
def test_coherence_is_the_normalised_cross_term_at_any_gain(gain):
    planes = pack(gain * np.array([[[4, 3j], [-3j, 9]]]))
    assert coherence(planes, [(0, 1)])[0] == pytest.approx([0.5])


def test_coherence_is_bounded_for_indefinite_dark_and_missing_pixels():
    planes = pack(np.array([[[1, 1.01], [1.01, 1]], [[0, 0], [0, 1]], [[-1, 1], [1, 1]], np.full((2, 2), np.nan)]))
    np.testing.assert_array_equal(coherence(planes, [(0, 1)])[0], [1, 0, 0, np.nan])


def test_reflectivity_is_the_mean_span_of_a_pass():
    assert reflectivity(pack(np.diag([1, 2, 3, 4, 5, 6])[None]), Layout.matrix(6), 2).tolist() == [[10.5]]


@pytest.mark.parametrize(("passes", "channels"), [(2, 1), (4, 1), (2, 3)])
def test_shifting_the_matrix_equals_turning_each_pass(passes, channels):
    random = np.random.default_rng(passes)
    k = random.normal(size=(passes, channels, 20, 2)) @ [1, 1j]
    angles = random.uniform(-50, 50, (passes - 1, 20))
    turned = np.concatenate([k[:1], k[1:] * np.exp(-1j * angles[:, None])])
    shifted = shift_phase(outer_product(k.reshape(-1, 20)), angles)
    np.testing.assert_allclose(shifted, outer_product(turned.reshape(-1, 20)), atol=1e-5)
