"""A result judged against its input and, if there is one, the truth."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...fields.interferogram import lacks_passes
from ...fields.source import spread_samples
from ...fields.windows import Window, blocks, square_around
from ...filters.settings import Settings
from ...noise.floor.included import less_thermal_noise
from ...noise.measure import measure_speckle
from ...products import Product
from ...products.storage.grid import Grid, common_grid
from ...quality.measures import channel_ratios, coverage, measure, mosaic
from ...quality.page import FIGURES, formatted, page
from ...quality.pictures import ratio_picture
from ...runtime.progress import Stage
from ...views.power import multilook
from ..output.checks import real_path
from ..output.outputs import Output, Written
from ..output.staging import staged_path
from .base import WINDOW_KEY, Job, PathName, Result, no_valid_pixel
from .pauli import composite_of, measure_stretch

_MEASURED_VALUES = 4_000_000
_OVERVIEW_SIDE = 768
_DETAIL_SIDE = 384
_SAID_ELSEWHERE = ("MULOG_INPUT", "MULOG_CHANNELS", "MULOG_FORMAT_VERSION")


def _stored_bands(product: Product) -> set[tuple[Path, str]]:
    """The file and the name of each radar band, however the product was opened."""
    return {(real_path(Path(band.file)), band.name) for band in product.decoder.bands}


def check_has_intensities(product: Product, remedy: str) -> None:
    """Refuse an interferogram that came without its passes, whose powers were not measured."""
    if lacks_passes(product.interferogram):
        raise InputError(f"{product.name} is an interferogram without the intensities of its passes. {remedy}.")


@dataclass(frozen=True)
class Quality(Job):
    """Measures a result against its input.

    `report` is an HTML file, or None for the numbers alone. `looks` are the input's; None estimates them.

    The result may cover only the window of the input that it was made from.
    """

    noisy: Product
    result: Product
    report: PathName | None = None
    truth: Product | None = None
    looks: float | None = None

    def _products(self) -> list[Product]:
        return [self.noisy, self.result, *([self.truth] if self.truth else [])]

    def _outputs(self) -> dict[str, Output]:
        return {}

    def check(self) -> None:
        Settings(looks=self.looks)
        check_has_intensities(self.noisy, "The figures judge those, so compare its phase with the result's instead")
        self._fields()
        if self.noisy.uncalibrated and self.result.calibration != "none":
            raise InputError(
                f"{self.result.name} holds {self.result.calibration}, and {self.noisy.name} is read uncalibrated. "
                f"Set the calibration to {self.result.calibration}."
            )
        super().check()
        if _stored_bands(self.noisy) & _stored_bands(self.result):
            raise InputError(
                f"{self.result.name} is given as the input and as the result. Give the product with its speckle as "
                "the input, and what a filter made of it as the result."
            )

    def _fields(self) -> dict[str, tuple[Product, Window]]:
        """Each product in the result's basis, with its part that the result covers."""
        named = {"Input": self.noisy, "Result": self.result, "Truth": self.truth}
        return {name: self._aligned(product) for name, product in named.items() if product is not None}

    def _aligned(self, product: Product) -> tuple[Product, Window]:
        result, area = self.result, Window.whole(product.shape)
        words = result.metadata.get(WINDOW_KEY, "").split(",")
        if product.shape != result.shape and len(words) == 4 and all(word.isdecimal() for word in words):
            stored = Window(*(int(words[i]) for i in (1, 0, 3, 2)))
            area = stored if stored.shape == result.shape == stored.clipped(product.shape).shape else area
        covered = Grid(area.shape, product.georeferencing.shifted(area))
        common_grid([(result.name, result.grid), (product.name, covered)])
        if product.basis and result.basis and product.kind == result.kind and result.basis != product.basis:
            product = product.in_basis(result.basis)
        if product.layout != result.layout:
            raise InputError(
                f"{product.name} holds {', '.join(product.band_names)}, and {result.name} holds "
                f"{', '.join(result.band_names)}. Give a result and what it was made from."
            )
        return product, area

    def _read(self, window: Window) -> dict[str, np.ndarray]:
        """The input loses the thermal noise that it is known to include, as its result did."""
        fields = self._fields().items()
        return {name: less_thermal_noise(product).read(area.under(window)) for name, (product, area) in fields}

    def _run(self, feedback: Feedback) -> Result:
        result = self.result
        looks = self.looks or measure_speckle(self.noisy, Stage(feedback, 0, 0.1)).looks
        windows = [w for w, _ in spread_samples(result, Window.whole(result.shape), _MEASURED_VALUES, feedback)]
        if not windows:
            raise no_valid_pixel(result)
        samples = [self._read(window) for window in windows]
        fields = {name: mosaic([sample[name] for sample in samples]) for name in samples[0]}
        if np.array_equal(fields["Input"], fields["Result"], equal_nan=True):
            feedback.warn(f"{result.name} holds the same values as {self.noisy.name}: nothing was filtered.")
        feedback.check_cancelled()
        numbers = {"looks": looks, **measure(fields["Input"], fields["Result"], fields.get("Truth"), result.layout)}
        for name, value in numbers.items():
            feedback.info(f"{FIGURES[name][0]}: {formatted(name, value)}")
        if self.report is None:
            return Result(numbers=numbers)
        galleries = self._galleries(windows[0], looks, Stage(feedback, 0.4, 1))
        ratios = channel_ratios(fields["Input"], fields["Result"], result.layout)
        text = page(Path(result.name).name, numbers, galleries, ratios[np.isfinite(ratios)], self._facts(windows))
        feedback.check_cancelled()
        with self._publishing([Path(self.report)], feedback):
            staged_path(Path(self.report)).write_bytes(text.encode(errors="replace"))
        return Result({"report": Written(Path(self.report), "report")}, numbers)

    def _galleries(self, sample: Window, looks: float, feedback: Feedback) -> dict[str, dict[str, np.ndarray]]:
        """The whole scene and, if that had to be reduced, pixels as they are around `sample`."""
        shape, layout = self.result.shape, self.result.layout
        colours = composite_of(self.result.schema).colours
        stretch = measure_stretch(*self._fields()["Input"], feedback)

        def pictures(fields: dict[str, np.ndarray], looks: float) -> dict[str, np.ndarray]:
            ratio = ratio_picture(channel_ratios(fields["Input"], fields["Result"], layout), looks)
            shown = {name: stretch.apply(colours(planes)) for name, planes in fields.items()}
            return {**shown, "Ratio: input / result": ratio}

        step = -(-max(shape) // _OVERVIEW_SIDE)
        if step == 1:
            return {"The scene": pictures(self._read(Window.whole(shape)), looks)}
        down, across = min(step, shape[0]), min(step, shape[1])
        small = shape[0] // down, shape[1] // across
        overview: dict[str, np.ndarray] = {}
        for block in blocks(small, layout.planes * down * across, feedback):
            fields = self._read(Window.whole(shape).under(block, (down, across)))
            reduced = pictures({name: multilook(planes, down, across) for name, planes in fields.items()}, looks * step)
            for name, picture in reduced.items():
                block.of(overview.setdefault(name, np.zeros((4, *small), np.uint8)))[:] = picture
        side = _DETAIL_SIDE if layout.planes <= 36 else _DETAIL_SIDE // 3
        centres = sample.row + sample.rows // 2, sample.column + sample.columns // 2
        detail = square_around(centres, side, Window.whole(shape))
        shown = pictures(self._read(detail), looks)
        return {
            f"The scene, reduced {step} times, which hides speckle": overview,
            f"A detail at full resolution, from column {detail.column}, row {detail.row}": shown,
        }

    def _facts(self, windows: list[Window]) -> list[tuple[str, str]]:
        result = self.result
        return [
            *((name, product.name) for name, (product, _) in self._fields().items()),
            ("Grid", str(result.grid)),
            ("Red, green, blue", ", ".join(composite_of(result.schema).names)),
            ("Figures from", coverage(windows, result.shape)),
            *(
                (key.removeprefix("MULOG_").replace("_", " ").capitalize(), text)
                for key, text in result.metadata.items()
                if key not in _SAID_ELSEWHERE
            ),
        ]
