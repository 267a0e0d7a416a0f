"""The dates of a track at the user's strength."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..fields.source import Derived, read_around
from ..fields.windows import Window
from .filtering import FilteredDate
from .reading import Track
from .sources import placed


def at_strength(dates: Sequence[FilteredDate], track: Track, value: float) -> list[FilteredDate]:
    """The same dates with the strength `value` applied as they are read."""

    def read(number: int, window: Window) -> np.ndarray:
        date, product = dates[number], track.dates[number].product
        strength = date.calibration.strength(value)
        observed, inner = read_around(placed(product, track.windows[number], track.grid.shape), window, strength.margin)
        filtered, _ = read_around(date.result, window, strength.margin)
        return inner.of(strength.apply(filtered, observed, product.layout))

    changed = []
    for number, date in enumerate(dates):
        result = Derived(date.result.name, date.result.shape, date.result.layout, partial(read, number))
        changed.append(date._replace(result=result, filtered=date.filtered if result.layout.cross_terms else result))
    return changed
