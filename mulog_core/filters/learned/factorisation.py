"""A covariance matrix as regressions between its channels, and the powers that they leave.

Regressing each channel on those before it gives C = T·diag(d)·T*, with T unit triangular. The Wishart likelihood
then splits into a Gaussian one for each coefficient and a gamma one for each d. Any coefficients, with any
positive d, give a positive definite matrix.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...fields.hermitian.packing import Layout, layout_of
from ...fields.hermitian.stacks import squared_modulus
from ...fields.neighbourhoods import DARKEST, tent
from .regression import Pair

PARTNER_COHERENCE = 0.1  # by how much, in squared coherence, a partner must beat the first channel


class Step(NamedTuple):
    """Take a multiple of the channel `regressor` from the channel `response`. Channels before `first` are finished."""

    response: int
    regressor: int
    first: int


class Moments:
    """A field of Hermitian matrices ⟨k·k*⟩, as one image for each element of the lower triangle."""

    def __init__(self, powers: Sequence[np.ndarray], cross: dict[tuple[int, int], np.ndarray]) -> None:
        self.powers, self._cross = list(powers), cross

    @classmethod
    def from_planes(cls, planes: np.ndarray) -> Moments:
        layout, cross = layout_of(planes), {}
        for i, j in layout.pairs:
            real, imaginary = planes[layout.term(i, j)]
            cross[j, i] = np.empty(real.shape, np.result_type(real, np.complex64))
            cross[j, i].real, cross[j, i].imag = real, -imaginary
        return cls([planes[plane] for plane in layout.diagonal], cross)

    def to_planes(self) -> np.ndarray:
        layout = Layout.matrix(len(self.powers))
        planes = np.empty((layout.planes, *self.powers[0].shape), np.float32)
        planes[layout.diagonal] = self.powers
        for i, j in layout.pairs:
            planes[layout.index(i, j)], planes[layout.index(i, j) + 1] = self.cross(j, i).real, -self.cross(j, i).imag
        return planes

    def cross(self, row: int, column: int) -> np.ndarray:
        """⟨k[row]·k[column]*⟩. An element that was never set is 0."""
        if row == column:
            return self.powers[row]
        element = self._cross.get((max(row, column), min(row, column)), np.zeros((1, 1), np.complex64))
        return element if row > column else element.conj()

    def of_step(self, step: Step) -> Pair:
        """The moments of a step's two channels."""
        return Pair(self.cross(step.response, step.regressor), self.powers[step.regressor], self.powers[step.response])

    def subtract(self, step: Step, coefficient: np.ndarray) -> None:
        """Change to the moments that follow when k[response] becomes k[response] − `coefficient`·k[regressor]."""
        row, before = step.response, self.cross(step.response, step.regressor)
        for column in range(step.first, len(self.powers)):
            if column != row:
                element = self.cross(row, column) - coefficient * self.cross(step.regressor, column)
                self._cross[max(row, column), min(row, column)] = element if row > column else element.conj()
        change = (coefficient.conj() * (before + self.cross(row, step.regressor))).real
        self.powers[row] = np.maximum(self.powers[row] - change, 0)

    def squared_coherence(self, row: int, column: int) -> np.ndarray:
        """Over a few pixels, so it is noisy and too high."""
        powers = [np.sqrt(np.abs(tent(self.powers[channel], 1, 2)) + DARKEST) for channel in (row, column)]
        return np.minimum(squared_modulus(tent(self.cross(row, column), 1, 2) * (1 / (powers[0] * powers[1]))), 1)


def choose_partners(windows: Sequence[Moments]) -> tuple[int, ...]:
    """For each channel, the earlier one to regress it on first: the most coherent over `windows` of the scene."""
    partners = [0]
    for row in range(1, len(windows[0].powers)):
        means = [np.mean([part.squared_coherence(row, column).mean() for part in windows]) for column in range(row)]
        partners.append(int(np.argmax(means)) if max(means) > means[0] + PARTNER_COHERENCE else 0)
    return tuple(partners)


def plan_steps(partners: Sequence[int]) -> list[list[Step]]:
    """The steps in order, in groups whose coefficients do not depend on each other.

    Gram-Schmidt's steps follow those on the partners. Without these, the same channel in two passes would get two
    unrelated errors, which is ruinous where the passes are coherent.
    """
    size = len(partners)
    on_partners = [Step(j, partners[j], 0) for j in reversed(range(size)) if partners[j]]
    return [
        group for group in (on_partners, *([Step(j, i, i) for j in range(i + 1, size)] for i in range(size))) if group
    ]
