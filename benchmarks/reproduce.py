"""`python -m benchmarks.reproduce`: the paper's experiments, for docs/paper.md."""

from __future__ import annotations

import sys

from .common import harness
from .paper import experiments
from .paper.direct import unequal_smoothing
from .paper.integration import figure_4

PAGE = "paper.md"
SECTIONS = {
    "figure2": experiments.figure_2,
    "direct": unequal_smoothing,
    "figure4": figure_4,
    "figure6": experiments.figure_6,
    "figure9": experiments.figure_9,
    "table1": experiments.table_1,
}

if __name__ == "__main__":
    sys.exit(harness.main("reproduce", PAGE, SECTIONS))
