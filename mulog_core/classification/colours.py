"""Colours for classes that bring none."""

from __future__ import annotations

import colorsys

_FIRST = (
    "#e6b422", "#2f9e44", "#2b6cd4", "#d63a3a", "#8e4ec6", "#22c3d6", "#f27d1e", "#a5d645", "#f08fc0", "#7a4a21",
    "#0b5d4b", "#a9c7f5", "#f5ee9e", "#8a1250", "#8c8c8c", "#1b1f6e",
)  # fmt: skip
_GOLDEN_TURN = 0.381966


def distinct_colours(count: int) -> list[str]:
    """`count` colours as #rrggbb that are easy to tell apart."""
    more = (colorsys.hsv_to_rgb(n * _GOLDEN_TURN % 1, 0.9 - 0.3 * (n % 3), 0.95 - 0.35 * (n % 2)) for n in range(count))
    return [*_FIRST, *(f"#{bytes(round(255 * level) for level in colour).hex()}" for colour in more)][:count]
