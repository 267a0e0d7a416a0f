"""Fit and run a `Filter` on planes whose speckle is known."""

import numpy as np

from mulog_core.fields.hermitian.packing import layout_of, pack
from mulog_core.filters.steps.gaps import typical_powers
from mulog_core.noise.maps import SceneMap
from mulog_core.noise.model import BandSpeckle, NoiseModel
from mulog_core.noise.oversampling.estimate import Oversampling
from mulog_core.noise.speckle import Speckle
from mulog_core.noise.tile_noise import TileNoise
from mulog_core.simulate.speckle import simulate


def speckled_planes(truth, looks, correlation=0.0, seed=1):
    """The planes of an observation of `(rows, columns)` intensities or `(rows, columns, D, D)` matrices."""
    noisy = simulate(truth, looks, correlation, seed)
    return noisy[None] if noisy.ndim == 2 else pack(noisy)


def uniform_matrices(shape, size, coherence=0.6):
    """One covariance everywhere, with unequal powers and complex cross terms."""
    amplitudes = np.linspace(1, 0.5, size) * np.exp(0.7j * np.arange(size))
    matrix = np.outer(amplitudes, amplitudes.conj()) * (coherence + (1 - coherence) * np.eye(size))
    return np.tile(matrix, (*shape, 1, 1))


def fit(kind, planes, looks, layout=None, autocorrelation=None):
    """The fitted core, and the arguments that follow the planes in a call.

    `looks` is a number, one for each band, or a `(1, rows, columns)` map.
    """
    layout = layout or layout_of(planes)
    maps = np.array(looks, np.float32) if np.ndim(looks) == 3 else np.array(looks, np.float32).reshape(-1, 1, 1)
    shape = () if autocorrelation is None else (autocorrelation,)
    bands = tuple(BandSpeckle(Speckle(SceneMap(one).typical, *shape), SceneMap(one), 1.0, (0.0, 0.0)) for one in maps)
    model = NoiseModel(layout, Oversampling(), (None,) * layout.size, bands, np.eye(len(bands)))
    core = kind.fitted(model, typical_powers(planes[layout.diagonal].reshape(layout.size, -1)))
    noise = TileNoise(maps, np.zeros((len(bands), 8)), np.zeros((layout.size, 1, 1)), model.between_bands)
    return core, (layout, noise, (0, 0), lambda done: None)


def filtered(kind, planes, looks, **options):
    core, arguments = fit(kind, planes, looks, **options)
    return core(planes, *arguments)
