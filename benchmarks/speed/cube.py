"""A lazy cube beside the same dates as files: at the usual size, with ten times the area, and ten times the dates."""

from __future__ import annotations

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ..common.harness import Run
from ..common.programs import measured_command, our_command
from ..common.tables import Findings, Table
from ..quality.series import write_dates

_SIZES = (12, 1200), (12, 3800), (120, 1200)  # dates, and pixels a side


def cube(run: Run) -> Findings:
    """Whole processes, start-up included, from one folder of GeoTIFFs to another."""
    times = {"Files (s)": ".1f", "Cube (s)": ".1f", "Ratio": ".2f"}
    table = Table({"Dates": "d", "Pixels": "", **times, "Memory of files (GB)": ".2f", "Memory of cube (GB)": ".2f"})
    for count, side in ((2, 32),) if run.quick else _SIZES:
        with TemporaryDirectory(dir=run.folder) as folder:  # the system's temporary folder may be in memory
            dates = write_dates(Path(folder, "dates"), count, side)[0].parent
            files = measured_command(our_command("series", dates, "-o", Path(folder, "a"), "--scale", "intensity"))
            lazy = measured_command([sys.executable, "-m", "benchmarks.speed.run_cube", dates, Path(folder, "b")])
        table.add(count, f"{side}²", files[0], lazy[0], lazy[0] / files[0], files[1] / 1e9, lazy[1] / 1e9)
    return Findings([table])
