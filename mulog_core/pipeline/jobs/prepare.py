"""From Sentinel-1 products as downloaded to calibrated, despeckled backscatter on a map."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...fields.windows import Window, blocks
from ...filters.settings import Settings
from ...geodata.area import Area
from ...geodata.dem import Dem
from ...geodata.subset import not_covered
from ...products import GeoTiffWriter, Product, Schema
from ...products.formats.times import TIME_KEY
from ...products.scales import check_scale
from ...products.schema import FLATTENED, FORMAT_VERSION, VERSION_KEY
from ...products.storage import paths
from ...products.storage.versions import Versions
from ...runtime.parallel import thread_count
from ...runtime.progress import Stage, WarningOnce, Watcher
from ...series.reading import Acquisition, Track
from ...series.reading.geometry import Geometry
from ...tiling.engine import Engine
from ...tiling.resume import fingerprint
from ...version import VERSION
from ..mapping.blocks import Survey, survey
from ..mapping.dates import SpeckledWriter, filtered_together
from ..mapping.mapper import PassMapper, band_order
from ..mapping.passes import Downloads, Pass, passes_of, slices_of
from ..mapping.plan import MapPlan, dem_misses, named, plan_map
from ..output.checks import check_ours, check_paths, check_space
from ..output.outputs import Output, Sink, Written, field_output, stored_on, view_output
from ..output.series import period_items, period_of
from ..output.staging import leftover_bytes, staged_path
from .base import Job, PathName, Result, check_is_radar
from .dated import tile_folder, with_one_stretch

SURVEY_SHARE, SERIES_SHARE = 0.03, 0.5  # of a run's time
NOTABLE_GAP = 0.005  # of the area
NAME_IN_FOLDER = "S1.tif"
_RADAR_SURPLUS = 1.5  # pixels that are filtered around the map, as a factor


@dataclass(frozen=True)
class Prepare(Job):
    """Calibrates, despeckles on the sensor's grid, and corrects for the terrain. Slices of one pass are joined.

    Several dates share one grid, and each output gets a file for each, with `_YYYYMMDD` added to its name. `output`
    may then be a folder. With `series`, the dates are filtered together on the map instead. `pixel_size` is in the
    unit of `crs`, which is by default the UTM zone of the area. `local_incidence` gets that angle in degrees, and
    `layover_shadow` 1 for shadow, 2 for layover and 3 for both. The other fields are as for `Despeckle`.
    """

    downloads: Downloads
    output: PathName
    settings: Settings = field(default_factory=Settings)
    dem: Dem | None = None
    aoi: Area | None = None
    crs: str | None = None
    pixel_size: float | None = None
    output_scale: str = "intensity"
    local_incidence: PathName | None = None
    layover_shadow: PathName | None = None
    series: bool = False
    threads: int | None = None
    scheduler: Any = None
    resume: bool = False

    def _products(self) -> tuple[Product, ...]:
        return self.downloads.products

    def _input_files(self) -> list[str]:
        return [*super()._input_files(), *(file for one in (self.dem, self.aoi) if one for file in one.files)]

    def _versions(self) -> Versions:
        return Versions.joined([super()._versions(), self._dem_versions])

    @cached_property
    def _dem_versions(self) -> Versions:
        return Versions.of(self.dem.files if self.dem else ())

    @cached_property
    def _plan(self) -> MapPlan:
        for product in self._products():
            check_is_radar(product)
            self.settings.check(product)
            self.settings.floors(product.layout.size)
            check_scale(product, self.output_scale)
        for what, is_asked in ((FLATTENED, self._flattens), ("mask of layover and shadow", self.layover_shadow)):
            if is_asked and self.dem is None:
                raise InputError(f"The {what} comes from the terrain's slopes, so it needs a DEM. Give one.")
        return plan_map(slices_of(self._products()), self.dem, self.aoi, self.crs, self.pixel_size)

    @cached_property
    def _passes(self) -> list[Pass]:
        return passes_of(self._plan.slices)

    @property
    def _flattens(self) -> bool:
        return self.downloads.calibration == FLATTENED

    @cached_property
    def _is_dated(self) -> bool:
        """Whether the files are named by date. That follows from the inputs, wherever the area lies."""
        names_folder = Path(self.output).is_dir() or os.fspath(self.output).endswith(("/", os.sep))
        return names_folder or len(passes_of(slices_of(self._products()))) > 1

    @cached_property
    def _folder(self) -> Path | None:
        output = Path(self.output)
        return output if output.is_dir() or (self._is_dated and not output.suffix) else None

    @property
    def _named(self) -> dict[str, Path]:
        """The name of each output, under which the files of its dates are staged together."""
        main = self._folder / NAME_IN_FOLDER if self._folder else self.output
        given = {"output": main, "local_incidence": self.local_incidence, "layover_shadow": self.layover_shadow}
        return {role: Path(path) for role, path in given.items() if path is not None}

    def _key(self, role: str, one: Pass) -> str:
        return f"{role}:{one.label}" if self._is_dated else role

    def _outputs(self) -> dict[str, Output]:
        return {self._key(role, one): self._output(role, one) for one in self._passes for role in self._named}

    def _output(self, role: str, one: Pass) -> Output:
        path, grid = self._named[role], self._plan.grid.grid
        if self._is_dated:
            path = path.with_name(f"{path.stem}_{one.label}{path.suffix or '.tif'}")
        if role == "output":
            return field_output(path, self._schema(one.product), grid.shape, grid.georeferencing)
        band = ("local incidence", "angle") if role == "local_incidence" else ("layover and shadow", "count")
        output = view_output(path, role, grid, Window.whole(grid.shape), [band])
        if role == "local_incidence":
            return output

        def make_writer(target: Path, metadata: Mapping[str, str]) -> GeoTiffWriter:
            items = {**metadata, VERSION_KEY: str(FORMAT_VERSION), "MULOG_VIEW": role}
            place = grid.georeferencing
            return GeoTiffWriter(target, grid.shape, band[:1], georeferencing=place, metadata=items, nearest=True)

        return replace(output, make_writer=make_writer)  # overviews must not average its codes

    def _schema(self, product: Product) -> Schema:
        schema = stored_on(product, "intensity" if self.output_scale == "input" else self.output_scale).schema
        if schema.basis is None:
            schema = replace(schema, channels=tuple(schema.channels[plane] for plane in band_order(product)))
        return replace(schema, calibration=FLATTENED) if self._flattens else schema

    def check(self) -> None:
        thread_count(self.threads)
        outputs, main = list(self._outputs().values()), self._named["output"]
        if self.series and len(self._passes) < 2:
            raise InputError(
                f"{named(self._plan.slices)} gives one date, and a series needs more. Add some, or unset it."
            )
        new = self._folder if self._folder and not self._folder.is_dir() else None
        files = [output.path for output in outputs if output.path.parent != new]
        check_paths([output.path for output in outputs], [new] if new else [], self._input_files())
        for path in files if self._is_dated else ():
            check_ours(path)
        sizes = dict.fromkeys([*files, new or main], 0)
        for output in outputs:
            sizes[output.path if output.path in sizes else new or main] += output.size
        sizes[new or main] += self._bytes_in_waiting() - leftover_bytes(main)
        check_space(sizes)

    def _bytes_in_waiting(self) -> int:
        """The disk space for what is kept between filtering and geocoding."""
        grid, sizes = self._plan.grid, []
        for one in self._passes:
            covered = _RADAR_SURPLUS * math.prod(grid.shape) * (grid.points * grid.metres) ** 2
            pixels = sum(min(math.prod(p.shape), covered / math.prod(geometry.spacing)) for p, geometry in one.slices)
            sizes.append(4 * one.product.layout.planes * (3 * math.prod(grid.shape) if self.series else int(pixels)))
        return sum(sizes) if self.resume or self.series else max(sizes)

    def _run(self, feedback: Feedback) -> Result:
        feedback, written = WarningOnce(feedback, 0, 1), dict[str, Written]()
        self._describe(feedback)
        with ExitStack() as stack:
            stack.callback(self.dem.close if self.dem else lambda: None)
            stack.enter_context(self._publishing(self._named.values(), feedback))
            folder = stack.enter_context(tile_folder(self._named["output"], self.resume))
            grid, polygons = self._plan.grid.grid, self._plan.polygons
            rings = [ring.points.tobytes() for ring in polygons.rings] if polygons else []
            facts = grid, rings, self.dem and self.dem.datum, self.downloads.calibration, self.settings.noise_floor
            engine = Engine(self.threads, self.scheduler, folder, fingerprint((), self._fingerprint(), *facts))
            share, speckled = 1 - self.series * SERIES_SHARE, {}
            for number, (one, found) in enumerate(self._surveys(Stage(feedback, 0, SURVEY_SHARE))):
                part = Stage(
                    Stage(feedback, SURVEY_SHARE, share), number / len(self._passes), (number + 1) / len(self._passes)
                )
                kept = folder / "speckled" / f"S1_{one.label}.tif" if self.series else None
                if (files := self._map(one, found, engine.part(one.label), kept, part)) is None:
                    if len(self._passes) > 1:
                        feedback.warn(f"{named(one.slices)} has no data on the map, so its date is left out.")
                    continue
                written.update(files)
                speckled.update({kept: one} if kept else {})
            if not (speckled or written):
                raise InputError(
                    f"{named(self._plan.slices)} has no valid pixel on the map. Check the area and the DEM."
                )
            if self.series:
                written.update(self._filter_series(speckled, engine.part("series"), Stage(feedback, share, 1)))
            feedback.check_cancelled()
        return Result(with_one_stretch({key: written[key] for key in self._outputs() if key in written}))

    def _describe(self, feedback: Feedback) -> None:
        feedback.info(f"Map: {self._plan.grid.grid}. Calibration: {self.downloads.calibration}.")
        if self.dem is None:
            feedback.warn(
                "No DEM was given, so the few heights in the annotation are used. Hills will be misplaced, by about "
                "130 m for each 100 m of height that those miss. Give a DEM, such as Copernicus GLO-30."
            )
        else:
            feedback.info(f"DEM: {self.dem.name}, with heights over {self.dem.datum}.")
        used = {one.product for one in self._plan.slices}
        if beside := [paths.name(product.name) for product in self._products() if product not in used]:
            feedback.warn(f"The area does not cover these products, which are left out: {paths.some(beside)}.")

    def _surveys(self, feedback: Feedback) -> Iterable[tuple[Pass, Survey]]:
        """Survey every pass, and say what the scene or the DEM leaves empty."""
        name, count, found = named(self._plan.slices), len(self._passes), []
        for number, one in enumerate(self._passes):
            stage = Stage(feedback, number / count, (number + 1) / count)
            found.append(survey(self._plan, [part.geometry for part in one.slices], stage))
        wanted, seen, known = np.transpose([one.counts for one in found])
        if self.aoi and not seen.any():
            raise not_covered(self.aoi, name)
        if self.dem and not known.any():
            raise dem_misses(self.dem, self.aoi, name)
        if self.aoi and (seen < (1 - NOTABLE_GAP) * wanted).any():
            feedback.warn(f"The scene does not cover all of the area {self.aoi.name}. The rest is no data.")
        if self.dem and (self._plan.is_cut or known.sum() < seen.sum()):
            say = feedback.warn if self._plan.is_cut or known.sum() < (1 - NOTABLE_GAP) * seen.sum() else feedback.info
            say(
                f"The DEM {self.dem.name} has voids, or does not cover all of the {'area' if self.aoi else 'scene'}. "
                "Where it has no height, the map has no data. Add tiles or fill the voids, if you need those places."
            )
        return zip(self._passes, found)

    def _map(
        self, one: Pass, found: Survey, engine: Engine, speckled: Path | None, feedback: Feedback
    ) -> dict[str, Written] | None:
        """Write the files of a pass, or with `speckled` keep its backscatter there. None if it has no data."""
        asked = self.local_incidence is not None, self.layover_shadow is not None
        mapped = PassMapper(self._plan, self.settings, engine, self._flattens, *asked, self.series)(
            one, found, feedback
        )
        if mapped is None:
            return None
        with ExitStack() as stack:
            opened = partial(self._sink, stack, one, feedback=feedback)
            sinks = {role: opened(role, {}) for role in self._named if role != "output"}
            if speckled is None:
                sinks["output"] = opened("output", mapped[0])
            else:
                writer = SpeckledWriter(speckled, self._plan.grid.grid, self._schema(one.product), self._origin(one))
                sinks["output"] = Sink(self._output("output", one), stack.enter_context(writer), feedback)
            for block, (planes, incidence, mask) in mapped[1]:
                parts = {"output": planes, "local_incidence": incidence[None], "layover_shadow": mask[None]}
                for role, sink in sinks.items():
                    sink.write(block, parts[role])
        for part in one.slices:
            part.product.close()
        if engine.folder and not self.resume:
            shutil.rmtree(engine.folder, ignore_errors=True)
        if not sinks["output"].has_data:
            for role in sinks:
                self._staged(role, one).unlink(missing_ok=True)
            return None
        return {self._key(role, one): self._written(sink, one) for role, sink in sinks.items()}

    def _filter_series(self, speckled: dict[Path, Pass], engine: Engine, feedback: Feedback) -> dict[str, Written]:
        if len(speckled) < 2:
            raise InputError(
                f"Only one date of {named(self._plan.slices)} has data on the map, and a series needs more."
            )
        written = {}
        with closing(filtered_together(list(speckled), self.settings, engine, Stage(feedback, 0, 1))) as dates:
            for path, result, recorded in dates:
                with ExitStack() as stack:
                    sink = self._sink(stack, speckled[path], "output", recorded, feedback)
                    for block in blocks(result.shape, 4 * result.layout.planes, Watcher(feedback.is_cancelled)):
                        sink.write(block, result.read(block))
                written[self._key("output", speckled[path])] = self._written(sink, speckled[path])
        return written

    def _sink(self, stack: ExitStack, one: Pass, role: str, recorded: Mapping[str, str], feedback: Feedback) -> Sink:
        output = self._output(role, one)
        items = {"MULOG_SOFTWARE": f"mulog-sar {VERSION}", **self._origin(one), **recorded}
        items |= period_items(self._period(one))
        return Sink(output, stack.enter_context(output.make_writer(self._staged(role, one), items)), feedback)

    def _staged(self, role: str, one: Pass) -> Path:
        return staged_path(self._named[role]).with_name(self._output(role, one).path.name)

    def _origin(self, one: Pass) -> dict[str, str]:
        """Metadata that says what a date was made from, and by which a series reads it."""
        heights = f"{paths.readable(paths.name(self.dem.name))}, over {self.dem.datum}" if self.dem else "none"
        return {
            **one.product.acquisition,
            TIME_KEY: f"{one.slices[0].start.isoformat()}Z",
            "MULOG_INPUT": ", ".join(paths.readable(Path(part.product.name).name) for part in one.slices),
            "MULOG_DEM": heights,
        }

    def _written(self, sink: Sink, one: Pass) -> Written:
        return sink.written()._replace(period=self._period(one))

    def _period(self, one: Pass) -> tuple[datetime, datetime] | None:
        dates = tuple(Acquisition(each.label, each.product, each.slices[0].start, Geometry()) for each in self._passes)
        period = period_of(Track(dates, self._plan.grid.grid, (), Geometry()), self._passes.index(one))
        return period if self._is_dated else None
