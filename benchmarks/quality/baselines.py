"""MuLoG beside NL-SAR, WisTV and the Lee filters, and the README's opening table."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import mean

from mulog_core.filters.registry import METHOD_TABLE

from ..common.cases import SCORE_COLUMNS, Case, Score, ours, peer_cases
from ..common.harness import Run
from ..common.programs import peer
from ..common.tables import Findings, Table

README = "../README.md"
_LEE_FILTERS = "refined-lee", "lee-sigma"
_FILTERS: dict[str, Callable[[Case], Score]] = {
    "MuLoG": ours,
    "MuLoG, `bm3d`": partial(ours, denoiser="bm3d"),
    **{METHOD_TABLE[name].label: partial(ours, method=name) for name in ("nlsar", "wistv", *_LEE_FILTERS)},
}


def baselines(run: Run) -> Findings:
    """Each method with its defaults on the peer's scenes, then the speeds of NL-SAR and the Lee filters."""
    cases, scores = peer_cases(run), Table({"Scene": "", "Filter": "", **SCORE_COLUMNS})
    for case in cases:
        scores.add_group(str(case), {label: judge(case) for label, judge in _FILTERS.items()})

    speeds, large = Table({"Speed": "", "Scene": "", "Value": ".2f"}), Case(1, run.side(1024))
    ratio = ours(cases[0], method="nlsar").seconds / ours(cases[0], denoiser="bm3d").seconds
    speeds.add("NL-SAR's time over that of MuLoG with `bm3d`", str(cases[0]), ratio)
    for name in _LEE_FILTERS:
        seconds = ours(large, method=name).seconds * 1e6 / large.side**2
        speeds.add(f"{METHOD_TABLE[name].label}, seconds per million pixels", str(large), seconds)
    return Findings([scores, speeds])


def headline(run: Run) -> Findings:
    """Means over the peer's scenes. After `peer` and `baselines` in the same command, it runs nothing again."""
    filters: dict[str, Callable[[Case], Score]] = {
        "**This plugin**": ours,
        "MuLoG, its authors' code": peer,
        **{METHOD_TABLE[name].label: partial(ours, method=name) for name in ("nlsar", "refined-lee")},
    }
    columns = {"Error (geodesic)": ".3f", "PSNR (dB)": ".2f", "Bias (dB)": "+.2f", "Seconds": ".2f"}
    table = Table({"Mean of five simulated scenes": "", **columns})
    for label, judge in filters.items():
        means = Score(*map(mean, zip(*map(judge, peer_cases(run)))))
        table.add(label, means.geodesic, means.psnr, means.bias, means.seconds)
    return Findings([table], page=README)
