"""`python -m benchmarks.bench`: the figures of docs/benchmarks.md."""

from __future__ import annotations

import sys

from . import comparisons, harness, scaling
from .seams import seams
from .stages import stages

PAGE = "benchmarks.md"
SECTIONS = {
    "peer": comparisons.peer_on_intensities,
    "matrices": comparisons.peer_on_matrices,
    "denoisers": comparisons.denoisers,
    "presets": comparisons.presets,
    "threads": scaling.second_thread,
    "seams": seams,
    "stages": stages,
    "growth": scaling.growth,
}

if __name__ == "__main__":
    sys.exit(harness.main("bench", PAGE, SECTIONS))
