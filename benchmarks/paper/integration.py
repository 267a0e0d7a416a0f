"""The paper's Figure 4: the error left by integrating with Q rectangles."""

from __future__ import annotations

import numpy as np

from mulog_core.simulate.speckle import simulate

from ..common.harness import Run
from ..common.pictures import panels, save
from ..common.tables import Findings, Table
from .rectangles import LikelihoodProblem, unitary_basis

_RECTANGLES = (0, 1, 2, 4, 8, 16)
_TABULATED_SIZES = (2, 3, 6, 16)


def figure_4(run: Run) -> Findings:
    sizes = range(2, run.side(17, 4))
    errors = np.array([_errors(size) for size in sizes])
    table = Table({"D": "d", **{f"Q = {q}": ".1e" for q in _RECTANGLES}})
    for size, row in zip(sizes, errors):
        if size in _TABULATED_SIZES:
            table.add(size, *row.tolist())
    figure, ((axes,),) = panels(1, 1, 3.6, 7)
    for rectangles, curve in zip(_RECTANGLES, errors.T):
        axes.semilogy(sizes, curve, marker=".", label=f"Q = {rectangles}")
    axes.set(xlabel="D", ylabel="‖Δ₁₀₀‖ / ‖x‖ after ten steps")
    axes.grid(alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return Findings([table], {"Error against D for each Q": save(figure, run.picture("paper-figure4"))})


def _errors(size: int) -> list[float]:
    """The mean over 100 random truths, with L = D and β = 10·L. The anchor, and the start, is the truth."""
    truth = simulate(np.broadcast_to(np.eye(size), (10, 10, size, size)), 2 * size, seed=1).astype(complex)
    observed = simulate(truth, size, seed=2).astype(complex)
    basis = unitary_basis(size)
    values, vectors = np.linalg.eigh(truth)
    anchor = np.einsum("...ik,...k,...jk,aji->...a", vectors, np.log(values), vectors.conj(), basis, optimize=True).real
    problem = LikelihoodProblem(observed, anchor, size, 10 * size, basis)
    solutions = [problem.solve(anchor, rectangles) for rectangles in _RECTANGLES]
    return [np.mean(np.linalg.norm(problem.update(x, 100), axis=-1) / np.linalg.norm(x, axis=-1)) for x in solutions]
