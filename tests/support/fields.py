"""Matrices and scenes with a known truth."""

import numpy as np

from mulog_core import Feedback
from mulog_core.simulate.speckle import simulate


def decibels(ratio):
    return 10 * np.log10(ratio)


def with_eigenvalues(values, seed=0):
    """`(pixels, D, D)` Hermitian matrices with random eigenvectors."""
    random = np.random.default_rng(seed)
    shape = (*values.shape, values.shape[-1])
    vectors = np.linalg.svd(random.normal(size=shape) + 1j * random.normal(size=shape))[0]
    matrices = np.einsum("nik,nk,njk->nij", vectors, values, vectors.conj())
    return (matrices + matrices.conj().swapaxes(1, 2)) / 2


def covariance(size, seed=0):
    return with_eigenvalues(np.geomspace(1, 0.1, size)[None], seed)[0]


def uniform(shape, size=1):
    return np.ones(shape) if size == 1 else np.broadcast_to(covariance(size), (*shape, size, size)).copy()


def two_fields(shape, size=1):
    """Two uniform halves, the right one 9 dB brighter."""
    truth = uniform(shape, size)
    truth[:, shape[1] // 2 :] *= 8
    return truth


def speckled(shape, size=1, looks=1, correlation=0.0, seed=0):
    return simulate(uniform(shape, size), looks, correlation, seed)


def power(field):
    return field if field.ndim == 2 else np.einsum("...ii", field).real


def assert_positive_definite(field):
    assert np.isfinite(field).all()
    if field.ndim == 4:
        np.testing.assert_array_equal(field, field.conj().swapaxes(2, 3))
        field = np.linalg.eigvalsh(field.astype(complex))
    assert field.min() > 0


class Log(Feedback):
    def __init__(self):
        self.facts, self.warnings = [], []
        self.info, self.warn = self.facts.append, self.warnings.append
