"""Where a run's time goes on one thread, and how near the networks come to the machine's matrix-product rate."""

from __future__ import annotations

import sys
import threading
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FrameType
from typing import Any

from mulog_core import read
from mulog_core.filters.learned.intensity import first_round
from mulog_core.filters.learned.networks.architecture import ARCHITECTURES
from mulog_core.filters.learned.networks.solver import NumpySolver
from mulog_core.pipeline.jobs import Despeckle
from mulog_core.runtime.parallel import workers

from ..common.cases import Case
from ..common.harness import ROOT, Run
from ..common.machine import product_rate, timed
from ..common.programs import write_repeated
from ..common.tables import Findings, Table

# Each stage is a module, with whatever it calls that is not itself listed.
STAGES = {
    "noise/measure.py": "Estimating the noise",
    "products/product.py": "Reading",
    "filters/tile.py": "Gaps, targets and local mean",
    "filters/steps/residuals.py": "Giving detail back",
    "tiling/ratio.py": "Checking the ratio",
    "filters/learned/filter.py": "Scaling, and the algebra of matrices",
    "filters/learned/bands.py": "Scaling, and the algebra of matrices",
    "filters/learned/intensity.py": "The networks' inputs",
    "filters/learned/regression.py": "The networks' inputs",
    "filters/learned/networks/network.py": "The networks' other layers",
    "filters/learned/networks/convolution.py": "The networks' convolutions",
    "pipeline/output/outputs.py": "Compressing, overviews and writing",
}
_ALL_INCLUSIVE = "Estimating the noise"  # it runs other stages on samples


class _Profile(threading.local):
    """Adds each thread's CPU time to the stage that it is in."""

    def __init__(self, seconds: list[Counter[str]]) -> None:
        self._seconds: Any = Counter()
        seconds.append(self._seconds)
        self._stage_of = {str(ROOT / "mulog_core" / Path(module)): stage for module, stage in STAGES.items()}
        self._running: list[tuple[str, FrameType | None]] = [("The rest", None)]
        self._clock = time.thread_time()

    def event(self, frame: FrameType, kind: str, _value: Any) -> None:
        current, entry = self._running[-1]
        if kind == "return" and frame is entry:
            self._running.pop()
        elif kind == "call" and current != _ALL_INCLUSIVE and frame.f_code.co_filename in self._stage_of:
            self._running.append((self._stage_of[frame.f_code.co_filename], frame))
        else:
            return
        before, self._clock = self._clock, time.thread_time()
        self._seconds[current] += self._clock - before


def stages(run: Run) -> Findings:
    """The default from file to file under a profiler, and its network alone without one."""
    shares = [_shares(run, Case(size, run.side(side))) for size, side in ((1, 2048), (3, 640))]
    table = Table({"Stage": "", "Share of the time, D = 1": ".0%", "D = 3": ".0%"})
    for stage in sorted(shares[0], key=lambda stage: -shares[0][stage]):
        table.add(stage, *(part.get(stage) for part in shares))

    case, architecture = Case(1, run.side(1024)), ARCHITECTURES["first"]
    images, solve = (case.noisy, case.noisy[:1, :1] ** 0, case.noisy[:1, :1] * 0), NumpySolver(1, 1, lambda _: None)
    with workers(1):
        seconds = timed(lambda: solve("first", first_round, images, case.noisy[0, :8] * 0), case.patience)[1]
        rate, most = 2 * architecture.multiplications * case.side**2 / seconds, product_rate()
    rates = Table({"Network (s)": ".3f", "Network (GFLOP/s)": ".0f", "Matrix product (GFLOP/s)": ".0f", "Ratio": ".0%"})
    rates.add(seconds, rate / 1e9, most / 1e9, rate / most)
    return Findings([table, rates])


def _shares(run: Run, case: Case) -> dict[str, float]:
    seconds: list[Counter[str]] = []
    with TemporaryDirectory(dir=run.folder) as folder:
        write_repeated(Path(folder, "noisy.tif"), case.noisy, case.side)
        job = Despeckle(read(Path(folder, "noisy.tif"), scale="intensity"), Path(folder, "result.tif"), threads=1)
        profile = _Profile(seconds)
        sys.setprofile(profile.event)
        threading.setprofile(profile.event)  # tiles run on a thread of their own, while this one writes
        try:
            job.run()
        finally:
            sys.setprofile(None)
            threading.setprofile(None)
    total = sum(seconds, Counter[str]())
    return {stage: part / sum(total.values()) for stage, part in total.items()}
