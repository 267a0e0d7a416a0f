"""Time and quality beside the peer, between presets and classic filters, and between denoisers."""

from __future__ import annotations

from statistics import mean

from mulog_core.denoisers.registry import labels

from .cases import SCORE_COLUMNS, Case, Score, ours
from .harness import Run
from .programs import orfeo, peer
from .tables import Findings, Table

_ORFEO_FILTERS = {"lee": "Lee", "frost": "Frost", "gammamap": "Gamma MAP"}


def peer_on_intensities(run: Run) -> Findings:
    side = run.side(256)
    return _against_the_peer([Case(1, side), Case(1, side, 4, 0.5)])


def peer_on_matrices(run: Run) -> Findings:
    side = run.side(256)
    return _against_the_peer([Case(2, side), Case(3, side), Case(6, 128)][: run.side(3, 1)])


def _against_the_peer(cases: list[Case]) -> Findings:
    white = [case for case in cases if not case.correlation]
    table = Table({"Scene": "", "Filter": "", "Times the peer's speed": ".0f", **SCORE_COLUMNS})
    findings = Findings([table])
    for case in cases:
        table.add(str(case), "peer", 1, *peer(case))
        for preset in ("default", "best"):
            result = ours(case, preset=preset)
            table.add(None, f"`{preset}`", peer(case).seconds / result.seconds, *result)

    for case in white:
        speed = peer(case).seconds / ours(case, preset="default").seconds
        findings.at_least(f"`default`, times the peer's speed, D = {case.size}", speed, 50, ".0f")
    theirs = _mean([peer(case) for case in white])
    default, best = (_mean([ours(case, preset=preset) for case in white]) for preset in ("default", "best"))
    for name, result, decibels, share in (("default", default, 0, 0), ("best", best, 0.2, 0.02)):
        findings.at_least(f"`{name}`, white speckle, mean PSNR above the peer's", result.psnr - theirs.psnr, decibels)
        gain = 1 - result.geodesic / theirs.geodesic
        findings.at_least(f"`{name}`, white speckle, mean geodesic error below the peer's", gain, share, ".1%")
    slowdown = max(ours(case, preset="best").seconds / ours(case, preset="default").seconds for case in white)
    findings.at_most("`best`, times the default's time, worst scene", slowdown, 5, ".1f")
    return findings


def presets(run: Run) -> Findings:
    table = Table({"Scene": "", "Filter": "", **SCORE_COLUMNS})
    findings = Findings([table])
    radii = (2,) if run.quick else (2, 3, 5)
    for case in (Case(1, run.side(1024)), Case(1, run.side(1024), 4, 0.5), Case(3, run.side(384))):
        rows = {f"MuLoG, `{preset}`": ours(case, preset=preset) for preset in ("default", "fast")}
        default, fast = rows.values()
        rows.update(_best_window("Boxcar", {r: ours(case, method="boxcar", boxcar_size=2 * r + 1) for r in radii}))
        if case.size == 1:  # Orfeo Toolbox filters intensities only
            for name, label in _ORFEO_FILTERS.items():
                rows.update(_best_window(f"OTB {label}", {radius: orfeo(case, name, radius) for radius in radii}))
        _add_rows(table, case, rows)
        findings.at_least(f"{case}, `fast`, times the default's speed", default.seconds / fast.seconds, 3, ".1f")
        findings.at_most(f"{case}, `fast`, PSNR lost", default.psnr - fast.psnr, 0.5)
        findings.at_most(f"{case}, `fast`, geodesic error added", fast.geodesic / default.geodesic - 1, 0.06, ".1%")
    return findings


def denoisers(run: Run) -> Findings:
    table = Table({"Scene": "", "Denoiser": "", **SCORE_COLUMNS})
    findings = Findings([table])
    for case in (Case(1, run.side(256)), Case(run.side(3, 2), run.side(256))):
        rows = {labels()[name]: ours(case, denoiser=name) for name in ("bm3d", "tv", "ddid")}
        bm3d, tv, ddid = rows.values()
        _add_rows(table, case, rows)
        findings.at_most(f"D = {case.size}, time with TV over time with BM3D", tv.seconds / bm3d.seconds, 1)
        findings.at_most(f"D = {case.size}, time with DDID over the peer's", ddid.seconds / peer(case).seconds, 1)
    return findings


def _mean(scores: list[Score]) -> Score:
    return Score(*map(mean, zip(*scores)))


def _best_window(label: str, by_radius: dict[int, Score]) -> dict[str, Score]:
    radius = min(by_radius, key=lambda radius: by_radius[radius].geodesic)
    return {f"{label}, {2 * radius + 1}×{2 * radius + 1}": by_radius[radius]}


def _add_rows(table: Table, case: Case, rows: dict[str, Score]) -> None:
    for number, (label, result) in enumerate(rows.items()):
        table.add(None if number else str(case), label, *result)
