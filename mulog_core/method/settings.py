"""What the user chooses."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from ..errors import InputError

# Saved models store positions in these lists: append only.
METHODS = ("mulog", "homomorphic", "boxcar")
PRESETS = ("default", "fast", "best")

MAX_BOXCAR_SIZE = 99


@dataclass(frozen=True)
class Settings:
    """See `despeckle` for the meaning of each field."""

    looks: float | None = None
    denoiser: str | Callable[[np.ndarray, float], np.ndarray] = "bm3d"
    preset: str = "default"
    method: str = "mulog"
    assume_white: bool = False
    boxcar_size: int = 7

    def __post_init__(self) -> None:
        if self.looks is not None and not (isinstance(self.looks, Real) and 0 < float(self.looks) < math.inf):
            raise InputError(f"Looks must be a number above 0, not {self.looks!r}. Leave it out to estimate it.")
        for what, value, choices in (("preset", self.preset, PRESETS), ("method", self.method, METHODS)):
            if value not in choices:
                raise InputError(f"Unknown {what} {value!r}. Choose one of: {', '.join(choices)}.")
        size = self.boxcar_size
        if not (isinstance(size, Integral) and 0 < size <= MAX_BOXCAR_SIZE and size % 2 == 1):
            raise InputError(f"The boxcar size must be an odd number from 1 to {MAX_BOXCAR_SIZE}, not {size!r}.")
