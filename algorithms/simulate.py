"""mulog:simulate"""

from __future__ import annotations

import os

from qgis.core import QgsProcessingParameterBoolean

from ..mulog_core.pipeline import jobs
from ..mulog_core.simulate.delivery import MAX_ZOOM, NEGATIVES, RESAMPLINGS, Delivery
from ..mulog_core.simulate.scenes import SCENES
from ..mulog_core.simulate.speckle import MAX_CORRELATION
from .base.algorithm import MulogAlgorithm
from .common.scenes import Scene
from .common.texts import tr
from .form import parameters as shared
from .form.inputs import ProductParameter
from .form.values import Values


class Simulate(MulogAlgorithm):
    """Puts speckle on a built-in scene or on a truth."""

    def displayName(self) -> str:
        return tr("Simulate speckle")

    def shortDescription(self) -> str:
        return tr("Puts speckle on a truth or on a built-in scene, to test a filter against a known answer.")

    def keywords(self) -> str:
        return tr("wishart,gamma,noise,synthetic,sample,test,truth")

    def definitions(self) -> list[shared.Parameter]:
        scenes = {
            "intensity": tr("Intensity"),
            "dualpol": tr("Dual-pol (C2)"),
            "quadpol": tr("Quad-pol (C3)"),
            "insar": tr("Interferometric pair"),
            "polinsar": tr("PolInSAR (C6)"),
        }
        return [
            shared.Choice("SCENE", tr("Built-in scene"), SCENES, scenes),
            shared.whole_number("SIZE", tr("Side of the built-in scene, in pixels"), 512, 1),
            ProductParameter("INPUT", tr("Or a truth of your own"), optional=True),
            shared.real_number("LOOKS", tr("Looks"), 1, minValue=0),
            shared.real_number("CORRELATION", tr("Correlation of neighbours"), 0, minValue=0, maxValue=MAX_CORRELATION),
            shared.whole_number("SEED", tr("Seed"), 0, 0),
            *shared.advanced(*self._delivery()),
            *shared.reading(),
            shared.raster_output("OUTPUT", tr("Speckled")),
            shared.optional_output("TRUTH_OUTPUT", tr("Truth"), False),
        ]

    def _delivery(self) -> list[shared.Parameter]:
        resamplings = {"nearest": tr("Nearest neighbour"), "bilinear": tr("Bilinear"), "cubic": tr("Cubic")}
        negatives = {"keep": tr("Keep"), "clip": tr("Clip"), "nodata": tr("Turn into no data")}
        return [
            shared.real_number("ZOOM", tr("Oversampling"), 1, minValue=1, maxValue=MAX_ZOOM),
            shared.real_number(
                "ZOOM_COLUMNS", tr("Oversampling across, if it differs"), None, minValue=1, maxValue=MAX_ZOOM
            ),
            shared.real_number("ANGLE", tr("Angle of the sensor's grid, in degrees"), 0, minValue=-360, maxValue=360),
            shared.Choice("RESAMPLING", tr("Resampling"), RESAMPLINGS, resamplings),
            QgsProcessingParameterBoolean("RESAMPLE_IN_DB", tr("Resample in decibels"), False),
            shared.real_number("NOISE_FLOOR", tr("Subtracted noise floor, in dB"), None, minValue=-200, maxValue=200),
            shared.Choice("NEGATIVES", tr("Negative powers"), NEGATIVES, negatives),
            shared.real_number("SECOND_LOOKS", tr("Looks of a second swath"), None, minValue=0),
        ]

    def job(self, values: Values) -> jobs.Job:
        output = values.output("OUTPUT")
        values.scene = Scene(tr("Simulated {scene}").format(scene=values.choice("SCENE")), os.path.realpath(output))
        zoom, across = values.real("ZOOM") or 1, values.real("ZOOM_COLUMNS")
        return jobs.Simulate(
            values.product() if values.given("INPUT") else values.choice("SCENE"),
            output,
            looks=values.real("LOOKS") or 0,
            correlation=values.real("CORRELATION") or 0,
            seed=values.whole("SEED"),
            size=(values.whole("SIZE"), values.whole("SIZE")),
            truth_output=values.optional_output("TRUTH_OUTPUT"),
            delivery=Delivery(
                zoom=zoom if across is None else (zoom, across),
                angle=values.real("ANGLE") or 0,
                resampling=values.choice("RESAMPLING"),
                in_db=values.flag("RESAMPLE_IN_DB"),
                noise_floor=values.real("NOISE_FLOOR"),
                negatives=values.choice("NEGATIVES"),
                second_looks=values.real("SECOND_LOOKS"),
            ),
        )
