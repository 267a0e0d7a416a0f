"""NL-SAR's steps, and all of it, against plain loops and closed forms."""

from itertools import product

import numpy as np
import pytest
from scipy import integrate, ndimage, special, stats

from cores import fit, speckled_planes, uniform_matrices
from mulog_core.fields.hermitian.packing import unpack
from mulog_core.filters.baselines.nlsar.dissimilarity import (
    PATCH_SIZES,
    Dissimilarity,
    patch_reach,
    patch_sums,
    preestimate,
)
from mulog_core.filters.baselines.nlsar.filter import NlSar
from mulog_core.filters.baselines.nlsar.kernel import TABLE_STEPS, homogeneous_speckle, learn_kernels


def pair_dissimilarity(first, second):
    logs = [np.linalg.slogdet(matrices)[1] for matrices in ((first + second) / 2, first, second)]
    return 2 * logs[0] - logs[1] - logs[2]


@pytest.mark.parametrize("size", [1, 2, 3, 6, 16])
def test_the_dissimilarity_is_the_likelihood_ratio_of_two_wishart_matrices(size):
    planes = speckled_planes(uniform_matrices((1, 40), size), size + 2)[:, 0]
    matrices = unpack(planes.astype(float))
    found = Dissimilarity(planes).between(slice(20), slice(20, 40))
    np.testing.assert_allclose(found, pair_dissimilarity(matrices[:20], matrices[20:]), rtol=1e-4, atol=1e-5)


def test_patch_sums_are_those_of_a_uniform_filter():
    image = np.random.default_rng(0).random((19, 23))
    reach = patch_reach(23)
    for size, sums in zip(PATCH_SIZES, patch_sums(image.ravel(), 23)):
        found = np.pad(sums, reach).reshape(image.shape)
        np.testing.assert_allclose(found[5:-5, 5:-5], size**2 * ndimage.uniform_filter(image, size)[5:-5, 5:-5])


@pytest.mark.parametrize(("size", "looks"), [(1, 0.5), (1, 4.4), (3, 1), (3, 1.4), (3, 2.5), (6, 3.7)])
def test_the_simulated_speckle_has_the_looks_asked_for(size, looks):
    power = homogeneous_speckle(size, looks, (0, 0), 128)[0]
    assert power.mean() == pytest.approx(1, abs=0.04)
    assert power.mean() ** 2 / power.var() == pytest.approx(looks, rel=0.06)


def test_the_mean_dissimilarity_of_intensities_has_its_closed_form_at_any_looks():
    kernel = learn_kernels(1, 4, (0, 0), looks_vary=True)[0]
    looks = np.array([1, 3, 4, 20])
    mean = 2 * (special.digamma(2 * looks) - special.digamma(looks) - np.log(2))
    np.testing.assert_allclose(TABLE_STEPS / kernel.gain(looks), mean, rtol=0.03)


@pytest.mark.parametrize(("size", "looks", "correlation"), [(1, 1, 0), (1, 5, 0.5), (2, 1, 0), (3, 4, 0.25)])
def test_weights_on_fresh_speckle_follow_one_law(size, looks, correlation):
    def moment(power):
        return integrate.quad(lambda x: stats.chi2.pdf(x, 49) * np.exp(-3 * power * abs(x / 49 - 1)), 0, 150)[0]

    expected = moment(1), moment(2)
    planes = speckled_planes(np.tile(np.eye(size), (256, 128, 1, 1)), looks, correlation, seed=9)
    for kernel in learn_kernels(size, looks, (correlation, correlation), looks_vary=False):
        flat = preestimate(planes, np.ones((256, 128), bool), looks, kernel.scale).reshape(size**2, -1)
        pixels = Dissimilarity(flat).between(slice(128**2), slice(128**2, None)) * kernel.gain(np.array(looks))
        for table, sums in zip(kernel.tables, patch_sums(pixels, 128)):
            weights = table.take(sums.astype(int), mode="clip")
            assert [weights.mean(), np.mean(weights**2)] == pytest.approx(expected, abs=0.05)


def plain_nlsar(matrices, looks, kernels):
    """The paper's algorithm, pixel by pixel. A pair with no data counts as the mean dissimilarity."""
    size, valid = matrices.shape[-1], ~np.isnan(matrices[..., 0, 0])
    pixels = np.argwhere(valid)
    gaps = pixels[:, None] - pixels[None]
    numbers = np.full(np.add(valid.shape, 10), -1)
    numbers[5:-5, 5:-5][valid] = range(len(pixels))
    raw = matrices[valid]
    powers = np.einsum("nii->ni", raw).real
    best, most = raw.copy(), np.ones(len(raw))
    for kernel in kernels:
        near = np.exp(-np.pi * (gaps**2).sum(axis=2) / (kernel.scale - 0.5) ** 2)
        near *= np.abs(gaps).max(axis=2) < kernel.scale
        shrinkage = np.where(np.eye(size), 1, min(np.cbrt(looks / size), 0.999))
        smoothed = np.tensordot(near / near.sum(axis=1, keepdims=True), raw, 1) * shrinkage
        pairs = pair_dissimilarity(smoothed[:, None], smoothed[None]) * kernel.gain(np.array(looks))
        pairs = np.pad(pairs, (0, 1), constant_values=TABLE_STEPS)
        for (patch, table), x in product(zip(PATCH_SIZES, kernel.tables), range(len(raw))):
            offsets = np.array(list(product(range(5 - patch // 2, 6 + patch // 2), repeat=2)))
            patches = numbers[tuple((pixels[:, None] + offsets).transpose(2, 0, 1))]
            similar = table.take(pairs[patches[x], patches].sum(axis=1).astype(int), mode="clip").astype(float)
            similar[x] = 1
            for radius in range(1, 13):
                weights = similar * (np.hypot(*gaps[x].T) < radius + 0.5)
                weights /= weights.sum()
                mean = weights @ powers
                variance = np.maximum(weights @ (powers - mean) ** 2, 1e-30)
                alpha = max(0, *((variance - mean**2 / looks) / variance))
                weights *= 1 - alpha
                weights[x] += alpha
                if 1 / (weights @ weights) > most[x]:
                    best[x], most[x] = np.tensordot(weights, raw, 1), 1 / (weights @ weights)
    return best, looks * most


@pytest.mark.parametrize(("size", "looks"), [(1, 1), (2, 1), (3, 4)])
def test_the_filter_is_the_papers_algorithm(size, looks):
    truth = uniform_matrices((6, 16), size)
    truth[:, 9:] *= 6
    truth[1, 3] *= 50
    truth[3:5, 6] = np.nan
    planes = speckled_planes(truth, looks)
    core, arguments = fit(NlSar, planes, looks)
    result, found_looks = core.with_looks(planes, *arguments)
    expected, expected_looks = plain_nlsar(unpack(planes.astype(float)), looks, core.kernels[0])
    valid = ~np.isnan(planes[0])
    np.testing.assert_allclose(found_looks[0, valid], expected_looks, rtol=5e-3)
    errors = np.linalg.norm(unpack(result)[valid] - expected, axis=(1, 2)) / np.linalg.norm(expected, axis=(1, 2))
    assert errors.max() < 5e-3
