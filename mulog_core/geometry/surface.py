"""The heights of the ground: what a DEM must offer, and what stands in when there is none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..runtime.parallel import spans
from .ellipsoid import to_cartesian
from .lattice import Lattice
from .radar_grid import TiePoints

_TIE_POINT_METRES = 4000.0  # slices, swaths and dates repeat points, of which one in a cell of this size is kept
_MOST_TIE_POINTS = 1500
_PLACES_AT_ONCE = 2048


class Surface(Protocol):
    """Heights over the ellipsoid. Any thread may ask for them."""

    @property
    def spacing(self) -> float:
        """The metres between its posts."""

    def heights(self, longitudes: np.ndarray, latitudes: np.ndarray, lattice: Lattice | None = None) -> np.ndarray:
        """Those at these places; or, if the places are the nodes of a `lattice`, at its points. NaN where unknown."""


class TiePointSurface:
    """A smooth surface through the heights in the annotation of some products: a spline with the kernel |x|."""

    def __init__(self, several: Sequence[TiePoints]) -> None:
        ties = TiePoints(*map(np.concatenate, zip(*several)))
        places, kept, self.spacing = (
            to_cartesian(ties.longitudes, ties.latitudes),
            np.empty(0, int),
            _TIE_POINT_METRES / 2,
        )
        while not 0 < len(kept) <= _MOST_TIE_POINTS:
            self.spacing *= 2
            kept = np.unique(places // self.spacing, axis=0, return_index=True)[1]
        self._places, count = places[kept], len(kept)
        system = np.ones((count + 1, count + 1))
        # A metre of smoothing, for points that nearly coincide.
        system[:count, :count], system[count, count] = _distances(self._places, self._places) - np.eye(count), 0
        self._weights = np.linalg.solve(system, np.r_[ties.heights[kept], 0])

    def heights(self, longitudes: np.ndarray, latitudes: np.ndarray, lattice: Lattice | None = None) -> np.ndarray:
        places = to_cartesian(longitudes, latitudes).reshape(-1, 3)
        parts = (
            _distances(places[part], self._places) @ self._weights[:-1] for part in spans(len(places), _PLACES_AT_ONCE)
        )
        found = np.concatenate(list(parts)).reshape(np.shape(longitudes)) + self._weights[-1]
        return lattice.refine(found) if lattice else found


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import cdist  # it loads half of scipy, which would delay every command

    return np.asarray(cdist(first, second))
