"""The main job: filter a product, and write it with the views asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...fields.interferogram import lacks_passes
from ...fields.polarimetry import basis_matrix, transform
from ...fields.source import Source
from ...fields.windows import Window
from ...filters.log_channels import log_channel_maps, log_channels
from ...filters.settings import Settings
from ...geodata.area import Area
from ...geodata.subset import Subset, not_covered, radar_grid_of, subset_of
from ...products import Product, Schema, open_raster
from ...products.scales import check_output_scale, check_scale
from ...products.storage.versions import Versions
from ...runtime.progress import Stage
from ...tiling.engine import CALIBRATION_SHARE, Engine
from ...tiling.tiles import plan_tiles
from ...views import interferometry
from ..output.checks import check_ours
from ..output.handover import DimapOutput, describe_handover, in_output_basis, main_output
from ..output.outputs import Output, field_output, product_output, stored_on, view_output
from ..output.staging import saved_tiles
from .base import PathName, ProductJob, Result, check_is_radar, check_window, origin, written_by
from .looks import looks_names, speckle_numbers
from .passes import ReferencePhase, channel_pairs
from .pauli import STRETCH_KEY, composite_of, composite_output, describe_composite, measure_stretch

PHASE_SIGN = "the phase of pair i-j is that of pass i times the conjugate of pass j, in radians"


@dataclass(frozen=True)
class Despeckle(ProductJob):
    """Despeckles intensities, a polarimetric matrix or a stack of passes. Every path but `output` is optional.

    `folder` makes `output` a PolSARpro folder, and `polsarpro` is one besides it. `pairs` is text for `parse_pairs`.
    `output_scale` is that of intensities and of the reflectivity. `before` gets the input in the form and with the
    stretch of the phase, or else of the composite, or else of `output`. With `resume`, finished tiles are kept beside
    `output` until the job ends, and a stopped run of the same job goes on from them.
    `equivalent_looks` gets the looks that NL-SAR reached at each pixel, before any strength. With an `aoi`, only
    that area is read, also to estimate the noise, and the outputs have no data outside it.

    An `output` that ends in .dim is a BEAM-DIMAP product, for an input that is one. `output_basis` is that of the
    matrix; on "auto", only a PolSARpro folder that is named after a basis differs from the input. The phase has no
    data where the coherence is below `min_coherence`.
    """

    product: Product
    output: PathName
    settings: Settings = field(default_factory=Settings)
    pauli: PathName | None = None
    phase: PathName | None = None
    coherence: PathName | None = None
    reflectivity: PathName | None = None
    log_channels: PathName | None = None
    pairs: str = "first"
    reference_phase: PathName | None = None
    window: Window | None = None
    folder: bool = False
    threads: int | None = None
    scheduler: Any = None
    resume: bool = False
    output_scale: str = "input"
    polsarpro: PathName | None = None
    before: PathName | None = None
    equivalent_looks: PathName | None = None
    aoi: Area | None = None
    min_coherence: float = 0.0
    output_basis: str = "auto"

    @cached_property
    def _converted(self) -> Product:
        """The product in the basis of `output`, which is the one that it is filtered in."""
        return in_output_basis(self.product, self.output_basis, Path(self.output) if self.folder else None)

    @cached_property
    def _in_folder(self) -> tuple[Product, np.ndarray | None]:
        """The product as `polsarpro` holds it, and the change of basis that leads there, if there is any."""
        filtered = self._converted
        product = in_output_basis(filtered, self.output_basis, Path(self.polsarpro or ""))
        if product.basis == filtered.basis:
            return product, None
        if product.layout.size > filtered.layout.size:
            raise InputError(f"{self.polsarpro} is named {product.basis}. Set the output basis to that too.")
        return product, basis_matrix(str(filtered.basis), str(product.basis))

    @cached_property
    def _subset(self) -> Subset | None:
        if self.aoi is None:
            return None
        window = check_window(self.product, self.window)
        subset = subset_of(self.product.name, self.product.grid, radar_grid_of(self.product), self.aoi, window)
        if subset is None:
            raise not_covered(
                self.aoi, self.product.name if self.window is None else f"the window of {self.product.name}"
            )
        return subset

    @property
    def _area(self) -> Window:
        return self._subset.window if self._subset else super()._area

    @cached_property
    def _reference(self) -> ReferencePhase | None:
        if self.reference_phase is None:
            return None
        return ReferencePhase(self._converted, open_raster(self.reference_phase, self.product))

    def _input_files(self) -> list[str]:
        others = self._reference and self._reference.reference, self.aoi
        return [*self.product.files, *(file for one in others if one for file in one.files)]

    def _versions(self) -> Versions:
        return Versions.joined(
            [super()._versions(), *([self._reference.reference.versions] if self._reference else [])]
        )

    def _sizes(self) -> dict[Path, int]:
        sizes, area = super()._sizes(), self._area
        sizes[Path(self.output)] += self.resume * 4 * self._converted.layout.planes * area.rows * area.columns
        return sizes

    def _check_settings(self) -> None:
        product, method = self._converted, self.settings.method
        check_is_radar(product)
        self.settings.check(product, self.equivalent_looks is not None)
        check_output_scale(self.output_scale)
        if self.reflectivity is None:
            check_scale(product, self.output_scale)
        self.settings.floors(product.layout.size)
        if self.log_channels is not None and not self.settings.uses("denoiser"):
            raise InputError(f"The method {method} has no log channels. Leave that output out, or use MuLoG.")
        if self.log_channels is not None and lacks_passes(product.interferogram):
            raise InputError(f"{product.name} is an interferogram, which has no log channels. Leave that output out.")
        if product.passes == 1 and any(path is not None for path in (self.phase, self.coherence, self.reference_phase)):
            raise InputError(
                f"{product.name} holds one pass, which has no interferometric phase or coherence. "
                "Give an interferogram or two or more complex passes, and set the kind to interferometric."
            )
        if not (isinstance(self.min_coherence, Real) and 0 <= float(self.min_coherence) <= 1):
            raise InputError(f"The least coherence must be a number from 0 to 1, not {self.min_coherence!r}.")
        if self.min_coherence and self.phase is None:
            raise InputError("The least coherence masks the phase. Ask for the phase output too, or leave it at 0.")

    def _outputs(self) -> dict[str, Output]:
        self._check_settings()
        product, area = self._subset.masking(self._converted) if self._subset else self._converted, self._area
        stored = stored_on(product, self.output_scale)
        outputs = {"output": main_output(Path(self.output), stored, area, folder=self.folder)}
        if self.polsarpro is not None:
            outputs["folder"] = product_output(Path(self.polsarpro), self._in_folder[0], area, folder=True)
        if self.pauli is not None:
            outputs["pauli"] = composite_output(self.pauli, product, area)
        if self.reflectivity is not None:
            scale = "intensity" if self.output_scale == "input" else self.output_scale
            schema = Schema("intensity", ("span",), None, (scale,), calibration=product.schema.calibration)
            place = product.georeferencing.shifted(area)
            outputs["reflectivity"] = field_output(Path(self.reflectivity), schema, area.shape, place)
        pairs = channel_pairs(product, self.pairs)
        for role, path, bands in (
            ("phase", self.phase, [(f"phase {name}", "phase") for name in pairs]),
            ("coherence", self.coherence, [(f"coherence {name}", "fraction") for name in pairs]),
            ("log_channels", self.log_channels, [(f"log {i + 1}", "plain") for i in range(product.layout.planes)]),
            ("equivalent_looks", self.equivalent_looks, [(name, "plain") for name in looks_names(product)]),
        ):
            if path is not None:
                outputs[role] = view_output(Path(path), role, product, area, bands)
        if self.before is not None:
            if isinstance(like := outputs[self._compared], DimapOutput):
                like = product_output(Path(self.before), stored, area)
            outputs["before"] = replace(like, path=Path(self.before))
            check_ours(Path(self.before))
        return outputs

    @property
    def _compared(self) -> str:
        """The output that `before` is the like of."""
        return "phase" if self.phase is not None else "pauli" if self.pauli is not None else "output"

    def _run(self, feedback: Feedback) -> Result:
        product, area, reference, outputs = self._converted, self._area, self._reference, self._outputs()
        describe_handover(outputs["output"], self.product, product, area, feedback)
        if self.polsarpro is not None:
            describe_handover(outputs["folder"], product, self._in_folder[0], area, feedback)
        source: Source = reference.flattened() if reference else product
        region = self._subset.region if self._subset else self._neighbourhood
        source, read = (region.of(source), region.window) if region else (source, Window.whole(product.shape))
        inputs = f"{self._fingerprint()} {product.basis} {region.key if region else ''}"
        engine = Engine(self.threads, self.scheduler, inputs=inputs)
        calibration = engine.calibrate(source, self.settings, Stage(feedback, 0, CALIBRATION_SHARE))
        calibration = replace(calibration, with_looks=self.equivalent_looks is not None)
        items = ((key.removeprefix("MULOG_"), text) for key, text in calibration.metadata().items())
        stored = (f"{key.lower()} {text}" for key, text in items if key not in calibration.findings)
        feedback.info(f"Settings and estimates: {', '.join(stored).replace('_', ' ')}.")
        views, metadata = self._views(area, feedback)
        metadata = {**origin(product, area), **metadata}
        own = {key: calibration.metadata() for key in outputs if key != "before"}
        channels = None if self.log_channels is None else log_channel_maps(source, calibration, feedback)
        tiles = plan_tiles(source.shape, calibration, area.relative_to(read))
        tiling = Stage(feedback, CALIBRATION_SHARE, 1)
        if self.resume and len(tiles) > 1:
            engine = replace(engine, folder=saved_tiles(Path(self.output)))
        writing = self._writing(metadata, feedback, own)
        with writing as sinks, engine.run(source, calibration, tiles, tiling) as filtered:
            for tile, planes in filtered:
                inner = read.under(tile.inner)
                window, (planes, looks) = inner.relative_to(area), calibration.split(self._masked(planes, inner))
                if calibration.with_looks:
                    sinks["equivalent_looks"].write(window, looks)
                if reference:
                    planes = reference.restore(planes, inner)
                for key in sinks.keys() & views.keys():
                    sinks[key].write(window, views[key](planes))
                if self.before is not None:
                    sinks["before"].write(window, views[self._compared](self._masked(product.read(inner), inner)))
                if channels is not None:
                    logs = log_channels(
                        calibration.input_of(source).read(tile.outer), calibration, channels, tile.outer[:2]
                    )
                    sinks["log_channels"].write(
                        window, self._masked(tile.inner.relative_to(tile.outer).of(logs), inner)
                    )
        numbers = {**speckle_numbers(calibration.measured), "looks": calibration.looks}
        written = written_by(sinks)
        if self.before is not None:
            written["before"] = written[self._compared]._replace(path=Path(self.before))
        if isinstance(outputs["output"], DimapOutput):  # no layer can show it
            written["output"] = written["output"]._replace(bands=())
        return Result(written, numbers, metadata.get(STRETCH_KEY, ""))

    def _masked(self, planes: np.ndarray, window: Window) -> np.ndarray:
        return self._subset.masked(planes, window) if self._subset else planes

    def _views(
        self, area: Window, feedback: Feedback
    ) -> tuple[dict[str, Callable[[np.ndarray], np.ndarray]], dict[str, str]]:
        """How each output follows from the filtered planes, and what to record about that."""
        product, metadata = self._converted, {}
        pairs = list(channel_pairs(product, self.pairs).values())
        change = None if self.polsarpro is None else self._in_folder[1]
        views: dict[str, Callable[[np.ndarray], np.ndarray]] = {
            "output": lambda planes: planes,
            "folder": lambda planes: planes if change is None else transform(planes, change),
            "phase": lambda planes: interferometry.phase(planes, pairs, self.min_coherence),
            "coherence": lambda planes: interferometry.coherence(planes, pairs),
            "reflectivity": lambda planes: interferometry.reflectivity(planes, product.layout, product.passes),
        }
        if self.pauli is not None:
            # Measured on the input, so that the input's own composite has the same one.
            stretch = measure_stretch(product, area, feedback)
            colours = composite_of(product.schema).colours
            views["pauli"], metadata[STRETCH_KEY] = lambda planes: stretch.apply(colours(planes)), str(stretch)
            describe_composite(product, stretch, feedback)
        if product.passes > 1:
            metadata["MULOG_PHASE_SIGN"] = PHASE_SIGN
            feedback.info(f"Sign: {PHASE_SIGN}.")
        if self.min_coherence:
            metadata["MULOG_MIN_COHERENCE"] = f"{self.min_coherence:g}"
        if self._reference:
            name = self._reference.reference.name
            metadata["MULOG_REFERENCE_PHASE"] = Path(name).name
            feedback.info(f"The phase in {name} is removed before filtering and put back after.")
        return views, metadata
