import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dctn

from fields import speckled
from mulog_core.filters.gaussian.bm3d import bm3d
from mulog_core.filters.gaussian.bm3d.grid import PatchGrid
from mulog_core.filters.gaussian.bm3d.groups import filter_groups, hard_threshold, spectrum_variances
from mulog_core.filters.gaussian.bm3d.matching import find_groups

PYPI_BM3D_ON_CAMERA = 28.40


def test_camera_is_within_0_4_db_of_pypi_bm3d():
    clean = pytest.importorskip("skimage.data").camera()[::2, ::2] / 255
    noisy = clean + 0.1 * np.random.default_rng(0).normal(size=clean.shape)
    assert -10 * np.log10(np.mean((bm3d(noisy, 0.1) - clean) ** 2)) > PYPI_BM3D_ON_CAMERA - 0.4


@pytest.mark.parametrize("seed", range(12))
def test_groups_give_any_image_back_when_nothing_is_shrunk(seed):
    random = np.random.default_rng(seed)
    shape = tuple(random.choice([1, 2, 7, 8, 9, 40, 150], 2))
    images = random.normal(size=(2, *shape)).astype(np.float32)
    size = int(random.choice([4, 8, 16, 32]))
    grid = PatchGrid.aligned(shape, int(random.integers(3, 9)), 8, tuple(random.integers(0, 999, 2)), 1)
    keep_all = hard_threshold(0 * spectrum_variances(size))
    np.testing.assert_allclose(
        filter_groups(images, find_groups(images, grid, size), [keep_all] * 2), images, atol=1e-4
    )


def test_matching_finds_exact_repeats():
    image = np.tile(np.random.default_rng(0).normal(size=(6, 6)), (12, 12)).astype(np.float32)
    grid = PatchGrid.aligned(image.shape, 4, 10, (0, 0), 0)
    (positions,) = find_groups(image[None], grid, 8).positions
    padded = grid.pad(image[None])[0]
    rows, columns = np.divmod(positions[grid.blocks[1] + 1], padded.shape[1])
    patches = sliding_window_view(padded, (8, 8))[rows, columns]
    np.testing.assert_array_equal(patches, np.broadcast_to(patches[0], patches.shape))
    assert len(set(zip(rows[:, 0], columns[:, 0]))) == 8


def test_it_commutes_with_adding_a_constant():
    noisy = np.random.default_rng(0).normal(size=(48, 48))
    np.testing.assert_allclose(bm3d(noisy + 20, 1.0) - 20, bm3d(noisy, 1.0), atol=1e-3)


def test_coefficient_variances_are_those_of_correlated_speckle():
    noise = speckled((400, 400), correlation=(0.25, 0.0)) - 1
    measured = dctn(noise.reshape(50, 8, 50, 8), axes=(1, 3), norm="ortho").var(axis=(0, 2))
    np.testing.assert_allclose(
        spectrum_variances(1, np.pad([[0.25], [1], [0.25]], ((6, 6), (7, 7))))[:, 0, :8].T, measured, rtol=0.15
    )
