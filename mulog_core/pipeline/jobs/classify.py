"""A map of classes, by the Wishart distance."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from pathlib import Path

import numpy as np

from ...classification import unsupervised
from ...classification.labels import feature_categories, labels_of, read_training
from ...classification.samples import gather
from ...classification.stack import Stack
from ...classification.supervised import MOST_SUBCLASSES, train
from ...classification.wishart import Classifier, Wishart
from ...errors import InputError
from ...feedback import Feedback
from ...fields.polarimetry import STACK
from ...fields.source import spread_samples
from ...fields.windows import Window, blocks
from ...filters.settings import Settings
from ...geodata.features import Features
from ...products import Product, Raster
from ...products.storage.paths import readable, some
from ...products.storage.versions import Versions
from ...quality.confusion import Confusion, classification_page, title_of
from ...runtime.progress import Stage
from ...series.reading import Dates
from ...views.decomposition import DUAL_POL_ZONES, ZONES, decompose, zones
from ...views.ramps import Category
from ..output.outputs import Output, Sink, Written, class_output
from ..output.staging import staged_path
from .base import Job, PathName, Result, check_window, no_valid_pixel, origin, written_by
from .decompositions import for_alpha
from .quality import check_has_intensities

_READ_VALUES = 12_000_000  # to find classes in, of which some are clustered
_CLUSTERED_VALUES = 1_000_000
_MOST_CLUSTERED = 100_000  # pixels
_OVERVIEW_SIDE = 1024


@dataclass(frozen=True)
class Classify(Job):
    """Gives each pixel of a product, or of several dates, the class whose centre is nearest by the Wishart distance.

    `training` is points and polygons with their class in `class_field`, or a raster of labels on the same grid. Each
    class gets up to `subclasses` centres; None chooses by cross-validation. Labels outside the `window` count too.

    Without `training`, `classes` are found in the data, by default eight. Those of matrices grow from the H/alpha
    zones. `boxcar_size` averages first, which an unfiltered product needs.
    """

    product: Product | Dates
    output: PathName
    training: PathName | Features | None = None
    class_field: str | None = None
    report: PathName | None = None
    classes: int | None = None
    subclasses: int | None = None
    boxcar_size: int = 1
    window: Window | None = None
    _categories: list[Category] = field(default_factory=list, init=False, repr=False, compare=False)  # once trained

    @cached_property
    def _stack(self) -> Stack:
        return Stack.of(self.product, self.boxcar_size)

    @cached_property
    def _training(self) -> Features | Raster | None:
        if self.training is None or isinstance(self.training, Features):
            return self.training
        return read_training(self.training, self.class_field, self._stack.frame)

    @property
    def _area(self) -> Window:
        return check_window(self._stack.source, self.window)

    def _products(self) -> list[Product]:
        return [self.product] if isinstance(self.product, Product) else [date.product for date in self.product.dates]

    def _log_inputs(self, feedback: Feedback) -> None:
        self._log_input(self.product, feedback)
        products = self._products()
        if any(product.passes > 1 for product in products):
            feedback.info("The passes are classified as dates. The phase between them is not used.")
        if self.boxcar_size == 1 and any(product.single_look for product in products):
            feedback.warn("The pixels have one look, so the map will be noisy. Despeckle first, or set a boxcar size.")
        # A band with no name is taken for radar by its speckle, which another program's filter may have removed.
        others = {band.name: None for product in products for band in product.pass_through.values()}
        if unnamed := [name for name in others if re.fullmatch(r"(band \d+)?", name)]:
            feedback.warn(f"Left out, as not taken for radar: {some(unnamed)}. If they are, choose them as the bands.")

    def _input_files(self) -> list[str]:
        return [*super()._input_files(), *(self._training.files if self._training else ())]

    def _versions(self) -> Versions:
        labels = [self._training.versions] if isinstance(self._training, Raster) else []
        return Versions.joined([super()._versions(), *labels])

    def _outputs(self) -> dict[str, Output]:
        Settings(boxcar_size=self.boxcar_size)
        for product in self._products():
            check_has_intensities(product, "Classify the backscatter of the passes instead")
        _check_count("classes", self.classes, 2, unsupervised.MOST_CLASSES)
        _check_count("subclasses", self.subclasses, 1, MOST_SUBCLASSES)
        if self.training is None and (self.class_field or self.subclasses):
            raise InputError("A class field and subclasses only apply to training data. Give that, or leave them out.")
        if self.training is not None and self.classes:
            raise InputError("The training data decides the classes. Leave out their number, or the training data.")
        if isinstance(self._training, Features):
            feature_categories(self._training)
        place = Path(self.output), "classes", self._stack.frame, self._area
        return {"output": class_output(*place, "class", self._categories)}

    def _run(self, feedback: Feedback) -> Result:
        stack, area, confusion = self._stack, self._area, None
        if self._training is None:
            classifier, self._categories[:] = self._unsupervised(Stage(feedback, 0, 0.4))
        else:
            classifier, confusion = self._supervised(self._training, Stage(feedback, 0, 0.4))
        metadata = {**origin(stack.frame, area), "MULOG_BOXCAR_SIZE": str(self.boxcar_size)}
        if confusion:
            metadata["MULOG_ACCURACY"] = confusion.summary
        reports = self._reports()
        with (
            self._publishing(reports, feedback) if reports else nullcontext(),
            self._writing(metadata, feedback) as sinks,
        ):
            pixels, overview = self._map(classifier, sinks["output"], Stage(feedback, 0.4, 1))
            for report in reports:
                text = classification_page(self._title, self._categories, pixels, overview, confusion, self._facts())
                staged_path(report).write_bytes(text.encode(errors="replace"))
        for category, count in zip(self._categories, pixels):
            feedback.info(f"{count / pixels.sum():6.1%} of the map: {title_of(category)}")
        written = {**written_by(sinks), **({"report": Written(reports[0], "report")} if reports else {})}
        return Result(written, {"classes": len(self._categories), **(confusion.numbers() if confusion else {})})

    def _supervised(self, training: Features | Raster, feedback: Feedback) -> tuple[Classifier, Confusion | None]:
        try:
            labels = labels_of(training, self._stack.frame, Stage(feedback, 0, 0.1))
            samples = gather(self._stack.source, labels, Stage(feedback, 0.1, 0.6))
        finally:
            for band in training.bands if isinstance(training, Raster) else ():
                band.close()
        self._categories[:] = [one.category for one in samples]
        feedback.info(f"Training on {sum(one.total for one in samples):,} pixels of {len(samples)} classes.")
        trained = train(self._stack.sizes, samples, self.subclasses, Stage(feedback, 0.6, 1))
        if not trained.confusion.any():
            feedback.warn("Each class has one pixel, so none could be held out to measure the accuracy. Label more.")
            return trained.classifier, None
        confusion = Confusion(self._categories, trained.confusion, trained.notes)
        for line in confusion.lines():
            feedback.info(line)
        return trained.classifier, confusion

    def _unsupervised(self, feedback: Feedback) -> tuple[Classifier, list[Category]]:
        stack, first = self._stack, self._stack.products[0]
        samples = spread_samples(stack.source, self._area, _READ_VALUES, feedback)
        found = [planes[:, np.isfinite(planes).any(axis=0)] for _, planes in samples]
        if not found:
            raise no_valid_pixel(first)
        pixels = np.concatenate(found, axis=1)
        count = min(_CLUSTERED_VALUES // len(pixels), _MOST_CLUSTERED)
        pixels = pixels[:, np.random.default_rng(0).permutation(pixels.shape[1])[:count]]
        size, has_zones = stack.sizes[0], first.basis not in (None, STACK)

        def zones_of(planes: np.ndarray) -> np.ndarray:
            """By the first date, or the first pass."""
            if not has_zones:
                return np.full(planes.shape[1], np.nan)
            return zones(*decompose(for_alpha(planes[: size**2], f"{str(first.basis)[0]}{size}", first.channels))[1::2])

        start = "the H/alpha zones" if has_zones else "the mean of the scene"
        feedback.info(f"The classes grow from {start}, and are numbered from dark to bright.")
        wishart, classes = Wishart.fitted(stack.sizes, pixels), self.classes or unsupervised.USUAL_CLASSES
        return unsupervised.grow(wishart, pixels, classes, zones_of, ZONES if size > 2 else DUAL_POL_ZONES)

    def _map(self, classifier: Classifier, sink: Sink, feedback: Feedback) -> tuple[np.ndarray, np.ndarray]:
        """Write the map. Returns the pixels of each class, and a small image of their numbers."""
        area, source = self._area, self._stack.source
        values = np.array([*(category.value for category in self._categories), np.nan], np.float32)
        step = -(-max(area.shape) // _OVERVIEW_SIDE)
        pixels, overview = np.zeros(len(values), np.int64), np.zeros([-(-side // step) for side in area.shape], int)
        for block in blocks(area.shape, source.layout.planes, feedback):
            found = classifier(source.read(area.under(block)))
            sink.write(block, values[found][None])
            pixels += np.bincount(found.ravel() + 1, minlength=len(values))
            small = found[-block.row % step :: step, -block.column % step :: step]
            Window(-(-block.row // step), -(-block.column // step), *small.shape).of(overview)[:] = small
        return pixels[1:], overview

    @property
    def _title(self) -> str:
        return readable(Path(self.product.name).name) if isinstance(self.product, Product) else self.product.title

    def _facts(self) -> Sequence[tuple[str, str]]:
        training = self._training
        return [
            ("Input", some(list(dict.fromkeys(product.name for product in self._products())), 60)),
            ("Grid", str(self._stack.frame.grid)),
            ("Training", training.name if training else "none"),
            *([("Class field", training.field)] if isinstance(training, Features) else []),
            ("Boxcar size", str(self.boxcar_size)),
        ]


def _check_count(name: str, count: int | None, least: int, most: int) -> None:
    if count is not None and not (isinstance(count, Integral) and least <= count <= most):
        raise InputError(f"The number of {name} is {count}. Give a whole number from {least} to {most}.")
