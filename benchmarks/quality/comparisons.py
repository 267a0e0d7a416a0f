"""Time and quality beside the authors' code, beside release 1.0.0, beside classic filters, and between denoisers."""

from __future__ import annotations

from statistics import geometric_mean, mean

from mulog_core.filters.denoisers import labels
from mulog_core.filters.settings import PRESETS

from ..common.cases import SCORE_COLUMNS, Case, Score, ours, peer_cases, score
from ..common.harness import ROOT, Run
from ..common.programs import orfeo, peer, release, release_folder
from ..common.tables import Findings, Table

MORE_TURNS = 2
_ORFEO_FILTERS = {"lee": "Lee", "frost": "Frost", "gammamap": "Gamma MAP"}


def authors_code(run: Run) -> Findings:
    """Five scenes, and their mean, which is geometric for the speed."""
    table, rows = Table({"Scene": "", "Filter": "", "Times the peer's speed": ".0f", **SCORE_COLUMNS}), []
    for case in peer_cases(run):
        results = {"peer": peer(case), "`bm3d`": ours(case, denoiser="bm3d"), "default": ours(case)}
        rows.append({label: (peer(case).seconds / result.seconds, *result) for label, result in results.items()})
        table.add_group(str(case), rows[-1])
    columns = {label: list(zip(*(row[label] for row in rows))) for label in rows[0]}
    means = {label: (geometric_mean(speeds), *map(mean, rest)) for label, (speeds, *rest) in columns.items()}
    table.add_group("Mean", means)
    return Findings([table])


def first_release(run: Run) -> Findings:
    """Each preset beside release 1.0.0. Every filter runs in a new process, and estimates the looks."""
    table = Table({"Scene": "", "Filter": "", "Times 1.0.0's speed": ".1f", **SCORE_COLUMNS})
    cases = Case(1, run.side(1448)), Case(1, run.side(1448), 4, 0.5), Case(3, run.side(640))
    for case in cases[: run.side(3, 1)]:
        runs = {f"1.0.0, `{preset}`": (release_folder(), preset) for preset in PRESETS[:2]}
        runs.update({f"`{preset}`": (ROOT, preset) for preset in PRESETS})
        results = {label: release(case.noisy, case.patience, at, preset=name) for label, (at, name) in runs.items()}
        for _ in range(run.side(MORE_TURNS, 0)):  # a shared machine's speed drifts, so the two defaults take turns
            for label, (at, name) in runs.items():
                if name == "default":
                    again = release(case.noisy, case.patience, at, preset=name)
                    results[label] = min(results[label], again, key=lambda result: result[1])
        scores = [score(case, *result) for result in results.values()]
        table.add_group(str(case), {label: (scores[0].seconds / s.seconds, *s) for label, s in zip(runs, scores)})
    return Findings([table])


def classic_filters(run: Run) -> Findings:
    """`fast` beside the boxcar and Orfeo Toolbox's filters, each with its best window."""
    table = Table({"Scene": "", "Filter": "", **SCORE_COLUMNS})
    radii = (2,) if run.quick else (2, 3, 5)
    for case in (Case(1, run.side(1024)), Case(1, run.side(1024), 4, 0.5)):
        rows = {"MuLoG, `fast`": ours(case, preset="fast")}
        rows.update(_best_window("Boxcar", {r: ours(case, method="boxcar", boxcar_size=2 * r + 1) for r in radii}))
        for name, label in _ORFEO_FILTERS.items():
            rows.update(_best_window(f"OTB {label}", {radius: orfeo(case, name, radius) for radius in radii}))
        table.add_group(str(case), rows)
    return Findings([table])


def denoisers(run: Run) -> Findings:
    """The built-in denoisers that need no other package."""
    table = Table({"Scene": "", "Denoiser": "", **SCORE_COLUMNS})
    for case in (Case(1, run.side(256)), Case(run.side(3, 2), run.side(160))):
        names = "learned", "bm3d", "tv", "ddid"
        table.add_group(str(case), {labels()[name]: ours(case, denoiser=name) for name in names})
    return Findings([table])


def _best_window(label: str, by_radius: dict[int, Score]) -> dict[str, Score]:
    radius = min(by_radius, key=lambda radius: by_radius[radius].geodesic)
    return {f"{label}, {2 * radius + 1}×{2 * radius + 1}": by_radius[radius]}
