"""What a filter must not invent or lose, each measured on a scene that holds that one thing."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from mulog_core import despeckle
from mulog_core.simulate.speckle import simulate

from ..common.harness import Run
from ..common.programs import release
from ..common.tables import Findings, Table

Filter = Callable[..., np.ndarray]  # (data, looks=) -> estimate


def flat_excursions(run: Filter, side: int, looks: float, correlation: float) -> tuple[float, float]:
    """The RMS and the largest departure from a uniform truth, in dB."""
    errors = 10 * np.log10(run(simulate(np.ones((side, side)), looks, correlation), looks=looks))
    return float(np.sqrt(np.mean(errors**2))), float(np.abs(errors).max())


def line_contrast(run: Filter, side: int, decibels: float, width: int = 1, looks: float = 1) -> float:
    """The contrast left, in dB, of lines `width` pixels wide, level and slanted."""
    rows, columns = np.indices((side, side))
    lines = np.where(rows < side // 2, (rows + 12) % 24, (columns + np.round(0.4 * rows) + 16) % 32) < width
    result = run(simulate(np.where(lines, 10 ** (decibels / 10), 1), looks), looks=looks)
    return float(10 * np.log10(result[lines].mean() / np.median(result)))


def _pair(coherence: np.ndarray) -> np.ndarray:
    ones = np.ones_like(coherence)
    return simulate(np.array([[ones, coherence], [coherence.conj(), ones]]).transpose(2, 3, 0, 1), 1)


def _fringes(side: int, period: float) -> np.ndarray:
    """Arcs round a point outside the scene."""
    rows, columns = np.indices((side, side))
    return np.exp(2j * np.pi * np.hypot(rows + side / 4, columns + side / 2) / period)


def fringe_error(run: Filter, side: int, period: float) -> float:
    """The RMS phase error, in radians, on fringes `period` pixels apart, in one look at a coherence of 0.7."""
    fringes = _fringes(side, period)
    return float(np.sqrt(np.mean(np.angle(run(_pair(0.7 * fringes), looks=1)[..., 0, 1] / fringes) ** 2)))


def coherence_bias(run: Filter, side: int, coherence: float, period: float = np.inf) -> float:
    """The mean estimated coherence less the true one, in one look."""
    result = run(_pair(coherence * _fringes(side, period)), looks=1)
    return float(np.mean(np.abs(result[..., 0, 1]) / np.sqrt(result[..., 0, 0] * result[..., 1, 1]).real)) - coherence


def scatterer_error(run: Filter, side: int, decibels: float, alike: bool = True) -> float:
    """How far the polarimetry of lone scatterers on rough ground is off: the mean distance of matrices of unit span.

    If they are `alike`, all are the same dihedral, and a non-local filter can average them.
    """
    truth = np.tile(np.array([[0.4, 0, 0.3], [0, 0.1, 0], [0.3, 0, 0.5]], complex), (side, side, 1, 1))
    places = np.s_[8::16, 8::16]
    drawn = np.random.default_rng(0).normal(size=(*truth[places].shape[:3], 2)) @ [1, 1j]
    vectors = np.array([0.7, 0.3j, -0.65]) if alike else drawn / np.linalg.norm(drawn, axis=-1, keepdims=True)
    truth[places] += 10 ** (decibels / 10) * vectors[..., None] * vectors[..., None, :].conj()
    shapes = [field[places] for field in (run(simulate(truth, 3), looks=3), truth)]
    estimated, true = (shape / np.trace(shape, axis1=2, axis2=3)[..., None, None] for shape in shapes)
    return float(np.linalg.norm(estimated - true, axis=(2, 3)).mean())


def fidelity(run: Run) -> Findings:
    """Each measure for today's default and for that of release 1.0.0."""
    side, table = run.side(192), Table({"Measure": "", "Ideal": "g", "Learned": ".3f", "Release 1.0.0": ".3f"})
    filters: list[Filter] = [despeckle, lambda data, **options: release(data, 0, **options)[0]]
    for looks, correlation in ((1, 0.0), (4, 0.5))[: run.side(2, 1)]:
        found = [flat_excursions(each, 2 * side, looks, correlation) for each in filters]
        for kind, values in zip(("RMS", "worst pixel"), zip(*found)):
            table.add(f"Bare speckle, L = {looks}, ρ = {correlation:g}: {kind} (dB)", 0, *values)
    rows: list[tuple[str, float, Callable[[Filter, int], float]]] = [
        *(
            (f"A {db:+} dB line, {px} wide, L = {n} (dB)", db, partial(line_contrast, decibels=db, width=px, looks=n))
            for db, px, n in ((6, 1, 1), (-10, 1, 1), (-10, 2, 1), (-10, 1, 4))
        ),
        *((f"Phase error, a fringe in {n} pixels (rad)", 0, partial(fringe_error, period=n)) for n in (4, 6, 12)),
        *((f"Bias of a coherence of {c}", 0, partial(coherence_bias, coherence=c)) for c in (0, 0.2, 0.5, 0.8, 0.95)),
        ("Bias of 0.8, a fringe in 6 pixels", 0, partial(coherence_bias, coherence=0.8, period=6)),
        *(
            (f"Polarimetry of lone {db} dB scatterers, {kind}", 0, partial(scatterer_error, decibels=db, alike=alike))
            for kind, alike in (("all alike", True), ("each its own", False))
            for db in (10, 20)
        ),
    ]
    for label, ideal, measure in rows[:: run.side(1, 6)]:
        table.add(label, ideal, *(measure(each, side) for each in filters))
    return Findings([table])
