"""How soon the live preview answers, on a real map canvas."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..common.cases import Case
from ..common.harness import Run
from ..common.programs import _output, write_repeated
from ..common.tables import Findings, Table

VIEW = 1000, 700  # columns and rows, of the canvas and of the image


def preview(run: Run) -> Findings:
    """The dock runs in a process of its own, since the plugin imports the core under another name."""
    shrink = run.side(1, 8)
    with TemporaryDirectory(dir=run.folder) as folder:
        scene = Path(folder, "scene.tif")
        write_repeated(scene, Case(1, 1000 // shrink).noisy, 8000 // shrink)
        arguments = scene, *(side // shrink for side in VIEW), run.side(5, 1)
        printed = _output(sys.executable, "-m", "benchmarks.speed.run_preview", *arguments, remedy="Install QGIS.")
    table = Table({"Action": "", "Median (s)": ".2f", "Slowest (s)": ".2f", "Longest stall (s)": ".3f"})
    for action, trials in json.loads(printed.splitlines()[-1]).items():
        waits, stalls = np.transpose(trials)
        table.add(action, float(np.median(waits)), float(waits.max()), float(stalls.max()))
    return Findings([table])
