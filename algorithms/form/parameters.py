"""Parameters that several algorithms share. `Values` reads them back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ...mulog_core.filters.denoisers import is_installed, labels
from ...mulog_core.filters.registry import LEE_RULES, METHOD_TABLE, METHODS, PRESETS
from ...mulog_core.filters.settings import LEE_SIGMAS, LEE_TARGET_WINDOWS, LEE_WINDOWS, MAX_BOXCAR_SIZE, Settings
from ...mulog_core.filters.steps.strength import MAX_STRENGTH
from ...mulog_core.products import BASES, KINDS, SCALES
from ...mulog_core.products.identify.choice import CALIBRATIONS
from ...mulog_core.products.scales import OUTPUT_SCALES
from ..common.texts import tr
from .inputs import ProductParameter, ProductsParameter, is_empty
from .preselection import Wanted


class Choice(QgsProcessingParameterEnum):
    """A choice among the core's `keys`, stored by position. The first is the default. A script may also name it."""

    def __init__(self, name: str, description: str, keys: Sequence[str], texts: dict[str, str]) -> None:
        super().__init__(name, description, [texts.get(key, key) for key in keys], defaultValue=0)
        self.keys = tuple(keys)

    def position_of(self, value: Any) -> int | None:
        """The position that a key or a label stands for; None for any other value."""
        word, named = str(value).strip().lower(), enumerate(zip(self.keys, self.options()))
        return next((position for position, names in named if word in map(str.lower, names)), None)

    def checkValueIsAcceptable(self, value: Any, context: QgsProcessingContext | None = None) -> bool:
        return super().checkValueIsAcceptable(value, context) or self.position_of(value) is not None

    def listed(self) -> str:
        """The valid numbers with their names, for a message."""
        return ", ".join(f"{n} ({key or label})" for n, (key, label) in enumerate(zip(self.keys, self.options())))


class Choices(QgsProcessingParameterEnum):
    """Any number of the core's `keys`, stored by position. A script may also name them."""

    def __init__(self, name: str, description: str, keys: Sequence[str], texts: dict[str, str]) -> None:
        super().__init__(name, description, [texts[key] for key in keys], allowMultiple=True, optional=True)
        self.keys = tuple(keys)

    def checkValueIsAcceptable(self, value: Any, context: QgsProcessingContext | None = None) -> bool:
        return True  # the core's refusal says more


class DenoiserParameter(QgsProcessingParameterEnum):
    """A choice of denoisers, stored by name: the position of a user's own depends on what was registered before."""

    def __init__(self, name: str, description: str, default: str | list[str]) -> None:
        if missing := [name for name in labels() if not is_installed(name)]:
            description += f" ({tr('not installed')}: {', '.join(missing)})"
        super().__init__(name, description, list(labels()), isinstance(default, list), default, False, True)

    def checkValueIsAcceptable(self, value: Any, context: QgsProcessingContext | None = None) -> bool:
        return True  # the list may have grown since, and the core's refusal says more

    def valueAsPythonString(self, value: Any, context: QgsProcessingContext) -> str:
        return repr(value) if isinstance(value, (str, int, list)) else super().valueAsPythonString(value, context)


def advanced(*parameters: Parameter) -> list[Parameter]:
    """Put these parameters under Advanced, and return them."""
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return list(parameters)


def added_later(parameter: Parameter) -> Parameter:
    """Make a parameter with a default optional. QGIS 3.22 would refuse the models that were saved without it."""
    parameter.setFlags(parameter.flags() | Parameter.Flag.FlagOptional)
    return parameter


def as_required(parameter: Parameter) -> None:
    """Undo `added_later` for a widget, which would say “optional” and offer “not set” beside the default."""
    if not parameter.isDestination() and not is_empty(parameter.defaultValue()):
        parameter.setFlags(parameter.flags() & ~Parameter.Flag.FlagOptional)


def whole_number(name: str, description: str, default: int | None, least: int, most: int = 2**31 - 1) -> Parameter:
    """An integer parameter, optional if it has no default."""
    kind = QgsProcessingParameterNumber.Type.Integer
    return QgsProcessingParameterNumber(name, description, kind, default, default is None, least, most)


def real_number(name: str, description: str, default: float | None, **limits: float) -> Parameter:
    """A decimal parameter, optional if it has no default."""
    kind = QgsProcessingParameterNumber.Type.Double
    return QgsProcessingParameterNumber(name, description, kind, default, default is None, **limits)


def raster_output(name: str, description: str) -> Parameter:
    """A raster that is always written."""
    return QgsProcessingParameterRasterDestination(name, description)


def optional_output(name: str, description: str, by_default: bool) -> Parameter:
    """A raster that may be skipped."""
    return QgsProcessingParameterRasterDestination(name, description, optional=True, createByDefault=by_default)


def polsarpro_folder() -> Parameter:
    """A folder for the matrix, which may be skipped."""
    text = tr("PolSARpro folder")
    return QgsProcessingParameterFolderDestination("FOLDER", text, optional=True, createByDefault=False)


def product(description: str, wanted: Wanted = "speckled") -> list[Parameter]:
    """The main input, and the further files that hold its other channels."""
    return [
        ProductParameter("INPUT", description).starting_with(wanted),
        ProductsParameter("CHANNELS", tr("Other channels, if each has its own file"), optional=True),
    ]


def extent() -> Parameter:
    """The area to process."""
    return QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True)


def area() -> Parameter:
    """Polygons, outside of which the result has no data."""
    polygons = [QgsProcessing.SourceType.TypeVectorPolygon]
    return QgsProcessingParameterFeatureSource("AOI", tr("Area of interest"), polygons, optional=True)


def looks() -> Parameter:
    """The input's equivalent number of looks."""
    return real_number("LOOKS", tr("Looks (estimated if not set)"), None, minValue=0)


def noise_floor() -> Parameter:
    """The thermal noise that was subtracted, as text: levels in dB, or off."""
    return QgsProcessingParameterString(
        "NOISE_FLOOR", tr("Noise floor in dB, or off (estimated if not set)"), optional=True
    )


def preset() -> Parameter:
    """The trade between speed and quality."""
    texts = {"default": tr("Default"), "fast": tr("Fast"), "best": tr("Best (slower)")}
    return Choice("PRESET", tr("Quality"), PRESETS, texts)


def strength() -> Parameter:
    """How much speckle is removed."""
    text = tr("Strength (less keeps texture, more is smoother)")
    parameter = real_number("STRENGTH", text, Settings.strength, minValue=0, maxValue=MAX_STRENGTH)
    parameter.setMetadata({"widget_wrapper": {"decimals": 2}})
    return added_later(parameter)


def add_input() -> Parameter:
    """Whether a copy of the input goes under the result."""
    text = tr("Add the input too, with the same stretch")
    return added_later(QgsProcessingParameterBoolean("ADD_INPUT", text, False))


def _scale_texts() -> dict[str, str]:
    return {"intensity": tr("Intensity"), "amplitude": tr("Amplitude"), "db": tr("Decibels")}


def output_scale(description: str = "", default: str = "") -> Parameter:
    """The scale that intensities are written on. `default` labels the first choice, if that is not the input's."""
    texts = {"input": default or tr("As the input"), **_scale_texts()}
    return added_later(Choice("OUTPUT_SCALE", description or tr("Scale of the output"), OUTPUT_SCALES, texts))


def scale() -> Parameter:
    """The scale that the radar bands are stored on."""
    return Choice("SCALE", tr("Scale of the input"), SCALES, {"auto": tr("Detect"), **_scale_texts()})


def basis() -> Parameter:
    """The basis of the input's matrix."""
    return Choice("BASIS", tr("Basis of the input"), ("auto", *BASES), {"auto": tr("Detect")})


def nodata() -> Parameter:
    """A further no-data value."""
    return real_number("NODATA", tr("No-data value (detected if not set)"), None)


def bands() -> Parameter:
    """The bands to filter."""
    return QgsProcessingParameterString("BANDS", tr("Bands to filter (detected if not set)"), optional=True)


def db_scaling() -> list[Parameter]:
    """The factor and the offset of scaled dB."""
    factor = real_number("DB_FACTOR", tr("dB per stored unit, for scaled dB (detected if not set)"), None)
    factor.setMetadata({"widget_wrapper": {"decimals": 9}})  # a stretch over 16 bits has a factor near 0.0005
    return [factor, real_number("DB_OFFSET", tr("dB of a stored 0, for stretched dB"), None)]


def calibration_texts() -> dict[str, str]:
    """The labels of `CALIBRATIONS`."""
    return {"none": tr("None"), "beta0": tr("Beta nought"), "sigma0": tr("Sigma nought"), "gamma0": tr("Gamma nought")}


def calibration() -> Parameter:
    """The backscatter that a mission's digital numbers are turned into."""
    return added_later(Choice("CALIBRATION", tr("Calibration"), CALIBRATIONS, calibration_texts()))


def kind(kinds: Sequence[str] = KINDS) -> Parameter:
    """What the input is read as."""
    texts = {
        "auto": tr("Detect"),
        "intensity": tr("Intensities"),
        "polarimetric": tr("Polarimetric"),
        "interferometric": tr("Interferometric"),
    }
    return Choice("KIND", tr("Kind of input"), kinds, texts)


def reading() -> list[Parameter]:
    """Every setting for reading an input of any kind, under Advanced."""
    return advanced(calibration(), kind(), scale(), basis(), nodata(), bands(), *db_scaling())


def _method_texts() -> dict[str, str]:
    names = {name: method.label for name, method in METHOD_TABLE.items()}
    return {**names, "homomorphic": tr("Homomorphic (intensities only)"), "boxcar": tr("Boxcar")}


def method() -> Parameter:
    """MuLoG or a baseline."""
    return Choice("METHOD", tr("Method"), METHODS, _method_texts())


def methods() -> Parameter:
    """Several methods, or none."""
    return Choices("METHODS", tr("Methods"), METHODS, _method_texts())


def boxcar_size(description: str, default: int) -> Parameter:
    """The side of a boxcar, in pixels."""
    return whole_number("BOXCAR_SIZE", description, default, 1, MAX_BOXCAR_SIZE)


def windows(is_new: bool = False) -> list[Parameter]:
    """The settings of the boxcar and the Lee filters. `is_new` if the algorithm was released without the boxcar."""
    boxcar = boxcar_size(tr("Boxcar size (for the boxcar method)"), Settings.boxcar_size)
    limits = {"minValue": LEE_SIGMAS[0], "maxValue": LEE_SIGMAS[1]}
    sigma = real_number("LEE_SIGMA", tr("Sigma (for Lee sigma)"), Settings.lee_sigma, **limits)
    sigma.setMetadata({"widget_wrapper": {"decimals": 2}})
    target = tr("Target window (for Lee sigma)")
    lee = [
        whole_number("LEE_WINDOW", tr("Window (for the Lee filters)"), Settings.lee_window, *LEE_WINDOWS),
        sigma,
        whole_number("LEE_TARGET_WINDOW", target, Settings.lee_target_window, *LEE_TARGET_WINDOWS),
        Choice(
            "LEE_RULE",
            tr("Rule (for the Lee filters)"),
            LEE_RULES,
            {"published": tr("As published"), "snap": tr("As in SNAP")},
        ),
    ]
    return [added_later(boxcar) if is_new else boxcar, *map(added_later, lee)]


def speckle_and_threads() -> list[Parameter]:
    """What is assumed of the speckle, and the number of threads."""
    keep = tr("Keep the spectral window of complex samples")
    return [
        looks(),
        noise_floor(),
        QgsProcessingParameterBoolean("ASSUME_WHITE", tr("Assume uncorrelated speckle, as the paper does"), False),
        added_later(QgsProcessingParameterBoolean("KEEP_SPECTRAL_WINDOW", keep, False)),
        whole_number("THREADS", tr("Threads (all cores if not set)"), None, 1, 1024),
    ]


def denoiser() -> Parameter:
    """DENOISER."""
    return DenoiserParameter("DENOISER", tr("Denoiser"), str(Settings.denoiser))


def filter_settings() -> list[Parameter]:
    """The settings that the despeckling algorithms share, under Advanced."""
    return advanced(denoiser(), method(), *windows(), *speckle_and_threads())
