"""Model-based decompositions, which share the span out among scattering mechanisms.

They take the planes of T3. The powers are never negative and add up to the span; no data stays NaN.
"""

from __future__ import annotations

import numpy as np

_DIPOLE_RATIO = 10**0.2  # beyond 2 dB between HH and VV, Yamaguchi's volume is mostly horizontal or vertical
_ROUNDING = 1e-6  # of the span, in float32 planes


def freeman_durden(planes: np.ndarray) -> np.ndarray:
    """Surface, double-bounce and volume power, and the span, as four planes (Freeman and Durden, 1998).

    The volume is a cloud of randomly oriented dipoles, which accounts for all cross-polarised power. Where it would
    need more of HH or of VV than there is, all the power is volume.
    """
    t11, t12, _, t22, _, t33 = _elements(planes)
    span = np.maximum(t11 + t22 + t33, 0)
    weaker = (t11 + t22) / 2 - abs(t12.real)
    volume = np.where(1.5 * t33 > weaker + _ROUNDING * span, span, np.clip(4 * t33, 0, span))
    surface, double = t11 - volume / 2, t22 - volume / 4
    return np.array([*_shared(span - volume, surface, double, t12, surface >= double), volume, span], np.float32)


def yamaguchi(planes: np.ndarray) -> np.ndarray:
    """Surface, double-bounce, volume and helix power, and the span, as five planes (Yamaguchi et al., 2011).

    The matrix is first rotated about the line of sight to its least cross-polarised power, so that slopes and
    buildings at an angle to the track are not taken for volume.
    """
    t11, t12, t13, t22, t23, t33 = _elements(planes)
    span = np.maximum(t11 + t22 + t33, 0)
    angle, swing = np.arctan2(2 * t23.real, t22 - t33) / 2, np.hypot(t23.real, (t22 - t33) / 2)
    t12, t13 = t12 * np.cos(angle) + t13 * np.sin(angle), t13 * np.cos(angle) - t12 * np.sin(angle)
    t22, t33 = (t22 + t33) / 2 + swing, (t22 + t33) / 2 - swing

    hh, vv = t11 + t22 + 2 * t12.real, t11 + t22 - 2 * t12.real
    lean = 1.0 * (hh > _DIPOLE_RATIO * vv) - (vv > _DIPOLE_RATIO * hh)
    helix = np.minimum(2 * abs(t23.imag), span)
    helix *= helix <= 2 * t33 + _ROUNDING * span  # a helix cannot have more cross-polarised power than there is
    volume = np.clip(np.where(lean, 15 / 4, 4) * (t33 - helix / 2), 0, span - helix)
    rest, surface = np.maximum(span - helix - volume, 0), t11 - volume / 2
    cross = t12 + t13 - lean * volume / 6
    powers = _shared(rest, surface, rest - surface, cross, 2 * t11 + helix > span)
    return np.array([*powers, volume, helix, span], np.float32)


def _elements(planes: np.ndarray) -> tuple[np.ndarray, ...]:
    """T11, T12, T13, T22, T23 and T33, in double precision."""
    p = planes.astype(float)
    return p[0], p[1] + 1j * p[2], p[3] + 1j * p[4], p[5], p[6] + 1j * p[7], p[8]


def _shared(
    rest: np.ndarray, surface: np.ndarray, double: np.ndarray, cross: np.ndarray, is_surface: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The surface and the double-bounce part of the power `rest`, whose matrix is [surface, cross; cross*, double].

    The dominant mechanism takes the cross term. If the other's power is then negative, it takes all of `rest`.
    """
    strong, weak = np.where(is_surface, surface, double), np.where(is_surface, double, surface)
    weak = np.clip(weak - abs(cross) ** 2 / np.where(strong > 0, strong, np.inf), 0, rest)
    return np.where(is_surface, rest - weak, weak), np.where(is_surface, weak, rest - weak)
