"""The keyword arguments that several public functions share, and how they become the fields of a job."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, TypedDict, Union

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields.windows import Window
from ..filters.settings import Settings
from ..geodata.area import read_area
from ..pipeline.jobs.base import PathName
from ..products import SCALES
from ..products.identify.choice import BandChoice

Denoiser = Union[str, Callable[[np.ndarray, float], np.ndarray]]
Paths = Union[PathName, Iterable[PathName]]


class ReportOptions(TypedDict, total=False):
    """Where the log, the warnings and the progress go."""

    feedback: Feedback | None
    progress: bool


class OutputOptions(ReportOptions, total=False):
    """For a tool on one product: the file to write in place of a temporary one, and the pixels to take."""

    output: PathName | None
    window: Sequence[int] | None


class MethodOptions(ReportOptions, total=False):
    """The settings of the filter but for the looks and the denoiser. `despeckle` describes them."""

    preset: str
    method: str
    assume_white: bool
    boxcar_size: int
    lee_window: int
    lee_sigma: float
    lee_target_window: int
    lee_rule: str
    noise_floor: float | Sequence[float] | str
    strength: float
    keep_spectral_window: bool
    output_scale: str
    threads: int | None
    scheduler: Any


class FilterOptions(MethodOptions, total=False):
    """All settings of the filter."""

    looks: float | None
    denoiser: Denoiser


class ValueOptions(TypedDict, total=False):
    """What the values of the input mean."""

    scale: str
    nodata: float | None


class ReadingOptions(ValueOptions, total=False):
    """The settings of `read`."""

    kind: str
    basis: str
    bands: BandChoice
    db_factor: float | None
    db_offset: float | None
    calibration: str


def split_off(record: type, options: dict[str, Any]) -> dict[str, Any]:
    """Remove from `options` those that are fields of the dataclass `record`, and return them."""
    return {field.name: options.pop(field.name) for field in fields(record) if field.name in options}


def settings_from(options: dict[str, Any]) -> Settings:
    """Remove the settings of the filter from `options`, and return them checked."""
    return Settings(**split_off(Settings, options))


def job_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with a window and the file of an area in the form that a job takes."""
    given = dict(options)
    if given.get("window") is not None:
        given["window"] = as_window(given["window"])
    if given.get("aoi") is not None:
        given["aoi"] = read_area(given["aoi"])
    return given


def as_window(window: Sequence[int]) -> Window:
    """Four whole numbers as a `Window`."""
    numbers = np.asarray(window)
    if numbers.shape != (4,) or numbers.dtype.kind not in "iu":
        raise InputError(f"A window is four whole numbers, (row, column, rows, columns), not {window!r}.")
    return Window(*numbers.tolist())


def as_scale(scale: str) -> str:
    """One of `SCALES`, which may be spelled in any case, as in "dB"."""
    if str(scale).lower() not in SCALES:
        raise InputError(f"Unknown scale {scale!r}. Choose one of: {', '.join(SCALES[1:])}.")
    return scale.lower()


def as_list(paths: Paths) -> list[PathName]:
    """One path or several as a list."""
    return [paths] if isinstance(paths, (str, os.PathLike)) else list(paths)


def refuse_unknown(function: str, options: Mapping[str, Any]) -> None:
    """Raise what Python raises for a keyword that a function does not take, if any of `options` is left."""
    if options:
        raise TypeError(f"{function}() got an unexpected keyword argument {next(iter(options))!r}")
