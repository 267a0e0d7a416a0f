"""The looks and the spatial correlation of speckle on one grid."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

MIN_LOOKS, MAX_LOOKS = 0.1, 1e4  # beyond these, nothing that float32 can show changes
TEXTURED_FROM = 1.1  # times the looks that a scene seems to have
MAX_LAG = 7  # the correlation is taken to end here, along each axis


@dataclass(frozen=True, eq=False)
class Speckle:
    """Stationary speckle of mean 1.

    Attributes
    ----------
    looks
        The equivalent number of looks: 1 / variance.
    autocorrelation
        `(2·MAX_LAG + 1, 2·MAX_LAG + 1)`: the correlation coefficient of two intensities, by their offset in rows
        and columns. The offset (0, 0) is at the centre. By default, the pixels are independent.
    """

    looks: float
    autocorrelation: np.ndarray = field(default_factory=lambda: np.pad(np.ones((1, 1)), MAX_LAG))

    def at(self, rows: int, columns: int) -> float:
        """The correlation of two intensities that are this far apart."""
        return float(self.autocorrelation[MAX_LAG + rows, MAX_LAG + columns])

    @property
    def correlation(self) -> tuple[float, float]:
        """The correlation of neighbours: between rows, and between columns."""
        return self.at(1, 0), self.at(0, 1)

    @property
    def area(self) -> float:
        """Pixels per independent sample: 1 for white speckle."""
        return float(self.autocorrelation.sum())

    @property
    def reach(self) -> tuple[int, int]:
        """The nearest offset, in rows and in columns, at which speckle is independent."""
        down, across = self.autocorrelation[MAX_LAG:, MAX_LAG], self.autocorrelation[MAX_LAG, MAX_LAG:]
        return int(np.count_nonzero(down)), int(np.count_nonzero(across))

    def with_looks(self, looks: float) -> Speckle:
        """The same speckle, known to have `looks`.

        If it seemed to have clearly fewer, the excess variance is texture. That also passed for correlation, and is
        taken out of it.
        """
        excess = looks / self.looks if looks > TEXTURED_FROM * self.looks else 1.0
        return Speckle(looks, np.maximum(1 - (1 - self.autocorrelation) * excess, 0))
