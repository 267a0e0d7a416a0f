"""Speckle on a truth: a product, or a built-in scene."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...fields.hermitian.packing import pack
from ...fields.limits import check_limits
from ...fields.polarimetry import STACK
from ...fields.windows import Window, blocks
from ...products import Georeferencing, Product, Schema
from ...simulate.delivery import Delivery, SimulatedProduct
from ...simulate.scenes import SCENES, scene
from ...simulate.speckle import check_speckle
from ..output.outputs import Output, field_output, product_output
from .base import Job, PathName, Result, origin, written_by

_MEANINGS = {
    "intensity": Schema.intensities(("HH",)),
    "dualpol": Schema.matrix("C2", 2, ("VV", "VH")),
    "quadpol": Schema.matrix("C3", 3),
    "insar": Schema.matrix(STACK, 2),
    "polinsar": Schema.matrix("C6", 6),
}
_LARGEST_DRAWN = 1024  # a larger scene repeats in mirror image, so that it need not fit in memory


@dataclass(frozen=True)
class Simulate(Job):
    """`truth` is a product, or the name of a built-in scene of `size` rows and columns.

    `truth_output` gets the truth, for `Quality`. `correlation` is one number, or (between rows, between columns).
    `delivery` adds what a provider does; the truth that is written is then blurred as the product is.
    """

    truth: Product | str
    output: PathName
    looks: float = 1.0
    correlation: float | Sequence[float] = 0.0
    seed: int = 0
    size: tuple[int, int] = (512, 512)
    truth_output: PathName | None = None
    delivery: Delivery = field(default_factory=Delivery)

    def _products(self) -> list[Product]:
        return [] if isinstance(self.truth, str) else [self.truth]

    def _schema(self) -> Schema:
        if not isinstance(self.truth, str):
            return self.truth.schema
        if self.truth not in SCENES:
            raise InputError(f"Unknown scene {self.truth!r}. Choose one of: {', '.join(SCENES)}.")
        if not all(isinstance(side, Integral) for side in self.size):
            raise InputError(f"A scene's rows and columns must be whole numbers, not {self.size!r}.")
        check_limits("The scene", self.size, _MEANINGS[self.truth].layout)
        return _MEANINGS[self.truth]

    def _outputs(self) -> dict[str, Output]:
        truth, schema = self.truth, self._schema()
        check_speckle(schema.layout.size if schema.basis else 1, self.looks, self.correlation, self.seed)
        self.delivery.check(schema.layout)
        return {
            key: field_output(Path(path), schema, self.size, Georeferencing())
            if isinstance(truth, str)
            else product_output(Path(path), truth, Window.whole(truth.shape))
            for key, path in (("output", self.output), ("truth_output", self.truth_output))
            if path is not None
        }

    def _run(self, feedback: Feedback) -> Result:
        truth, shape = self.truth, self._outputs()["output"].shape
        if isinstance(truth, str):
            read, metadata = _scene_reader(truth, shape), {"MULOG_SCENE": truth}
        else:
            read, metadata = truth.read, origin(truth, Window.whole(shape))
        correlation = ",".join(f"{value:g}" for value in np.ravel(self.correlation))
        speckle = f"looks {self.looks:g}, correlation {correlation}, seed {self.seed}"
        speckle = ", ".join([speckle, *self.delivery.describe()])
        layout = self._schema().layout
        product = SimulatedProduct(read, shape, layout, self.looks, self.correlation, self.seed, self.delivery)
        feedback.info(f"Simulating {shape[1]} columns by {shape[0]} rows: {speckle}.")
        with self._writing({**metadata, "MULOG_SIMULATION": speckle}, feedback) as sinks:
            for block in blocks(shape, 8 * layout.planes, feedback):
                try:
                    speckled, planes = product.read(block)
                except InputError as error:
                    name = str(getattr(truth, "name", truth))
                    raise error if name in str(error) else InputError(f"{name}: {error}") from None
                sinks["output"].write(block, speckled)
                if "truth_output" in sinks:
                    sinks["truth_output"].write(block, planes)
        return Result(written_by(sinks))


def _scene_reader(name: str, shape: tuple[int, int]) -> Callable[[Window], np.ndarray]:
    side = _LARGEST_DRAWN // 2 if name == "polinsar" else _LARGEST_DRAWN  # it has four times the planes of any other
    drawn = scene(name, (min(shape[0], side), min(shape[1], side)))
    planes = drawn[None] if drawn.ndim == 2 else pack(drawn)
    rows, columns = (np.pad(np.arange(have), (0, want - have), "symmetric") for have, want in zip(drawn.shape, shape))
    return lambda window: planes[:, rows[window.slices[0], None], columns[window.slices[1]]]
