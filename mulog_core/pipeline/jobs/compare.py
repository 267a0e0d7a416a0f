"""Several denoisers on one product. What only one of them shows is its artefact."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...denoisers.registry import LEARNED, resolve
from ...errors import InputError
from ...feedback import Feedback
from ...method.settings import Settings
from ...products import Product
from ...source import Window
from ...views.consensus import consensus
from ..output.checks import check_ours
from ..output.outputs import Output, product_output, view_output
from ..preconditions import check_method, check_window
from ..tiling.calibrate import calibrate
from ..tiling.progress import Stage
from ..tiling.tiles import plan_tiles, run_tiles
from .base import Job, PathName, Result, check_is_radar, origin, written_by
from .despeckle import CALIBRATION_SHARE
from .looks import speckle_numbers


@dataclass(frozen=True)
class CompareDenoisers(Job):
    """Despeckles with several denoisers.

    `output` gets the results' log-domain mean, and `disagreement` their spread in dB.

    Each result goes beside `output`, with the denoiser's name added; its key in `written` is "result:<name>".
    The denoiser in `settings` is not used.
    """

    product: Product
    output: PathName
    disagreement: PathName
    denoisers: Sequence[str] = ("bm3d", "tv", "ddid", LEARNED)
    settings: Settings = field(default_factory=Settings)
    window: Window | None = None
    threads: int | None = None

    def _products(self) -> list[Product]:
        return [self.product]

    def _threads(self) -> int | None:
        return self.threads

    def _names(self) -> list[str]:
        """The homomorphic method takes Gaussian denoisers alone."""
        return [name for name in self.denoisers if name != LEARNED or self.settings.method != "homomorphic"]

    def _outputs(self) -> dict[str, Output]:
        product, area, mean = self.product, check_window(self.product, self.window), Path(self.output)
        check_is_radar(product)
        check_method(product, self.settings)
        if self.settings.method == "boxcar":
            raise InputError("The boxcar uses no denoiser. Compare denoisers with MuLoG or the homomorphic method.")
        if len(set(names := self._names())) < max(2, len(names)):
            raise InputError(f"Choose two or more different denoisers, not: {', '.join(names) or 'none'}.")
        spread = [("disagreement", "spread")]
        outputs = {
            "output": product_output(mean, product, area),
            "disagreement": view_output(Path(self.disagreement), "disagreement", product, area, spread),
        }
        for name in names:
            label = re.sub(r"[^\w-]", "_", resolve(name).name)
            outputs[f"result:{name}"] = product_output(mean.with_name(f"{mean.stem}_{label}.tif"), product, area)
            check_ours(outputs[f"result:{name}"].path)
        return outputs

    def _run(self, feedback: Feedback) -> Result:
        product, area, names = self.product, check_window(self.product, self.window), self._names()
        if len(names) < len(self.denoisers):
            feedback.info("The learned denoiser is left out: the homomorphic method needs one for Gaussian noise.")
        # The estimates do not depend on the denoiser, so only the first calibration is logged.
        stages = [Stage(feedback, 0, 0, silent=name != names[0]) for name in names]
        calibrations = [
            calibrate(product, replace(self.settings, denoiser=name), stage, self.threads)
            for name, stage in zip(names, stages)
        ]
        feedback.info(f"Comparing {', '.join(names)}.")
        tiles = plan_tiles(product.shape, max(calibrations, key=lambda calibration: calibration.halo), area)
        shares = np.linspace(CALIBRATION_SHARE, 1, len(tiles) * len(names) + 1).tolist()
        stages = [Stage(feedback, start, end) for start, end in zip(shares, shares[1:])][::-1]
        metadata = origin(product, area)
        own = {f"result:{name}": calibration.metadata() for name, calibration in zip(names, calibrations)}
        shared = {**ChainMap(*own.values()), "MULOG_DENOISER": ",".join(names)}
        with self._writing(metadata, feedback, {**own, "output": shared, "disagreement": shared}) as sinks:
            for tile in tiles:
                window, results = tile.inner.relative_to(area), []
                for key, calibration in zip(own, calibrations):
                    [(_, planes)] = run_tiles(product, calibration, [tile], stages.pop(), self.threads)
                    sinks[key].write(window, planes)
                    results.append(planes)
                mean, spread = consensus(results, product.layout)
                sinks["output"].write(window, mean)
                sinks["disagreement"].write(window, spread[None])
        return Result(written_by(sinks), {**speckle_numbers(calibrations[0].measured), "looks": calibrations[0].looks})
