"""Larger scenes: the gain from a second thread, and time and memory as the scene grows."""

from __future__ import annotations

from pathlib import Path
from tempfile import TemporaryDirectory

from .cases import Case, timed_despeckle
from .harness import Run
from .machine import second_thread_ceiling
from .programs import command_line, write_repeated
from .tables import Findings, Table

_SIDES = {1: (2048, 6400), 3: (1024, 3200)}  # by D


def second_thread(run: Run) -> Findings:
    case = Case(1, run.side(2048))
    table = Table({"Scene": "", "One thread (s)": ".1f", "Two threads (s)": ".1f", "The machine's own gain": ".2f"})
    one, two = (timed_despeckle(case, threads=threads)[1] for threads in (1, 2))
    table.add(str(case), one, two, second_thread_ceiling())
    findings = Findings([table])
    findings.at_least("Gain from the second thread", one / two, 1.7)
    return findings


def growth(run: Run) -> Findings:
    table = Table(
        {
            "Preset": "",
            "D": "d",
            "Million pixels": ".1f",
            "Seconds": ".1f",
            "µs per pixel": ".2f",
            "Peak memory (GB)": ".2f",
        }
    )
    findings = Findings([table])
    for size, sides in _SIDES.items():
        start_up = _despeckle_file(run, size, 16)[0]
        per_pixel, peaks = [], []
        for side in (side // run.side(1, 64) for side in sides):
            seconds, peak = _despeckle_file(run, size, side)
            per_pixel.append((seconds - start_up) / side**2)
            peaks.append(peak / 1e9)
            table.add(f"`{run.preset}`", size, side**2 / 1e6, seconds, per_pixel[-1] * 1e6, peaks[-1])
        findings.at_most(f"D = {size}, growth of the time per pixel", per_pixel[1] / per_pixel[0] - 1, 0.1, "+.0%")
        findings.at_most(f"D = {size}, peak memory in GB", max(peaks), 1.5)
    return findings


def _despeckle_file(run: Run, size: int, side: int) -> tuple[float, int]:
    with TemporaryDirectory(dir=run.folder) as folder:  # the system's temporary folder may be in memory
        source = Path(folder, "noisy.tif")
        write_repeated(source, Case(size, run.side(512)).noisy, side)
        options = "--scale", "intensity", "--preset", run.preset
        return command_line("despeckle", source, "-o", Path(folder, "result.tif"), *options)
