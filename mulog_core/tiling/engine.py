"""The one way from a source to its filtered tiles, for arrays, files, series and the preview."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..feedback import Feedback
from ..fields.source import Source
from ..filters.calibration import Calibration, scene_to_fit
from ..filters.settings import Settings
from ..noise.measure import Measurement, measure
from ..runtime.parallel import thread_count, workers
from ..version import VERSION
from .cluster import run_tiles_on_cluster
from .ratio import checked, tried
from .resume import TileStore, fingerprint
from .threads import run_tiles
from .tiles import Tile, plan_tiles

CALIBRATION_SHARE = 0.02  # of a run's time


@dataclass(frozen=True)
class Engine:
    """Runs tiles on `threads`, or on the Dask cluster of `scheduler`.

    With a `folder`, finished tiles are saved there, and a stopped run goes on from them. `inputs` is the fingerprint
    of the files and of the options that they were read with.
    """

    threads: int | None = None
    scheduler: Any = None
    folder: Path | None = None
    inputs: str = ""

    def calibrate(
        self,
        source: Source,
        settings: Settings,
        feedback: Feedback,
        known: Measurement | None = None,
        in_parts: bool = False,
    ) -> Calibration:
        """Estimate the noise of `source` unless it is `known`, log it, and fit the filter that `settings` name.

        With `in_parts`, the caller cuts the source itself, also where one tile would hold it.
        """
        settings.check(source)
        if ignored := settings.ignored():
            names = ", ".join(ignored).replace("_", " ")
            feedback.warn(f"The method {settings.method} does not use these settings, which are ignored: {names}.")
        with workers(thread_count(self.threads), feedback.check_cancelled):
            found = known or measure(source, feedback, settings.floors(source.layout.size))
            found = _flattened(found, feedback) if settings.flattens_spectrum else found._replace(flat=None)
            scene = scene_to_fit(source.name, found, settings, feedback)
            fitted = settings.record.fit(scene, **{name: getattr(settings, name) for name in settings.record.options})
            calibration = Calibration(settings, found.model, scene.model, found.findings, scene.levels, fitted)
            calibration = replace(calibration, flat=found.flat)
            is_tiled = in_parts or len(plan_tiles(source.shape, calibration)) > 1
            calibration = replace(calibration, filter=fitted.for_tiles(scene)) if is_tiled else calibration
            return tried(source, calibration, found.samples, feedback)

    def run(
        self, source: Source, calibration: Calibration, tiles: Sequence[Tile], feedback: Feedback, check: bool = True
    ) -> closing[Generator[tuple[Tile, np.ndarray], None, None]]:
        """A context that gives each tile with its filtered planes, in order. Leaving it stops those in progress.

        With `check`, the log then says how near the ratio of input to result is to pure speckle.
        """
        if self.scheduler is None:
            compute = partial(run_tiles, source, calibration, feedback=feedback, threads=self.threads)
        else:
            compute = partial(run_tiles_on_cluster, source, calibration, feedback=feedback, scheduler=self.scheduler)
        results = self._store(source, calibration, tiles).run(compute, feedback) if self.folder else compute(tiles)
        return closing(
            checked(results, calibration.input_of(source), calibration, tiles, feedback) if check else results
        )

    def run_to_disk(self, source: Source, calibration: Calibration, feedback: Feedback) -> TileStore:
        """Filter all of `source` into the folder, from which any window of the result can then be read."""
        tiles = plan_tiles(source.shape, calibration)
        with self.run(source, calibration, tiles, feedback) as results:
            for _ in results:
                feedback.check_cancelled()
        return self._store(source, calibration, tiles)

    def part(self, name: str) -> Engine:
        """The same engine with a folder of its own, for one of several sources of a job."""
        return replace(self, folder=self.folder and self.folder / name)

    def _store(self, source: Source, calibration: Calibration, tiles: Sequence[Tile]) -> TileStore:
        if self.folder is None:
            raise ValueError("The engine has no folder for its tiles.")
        facts = VERSION, self.inputs, source.shape, calibration.metadata(), calibration.settings, calibration.planes
        return TileStore(self.folder, fingerprint((), *facts, tiles), calibration.planes, tiles)


def _flattened(found: Measurement, feedback: Feedback) -> Measurement:
    """`found`, with a word on its spectral window among the findings and in the log."""
    if found.flat is None:
        return found
    feedback.info(f"Complex samples: {found.flat.finding}.")
    return found._replace(findings={**found.findings, "SPECTRAL_WINDOW": found.flat.finding})
