"""What the user chooses."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from ..errors import InputError

# Saved models store positions in these lists: append only.
METHODS = ("mulog", "homomorphic", "boxcar")
PRESETS = ("default", "fast", "best")

MAX_BOXCAR_SIZE = 99
MAX_FLOOR_DB = 300
MAX_STRENGTH = 4


@dataclass(frozen=True)
class Settings:
    """The choices that shape a result, checked. `despeckle` gives the meaning of each field."""

    looks: float | None = None
    denoiser: str | Callable[[np.ndarray, float], np.ndarray] = "learned"
    preset: str = "default"
    method: str = "mulog"
    assume_white: bool = False
    boxcar_size: int = 7
    noise_floor: float | Sequence[float] | str = "auto"
    strength: float = 1.0

    def __post_init__(self) -> None:
        if self.looks is not None and not (isinstance(self.looks, Real) and 0 < float(self.looks) < math.inf):
            raise InputError(f"Looks must be a number above 0, not {self.looks!r}. Leave it out to estimate it.")
        for what, value, choices in (("preset", self.preset, PRESETS), ("method", self.method, METHODS)):
            if value not in choices:
                raise InputError(f"Unknown {what} {value!r}. Choose one of: {', '.join(choices)}.")
        size = self.boxcar_size
        if not (isinstance(size, Integral) and 0 < size <= MAX_BOXCAR_SIZE and size % 2 == 1):
            raise InputError(f"The boxcar size must be an odd number from 1 to {MAX_BOXCAR_SIZE}, not {size!r}.")
        if not (isinstance(self.strength, Real) and 0 <= float(self.strength) <= MAX_STRENGTH):
            raise InputError(
                f"The strength must be a number from 0 to {MAX_STRENGTH}, not {self.strength!r}. The default is 1."
            )
        self._floors_db()

    def floors(self, powers: int) -> list[float] | None:
        """The stated noise floor of each of so many powers, linear and 0 for none; None if it is to be estimated."""
        decibels = self._floors_db()
        if decibels is None:
            return None
        if len(decibels) not in (1, powers):
            raise InputError(
                f"{len(decibels)} noise floors were given for {powers} band(s). Give one for all, or one for each."
            )
        return [10 ** (level / 10) for level in decibels] * (powers // len(decibels))

    def _floors_db(self) -> list[float] | None:
        value = self.noise_floor
        if isinstance(value, str):
            words = re.split(r"[,;\s]+", value.lower().replace("\u2212", "-").replace("db", " ").strip() or "auto")
        else:
            words = [str(item) for item in np.ravel(value).tolist()]
        if words == ["auto"]:
            return None
        try:
            decibels = [-math.inf if word == "off" else float(word) for word in words]
        except ValueError:
            decibels = []
        if not decibels or not all(level <= MAX_FLOOR_DB for level in decibels):
            raise InputError(
                f"Cannot use the noise floor {value!r}. Give auto, off, or its level in dB, such as -24: "
                "one for all bands, or one for each."
            )
        return decibels
