"""Draw the README's picture of a scene, Refined Lee and ours: `python -m scripts.manual.opening_picture PNG`."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from mulog_core import read
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.simulate.delivery import Delivery

from ..demo import draw

# As a terrain-corrected Sentinel-1 GRD: correlated looks, thermal noise subtracted, resampled to a turned grid.
LOOKS, CORRELATION, DELIVERY = 4.4, 0.5, Delivery(angle=12, noise_floor=-24)
FILTERS = {"Refined Lee, 7×7": Settings(method="refined-lee"), "This plugin": Settings()}


def opening_picture(target: Path, side: int = 384) -> None:
    """Both filters run at their defaults, and all three panels have the input's stretch."""
    with tempfile.TemporaryDirectory() as scratch:
        noisy, panels = Path(scratch, "noisy.tif"), {"Simulated GRD, terrain-corrected": Path(scratch, "input.tif")}
        jobs.Simulate("intensity", noisy, LOOKS, CORRELATION, size=(side, side), delivery=DELIVERY).run()
        jobs.Pauli(read(noisy), Path(scratch, "input.tif")).run()
        for caption, settings in FILTERS.items():
            panels[caption] = Path(scratch, f"{settings.method}.tif")
            jobs.Despeckle(read(noisy), Path(scratch, "result.tif"), settings, pauli=panels[caption]).run()
        draw(panels, side, target)


if __name__ == "__main__":
    opening_picture(Path(sys.argv[1]))
