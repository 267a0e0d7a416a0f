"""What several results agree on, and where they do not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..fields.hermitian.packing import Layout
from ..fields.hermitian.spectral import map_eigenvalues

_TINY = np.finfo(np.float32).tiny
_ROUNDING = 1e-7


def consensus(results: Sequence[np.ndarray], layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The planes exp(mean(log C)) of the results, and an image of their RMS distance from it in dB per channel."""
    valid = ~np.isnan(results[0])
    logs = np.stack([_log(planes, valid, layout) for planes in results])
    mean = logs.mean(axis=0)
    squares = np.einsum("p,p...->...", layout.multiplicity, logs.var(axis=0))
    channels = valid[layout.diagonal].sum(axis=0)
    spread = 10 / np.log(10) * np.sqrt(squares / np.where(channels, channels, np.nan))
    linear = map_eigenvalues(mean, np.exp) if layout.cross_terms else np.exp(mean)
    return np.where(valid, linear, np.nan), spread.astype(np.float32)


def _log(planes: np.ndarray, valid: np.ndarray, layout: Layout) -> np.ndarray:
    def floored_log(values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values, np.maximum(_ROUNDING * values.max(axis=0), _TINY)))

    filled = np.where(valid, planes, 0)
    logs = map_eigenvalues(filled, floored_log) if layout.cross_terms else np.log(np.maximum(filled, _TINY))
    return np.where(valid, logs, 0)
