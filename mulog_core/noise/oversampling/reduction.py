"""Bringing a window of an oversampled scene to the data's own resolution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...fields.cells import block_sums
from ..maps import Positions
from .copies import repeated_lines
from .estimate import Oversampling, Repeats


@dataclass(frozen=True, eq=False)
class Axis:
    """How the rows, or the columns, of one window are reduced.

    Attributes
    ----------
    starts
        The index in the window of each distinct line; the lines up to the next one repeat it.
    length
        The window's lines.
    corner
        The index in the scene of the window's first line.
    first
        The number of the window's first distinct line among those of the scene.
    factor
        Distinct lines in a block. Blocks are counted from the scene's corner, so that all windows share them.
    """

    starts: np.ndarray
    length: int
    corner: int
    first: int
    factor: int

    @classmethod
    def of(cls, planes: np.ndarray, axis: int, corner: int, repeats: Repeats | None, factor: int) -> Axis:
        length = planes.shape[axis + 1]
        if repeats is None:
            return cls(np.arange(length), length, corner, corner, factor)
        repeated = repeated_lines(planes, axis)
        starts = np.flatnonzero(~repeated)
        has_data = ~np.isnan(planes[0].take(starts, axis)).all(axis=1 - axis)
        firsts = (repeats.rate * (corner + starts) + repeats.phase - np.arange(len(starts)))[has_data]
        return cls(starts, length, corner, round(float(np.median(firsts))) if len(firsts) else 0, factor)

    @property
    def has_repeats(self) -> bool:
        return len(self.starts) < self.length

    @property
    def run_lengths(self) -> np.ndarray:
        return np.diff(self.starts, append=self.length)

    @property
    def padding(self) -> tuple[int, int]:
        """The lines, before and after the distinct ones, that complete the first and the last block."""
        return self.first % self.factor, -(self.first + len(self.starts)) % self.factor

    @cached_property
    def distinct_positions(self) -> np.ndarray:
        """The centre of each run of equal lines, in the scene."""
        return self.corner + (self.starts + (self.run_lengths - 1) / 2 if self.has_repeats else self.starts)

    @cached_property
    def reduced_positions(self) -> np.ndarray:
        """The centre of each block, in the scene."""
        if self.factor == 1:
            return self.distinct_positions
        return np.pad(self.distinct_positions, self.padding, mode="edge").reshape(-1, self.factor).mean(axis=1)


@dataclass(frozen=True)
class Reduction:
    """The two steps from one window to the reduced grid: `distinct`, then `block_means`."""

    rows: Axis
    columns: Axis

    @classmethod
    def of(cls, planes: np.ndarray, corner: tuple[int, int], oversampling: Oversampling) -> Reduction:
        """For `(planes, rows, columns)` whose first pixel lies at `corner` in the scene."""
        return cls(*(Axis.of(planes, i, corner[i], oversampling.repeats[i], oversampling.factors[i]) for i in range(2)))

    @property
    def factors(self) -> tuple[int, int]:
        return self.rows.factor, self.columns.factor

    @property
    def origin(self) -> tuple[int, int]:
        """Where the window's first block lies on the scene's reduced grid."""
        return self.rows.first // self.rows.factor, self.columns.first // self.columns.factor

    @property
    def distinct_positions(self) -> Positions:
        return Positions(self.rows.distinct_positions, self.columns.distinct_positions)

    @property
    def reduced_positions(self) -> Positions:
        return Positions(self.rows.reduced_positions, self.columns.reduced_positions)

    def distinct(self, images: np.ndarray) -> np.ndarray:
        """`(..., rows, columns)` images without their repeated lines. A pixel has data if any of its copies has."""
        for axis, lines in ((-2, self.rows), (-1, self.columns)):
            if lines.has_repeats:
                gaps = np.isnan(images).any()
                images = np.fmax.reduceat(images, lines.starts, axis) if gaps else images.take(lines.starts, axis)
        return images

    def repeated(self, images: np.ndarray) -> np.ndarray:
        """The inverse of `distinct`."""
        for axis, lines in ((-1, self.columns), (-2, self.rows)):
            if lines.has_repeats:
                images = images.repeat(lines.run_lengths, axis)
        return images

    def padded(self, images: np.ndarray) -> np.ndarray:
        """`distinct` images, extended by their edge to whole blocks."""
        widths = [*[(0, 0)] * (images.ndim - 2), self.rows.padding, self.columns.padding]
        return np.pad(images, widths, mode="edge") if np.any(widths) else images

    def unpadded(self, images: np.ndarray) -> np.ndarray:
        """The inverse of `padded`."""
        rows, columns = (
            slice(axis.padding[0], axis.padding[0] + len(axis.starts)) for axis in (self.rows, self.columns)
        )
        return images[..., rows, columns]

    def block_means(self, images: np.ndarray) -> np.ndarray:
        """The mean of the valid pixels in each block of `distinct` images; NaN where there is none."""
        if self.factors == (1, 1):
            return images
        images = self.padded(images)
        missing = np.isnan(images)
        if not missing.any():
            return block_sums(images, *self.factors) / np.float32(self.factors[0] * self.factors[1])
        counts = block_sums((~missing).astype(np.float32), *self.factors)
        counts[counts == 0] = np.nan
        return block_sums(np.where(missing, np.float32(0), images), *self.factors) / counts
