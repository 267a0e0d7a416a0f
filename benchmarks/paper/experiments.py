"""The paper's experiments on the whole filter: Figures 2, 6 and 9, and Table I."""

from __future__ import annotations

from functools import partial
from itertools import product

import numpy as np

from mulog_core import despeckle
from mulog_core.filters.denoisers import resolve
from mulog_core.filters.gaussian.tv import tv
from mulog_core.quality.figures import psnr, ssim
from mulog_core.simulate.speckle import simulate

from ..common.cases import SCORE_COLUMNS, Case, score, timed_despeckle
from ..common.harness import Run
from ..common.machine import timed
from ..common.pictures import decibels, panels, save, show_pauli, show_power
from ..common.tables import Findings, Table

_DENOISERS = {"tv": "TV", "ddid": "DDID", "bm3d": "BM3D"}
_METHODS = {"homomorphic": "Homomorphic", "mulog": "MuLoG"}

# The paper's Table I, by side and D: one call of the denoiser, and the whole filter.
_PUBLISHED_SECONDS: dict[tuple[int, int], dict[str, tuple[float, float]]] = {
    (256, 2): {"tv": (1.43, 17.08), "ddid": (38.4, 269), "bm3d": (0.87, 8.97)},
    (256, 3): {"tv": (1.43, 48.18), "ddid": (38.4, 726), "bm3d": (0.87, 29.21)},
    (512, 3): {"tv": (6.3, 244), "ddid": (157, 2932), "bm3d": (3.6, 129)},
}
_TOO_LONG = 512, "ddid"  # it would double the time of all these experiments

_WIDE_BRIGHT, _NARROW_BRIGHT, _NARROW_DARK = slice(40, 80), slice(110, 114), slice(140, 144)
_ON_THE_PLATEAU, _IN_THE_BACKGROUND = slice(50, 70), slice(10, 30)


def _line_tv(image: np.ndarray, sigma: float) -> np.ndarray:
    """TV with three times the weight: a sample on a line has half a pixel's neighbours, and needs more."""
    return tv(3 * image, 3 * sigma) / 3


def figure_2(run: Run) -> Findings:
    truth = np.ones(170)
    truth[_WIDE_BRIGHT], truth[_NARROW_BRIGHT], truth[_NARROW_DARK] = 10, 10, 0.1
    noisy = simulate(np.tile(truth, (1, run.side(500, 4))), 2)  # the realisations, end to end
    results = {
        "Speckled, L = 2": noisy,
        "Homomorphic with TV": despeckle(noisy, 2, _line_tv, method="homomorphic", assume_white=True),
        "WisTV": despeckle(noisy, 2, method="wistv", assume_white=True),
        "MuLoG with TV": despeckle(noisy, 2, _line_tv, assume_white=True),
    }

    spreads = {f"Interquartile range, {where} (dB)": ".2f" for where in ("background", "plateau")}
    biases = {f"Bias, {where} (dB)": "+.2f" for where in ("plateau", "narrow peak", "narrow trough")}
    table = Table({"Signal": "", **spreads, **biases})
    figure, axes = panels(2, len(results), 5, 12, sharex=True, sharey="row")
    for column, (label, result) in zip(axes.T, results.items()):
        draws = result.reshape(-1, len(truth))
        for panel, shown, line in zip(column, (draws, decibels(draws)), (truth, decibels(truth))):
            panel.fill_between(range(len(truth)), *np.percentile(shown, (25, 75), axis=0), color="0.8")
            panel.plot(shown[0], "C0", linewidth=0.6, label="one draw")
            panel.plot(line, "k", linewidth=1, label="truth")
            panel.plot(shown.mean(axis=0), "C3.", markersize=3, label="mean")
        column[0].set_title(label)
        spread = np.subtract(*np.percentile(decibels(draws), (75, 25), axis=0))
        bias = decibels(draws.mean(axis=0) / truth)
        table.add(
            label,
            *(float(spread[where].mean()) for where in (_IN_THE_BACKGROUND, _ON_THE_PLATEAU)),
            *(float(bias[where].mean()) for where in (_ON_THE_PLATEAU, _NARROW_BRIGHT, _NARROW_DARK)),
        )
    axes[0, 0].set(ylabel="intensity", ylim=(0, 18))
    axes[1, 0].set(ylabel="dB", ylim=(-15, 15))
    axes[0, -1].legend(ncol=3, fontsize=8)
    return Findings([table], {"Rectangles, speckled and restored": save(figure, run.picture("paper-figure2"))})


def figure_6(run: Run) -> Findings:
    cases = [Case(1, run.side(256), looks) for looks in ((1, 32) if run.quick else (1, 2, 4, 8, 16, 32))]
    truth = cases[0].truth
    results = {("noisy", ""): [case.noisy for case in cases]}
    results["nlsar", ""] = [despeckle(case.noisy, case.looks, method="nlsar", assume_white=True) for case in cases]
    for method, denoiser in product(_METHODS, _DENOISERS):
        results[method, denoiser] = [
            despeckle(case.noisy, case.looks, denoiser, method=method, assume_white=True) for case in cases
        ]
    scores = {key: [(psnr(image, truth), ssim(image, truth)) for image in images] for key, images in results.items()}
    names = {**_METHODS, "nlsar": "NL-SAR", "noisy": "Speckled"}
    titles = {key: f"{names[key[0]]}, {_DENOISERS[key[1]]}" if key[1] else names[key[0]] for key in results}

    table = Table({"PSNR (dB) / SSIM": "", **{f"L = {case.looks:g}": "s" for case in cases}})
    for key, row in scores.items():
        table.add(titles[key], *(f"{peak:.2f} / {similarity:.3f}" for peak, similarity in row))

    close_ups, axes = panels(3, 3, 9.3, 8.7)
    show_power(axes[0, 0], "Truth", truth, truth)
    for panel, key in zip(axes.flat[1:], results):
        show_power(panel, titles[key], results[key][0], truth)

    curves, axes = panels(2, len(_DENOISERS), 5, sharex=True, sharey="row")
    looks = [case.looks for case in cases]
    for column, (denoiser, title) in zip(axes.T, _DENOISERS.items()):
        for key in (("homomorphic", denoiser), ("mulog", denoiser), ("nlsar", ""), ("noisy", "")):
            for panel, values in zip(column, zip(*scores[key])):
                panel.semilogx(looks, values, marker=".", label=names[key[0]], base=2)
                panel.grid(True, alpha=0.3)
        column[0].set_title(title)
        column[1].set(xlabel="looks", xticks=looks, xticklabels=looks)
    axes[0, 0].set_ylabel("PSNR (dB)")
    axes[1, 0].set_ylabel("SSIM")
    axes[1, -1].legend()
    pictures = {
        "A single-look scene and its seven results": save(close_ups, run.picture("paper-figure6-images")),
        "PSNR and SSIM against the looks": save(curves, run.picture("paper-figure6-curves")),
    }
    return Findings([table], pictures)


def figure_9(run: Run) -> Findings:
    case = Case(3, run.side(256, 16))
    results = {
        f"MuLoG, {label}": despeckle(case.noisy, case.looks, name, assume_white=True)
        for name, label in _DENOISERS.items()
    }
    results["NL-SAR"] = despeckle(case.noisy, case.looks, method="nlsar", assume_white=True)
    table = Table({"Filter": "", **{name: spec for name, spec in SCORE_COLUMNS.items() if name != "Seconds"}})
    for label, result in results.items():
        table.add(label, *score(case, result, 0)[1:])
    figure, axes = panels(2, 3, 6.3, 8.7)
    for panel, (label, field) in zip(axes.flat, {"Truth": case.truth, "Speckled": case.noisy, **results}.items()):
        show_pauli(panel, label, field, case.truth)
    return Findings(
        [table], {"A single-look quad-pol scene and its results": save(figure, run.picture("paper-figure9"))}
    )


def table_1(run: Run) -> Findings:
    seconds = {"One call (s)": ".3f", "All but the denoiser (s)": ".2f", "Total (s)": ".2f"}
    table = Table({"Scene": "", "Filter": "", **seconds, "Paper, one call (s)": "g", "Paper, total (s)": "g"})
    for (side, size), published in list(_PUBLISHED_SECONDS.items())[: run.side(3, 1)]:
        case = Case(size, run.side(side))
        channel = np.log(Case(1, case.side).noisy)
        rest = timed_despeckle(case, denoiser=lambda image, sigma: image)[1]
        for name, label in _DENOISERS.items():
            one_call = timed(partial(resolve(name), channel, 1), 0.2)[1]
            total = None if (side, name) == _TOO_LONG else timed_despeckle(case, denoiser=name)[1]
            table.add(str(case), f"MuLoG, {label}", one_call, rest, total, *published[name])
        table.add(str(case), "NL-SAR", None, None, timed_despeckle(case, method="nlsar")[1], None, None)
    return Findings([table])
