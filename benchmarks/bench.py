"""`python -m benchmarks.bench`: the figures of docs/benchmarks.md."""

from __future__ import annotations

import sys

from .common import harness
from .quality import comparisons, series
from .quality.baselines import baselines, headline
from .quality.fidelity import fidelity
from .quality.interferograms import interferograms
from .quality.seams import seams
from .quality.spectrum import spectrum
from .speed import scaling
from .speed.cube import cube
from .speed.prepare import prepare
from .speed.preview import preview
from .speed.remote import remote
from .speed.stages import stages

PAGE = "benchmarks.md"
SECTIONS = {
    "presets": comparisons.presets,
    "files": scaling.files,
    "prepare": prepare,
    "remote": remote,
    "peer": comparisons.authors_code,
    "baselines": baselines,
    "headline": headline,
    "classic": comparisons.classic_filters,
    "denoisers": comparisons.denoisers,
    "fidelity": fidelity,
    "spectrum": spectrum,
    "series": series.series,
    "cube": cube,
    "interferograms": interferograms,
    "preview": preview,
    "seams": seams,
    "threads": scaling.second_thread,
    "stages": stages,
}

if __name__ == "__main__":
    sys.exit(harness.main("bench", PAGE, SECTIONS))
