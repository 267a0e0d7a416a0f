"""Where the time goes on one thread, and how far each stage is from what the machine allows."""

from __future__ import annotations

import sys
import threading
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import Any
from unittest.mock import patch

import numpy as np

from mulog_core import despeckle

from .cases import Case
from .harness import ROOT, Run
from .machine import ceilings
from .tables import Findings, Table

# Each stage is a module, with whatever it calls that is not itself listed.
STAGES = {
    "pipeline/calibrate.py": "Calibration",
    "method/start.py": "Start matrix",
    "denoisers/bm3d/matching.py": "Block matching",
    "denoisers/bm3d/groups.py": "Transforms and aggregation",
    "denoisers/bm3d/shrinkage.py": "Shrinkage",
    "method/likelihood.py": "Likelihood step",
    "method/radiometry.py": "Bright targets and local mean",
}
_ALL_INCLUSIVE = "Calibration"  # it runs other stages on samples
_REST = "The rest"


@dataclass
class _Cost:
    seconds: float = 0
    flops: int = 0
    traffic: int = 0  # bytes


class _Profile:
    """Books time, matrix products, and the arrays that go in and come out, to the stage that is running."""

    def __init__(self) -> None:
        self.costs: dict[str, _Cost] = defaultdict(_Cost)
        self._stage_of = {str(ROOT / "mulog_core" / Path(module)): stage for module, stage in STAGES.items()}
        self._running: list[tuple[str, FrameType | None]] = [(_REST, None)]
        self._matmul = np.matmul
        self._clock = time.perf_counter()

    def event(self, frame: FrameType, kind: str, value: Any) -> None:
        current, entry = self._running[-1]
        if kind == "return" and frame is entry:
            self.book_time()
            self.costs[current].traffic += _bytes(value)
            self._running.pop()
        elif kind == "call" and current != _ALL_INCLUSIVE:
            code = frame.f_code
            stage = self._stage_of.get(code.co_filename, current)
            if stage != current:
                self.book_time()
                self.costs[stage].traffic += _bytes(
                    [frame.f_locals[name] for name in code.co_varnames[: code.co_argcount]]
                )
                self._running.append((stage, frame))

    def matmul(self, left: np.ndarray, right: np.ndarray, **options: Any) -> np.ndarray:
        product = self._matmul(left, right, **options)
        self.costs[self._running[-1][0]].flops += 2 * product.size * left.shape[-1]
        return product

    def book_time(self) -> None:
        before, self._clock = self._clock, time.perf_counter()
        self.costs[self._running[-1][0]].seconds += self._clock - before


def _bytes(value: object) -> int:
    if isinstance(value, (list, tuple)):
        return sum(map(_bytes, value))
    return value.nbytes if isinstance(value, np.ndarray) else 0


def stages(run: Run) -> Findings:
    most = ceilings()
    machine = Table({"GEMM (GFLOP/s)": ".1f", "Memory (GB/s)": ".1f", "Cache (GB/s)": ".1f"})
    machine.add(*(rate / 1e9 for rate in most))
    shares = {"Share of the time": ".0%", "Of the GEMM ceiling": ".0%", "Of the memory ceiling": ".1%"}
    table = Table({"Scene": "", "Stage": "", "Seconds": ".2f", **shares})
    for case in (Case(1, run.side(768)), Case(3, run.side(384))):
        costs = _profiled(case)
        total = sum(cost.seconds for cost in costs.values())
        for number, (stage, cost) in enumerate(sorted(costs.items(), key=lambda item: -item[1].seconds)):
            reached = cost.flops / most.flops / cost.seconds, cost.traffic / most.memory_bytes / cost.seconds
            table.add(
                None if number else str(case), stage, cost.seconds, cost.seconds / total, *(r or None for r in reached)
            )
    return Findings([machine, table])


def _profiled(case: Case) -> dict[str, _Cost]:
    noisy = case.noisy
    profile = _Profile()
    with patch.object(np, "matmul", profile.matmul):
        sys.setprofile(profile.event)
        threading.setprofile(profile.event)  # tiles run on a thread of their own, while this one waits
        try:
            despeckle(noisy, case.looks, threads=1)
        finally:
            sys.setprofile(None)
            threading.setprofile(None)
    profile.book_time()
    return profile.costs
