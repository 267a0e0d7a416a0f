"""The values of one run, converted to the core's types. They are read on the thread that owns the layers."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsRectangle,
)

from ...mulog_core.classification.stack import read_stack_input
from ...mulog_core.errors import InputError
from ...mulog_core.fields.windows import Window
from ...mulog_core.filters.denoisers import BUILT_IN_NAMES, labels
from ...mulog_core.filters.settings import Settings
from ...mulog_core.geodata.area import Area
from ...mulog_core.geodata.features import Features
from ...mulog_core.pipeline.mapping.passes import Downloads, read_downloads
from ...mulog_core.products import Product, read
from ...mulog_core.products.storage.grid import Grid
from ...mulog_core.products.storage.remote import addresses
from ...mulog_core.series.reading import Dates, Series, read_dates, read_series
from ..common.scenes import Scene, scene_of
from ..common.stored import scene_of_result
from ..common.texts import tr
from .area import area_of, area_of_extent, crs_text
from .extent import window_of, window_on
from .features import features_of
from .inputs import ProductParameter, ProductsParameter, evaluated, is_empty, path_of, resolved
from .parameters import Choice


def _is_bad_number(definition: Any, value: Any) -> bool:
    """Whether a value is not a valid number. QGIS accepts any text for an optional number, and NaN for an integer."""
    if not isinstance(definition, QgsProcessingParameterNumber) or is_empty(value):
        return False
    try:
        return math.isnan(float(value)) and definition.dataType() == QgsProcessingParameterNumber.Type.Integer
    except (TypeError, ValueError):
        return True


def _has_secret(path: str) -> bool:
    """Whether a path is an address with a password or a query."""
    return "|credential:" in path or addresses.shown(name := addresses.hidden(path)) != name


class Values:
    """The checked values of an algorithm's parameters, read by name."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        # Asking for an output's path queues it for loading. That must only happen once it is written.
        self._queue = QgsProcessingContext()
        self._queue.copyThreadSafeSettings(context)
        self._products: list[Product] = []
        self.scene = Scene("", "")
        self.first_input = ""
        self.series_inputs = ""  # as JSON: the arguments of `read_series`
        self.warnings: list[str] = []
        for definition in algorithm.parameterDefinitions():
            self._check(definition)

    def _check(self, definition: Any) -> None:
        value = self._raw(definition.name())
        if not definition.checkValueIsAcceptable(value, self._context) or _is_bad_number(definition, value):
            fault = tr("a value is needed") if is_empty(value) else tr("{value} cannot be used").format(value=value)
            if isinstance(definition, Choice):
                fault += ". " + tr("Give one of these numbers or names: {choices}").format(choices=definition.listed())
            raise InputError(f"{definition.description()} ({definition.name()}): {fault}. {definition.help()}")

    def _raw(self, name: str) -> Any:
        definition, value = self._algorithm.parameterDefinition(name), self._parameters.get(name)
        if definition is None:
            return None
        value = evaluated(value, self._context)
        return definition.defaultValue() if is_empty(value) else value

    def given(self, name: str) -> bool:
        """Whether the parameter has a value or a default."""
        return not is_empty(self._raw(name))

    def real(self, name: str) -> float | None:
        """A decimal number, or None if it is unset."""
        return float(self._raw(name)) if self.given(name) else None

    def whole(self, name: str) -> int:
        """An integer."""
        return round(float(self._raw(name)))

    def text(self, name: str) -> str:
        """A string, without the spaces around it."""
        return self._algorithm.parameterAsString(self._parameters, name, self._context).strip()

    def flag(self, name: str) -> bool:
        return self._algorithm.parameterAsBoolean(self._parameters, name, self._context)

    def choice(self, name: str) -> str:
        """The core's key for the chosen option."""
        definition = self._algorithm.parameterDefinition(name)
        position = definition.position_of(self._raw(name))
        return definition.keys[self.whole(name) if position is None else position]

    def choices(self, name: str) -> list[str]:
        """The core's keys for the chosen options."""
        value, keys = self._raw(name), self._algorithm.parameterDefinition(name).keys
        items = [] if is_empty(value) else value if isinstance(value, list) else str(value).split(",")
        positions = {str(position): key for position, key in enumerate(keys)}
        return [positions.get(word, word) for word in (str(item).strip() for item in items)]

    def stated(self, name: str) -> bool:
        """Whether the parameter has a value of its own, and not just a default."""
        return not is_empty(evaluated(self._parameters.get(name), self._context))

    def denoisers(self, name: str) -> list[str]:
        """The names of the chosen denoisers. Built-in ones may also be given by position."""
        value = self._raw(name)
        items = value if isinstance(value, list) else [value] if value in labels() else str(value).split(",")
        positions = {str(position): known for position, known in enumerate(BUILT_IN_NAMES)}
        return [word if word in labels() else positions.get(word, word) for word in (str(i).strip() for i in items)]

    def threads(self) -> int | None:
        """The number of threads, or None for all cores."""
        return self.whole("THREADS") if self.given("THREADS") else None

    def noise_floor(self) -> str:
        """The noise floor, as text for `Settings`. A script may also give a number, or a list of them."""
        value = self._raw("NOISE_FLOOR") if self.given("NOISE_FLOOR") else "auto"
        return " ".join(map(str, value)) if isinstance(value, list) else str(value)

    def settings(self) -> Settings:
        """The settings of the filter."""
        sizes = ("BOXCAR_SIZE", "LEE_WINDOW", "LEE_TARGET_WINDOW")
        options: dict[str, Any] = {name.lower(): self.whole(name) for name in sizes if self.given(name)}
        options.update({name.lower(): self.real(name) for name in ("STRENGTH", "LEE_SIGMA") if self.given(name)})
        options.update({"lee_rule": self.choice("LEE_RULE")} if self.given("LEE_RULE") else {})
        return Settings(
            looks=self.real("LOOKS"),
            denoiser=",".join(self.denoisers("DENOISER")) if self.given("DENOISER") else Settings.denoiser,
            preset=self.choice("PRESET"),
            method=self.choice("METHOD") if self.given("METHOD") else Settings.method,
            assume_white=self.flag("ASSUME_WHITE"),
            keep_spectral_window=self.flag("KEEP_SPECTRAL_WINDOW"),
            noise_floor=self.noise_floor(),
            **options,
        )

    def output_scale(self) -> str:
        """The scale that intensities are written on."""
        return self.choice("OUTPUT_SCALE") if self.given("OUTPUT_SCALE") else "input"

    def paths(self, name: str) -> list[str]:
        """The names that GDAL opens an input's layers or files by."""
        return [path_of(item) for item in resolved(self._raw(name), self._context)]

    def has_remote_input(self) -> bool:
        """Whether any raster is on a server."""
        definitions = self._algorithm.parameterDefinitions()
        names = [one.name() for one in definitions if isinstance(one, (ProductParameter, ProductsParameter))]
        return any(addresses.file_in(addresses.hidden(path)) for name in names for path in self.paths(name))

    def product_paths(self, name: str = "INPUT") -> list[str]:
        """The paths of the main input, then those of its other channels."""
        paths = self.paths(name)
        return paths + [path for path in self.paths("CHANNELS") if path not in paths]

    def product(self, name: str = "INPUT", kind: str = "auto") -> Product:
        """Open the main input with its other channels, using the settings for reading."""
        paths = self.product_paths(name)
        self._products.append(read(paths, **self.reading(kind)))
        self._note_scene(name, self._products[-1])
        self.first_input = "" if _has_secret(paths[0]) else paths[0]  # it is saved with the project
        return self._products[-1]

    def _note_scene(self, name: str, product: Product) -> None:
        first = resolved(self._raw(name), self._context)[0]
        in_project = isinstance(first, QgsMapLayer) and first.parent() is not self._context.temporaryLayerStore()
        self.scene = scene_of(product, first if in_project else None, self._context.project())

    def downloads(self, has_dem: bool) -> Downloads:
        """The products of INPUT and OTHERS, read for a map."""
        found = read_downloads(self.paths("INPUT") + self.paths("OTHERS"), has_dem=has_dem, **self.reading())
        self._products += found.products
        self._note_scene("INPUT", found.products[0])
        return found

    def series(self) -> Series:
        """The dates that INPUT holds."""
        inputs = self.paths("INPUT")
        series = read_series(inputs, **self.reading())
        self._note_dates(series)
        if not any(map(_has_secret, inputs)):
            self.series_inputs = json.dumps({"inputs": inputs, **self.reading()})
        return series

    def dates(self) -> Dates:
        """The dates that INPUT holds, preferring despeckled ones."""
        dates = read_dates(self.paths("INPUT"), **self.reading())
        self._note_dates(dates)
        return dates

    def stack(self) -> Product | Dates:
        """The matrix or the dates that INPUT holds."""
        stack = read_stack_input(self.paths("INPUT"), **self.reading())
        products = [stack] if isinstance(stack, Product) else [date.product for date in stack.dates]
        if isinstance(stack, Dates) and len(products) > 1:
            self._note_dates(stack)
        else:
            self._products += products
            self._note_scene("INPUT", products[0])
        return stack

    def _note_dates(self, found: Series | Dates) -> None:
        self._products += [date.product for date in found.dates]
        first = found.dates[0].product
        own = Scene(found.title, os.path.realpath(first.files[0] if first.files else first.name) + " series")
        self.scene = scene_of_result(first, self._context.project()) or own

    def features(self, name: str, field: str, usual: Sequence[str], required: bool = False) -> Features:
        """The points or polygons of a layer, with the attribute that the parameter `field` names."""
        source = self._source(name)
        layer = self._algorithm.parameterAsVectorLayer(self._parameters, name, self._context)
        file = layer.source().partition("|")[0] if layer is not None and layer.providerType() == "ogr" else ""
        return features_of(source, self.text(field), usual, required, [file] if file else [])

    def _source(self, name: str) -> QgsProcessingFeatureSource:
        source = self._algorithm.parameterAsSource(self._parameters, name, self._context)
        if source is None:
            raise InputError(tr("{name} cannot be opened as a vector layer.").format(name=self.text(name)))
        return source

    def reading(self, kind: str = "auto") -> dict[str, Any]:
        """The settings of `read`. `kind` holds unless the user chose one."""
        options: dict[str, Any] = {
            key.lower(): self.choice(key) for key in ("KIND", "SCALE", "BASIS", "CALIBRATION") if self.given(key)
        }
        if options.get("kind", "auto") == "auto":
            options["kind"] = kind
        options.update({key.lower(): self.real(key) for key in ("NODATA", "DB_FACTOR", "DB_OFFSET")})
        return {**options, "bands": self._bands()}

    def _bands(self) -> list[str] | str | None:
        """Text from a dialog; scripts may give a list of numbers or names."""
        value = self._raw("BANDS")
        return None if is_empty(value) else list(map(str, value)) if isinstance(value, (list, tuple)) else str(value)

    def other_product(self, name: str, kind: str = "auto", scale: str = "auto") -> Product:
        """Open a further input, such as a truth."""
        self._products.append(read(self.paths(name), kind=kind, scale=scale))
        return self._products[-1]

    def window(self, product: Product) -> Window | None:
        """The product's pixels that the extent covers, or None for all."""
        if not self.given("EXTENT"):
            return None
        return window_of(self._extent_on(product.grid), product)

    def windows(self, grids: list[Grid]) -> list[Window] | None:
        """The pixels of each grid that the extent covers, which may be none; or None for all."""
        return [window_on(self._extent_on(grid), grid) for grid in grids] if self.given("EXTENT") else None

    def _extent_on(self, grid: Grid) -> QgsRectangle:
        crs = QgsCoordinateReferenceSystem.fromWkt(grid.georeferencing.crs)
        return self._algorithm.parameterAsExtent(self._parameters, "EXTENT", self._context, crs)

    def extent_as_area(self) -> Area | None:
        """The extent as a polygon in its own coordinate system, or None if it is unset."""
        if not self.given("EXTENT"):
            return None
        arguments = self._parameters, "EXTENT", self._context
        crs = self._algorithm.parameterAsExtentCrs(*arguments)
        return area_of_extent(self._algorithm.parameterAsExtent(*arguments, crs), crs)

    def area(self) -> Area | None:
        """The area of interest, or None if it is unset."""
        return area_of(self._source("AOI")) if self.given("AOI") else None

    def crs(self, name: str) -> str | None:
        """A coordinate system as GDAL takes it, or None if it is unset. Text that QGIS does not know is passed on."""
        value = self._raw(name)
        known = crs_text(self._algorithm.parameterAsCrs(self._parameters, name, self._context))
        return known or (value if isinstance(value, str) and self.given(name) else None)

    def output(self, name: str) -> str:
        """The path of an output."""
        is_raster = isinstance(self._algorithm.parameterDefinition(name), QgsProcessingParameterRasterDestination)
        path_for = self._algorithm.parameterAsOutputLayer if is_raster else self._algorithm.parameterAsFileOutput
        return path_for(self._parameters, name, self._queue)

    def optional_output(self, name: str) -> str | None:
        """The path of an output, or None if it is skipped."""
        return self.output(name) if self.given(name) else None

    def to_load(self) -> dict[str, QgsProcessingContext.LayerDetails]:
        """The outputs that the user wants as layers, by parameter name."""
        return {details.outputName: details for details in self._queue.layersToLoadOnCompletion().values()}

    def close(self) -> None:
        """Close the files of every product that was opened."""
        for product in self._products:
            product.close()
