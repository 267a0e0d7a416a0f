"""The colour composite of any product."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...fields.polarimetry import STACK, change_basis
from ...fields.source import spread_samples
from ...fields.windows import Window, blocks
from ...products import Product, Schema
from ...products.storage.versions import Versions
from ...views.composite import Stretch, dual_colours, means_to_stretch, pauli_colours
from ...views.power import decibels
from ..output.outputs import Output, view_output
from .base import PathName, ProductJob, Result, check_window, origin, written_by

STRETCH_KEY = "MULOG_STRETCH"
_STRETCH_VALUES = 4_000_000


class Composite(NamedTuple):
    """What red, green and blue show, and the function from planes to their levels in dB."""

    names: tuple[str, ...]
    colours: Callable[[np.ndarray], np.ndarray]


def cross_polar_first(channels: Sequence[str]) -> bool:
    """Whether the first of two channels is the cross-polarised one."""
    first, second = (bool(re.search("(?<![A-Z])(HV|VH)(?![A-Z])", name.upper())) for name in channels)
    return first and not second


def composite_of(schema: Schema) -> Composite:
    """Choose the colours of a field: Pauli's where HH and VV have a phase, else its powers in false colour."""
    basis, names, diagonal = schema.basis, schema.channels, schema.layout.diagonal
    if basis == "T2" or (basis == "C2" and set(names) == {"HH", "VV"}):
        return Composite(("HH-VV", "mean", "HH+VV"), lambda planes: pauli_colours(change_basis(planes, basis, "T2")))
    if basis is not None and basis not in ("C2", STACK):
        return Composite(("HH-VV", "HV", "HH+VV"), lambda planes: pauli_colours(change_basis(planes, basis, "T3")))
    if len(names) == 2 and basis != STACK:
        co, cross = (1, 0) if cross_polar_first(names) else (0, 1)
        labels = names[co], names[cross], f"{names[co]} / {names[cross]}"
        return Composite(labels, lambda planes: dual_colours(planes[diagonal[co]], planes[diagonal[cross]]))
    chosen = [min(colour, len(names) - 1) for colour in range(3)]
    if {"HH", "HV", "VV"} <= set(names):
        chosen = [names.index(name) for name in ("HH", "HV", "VV")]
    return Composite(tuple(names[i] for i in chosen), lambda planes: decibels(planes[[diagonal[i] for i in chosen]]))


def measure_stretch(product: Product, area: Window, feedback: Feedback) -> Stretch:
    """Measure the limits in dB of the product's composite, from samples of `area`."""
    samples = (planes for _, planes in spread_samples(product, area, _STRETCH_VALUES, feedback))
    return Stretch.of(composite_of(product.schema).colours(means_to_stretch(samples, product.layout.planes)))


def composite_output(path: PathName, product: Product, area: Window) -> Output:
    """The RGBA output for the composite of `area`."""
    names = (*composite_of(product.schema).names, "valid")
    return view_output(Path(path), "composite", product, area, [(name, "colour") for name in names])


def describe_composite(product: Product, stretch: Stretch, feedback: Feedback) -> None:
    """Log what the colours show, and their stretch."""
    colours = zip(("red", "green", "blue"), composite_of(product.schema).names, stretch.limits)
    parts = (f"{colour} is {name} from {low:g} to {high:g} dB" for colour, name, (low, high) in colours)
    feedback.info(f"Composite: {', '.join(parts)}.")


@dataclass(frozen=True)
class Pauli(ProductJob):
    """Writes a product's colour composite.

    `stretch` is limits in dB as text, or another product whose stretch to share; None measures this one's.
    """

    product: Product
    output: PathName
    stretch: str | Product | None = None
    window: Window | None = None

    def _input_files(self) -> list[str]:
        return [*self.product.files, *(self.stretch.files if isinstance(self.stretch, Product) else ())]

    def _versions(self) -> Versions:
        return Versions.joined(one.versions for one in (self.product, self.stretch) if isinstance(one, Product))

    def _outputs(self) -> dict[str, Output]:
        if isinstance(self.stretch, str):
            Stretch.parse(self.stretch)
        elif self.stretch is not None:
            ours, theirs = (composite_of(product.schema).names for product in (self.product, self.stretch))
            if ours != theirs and self.product.layout != self.stretch.layout:
                raise InputError(
                    f"{self.stretch.name} shows {', '.join(theirs)}, and {self.product.name} shows {', '.join(ours)}. "
                    "Share a stretch between products of one kind."
                )
        return {"output": composite_output(self.output, self.product, self._area)}

    def _stretch(self, feedback: Feedback) -> Stretch:
        if isinstance(self.stretch, str):
            return Stretch.parse(self.stretch)
        model = self.stretch or self.product
        if self.stretch is not None and STRETCH_KEY in model.metadata:
            return Stretch.parse(model.metadata[STRETCH_KEY])
        try:
            window = self.window if model.shape == self.product.shape else None
            return measure_stretch(model, check_window(model, window), feedback)
        finally:
            model.close()

    def _run(self, feedback: Feedback) -> Result:
        product, area = self.product, self._area
        stretch, colours = self._stretch(feedback), composite_of(product.schema).colours
        describe_composite(product, stretch, feedback)
        with self._writing({**origin(product, area), STRETCH_KEY: str(stretch)}, feedback) as sinks:
            for block in blocks(area.shape, product.layout.planes, feedback):
                sinks["output"].write(block, stretch.apply(colours(product.read(area.under(block)))))
        return Result(written_by(sinks), stretch=str(stretch))
