"""Parameters that several algorithms share. `Values` reads them back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ..mulog_core.denoisers.registry import labels
from ..mulog_core.method.settings import MAX_BOXCAR_SIZE, METHODS, PRESETS, Settings
from ..mulog_core.products import BASES, KINDS, SCALES
from .inputs import ProductParameter, ProductsParameter
from .texts import tr


class Choice(QgsProcessingParameterEnum):
    """One of the core's `keys`, stored by position. The first is the default."""

    def __init__(self, name: str, description: str, keys: Sequence[str], texts: dict[str, str]) -> None:
        super().__init__(name, description, [texts.get(key, key) for key in keys], defaultValue=0)
        self.keys = tuple(keys)


class DenoiserParameter(QgsProcessingParameterEnum):
    """Stored by name, since the position of a user's own denoiser depends on what was registered before it."""

    def __init__(self, name: str, description: str, default: str | list[str]) -> None:
        super().__init__(name, description, list(labels()), isinstance(default, list), default, False, True)

    def checkValueIsAcceptable(self, value: Any, context: QgsProcessingContext | None = None) -> bool:
        return True  # the list may have grown since, and the core's refusal says more

    def valueAsPythonString(self, value: Any, context: QgsProcessingContext) -> str:
        return repr(value) if isinstance(value, (str, int, list)) else super().valueAsPythonString(value, context)


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return list(parameters)


def whole_number(name: str, description: str, default: int | None, least: int, most: int = 2**31 - 1) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Integer
    return QgsProcessingParameterNumber(name, description, kind, default, default is None, least, most)


def real_number(name: str, description: str, default: float | None, **limits: float) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Double
    return QgsProcessingParameterNumber(name, description, kind, default, default is None, **limits)


def raster_output(name: str, description: str) -> Parameter:
    return QgsProcessingParameterRasterDestination(name, description)


def optional_output(name: str, description: str, by_default: bool) -> Parameter:
    return QgsProcessingParameterRasterDestination(name, description, optional=True, createByDefault=by_default)


def product(description: str) -> list[Parameter]:
    return [
        ProductParameter("INPUT", description),
        ProductsParameter("CHANNELS", tr("Other channels, if each has its own file"), optional=True),
    ]


def extent() -> Parameter:
    return QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True)


def looks() -> Parameter:
    return real_number("LOOKS", tr("Looks (estimated if not set)"), None, minValue=0)


def noise_floor() -> Parameter:
    return QgsProcessingParameterString(
        "NOISE_FLOOR", tr("Noise floor in dB, or off (estimated if not set)"), optional=True
    )


def preset() -> Parameter:
    texts = {"default": tr("Default"), "fast": tr("Fast (for whole scenes)"), "best": tr("Best (slower)")}
    return Choice("PRESET", tr("Quality"), PRESETS, texts)


def scale() -> Parameter:
    texts = {"auto": tr("Detect"), "intensity": tr("Intensity"), "amplitude": tr("Amplitude"), "db": tr("Decibels")}
    return Choice("SCALE", tr("Scale of the input"), SCALES, texts)


def basis() -> Parameter:
    return Choice("BASIS", tr("Basis of the input"), ("auto", *BASES), {"auto": tr("Detect")})


def nodata() -> Parameter:
    return real_number("NODATA", tr("No-data value (detected if not set)"), None)


def bands() -> Parameter:
    return QgsProcessingParameterString("BANDS", tr("Bands to filter (detected if not set)"), optional=True)


def db_scaling() -> list[Parameter]:
    return [
        real_number("DB_FACTOR", tr("dB per stored unit, for scaled dB (detected if not set)"), None),
        real_number("DB_OFFSET", tr("dB of a stored 0, for stretched dB"), None),
    ]


def reading() -> list[Parameter]:
    """How to understand an input of any kind."""
    texts = {
        "auto": tr("Detect"),
        "intensity": tr("Intensities"),
        "polarimetric": tr("Polarimetric"),
        "interferometric": tr("Interferometric"),
    }
    return advanced(
        Choice("KIND", tr("Kind of input"), KINDS, texts), scale(), basis(), nodata(), bands(), *db_scaling()
    )


def method() -> Parameter:
    texts = {"mulog": "MuLoG", "homomorphic": tr("Homomorphic (intensities only)"), "boxcar": tr("Boxcar")}
    return Choice("METHOD", tr("Method"), METHODS, texts)


def boxcar_size(description: str, default: int) -> Parameter:
    return whole_number("BOXCAR_SIZE", description, default, 1, MAX_BOXCAR_SIZE)


def speckle_and_threads() -> list[Parameter]:
    return [
        looks(),
        noise_floor(),
        QgsProcessingParameterBoolean("ASSUME_WHITE", tr("Assume uncorrelated speckle, as the paper does"), False),
        whole_number("THREADS", tr("Threads (all cores if not set)"), None, 1, 1024),
    ]


def filter_settings() -> list[Parameter]:
    return advanced(
        DenoiserParameter("DENOISER", tr("Denoiser"), str(Settings.denoiser)),
        method(),
        boxcar_size(tr("Boxcar size (for the boxcar method)"), Settings.boxcar_size),
        *speckle_and_threads(),
    )


def log_channels() -> Parameter:
    return advanced(optional_output("LOG_CHANNELS", tr("Log channels"), False))[0]
