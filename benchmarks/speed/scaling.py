"""Larger scenes: the gain from a second thread, and time and memory from file to file."""

from __future__ import annotations

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from ..common.cases import Case, timed_despeckle
from ..common.harness import Run
from ..common.machine import second_thread_ceiling
from ..common.programs import measured_command, our_command, write_repeated
from ..common.tables import Findings, Table

_SIDES = {1: 6400, 3: 1600}  # by D
_TURNS, _LONG_SECONDS = 3, 30  # the machine's speed drifts, so commands take turns; a long one runs once


def second_thread(run: Run) -> Findings:
    """One thread against two, beside the machine's gain on two independent matrix products."""
    case = Case(1, run.side(4096))
    columns = {"One thread (s)": ".2f", "Two threads (s)": ".2f", "Gain": ".2f", "Gain on matrix products": ".2f"}
    table = Table({"Scene": "", **columns})
    one, two = (timed_despeckle(case, threads=threads)[1] for threads in (1, 2))
    table.add(str(case), one, two, one / two, second_thread_ceiling())
    return Findings([table])


def files(run: Run) -> Findings:
    """Whole commands, start-up included, from one GeoTIFF to another."""
    table = Table({"Scene": "", "Command": "", "Seconds": ".1f", "µs per pixel": ".3f", "Peak memory (GB)": ".2f"})
    for size, side in _SIDES.items():
        side //= run.side(1, 64)
        with TemporaryDirectory(dir=run.folder) as folder:  # the system's temporary folder may be in memory
            source, result = Path(folder, "noisy.tif"), Path(folder, "result.tif")
            write_repeated(source, Case(size, run.side(1000)).noisy, side)
            ours = our_command("despeckle", source, "-o", result, "--scale", "intensity")
            commands = {"`default`": ours, "`fast`": [*ours, "--preset", "fast"]}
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
        table.add_group(f"D = {size}, {side**2 / 1e6:.1f} million pixels", rows)
    return Findings([table])
