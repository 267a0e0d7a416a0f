"""Larger scenes: the gain from a second thread, and time and memory from file to file."""

from __future__ import annotations

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

from ..common.cases import Case
from ..common.harness import Run, ToolError
from ..common.machine import second_thread_ceiling
from ..common.programs import RELEASE, measured_command, our_command, released_command, write_repeated
from ..common.tables import Findings, Table

_SIDES = {1: 6400, 3: 1600}  # by D
_LEAST_GAIN = 0.01
_TURNS, _LONG_SECONDS = 3, 30  # the machine's speed drifts, so commands take turns; a long one runs once


def second_thread(run: Run) -> Findings:
    """One core against two, beside what the machine gains from two separate commands on one core each.

    Those share no lock and wait for nothing, so by Amdahl's law the shortfall is the share of the work that is serial.
    """
    columns = {"One core (s)": ".2f", "Two cores (s)": ".2f", "Gain": ".2f", "The machine's gain": ".2f"}
    table = Table({"Scene": "", **columns, "Reached": ".0%", "Serial share": ".0%", "Gain on matrix products": ".2f"})
    for size, side in _SIDES.items():
        side //= run.side(1, 64)
        with TemporaryDirectory(dir=run.folder) as folder:
            source = Path(folder, "noisy.tif")
            write_repeated(source, Case(size, run.side(1000)).noisy, side)
            turns = [[_seconds(source, *one) for one in ((1, 1), (1, 2), (2, 1))] for _ in range(run.side(_TURNS, 1))]
        one, two, pair = map(median, zip(*turns))
        gain, ceiling = one / two, 2 * one / pair
        serial = max(ceiling / gain - 1, 0) / max(ceiling - 1, _LEAST_GAIN)
        table.add(_label(size, side), one, two, gain, ceiling, gain / ceiling, serial, second_thread_ceiling())
    return Findings([table])


def _seconds(source: Path, commands: int, threads: int) -> float:
    """The wall time of some `commands` that start together, each with so many `threads` and as many cores.

    A command on one thread still writes on a second, so it is held to its cores where the system can do that.
    """
    results = [source.with_name(f"result{number}.tif") for number in range(commands)]
    lines = [our_command(*_despeckling(source, result), "--threads", threads) for result in results]
    if shutil.which("taskset") and len(cores := sorted(os.sched_getaffinity(0))) > 1:
        own = (",".join(map(str, cores[number * threads :][:threads])) for number in range(commands))
        lines = [["taskset", "--cpu-list", listed, *line] for listed, line in zip(own, lines)]
    with ThreadPoolExecutor(commands) as pool:
        seconds = mean(seconds for seconds, _ in pool.map(measured_command, lines))
    for result in results:
        result.unlink()
    return seconds


def _despeckling(source: Path, result: Path) -> list[object]:
    return ["despeckle", source, "-o", result, "--scale", "intensity"]


def _label(size: int, side: int) -> str:
    return f"D = {size}, {side**2 / 1e6:.1f} million pixels"


def files(run: Run) -> Findings:
    """Whole commands, start-up included, from one GeoTIFF to another."""
    table = Table({"Scene": "", "Command": "", "Seconds": ".1f", "µs per pixel": ".3f", "Peak memory (GB)": ".2f"})
    for size, side in _SIDES.items():
        side //= run.side(1, 64)
        with TemporaryDirectory(dir=run.folder) as folder:  # the system's temporary folder may be in memory
            source, result = Path(folder, "noisy.tif"), Path(folder, "result.tif")
            write_repeated(source, Case(size, run.side(1000)).noisy, side)
            ours = our_command(*_despeckling(source, result))
            commands = {"`default`": ours, "`fast`": [*ours, "--preset", "fast"]}
            try:
                commands[f"`default` of {RELEASE}"] = released_command(*_despeckling(source, result))
            except ToolError as error:
                print(f"Release {RELEASE} is left out. {error}")
            if size == 1:
                lee = ["otbcli_Despeckle", "-in", source, "-filter", "lee", "-filter.lee.rad", 2, "-out"]
                alike = "?&gdal:co:TILED=YES&gdal:co:COMPRESS=DEFLATE&gdal:co:ZLEVEL=1&gdal:co:PREDICTOR=3"
                commands["`bm3d`"] = [*ours, "--denoiser", "bm3d"]
                commands["OTB Lee, 5×5"] = [*lee, result]
                commands["OTB Lee, 5×5, compressed as ours"] = [*lee, f"{result}{alike}"]
            runs: dict[str, list[tuple[float, int]]] = {label: [] for label in commands}
            for label in [*commands] * run.side(_TURNS, 1):
                if not runs[label] or runs[label][0][0] < _LONG_SECONDS:
                    runs[label].append(measured_command(commands[label]))
                    result.unlink()
        rows = {}
        for label, measured in runs.items():
            seconds, peak = median(one for one, _ in measured), max(one for _, one in measured)
            rows[label] = seconds, seconds / side**2 * 1e6, peak / 1e9
        table.add_group(_label(size, side), rows)
    return Findings([table])
