"""A channel that is empty, or that only repeats others, costs the others nothing."""

import numpy as np
import pytest

from mulog_core import despeckle
from mulog_core.simulate.speckle import simulate

HH, HV, VV = np.eye(3)
MIXTURES = {
    "VH copies HV": [HH, HV, HV, VV],
    "VH is a multiple of HV": [HH, HV, 0.5j * HV, VV],
    "a sum": [HH, HV, VV, HH - 2j * VV],
    "an empty fourth channel": [HH, HV, VV, 0 * HH],
    "an empty first channel": [0 * HH, HH, HV, VV],
}
TRUTH = np.kron(10 ** np.random.default_rng(0).normal(-1, 0.3, (2, 2)), np.ones((32, 32)))


def powers(field):
    return np.einsum("...ii->...i", field).real


def error(found, truth):
    return np.sqrt(np.mean(np.log(found / truth) ** 2))


@pytest.mark.parametrize("denoiser", ["learned", "bm3d"])
@pytest.mark.parametrize("looks", [1, 4])
@pytest.mark.parametrize("name", MIXTURES)
def test_four_channels_made_of_three_are_filtered_as_well_as_the_three(name, looks, denoiser):
    mixture, three = np.array(MIXTURES[name]), simulate(TRUTH[..., None, None] * np.eye(3), looks)
    plain = error(powers(despeckle(three, looks, denoiser)), TRUTH[..., None])
    result, gains = despeckle(mixture @ three @ mixture.conj().T, looks, denoiser), (abs(mixture) ** 2).sum(axis=1)
    assert error(powers(result)[..., gains > 0], TRUTH[..., None] * gains[gains > 0]) < 1.15 * plain
    expected = mixture @ mixture.conj().T
    assert (result / TRUTH[..., None, None]).mean(axis=(0, 1)) == pytest.approx(expected, rel=0.1, abs=0.08)
    assert (np.linalg.eigvalsh(result.astype(complex)) > 0).all()


@pytest.mark.parametrize("denoiser", ["learned", "bm3d"])
def test_an_image_paired_with_itself_is_despeckled_and_wholly_coherent(denoiser):
    result = despeckle(simulate(TRUTH, 1)[..., None, None] * np.ones((2, 2), complex), 1, denoiser)
    assert error(powers(result), TRUTH[..., None]) < 0.2
    assert (result[..., 0, 1].real / result[..., 0, 0].real).min() > 0.99


@pytest.mark.parametrize("denoiser", ["learned", "bm3d"])
def test_a_channel_that_differs_in_one_small_patch_is_not_taken_for_a_copy(denoiser):
    truth = np.ones((64, 64, 2, 2), complex)
    truth[24:36, 24:36] = [[1, 1j], [-1j, 1]]
    result = despeckle(simulate(truth, 1), 1, denoiser)
    assert np.sin(np.angle(result[27:33, 27:33, 0, 1].mean())) > 0.8  # a copy would give 0
