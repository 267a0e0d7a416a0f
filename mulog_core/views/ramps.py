"""Colour ramps and classes, which files, layer styles, charts and the preview share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

GREYS = [f"#{level:02x}{level:02x}{level:02x}" for level in range(0, 256, 15)]
RAMPS = {
    "phase": ["#2ec4c4", "#3f6fe0", "#b04fd6", "#e8504f", "#e8c234", "#58c24e", "#2ec4c4"],  # ends meet, as −π and π
    "fraction": ["#1b0c41", "#3e4a89", "#26828e", "#35b779", "#fde725"],
    "angle": ["#2a5bd7", "#3fb950", "#e5383b"],  # Pauli's colours for surface, volume and double bounce
    "spread": ["#000004", "#781c6d", "#ed6925", "#fcffa4"],
    "count": ["#ffffff", "#fdae61", "#a50026"],
    "date": ["#5e2ca5", "#2f6df6", "#19c9e0", "#1f9e4b", "#b9e338", "#ffc21a", "#f2601a", "#b3122e", "#ff7ac8"],
    "change": ["#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b"],
}
LEAST_RANGE_DB = 10


class Category(NamedTuple):
    """A class of a map: its stored whole `value`, its name, and its colour as #rrggbb."""

    value: int
    label: str
    colour: str


def spread_over(ramp: list[str], count: int) -> list[str]:
    """`count` colours at even steps from one end of a ramp to the other."""
    colours = in_colours(np.linspace(0, 1, count)[None], (0, 1), ramp)[0, :, :3]
    return [f"#{colour.tobytes().hex()}" for colour in colours]


def widened(low: float, high: float) -> tuple[float, float]:
    """Widen limits in dB to `LEAST_RANGE_DB`. Stretched over a fraction of a dB, a uniform area looks blotchy."""
    margin = max(0.0, LEAST_RANGE_DB - (high - low)) / 2
    return low - margin, high + margin


def in_colours(values: np.ndarray, limits: tuple[float, float], ramp: list[str]) -> np.ndarray:
    """`(rows, columns)` values as `(rows, columns, 4)` bytes of red, green, blue and alpha. NaN is transparent."""
    stops = np.array([list(bytes.fromhex(f"{colour[1:]}ff")) for colour in ramp])
    table = np.zeros((257, 4), np.uint8)
    table[:256].T[:] = [
        np.rint(np.interp(np.linspace(0, len(ramp) - 1, 256), range(len(ramp)), one)) for one in stops.T
    ]
    levels = np.clip((values - limits[0]) * (255 / (limits[1] - limits[0])) + 0.5, 0, 255)
    levels[np.isnan(levels)] = 256
    return table.view(np.uint32)[:, 0][levels.astype(np.intp)][..., None].view(np.uint8)
