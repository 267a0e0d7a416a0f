"""What the filters need to know about a scene's speckle."""

from __future__ import annotations

import math
from dataclasses import dataclass

# The intensity's autocorrelation at 1, 2, ... pixels: between rows, then between columns.
Lags = tuple[tuple[float, ...], tuple[float, ...]]
WHITE: Lags = ((), ())

MIN_LOOKS, MAX_LOOKS = 0.1, 1e4  # beyond these, nothing that float32 can show changes


@dataclass(frozen=True)
class Speckle:
    looks: float
    lags: Lags = WHITE

    @property
    def correlation(self) -> tuple[float, float]:
        rows, columns = (axis[0] if axis else 0.0 for axis in self.lags)
        return rows, columns

    @property
    def area(self) -> float:
        """Pixels per independent sample: 1 for white speckle."""
        return math.prod(1 + 2 * sum(axis) for axis in self.lags)

    @property
    def reach(self) -> tuple[int, int]:
        """The nearest offset, along each axis, at which speckle is independent."""
        return len(self.lags[0]) + 1, len(self.lags[1]) + 1

    def with_looks(self, looks: float) -> Speckle:
        """The same speckle, known to have `looks`. If it seemed to have clearly fewer, the excess variance is texture.

        That texture also passed for correlation, and is taken out of it.
        """
        excess = looks / self.looks if looks > 1.1 * self.looks else 1.0
        down, across = (tuple(rho for rho in (1 - (1 - lag) * excess for lag in axis) if rho > 0) for axis in self.lags)
        return Speckle(looks, (down, across))

    @property
    def looks_filtered(self) -> bool:
        """Smoother than a sensor's full-resolution product, which has up to about 5 looks where it is correlated."""
        return self.area > 7 or self.looks > (6.5 if self.area > 2.5 else 45)
