"""What the user chooses."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from ..errors import InputError
from ..fields.source import Source
from .denoisers import LEARNED
from .registry import LEE_RULES, METHOD_TABLE, METHODS, OPTIONS, PRESETS, Method
from .steps.strength import MAX_STRENGTH

MAX_BOXCAR_SIZE = 99
LEE_WINDOWS = 5, 31  # least and most
LEE_TARGET_WINDOWS = 3, 5
LEE_SIGMAS = 0.5, 0.99
MAX_FLOOR_DB = 300


@dataclass(frozen=True)
class Settings:
    """The choices that shape a result, checked. `despeckle` gives the meaning of each field."""

    looks: float | None = None
    denoiser: str | Callable[[np.ndarray, float], np.ndarray] = LEARNED
    preset: str = "default"
    method: str = "mulog"
    assume_white: bool = False
    boxcar_size: int = 7
    noise_floor: float | Sequence[float] | str = "auto"
    strength: float = 1.0
    lee_window: int = 7
    lee_sigma: float = 0.9
    lee_target_window: int = 3
    keep_spectral_window: bool = False
    lee_rule: str = "published"

    def __post_init__(self) -> None:
        if self.looks is not None and not (isinstance(self.looks, Real) and 0 < float(self.looks) < math.inf):
            raise InputError(f"Looks must be a number above 0, not {self.looks!r}. Leave it out to estimate it.")
        for what, value, choices in (
            ("preset", self.preset, PRESETS),
            ("method", self.method, METHODS),
            ("Lee rule", self.lee_rule, LEE_RULES),
        ):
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

    @property
    def record(self) -> Method:
        """The record of the chosen method and denoiser."""
        method = METHOD_TABLE[self.method]
        return method.learned if method.learned and self.denoiser == LEARNED else method

    def check(self, source: Source, with_looks: bool = False) -> None:
        """Refuse settings that cannot filter `source`, or cannot map the equivalent looks. No pixel is read."""
        self.record.load_denoiser(self.denoiser)
        if source.layout.cross_terms and not self.record.takes_matrices:
            raise InputError(
                f"{source.name} holds matrices, and the {self.method} method takes intensities only. Use MuLoG."
            )
        if with_looks and not self.record.counts_looks:
            raise InputError(
                f"The method {self.method} gives no map of equivalent looks. Leave that out, or use the method nlsar."
            )

    def uses(self, option: str) -> bool:
        """Whether the method uses this one of `OPTIONS`."""
        return option in self.record.options

    @property
    def flattens_spectrum(self) -> bool:
        """Whether the spectral window of complex samples is to be undone."""
        return self.uses("keep_spectral_window") and not (self.keep_spectral_window or self.assume_white)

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
