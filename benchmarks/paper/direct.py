"""The paper's section III-B: the direct variational method smooths bright and dark areas unequally."""

from __future__ import annotations

import numpy as np

from mulog_core import despeckle
from mulog_core.simulate.speckle import simulate

from ..common.harness import Run
from ..common.pictures import decibels, panels, save
from ..common.tables import Findings, Table

_LEVELS = (-20, -10, 0, 10, 20)  # dB, one for each strip
_LOOKS, _CONTRAST = 4, 4
_COVARIANCE = np.array([[1, 0, 0.4], [0, 0.5, 0], [0.4, 0, 1]]) / 2.5  # of span 1
_STRIP = 72, 56
_BACKGROUND = slice(4, 28), slice(8, 48)
_SQUARES = [(slice(row, row + 6), slice(column, column + 6)) for row in (38, 56) for column in (10, 25, 40)]


def unequal_smoothing(run: Run) -> Findings:
    """Five strips of the same clutter, 10 dB apart. Each is shown and measured after division by its power."""
    levels = _LEVELS[:: run.side(1, 4)]
    strip = np.ones(_STRIP)
    for square in _SQUARES:
        strip[square] = _CONTRAST
    gains = np.repeat(10 ** (np.array(levels) / 10), _STRIP[1])
    truth = (np.tile(strip, len(levels)) * gains)[..., None, None] * _COVARIANCE
    noisy = simulate(truth, _LOOKS)
    results = {
        "Speckled": noisy,
        "WisTV": despeckle(noisy, _LOOKS, method="wistv", assume_white=True),
        "MuLoG with TV": despeckle(noisy, _LOOKS, "tv", assume_white=True),
    }
    spans = {label: np.einsum("...ii", field.real) / gains for label, field in results.items()}

    table = Table({"Measure": "", "Filter": "", **{f"{level:+d} dB": ".2f" for level in levels}})
    measures = {
        "Speckle left in the background (dB RMS)": lambda part: np.diff(decibels(part[_BACKGROUND])).std() / np.sqrt(2),
        "Bias of the background (dB)": lambda part: decibels(part[_BACKGROUND].mean()),
        "Contrast of the 6 dB squares (dB)": lambda part: decibels(
            np.mean([part[square] for square in _SQUARES]) / part[_BACKGROUND].mean()
        ),
    }
    for name, measure in measures.items():
        rows = {label: [float(measure(part)) for part in np.hsplit(span, len(levels))] for label, span in spans.items()}
        table.add_group(name, rows)

    figure, axes = panels(len(spans), 1, 7.2, 9)
    for (panel,), (label, span) in zip(axes, spans.items()):
        image = panel.imshow(decibels(span), cmap="gray", vmin=-5, vmax=8)
        centres = (np.arange(len(levels)) + 0.5) * _STRIP[1]
        panel.set(ylabel=label, yticks=[], xticks=centres, xticklabels=[f"{level:+d} dB" for level in levels])
    figure.colorbar(image, ax=axes, shrink=0.5, label="span over the strip's background (dB)")
    picture = save(figure, run.picture("paper-direct"))
    return Findings([table], {"Five strips, speckled, after WisTV and after MuLoG with TV": picture})
