"""The Processing algorithm mulog:prepare."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
)

from ..mulog_core.errors import InputError
from ..mulog_core.geodata.dem import DEM_HEIGHTS, read_dem
from ..mulog_core.pipeline import jobs
from ..mulog_core.pipeline.mapping.passes import MAP_CALIBRATIONS
from ..mulog_core.products import KINDS
from ..mulog_core.products.schema import FLATTENED
from .base.algorithm import MulogAlgorithm
from .common.texts import tr
from .form import parameters as shared
from .form.inputs import ProductParameter, ProductsParameter, RastersParameter
from .form.values import Values
from .results.layers import LayerRequest, date_label


class Prepare(MulogAlgorithm):
    """Calibrates, despeckles and terrain-corrects Sentinel-1 products."""

    GROUP = "despeckle"

    def displayName(self) -> str:
        return tr("Prepare Sentinel-1")

    def shortDescription(self) -> str:
        return tr("Turns a Sentinel-1 download into calibrated, despeckled backscatter on the map.")

    def keywords(self) -> str:
        return tr("sentinel-1,grd,slc,calibrate,terrain correction,geocode,orthorectify,rtc,gamma0,sigma0,dem,snap")

    def definitions(self) -> list[shared.Parameter]:
        calibrations = {
            **shared.calibration_texts(),
            "auto": tr("Terrain-flattened with a DEM, else sigma nought"),
            FLATTENED: tr("Gamma nought, terrain-flattened"),
        }
        heights = {"auto": tr("As the file says, else the geoid"), "geoid": tr("Geoid"), "ellipsoid": tr("Ellipsoid")}
        kind = shared.kind(KINDS[:3])
        kind.setDefaultValue(KINDS.index("intensity"))
        return [
            ProductParameter("INPUT", tr("Product (its zip, or manifest.safe)")).starting_with("download"),
            ProductsParameter("OTHERS", tr("Other slices or dates"), optional=True),
            RastersParameter("DEM", tr("DEM (one raster, or its tiles)"), optional=True),
            shared.area(),
            shared.extent(),
            shared.Choice("CALIBRATION", tr("Calibration"), MAP_CALIBRATIONS, calibrations),
            shared.output_scale(default=tr("Default (intensity)")),
            shared.real_number("PIXEL_SIZE", tr("Pixel size (the product's if not set)"), None, minValue=0),
            QgsProcessingParameterBoolean("SERIES", tr("Filter the dates together, as a series"), False),
            *shared.advanced(
                QgsProcessingParameterCrs("CRS", tr("Coordinate system (UTM if not set)"), optional=True),
                shared.Choice("DEM_HEIGHTS", tr("Heights of the DEM are over"), DEM_HEIGHTS, heights),
                kind,
                shared.bands(),
                shared.strength(),
                shared.preset(),
            ),
            *shared.filter_settings(),
            shared.raster_output("OUTPUT", tr("Backscatter")),
            *shared.advanced(
                shared.optional_output("LOCAL_INCIDENCE", tr("Local incidence angle"), False),
                shared.optional_output("LAYOVER_SHADOW", tr("Layover and shadow"), False),
            ),
            QgsProcessingOutputMultipleLayers("DATES", tr("Backscatter of each date")),
        ]

    def job(self, values: Values) -> jobs.Job:
        if values.given("AOI") and values.given("EXTENT"):
            raise InputError(tr("Both an area and an extent are given. Clear one of them."))
        tiles = values.paths("DEM")
        return jobs.Prepare(
            values.downloads(has_dem=bool(tiles)),
            values.output("OUTPUT"),
            values.settings(),
            dem=read_dem(tiles, values.choice("DEM_HEIGHTS")) if tiles else None,
            aoi=values.area() or values.extent_as_area(),
            crs=values.crs("CRS"),
            pixel_size=values.real("PIXEL_SIZE"),
            output_scale=values.output_scale(),
            local_incidence=values.optional_output("LOCAL_INCIDENCE"),
            layover_shadow=values.optional_output("LAYOVER_SHADOW"),
            series=values.flag("SERIES"),
            threads=values.threads(),
            resume=values.has_remote_input(),
        )

    def results(self, result: jobs.Result) -> dict[str, Any]:
        """Of several dates, each output is the first; `DATES` has the backscatter of all."""
        files: dict[str, list[str]] = {}
        for key, written in result.written.items():
            files.setdefault(key.partition(":")[0].upper(), []).append(str(written.path))
        first = {name: paths[0] for name, paths in files.items()}
        return {**super().results(result), **first, "DATES": files["OUTPUT"]}

    def request(self, key: str, written: jobs.Written, context: QgsProcessingContext) -> LayerRequest | None:
        role, _, date = key.partition(":")
        request = super().request(role, written, context)
        if request is None or not date:
            return request
        return request._replace(label=f"{request.label} {date_label(written, date)}", prefers_file_name=False)
