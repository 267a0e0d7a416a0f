"""Pictures of the manual, drawn without a screen."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mulog_core.fields.hermitian.packing import pack
from mulog_core.fields.polarimetry import change_basis
from mulog_core.views.composite import Stretch, pauli_colours


def panels(rows: int, columns: int, height: float, width: float = 10, **sharing: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure((width, height), constrained_layout=True)
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power)


def show_power(axes: Any, title: str, power: np.ndarray, truth: np.ndarray) -> None:
    """In dB, with the truth's stretch, so that panels compare fairly."""
    low, high = np.percentile(decibels(truth), (3, 99.5))
    axes.imshow(decibels(power), cmap="gray", vmin=low, vmax=high)
    axes.set_title(title, fontsize=10)
    axes.set_axis_off()


def show_pauli(axes: Any, title: str, covariance: np.ndarray, truth: np.ndarray) -> None:
    """The Pauli composite of C3 matrices, with the truth's stretch."""
    colours, true_colours = (pauli_colours(change_basis(pack(field), "C3", "T3")) for field in (covariance, truth))
    axes.imshow(Stretch.of(true_colours).apply(colours).transpose(1, 2, 0))
    axes.set_title(title, fontsize=10)
    axes.set_axis_off()


def save(figure: Figure, path: Path) -> Path:
    figure.savefig(path, dpi=100)
    return path
