"""Built-in truths: one made-up landscape as five kinds of radar would see it without speckle."""

from __future__ import annotations

from numbers import Integral

import numpy as np

from ..errors import InputError
from .landscape import Landscape, landscape

# Saved models store positions in this list: append only.
SCENES = ("intensity", "dualpol", "quadpol", "insar", "polinsar")
MAX_SCENE_SIDE = 2048  # a scene is drawn whole, in memory

# What each scene's sensor records of the vector (HH, √2·HV, VV), and in how many passes.
_HH, _VV_VH = np.array([[1.0, 0, 0]]), np.array([[0, 0, 1], [0, 0.5**0.5, 0]])
_SENSORS = dict(zip(SCENES, ((_HH, 1), (_VV_VH, 1), (np.eye(3), 1), (_HH, 2), (np.eye(3), 2))))

_NOISE_FLOOR = 4e-4  # thermal: it keeps every matrix invertible, and lowers the coherence of dark areas


def scene(name: str, size: int | tuple[int, int] = 512) -> np.ndarray:
    """The truth `name`, of `size` pixels a side or (rows, columns), in linear power.

    | name | shape | holds |
    |---|---|---|
    | intensity | (rows, columns) | HH |
    | dualpol | (rows, columns, 2, 2) | C2 of (VV, VH) |
    | quadpol | (rows, columns, 3, 3) | C3 of (HH, √2·HV, VV) |
    | insar | (rows, columns, 2, 2) | two passes of HH |
    | polinsar | (rows, columns, 6, 6) | two passes of (HH, √2·HV, VV) |
    """
    if name not in SCENES:
        raise InputError(f"Unknown scene {name!r}. Choose one of: {', '.join(SCENES)}.")
    shape = tuple(size) if isinstance(size, (tuple, list)) else (size, size)
    if len(shape) != 2 or not all(isinstance(side, Integral) and 0 < int(side) <= MAX_SCENE_SIDE for side in shape):
        raise InputError(f"A scene's sides must be whole numbers from 1 to {MAX_SCENE_SIDE}, not {size!r}.")
    channels, passes = _SENSORS[name]
    land = landscape(shape[0], shape[1])
    mechanisms = (channels @ _mechanisms() @ channels.T).astype(np.complex64)
    own = np.tensordot(land.powers, mechanisms, (0, 0)) + _NOISE_FLOOR * np.eye(len(channels), dtype=np.float32)
    if passes == 1:
        return np.ascontiguousarray(own[..., 0, 0].real) if name == "intensity" else own
    cross = np.tensordot(land.powers * _correlations(land), mechanisms, (0, 0))
    return np.block([[own, cross], [cross.conj().swapaxes(2, 3), own]])


def _mechanisms() -> np.ndarray:
    """C3 of unit span for a rough surface, a wall facing the radar, a wall at an angle, and a canopy."""
    canopy = np.array([[3, 0, 1], [0, 2, 0], [1, 0, 3]]) / 8
    vectors = np.array([[0.75, 0, np.exp(0.15j)], [1, 0, -0.8 * np.exp(0.3j)], [1, 0.9, -0.9 * np.exp(-0.2j)]])
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    pure = vectors[:, :, None] * vectors[:, None, :].conj()
    return np.array([*(0.9 * pure + 0.1 * canopy), canopy])


def _correlations(land: Landscape) -> np.ndarray:
    """Each mechanism's complex coherence between the passes. A canopy moves, and stands above the ground."""
    ground = land.coherence * np.exp(1j * land.phase).astype(np.complex64)
    return np.array([ground, ground, ground, ground * np.complex64(0.8 * np.exp(0.6j))])
