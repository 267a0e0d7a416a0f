"""What the user chooses."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from ..errors import InputError


class Method(NamedTuple):
    """A method's name in prose, and the fields of `Settings` that it uses besides those that all use."""

    label: str
    options: tuple[str, ...]


# Saved models store positions in these lists: append only.
METHOD_TABLE = {
    "mulog": Method("MuLoG", ("denoiser", "preset", "assume_white")),
    "homomorphic": Method("Homomorphic", ("denoiser", "preset", "assume_white")),
    "boxcar": Method("Boxcar", ("boxcar_size",)),
    "nlsar": Method("NL-SAR", ("assume_white",)),
    "wistv": Method("WisTV", ("assume_white",)),
    "refined-lee": Method("Refined Lee", ("lee_window",)),
    "lee-sigma": Method("Lee sigma", ("lee_window", "lee_sigma", "lee_target_window")),
}
METHODS = tuple(METHOD_TABLE)
OPTIONS = tuple(dict.fromkeys(option for method in METHOD_TABLE.values() for option in method.options))
PRESETS = ("default", "fast", "best")

MAX_BOXCAR_SIZE = 99
LEE_WINDOWS = 5, 31  # least and most
LEE_TARGET_WINDOWS = 3, 5
LEE_SIGMAS = 0.5, 0.99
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
    lee_window: int = 7
    lee_sigma: float = 0.9
    lee_target_window: int = 3

    def __post_init__(self) -> None:
        if self.looks is not None and not (isinstance(self.looks, Real) and 0 < float(self.looks) < math.inf):
            raise InputError(f"Looks must be a number above 0, not {self.looks!r}. Leave it out to estimate it.")
        for what, value, choices in (("preset", self.preset, PRESETS), ("method", self.method, METHODS)):
            if value not in choices:
                raise InputError(f"Unknown {what} {value!r}. Choose one of: {', '.join(choices)}.")
        for what, size, (least, most) in (
            ("boxcar size", self.boxcar_size, (1, MAX_BOXCAR_SIZE)),
            ("Lee window", self.lee_window, LEE_WINDOWS),
            ("Lee target window", self.lee_target_window, LEE_TARGET_WINDOWS),
        ):
            if not (isinstance(size, Integral) and least <= size <= most and size % 2 == 1):
                raise InputError(f"The {what} must be an odd number from {least} to {most}, not {size!r}.")
        if not (isinstance(self.lee_sigma, Real) and LEE_SIGMAS[0] <= float(self.lee_sigma) <= LEE_SIGMAS[1]):
            raise InputError(
                f"The Lee sigma is the share of speckle that is averaged, from {LEE_SIGMAS[0]} to {LEE_SIGMAS[1]}, "
                f"not {self.lee_sigma!r}. The default is {Settings.lee_sigma}."
            )
        if not (isinstance(self.strength, Real) and 0 <= float(self.strength) <= MAX_STRENGTH):
            raise InputError(
                f"The strength must be a number from 0 to {MAX_STRENGTH}, not {self.strength!r}. The default is 1."
            )
        self._floors_db()

    def uses(self, option: str) -> bool:
        """Whether the method uses this one of `OPTIONS`."""
        return option in METHOD_TABLE[self.method].options

    def ignored(self) -> list[str]:
        """The `OPTIONS` that are not at their default, although the method does not use them."""
        return [name for name in OPTIONS if not self.uses(name) and getattr(self, name) != getattr(Settings, name)]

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
