"""What a filter must not invent or lose, each measured on a scene that holds only that feature."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from mulog_core import despeckle
from mulog_core.simulate.speckle import simulate

from ..common.harness import Run
from ..common.tables import Findings, Table

Filter = Callable[..., np.ndarray]  # (data, looks=) -> estimate
DRAWS = 4  # of the speckle, over which each figure is averaged


def flat_excursions(run: Filter, side: int, looks: float, correlation: float, seed: int = 0) -> tuple[float, float]:
    """The RMS and the largest departure from a uniform truth, in dB."""
    errors = 10 * np.log10(run(simulate(np.ones((side, side)), looks, correlation, seed), looks=looks))
    return float(np.sqrt(np.mean(errors**2))), float(np.abs(errors).max())


def line_contrast(run: Filter, side: int, decibels: float, width: int = 1, looks: float = 1, seed: int = 0) -> float:
    """The contrast left, in dB, of lines `width` pixels wide, some horizontal and some slanted."""
    rows, columns = np.indices((side, side))
    lines = np.where(rows < side // 2, (rows + 12) % 24, (columns + np.round(0.4 * rows) + 16) % 32) < width
    result = run(simulate(np.where(lines, 10 ** (decibels / 10), 1), looks, seed=seed), looks=looks)
    return float(10 * np.log10(result[lines].mean() / np.median(result)))


def _pair(coherence: np.ndarray, seed: int) -> np.ndarray:
    ones = np.ones_like(coherence)
    return simulate(np.array([[ones, coherence], [coherence.conj(), ones]]).transpose(2, 3, 0, 1), 1, seed=seed)


def _fringes(side: int, period: float) -> np.ndarray:
    """Fringes that form arcs around a point outside the scene."""
    rows, columns = np.indices((side, side))
    return np.exp(2j * np.pi * np.hypot(rows + side / 4, columns + side / 2) / period)


def fringe_error(run: Filter, side: int, period: float, seed: int = 0) -> float:
    """The RMS phase error, in radians, on fringes `period` pixels apart, in one look at a coherence of 0.7."""
    fringes = _fringes(side, period)
    return float(np.sqrt(np.mean(np.angle(run(_pair(0.7 * fringes, seed), looks=1)[..., 0, 1] / fringes) ** 2)))


def coherence_bias(run: Filter, side: int, coherence: float, period: float = np.inf, seed: int = 0) -> float:
    """The mean estimated coherence minus the true one, in one look."""
    result = run(_pair(coherence * _fringes(side, period), seed), looks=1)
    return float(np.mean(np.abs(result[..., 0, 1]) / np.sqrt(result[..., 0, 0] * result[..., 1, 1]).real)) - coherence


def scatterer_error(run: Filter, side: int, decibels: float, alike: bool = True, seed: int = 0) -> float:
    """The polarimetric error of lone scatterers in surface clutter: the mean distance of matrices of unit span.

    If they are `alike`, all are the same dihedral, and a non-local filter can average them.
    """
    truth = np.tile(np.array([[0.4, 0, 0.3], [0, 0.1, 0], [0.3, 0, 0.5]], complex), (side, side, 1, 1))
    places = np.s_[8::16, 8::16]
    drawn = np.random.default_rng(0).normal(size=(*truth[places].shape[:3], 2)) @ [1, 1j]
    vectors = np.array([0.7, 0.3j, -0.65]) if alike else drawn / np.linalg.norm(drawn, axis=-1, keepdims=True)
    truth[places] += 10 ** (decibels / 10) * vectors[..., None] * vectors[..., None, :].conj()
    shapes = [field[places] for field in (run(simulate(truth, 3, seed=seed), looks=3), truth)]
    estimated, true = (shape / np.trace(shape, axis1=2, axis2=3)[..., None, None] for shape in shapes)
    return float(np.linalg.norm(estimated - true, axis=(2, 3)).mean())


def fidelity(run: Run) -> Findings:
    """Each measure for the default filter and for `bm3d`, which get the same data, options and surrounding steps."""
    side, table = run.side(192), Table({"Measure": "", "Ideal": "g", "Learned": ".3f", "BM3D": ".3f"})
    filters: list[Filter] = [despeckle, partial(despeckle, denoiser="bm3d")]

    def means(measure: Callable[..., object]) -> np.ndarray:
        return np.mean(np.array([[measure(each, seed=n) for each in filters] for n in range(run.side(DRAWS, 1))]), 0)

    for looks, correlation in ((1, 0.0), (4, 0.5))[: run.side(2, 1)]:
        found = means(partial(flat_excursions, side=2 * side, looks=looks, correlation=correlation))
        for kind, values in zip(("RMS error", "Largest error"), found.T.tolist()):
            table.add(f"{kind} on a uniform area, L = {looks}, ρ = {correlation:g} (dB)", 0, *values)
    rows: list[tuple[str, float, Callable[..., float]]] = [
        *(
            (
                f"Contrast of a {width}-pixel line of {db:+} dB, L = {looks} (dB)",
                db,
                partial(line_contrast, decibels=db, width=width, looks=looks),
            )
            for db, width, looks in ((6, 1, 1), (-10, 1, 1), (-10, 2, 1), (-10, 1, 4))
        ),
        *((f"Phase error on fringes {n} pixels apart (rad)", 0, partial(fringe_error, period=n)) for n in (4, 6, 12)),
        *((f"Bias of a coherence of {c}", 0, partial(coherence_bias, coherence=c)) for c in (0, 0.2, 0.5, 0.8, 0.95)),
        ("Bias of a coherence of 0.8 on fringes 6 pixels apart", 0, partial(coherence_bias, coherence=0.8, period=6)),
        *(
            (f"Polarimetric error of {kind} {db} dB scatterers", 0, partial(scatterer_error, decibels=db, alike=same))
            for kind, same in (("identical", True), ("differing", False))
            for db in (10, 20)
        ),
    ]
    for label, ideal, measure in rows[:: run.side(1, 6)]:
        table.add(label, ideal, *means(partial(measure, side=side)).tolist())
    return Findings([table])
