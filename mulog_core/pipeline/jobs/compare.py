"""Several denoisers or methods on one product. What only one of them shows is its artefact."""

from __future__ import annotations

import re
import time
from collections import ChainMap
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...feedback import Feedback
from ...fields.source import Source
from ...fields.windows import Window
from ...filters.calibration import Calibration
from ...filters.candidates import USUAL_DENOISERS, candidates, has_networks
from ...filters.denoisers import LEARNED
from ...filters.registry import OPTIONS
from ...filters.settings import Settings
from ...noise.measure import measure
from ...products import Product
from ...quality.measures import consensus
from ...runtime.progress import Stage, WarningOnce
from ...tiling.engine import CALIBRATION_SHARE, Engine
from ...tiling.tiles import plan_tiles
from ..output.checks import check_ours
from ..output.outputs import Output, Sink, Written, product_output, view_output
from ..output.staging import staged_path
from .base import PathName, ProductJob, Result, check_is_radar, origin, written_by
from .looks import speckle_numbers
from .quality import check_has_intensities
from .side_by_side import SideBySide

LEAST_SHARE = 1e-3  # of the brightest result: stands in for a power that a filter left at zero or below


@dataclass(frozen=True)
class CompareDenoisers(ProductJob):
    """Despeckles with several denoisers or methods; see `candidates` for how the two lists combine.

    `output` gets the results' log-domain mean, and `disagreement` their spread in dB. `report` is an HTML file.

    Each result goes beside `output`, with its name added; its key in `written` is "result:<name>". With a report,
    `numbers` has its figures, as "bias:<name>" and so on. The denoiser in `settings` is not used.
    """

    product: Product
    output: PathName
    disagreement: PathName
    denoisers: Sequence[str] | None = None
    settings: Settings = field(default_factory=Settings)
    window: Window | None = None
    threads: int | None = None
    methods: Sequence[str] = ()
    report: PathName | None = None

    def _candidates(self) -> dict[str, Settings]:
        return candidates(self.denoisers, self.methods, self.settings)

    @cached_property
    def _scene(self) -> tuple[Source, Window]:
        """What is measured and filtered, and its place in the product."""
        region = self._neighbourhood
        return (region.of(self.product), region.window) if region else (self.product, Window.whole(self.product.shape))

    def _outputs(self) -> dict[str, Output]:
        product, area, mean = self.product, self._area, Path(self.output)
        check_is_radar(product)
        if self.report is not None:
            check_has_intensities(product, "The report judges those, so leave it out and compare the phases")
        self.settings.floors(product.layout.size)
        spread = [("disagreement", "spread")]
        outputs = {
            "output": product_output(mean, product, area),
            "disagreement": view_output(Path(self.disagreement), "disagreement", product, area, spread),
        }
        for name, settings in self._candidates().items():
            settings.check(product)
            label = re.sub(r"[^\w-]", "_", name)
            outputs[f"result:{name}"] = product_output(mean.with_name(f"{mean.stem}_{label}.tif"), product, area)
            check_ours(outputs[f"result:{name}"].path)
        return outputs

    def _run(self, feedback: Feedback) -> Result:
        product, area = self.product, self._area
        calibrations, seconds = self._calibrations(WarningOnce(feedback, 0, 0))
        feedback.info(f"Comparing {', '.join(calibrations)}.")
        own = {f"result:{name}": calibration.metadata() for name, calibration in calibrations.items()}
        shared = _merged(list(own.values()))
        first = next(iter(calibrations.values()))
        numbers = {**speckle_numbers(first.measured), "looks": first.looks}
        report = None if self.report is None else Path(self.report)
        samples = None if report is None else SideBySide(product, area, calibrations, feedback)
        writing = self._writing(origin(product, area), feedback, {**own, "output": shared, "disagreement": shared})
        with nullcontext() if report is None else self._publishing([report], feedback), writing as sinks:
            self._filter(calibrations, sinks, samples, seconds, feedback)
            if report is not None and samples is not None and sinks["output"].has_data:
                figures, text = samples.report(seconds, feedback)
                numbers.update(figures)
                staged_path(report).write_bytes(text.encode(errors="replace"))
        return Result({**written_by(sinks), **({"report": Written(report, "report")} if report else {})}, numbers)

    def _calibrations(self, feedback: Feedback) -> tuple[dict[str, Calibration], dict[str, float]]:
        """Each filter, fitted to one estimate of the noise; and the seconds that its fitting took."""
        chosen, calibrations, seconds = self._candidates(), {}, {}
        named = self.denoisers or (() if self.methods else USUAL_DENOISERS)
        for method in {one.method for one in chosen.values() if one.uses("denoiser") and not has_networks(one)}:
            if LEARNED in named:
                feedback.info(f"The learned denoiser is left out: the {method} method needs one for Gaussian noise.")
        used = {option for option in OPTIONS if any(settings.uses(option) for settings in chosen.values())}
        source = self._scene[0]
        known = measure(source, feedback, self.settings.floors(source.layout.size))
        for name, settings in chosen.items():
            # An option that is meant for another of the filters deserves no warning.
            settings = replace(settings, **{key: getattr(Settings, key) for key in used & set(settings.ignored())})
            started = time.perf_counter()
            calibrations[name] = Engine(self.threads).calibrate(source, settings, feedback, known)
            seconds[name] = time.perf_counter() - started
        return calibrations, seconds

    def _filter(
        self,
        calibrations: Mapping[str, Calibration],
        sinks: Mapping[str, Sink],
        samples: SideBySide | None,
        seconds: dict[str, float],
        feedback: Feedback,
    ) -> None:
        """Run every filter on each tile in turn, and add the time that it takes to `seconds`."""
        source, place = self._scene
        area = self._area.relative_to(place)
        widest = max(calibrations.values(), key=lambda calibration: (calibration.halo, calibration.steps))
        tiles = plan_tiles(source.shape, widest, area)
        shares = np.linspace(CALIBRATION_SHARE, 1, len(tiles) * len(calibrations) + 1).tolist()
        stages = [Stage(feedback, start, end) for start, end in zip(shares, shares[1:])][::-1]
        for tile in tiles:
            window, results = tile.inner.relative_to(area), []
            for name, calibration in calibrations.items():
                started = time.perf_counter()
                with Engine(self.threads).run(source, calibration, [tile], stages.pop(), check=False) as filtered:
                    [(_, planes)] = filtered
                seconds[name] += time.perf_counter() - started
                sinks[f"result:{name}"].write(window, planes)
                if samples is not None:
                    samples.add(name, place.under(tile.inner), planes)
                results.append(planes)
            if not source.layout.cross_terms:
                least = LEAST_SHARE * np.max(results, axis=0)
                results = [np.where(planes <= 0, least, planes) for planes in results]
            mean, spread = consensus(results, source.layout)
            sinks["output"].write(window, mean)
            sinks["disagreement"].write(window, spread[None])


def _merged(items: list[dict[str, str]]) -> dict[str, str]:
    """The metadata of several results as one, which lists their methods and their denoisers."""
    lists = {key: [one[key] for one in items if key in one] for key in ("MULOG_METHOD", "MULOG_DENOISER")}
    return {**ChainMap(*items), **{key: ",".join(dict.fromkeys(names)) for key, names in lists.items() if names}}
