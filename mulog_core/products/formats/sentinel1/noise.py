"""The tables of an image from their vectors: the calibration, and the thermal noise in range and in azimuth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....fields.source import LookupTable
from ....fields.windows import Window
from ...storage.radiometry import Radiometry
from ...storage.tables import Mosaic, Part, TimesAzimuth, Vector, Vectors
from ..annotation_values import damaged

_PLAUSIBLE_DB = -45, -10  # around the −22 dB that the mission specifies, for any of the three quantities
_OLD_CONSTANTS = {"IW": 75088.7, "EW": 56065.87}
_SQUARED_FROM = 2.34  # the version of the processor
_PROBES = 16


class AzimuthVector(NamedTuple):
    """The `factors` of the noise at the `lines` of a rectangle."""

    window: Window
    lines: np.ndarray
    factors: np.ndarray

    @classmethod
    def between(cls, firsts: Sequence[float], lasts: Sequence[float], vector: Vector) -> AzimuthVector:
        """From the first and the last line and sample, and a `vector` whose nodes are lines."""
        (top, left), (bottom, right) = map(int, firsts), map(int, lasts)
        return cls(Window(top, left, bottom - top + 1, right - left + 1), vector.pixels, vector.values)


def checked_vector(file: str, line: float, nodes: np.ndarray, values: np.ndarray) -> Vector:
    """A vector of a table in `file`, which must have a value for each of its ascending nodes."""
    if len(nodes) != len(values) or not len(nodes):
        raise damaged(file, f"a vector has {len(values)} values for {len(nodes)} positions")
    if (np.diff(nodes) < 0).any():
        raise damaged(file, "the positions of a vector do not ascend")
    return Vector(line, nodes.astype(np.float32), values.astype(np.float32))


def checked_divisor(file: str, name: str, vectors: Sequence[Vector]) -> Vectors:
    """The calibration table of this `name` in `file`, which must be positive."""
    if not all((vector.values > 0).all() for vector in vectors):
        raise damaged(file, f"{name} is not above 0 everywhere")
    return Vectors.of(vectors)


def noise_table(ranges: Sequence[Vector], azimuths: Sequence[AzimuthVector], scale: float = 1.0) -> LookupTable | None:
    """The noise in DN², which is `scale` times what the vectors give. None if they hold only zeros."""
    known = [vector._replace(values=vector.values * scale) for vector in _without_unknown(ranges)]
    if not known:
        return None
    if not azimuths:
        return Vectors.of(known)
    parts = (Part(one.window, TimesAzimuth(_inside(known, one.window), one.lines, one.factors)) for one in azimuths)
    return Mosaic(tuple(parts))


def _without_unknown(vectors: Sequence[Vector]) -> list[Vector]:
    """A zero means "unknown". It takes the value of the nearest vector that knows it, or else is left out."""
    marked = [vector._replace(values=np.where(vector.values > 0, vector.values, np.nan)) for vector in vectors]
    found = []
    for line, pixels, values in marked:
        values = values.copy()
        for other in sorted(marked, key=lambda other: abs(other.line - line)):
            unknown = np.isnan(values)
            if not unknown.any():
                break
            values[unknown] = np.interp(pixels[unknown], other.pixels, other.values, np.nan, np.nan)
        if (known := ~np.isnan(values)).any():
            found.append(Vector(line, pixels[known], values[known]))
    return found


def _inside(vectors: Sequence[Vector], window: Window) -> Vectors:
    """The nodes that belong to a rectangle, since those beside it are of another swath. Else the nearest ones."""
    top, bottom = window.row, window.row + window.rows - 1
    own = [vector for vector in vectors if top <= vector.line <= bottom]
    cut = []
    for line, pixels, values in own or [min(vectors, key=lambda vector: abs(vector.line - (top + bottom) / 2))]:
        kept = (pixels >= window.column) & (pixels < window.column + window.columns)
        cut.append(Vector(line, pixels[kept], values[kept]) if kept.any() else Vector(line, pixels, values))
    return Vectors.of(cut)


def old_scale(version: float, swath: str, dn: float) -> float:
    """The factor to DN² from the noise of a processor before 2.50. `dn` is the first value of the table "dn"."""
    return _OLD_CONSTANTS.get(swath[:2], 1.0) * (dn if version < _SQUARED_FROM else dn * dn)


def with_noise(divisor: LookupTable, noise: LookupTable | None, shape: tuple[int, int], file: str) -> Radiometry:
    """The radiometry of an image, with a warning in place of a `noise` that is unknown or cannot be right."""
    radiometry, cause = Radiometry(divisor, noise=noise), "gives no thermal noise"
    if table := radiometry.thermal_noise:
        powers = table.at(*((np.arange(_PROBES) + 0.5) * side / _PROBES for side in shape))
        level = 10 * np.log10(np.median(powers[powers > 0])) if (powers > 0).any() else -np.inf
        if _PLAUSIBLE_DB[0] < level < _PLAUSIBLE_DB[1]:
            return radiometry
        cause = f"puts the thermal noise at {level:.0f} dB, which cannot be right"
    warning = f"{file} {cause}. The noise is not subtracted, so the darkest areas stay too bright."
    return Radiometry(divisor, warnings=(warning,))
