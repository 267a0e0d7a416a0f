"""Sliding windows, changes of resolution and bounds, against scipy and numpy."""

import numpy as np
import pytest
from scipy import ndimage

from mulog_core.fields.bounds import clipped
from mulog_core.fields.neighbourhoods import as_blocks, enlarged, halved, tent


def random_images(shape, dtype):
    values = np.random.default_rng(0).random((*shape, 2)) + 1
    return (values @ [1, 1j] if np.dtype(dtype).kind == "c" else values[..., 0]).astype(dtype)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64, float])
@pytest.mark.parametrize("shape", [(40, 17), (15, 15), (3, 5, 9), (1, 1)])
@pytest.mark.parametrize(("gaps", "width"), [((1,), 3), ((1, 2), 7), ((1, 2, 4, 8), 31)])
def test_a_tent_is_scipys(gaps, width, shape, dtype):
    images, kernel = random_images(shape, dtype).swapaxes(-1, -2), np.bartlett(width + 2)[1:-1]
    expected = images
    for axis in (-1, -2):
        expected = ndimage.correlate1d(expected, kernel / kernel.sum(), axis)
    assert tent(images, *gaps).dtype == dtype
    np.testing.assert_allclose(tent(images, *gaps), expected, rtol=1e-5)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("shape", [(7, 12), (1, 1), (2, 3, 4)])
def test_enlarging_is_scipys_and_halving_undoes_blocks(shape, dtype):
    images, factors = random_images(shape, dtype), [*[1] * (len(shape) - 2), 2, 2]
    for part in (np.real, np.imag):
        expected = ndimage.zoom(part(images), factors, order=1, mode="nearest", grid_mode=True)
        np.testing.assert_allclose(part(enlarged(images)), expected, rtol=1e-5)
    np.testing.assert_array_equal(as_blocks(images, 3), np.kron(images, np.ones((3, 3))))
    np.testing.assert_array_equal(as_blocks(images, 3, 2), np.kron(images, np.ones((3, 2))))
    np.testing.assert_array_equal(halved(as_blocks(images, 2)), images)


def test_bounds_are_numpys_and_keep_nan():
    images = np.array([[-np.inf, 0.1, np.nan], [0.5, 3, np.inf]], np.float32)
    np.testing.assert_array_equal(clipped(images, 0.25, 2), np.clip(images, 0.25, 2))
