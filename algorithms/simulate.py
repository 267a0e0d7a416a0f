"""mulog:simulate"""

from __future__ import annotations

from ..mulog_core.pipeline import jobs
from ..mulog_core.speckle.scenes import SCENES
from ..mulog_core.speckle.simulate import MAX_CORRELATION
from . import parameters as shared
from .base import MulogAlgorithm
from .inputs import ProductParameter
from .texts import tr
from .values import Values


class Simulate(MulogAlgorithm):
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
            *shared.reading(),
            shared.raster_output("OUTPUT", tr("Speckled")),
            shared.optional_output("TRUTH_OUTPUT", tr("Truth"), False),
        ]

    def job(self, values: Values) -> jobs.Job:
        values.title = tr("Simulated {scene}").format(scene=values.choice("SCENE"))
        return jobs.Simulate(
            values.product() if values.given("INPUT") else values.choice("SCENE"),
            values.output("OUTPUT"),
            looks=values.real("LOOKS") or 0,
            correlation=values.real("CORRELATION") or 0,
            seed=values.whole("SEED"),
            size=(values.whole("SIZE"), values.whole("SIZE")),
            truth_output=values.optional_output("TRUTH_OUTPUT"),
        )
