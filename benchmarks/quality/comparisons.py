"""Time and quality of the presets and the denoisers, and beside the authors' code and classic filters."""

from __future__ import annotations

from statistics import geometric_mean, mean

from mulog_core.filters.denoisers import labels
from mulog_core.filters.registry import PRESETS

from ..common.cases import SCORE_COLUMNS, Case, Score, ours, peer_cases, score, timed_despeckle
from ..common.harness import Run
from ..common.programs import orfeo, peer
from ..common.tables import Findings, Table

MORE_TURNS = 2
_ORFEO_FILTERS = {"lee": "Lee", "frost": "Frost", "gammamap": "Gamma MAP"}


def authors_code(run: Run) -> Findings:
    """Our filters beside the authors' code on five scenes, and the means over them. That of the speeds is geometric."""
    table, rows = Table({"Scene": "", "Filter": "", "Times the authors' speed": ".0f", **SCORE_COLUMNS}), []
    for case in peer_cases(run):
        results = {"Authors' code": peer(case), "`bm3d`": ours(case, denoiser="bm3d"), "default": ours(case)}
        rows.append({label: (peer(case).seconds / result.seconds, *result) for label, result in results.items()})
        table.add_group(str(case), rows[-1])
    columns = {label: list(zip(*(row[label] for row in rows))) for label in rows[0]}
    means = {label: (geometric_mean(speeds), *map(mean, rest)) for label, (speeds, *rest) in columns.items()}
    table.add_group("Mean", means)
    return Findings([table])


def presets(run: Run) -> Findings:
    """Each preset of the learned filter beside `bm3d`, on scenes large enough for the fixed costs not to matter."""
    table = Table({"Scene": "", "Filter": "", "Times the speed of `bm3d`": ".1f", **SCORE_COLUMNS})
    filters = {f"`bm3d`, `{preset}`": ("bm3d", preset) for preset in PRESETS[:2]}
    filters.update({f"`{preset}`": ("learned", preset) for preset in PRESETS})
    cases = Case(1, run.side(1448)), Case(1, run.side(1448), 4, 0.5), Case(3, run.side(640))
    for case in cases[: run.side(3, 1)]:
        defaults = [label for label, (_, preset) in filters.items() if preset == "default"]
        scores: dict[str, Score] = {}
        for label in [*filters, *defaults * run.side(MORE_TURNS, 0)]:  # a shared machine's speed drifts
            denoiser, preset = filters[label]
            found = score(case, *timed_despeckle(case, denoiser=denoiser, preset=preset))
            scores[label] = min(scores.get(label, found), found, key=lambda one: one.seconds)
        reference = scores[defaults[0]].seconds
        table.add_group(str(case), {label: (reference / one.seconds, *one) for label, one in scores.items()})
    return Findings([table])


def classic_filters(run: Run) -> Findings:
    """`fast` beside the boxcar and Orfeo Toolbox's filters, each with its best window."""
    table = Table({"Scene": "", "Filter": "", **SCORE_COLUMNS})
    radii = (2,) if run.quick else (1, 2, 3, 5)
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
