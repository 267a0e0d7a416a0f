"""ESA's Zarr form of a GRD or an SLC, which holds the images and their annotation as arrays.

It has a group for each polarisation, and for each burst of an SLC. From version 3 of ESA's converter, the
polarisations share a group, whose arrays have an axis for them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ....errors import InputError
from ....fields.source import LookupTable
from ....geometry.radar_grid import GroundRange, RadarGrid, StateVectors, TiePoints
from ...names import QUAD, by_polarisation
from ...storage import paths
from ...storage.arrays import ChunkedSlices, Hierarchy, hierarchy
from ...storage.bands import Band, Contents
from ...storage.grid import Grid
from ...storage.radiometry import no_calibration
from ...storage.tables import Vectors
from ..annotation_values import damaged, find_in_json, read_json, seconds
from ..dataset import read_dataset
from .annotation import LEAST_STATE_VECTORS
from .files import acquisition_in
from .image import Image
from .noise import checked_divisor, noise_table
from .zarr_group import AXIS, Group, azimuth_noise, polarisations_of

_GROUP = re.compile(
    r"S01S\w\w(?P<kind>GR[DHMF]|SLC)_.*?(?:_(?P<polarisation>[HV]{2}))?(?P<burst>_(?:[IE]W|WV|S)\d(?:_\d+)?)?"
)
_MISSION = re.compile(r"S1[A-Z](?=_)")
_TABLES = {"beta0": "beta_nought", "sigma0": "sigma_nought", "gamma0": "gamma"}
_ITEMS = {
    "ACQUISITION_START_TIME": "start_datetime",
    "ACQUISITION_STOP_TIME": "end_datetime",
    "ORBIT_NUMBER": "sat:absolute_orbit",
    "RELATIVE_ORBIT_NUMBER": "sat:relative_orbit",
    "ORBIT_DIRECTION": "sat:orbit_state",
}
_HEADERS = ".zarray", "zarr.json"
_USE_SAFE = "Use the product as a SAFE folder or its zip"


def read_product(store: Hierarchy, picked: str) -> Contents | None:
    """Read the polarisations of a store, or the one that is `picked`; None if it is no such product.

    Of an SLC, one burst is read: that which is picked, in all its polarisations, or else the first.
    """
    groups = [match for match in map(_GROUP.fullmatch, sorted(store.groups(""))) if match]
    chosen = [match for match in groups if f"{_array(match)}/".startswith(f"{picked}/")]
    if not chosen:
        return None
    kind, burst = "SLC" if chosen[0]["kind"] == "SLC" else "GRD", chosen[0]["burst"]
    if kind == "SLC" and picked != _array(chosen[0]):
        chosen = [match for match in groups if match["burst"] == burst]
    images: dict[str, _Image] = {}
    for match in chosen:
        images.update({name: _Image(store.path, match[0], name, band, images) for name, band in _stored(store, match)})
    if not images:
        return None
    bands = by_polarisation([image.band() for image in images.values()])
    headers = (paths.join(store.path, *_array(match).split("/")[1:], name) for match in chosen for name in _HEADERS)
    contents = Contents(f"Sentinel-1 {kind} (Zarr)", bands, [store.path, *filter(paths.exists, headers)])
    contents.single_look = True
    if kind == "SLC":
        refusal = no_calibration(store.path, "the tables of an SLC in Zarr are not applied here", _USE_SAFE)
        contents.bands = [replace(band, calibrator=refusal) for band in bands]
    if not picked and (others := [match[0] for match in groups if match["burst"] != burst]):
        contents.warnings.append(
            f"Only the burst {burst.lstrip('_')} of {store.path} is read. For another, pick its folder, such as "
            f"{others[0]}. {_USE_SAFE} to have all bursts joined."
        )
    return contents


def _array(group: re.Match[str]) -> str:
    return f"/{group[0]}/measurements/{'slc' if group['kind'] == 'SLC' else 'grd'}"


def _stored(store: Hierarchy, group: re.Match[str]) -> list[tuple[str, Band]]:
    """The polarisations in a group, each with its band. Their axes are a time and a range, and no map."""
    array = _array(group)
    axes = [name for name, _ in store.dimensions(array)]
    if not (len(axes) == 2 or (len(axes) == 3 and axes[0] == AXIS)):
        return []
    store.check_readable(array)
    names = polarisations_of(store, array.rpartition("/")[0]) if len(axes) == 3 else [group["polarisation"]]
    stored = read_dataset(ChunkedSlices(store.path, "Zarr", array, len(axes) - 1, len(axes) - 2)).bands
    if len(names) != len(stored) or not set(names) <= set(QUAD):
        return []
    return [
        (name, replace(band, name=name, grid=Grid(band.grid.shape), metadata={})) for name, band in zip(names, stored)
    ]


class _Image(Image):
    """The `stored` band of one `polarisation` in its `group`, among all the `images` that are read."""

    def __init__(self, path: str, group: str, polarisation: str, stored: Band, images: dict[str, _Image]) -> None:
        super().__init__(stored, polarisation)
        self._path, self._group, self._images, self._shape = path, group, images, stored.grid.shape

    @contextmanager
    def _opened(self, *names: str) -> Iterator[list[Group]]:
        with hierarchy(self._path, "Zarr") as store:
            if store is None:
                raise InputError(f"Cannot open {self._path} any more. Check that it is still there.")
            yield [Group(store, f"/{self._group}/{name}", self.polarisation) for name in names]

    def acquisition(self) -> dict[str, str]:
        name = paths.name(self._path)
        items = acquisition_in(match[0] if (match := _MISSION.match(name)) else "", name)
        for key, attribute in _ITEMS.items():
            if (value := find_in_json(self._attributes, attribute)) is not None:
                items[key] = str(value).strip().upper().removesuffix("Z").removesuffix(".0")
        return items

    @cached_property
    def _attributes(self) -> list[Any]:
        """Those of the group, and then those of the store."""
        folders = paths.join(self._path, self._group), self._path
        files = (paths.join(folder, name) for folder in folders for name in (".zattrs", "zarr.json"))
        return [read_json(file) for file in files if paths.exists(file)]

    def tie_points(self) -> TiePoints:
        with self._opened("measurements", "conditions/gcp") as (image, points):
            if self.stored.is_complex:  # the points at the end of a burst have the line of the next one's start
                lines = points.lines_at("azimuth_time_gcp" if points.has("azimuth_time_gcp") else "azimuth_time", image)
            else:
                lines = points.lines(image)
            rows, columns = np.meshgrid(lines - image.origin[0], points.pixels(image) - image.origin[1], indexing="ij")
            places = (points.finite(name, rows.shape) for name in ("latitude", "longitude", "height"))
            return TiePoints(*(values.ravel() for values in (rows, columns, *places)))

    def radar_grid(self) -> RadarGrid | None:
        return None if self.stored.is_complex else self._radar_grid

    @cached_property
    def _radar_grid(self) -> RadarGrid:
        with self._opened("measurements", "conditions/orbit", "conditions/coordinate_conversion") as groups:
            image, orbit, conversion = groups
            rows, states, records = (group.times() for group in groups)
            grounds, epoch = image.finite("ground_range", self._shape[1:]), rows[0]
            coefficients = conversion.finite("srgr_coefficients")
            if len(rows) != self._shape[0] or min(self._shape) < 2 or len(states) < LEAST_STATE_VECTORS:
                raise damaged(image.file, "its times do not cover the image")
            if coefficients.ndim != 2 or len(coefficients) != len(records):
                raise damaged(conversion.file, "srgr_coefficients does not have a row for each time")
            ranges = GroundRange(seconds(records, epoch), conversion.finite("sr0", records.shape), coefficients)
            vectors = (orbit.finite(name, (len(states), 3)) for name in ("position", "velocity"))
            return RadarGrid(
                shape=self._shape,
                epoch=epoch,
                first_time=0.0,
                row_interval=float(seconds(rows[-1], epoch)) / (len(rows) - 1),
                near_range=float(np.interp(0, ranges.times, ranges.origins)),
                column_spacing=float(grounds[-1] - grounds[0]) / (len(grounds) - 1),
                ground_range=ranges,
                orbit=StateVectors(seconds(states, epoch), *vectors),
                tie_points=self.tie_points(),
            )

    def divisor(self, quantity: str) -> Vectors:
        with self._opened("measurements", "quality/calibration") as (image, tables):
            return checked_divisor(tables.file, _TABLES[quantity], tables.vectors(_TABLES[quantity], image))

    def is_denoised(self) -> bool:
        return str(find_in_json(self._attributes, "thermal_noise_correction_performed")).lower() == "true"

    def noise(self) -> tuple[LookupTable | None, str]:
        names = (f"quality/{name}" for name in ("noise_range", "noise_azimuth", "noise"))
        with self._opened("measurements", *names) as (image, ranges, azimuths, old):
            group, array = (ranges, "noise_range_lut") if ranges.has("noise_range_lut") else (old, "noise_lut")
            vectors = group.vectors(array, image) if group.has(array) else []
            factors = azimuth_noise(azimuths, image) if azimuths.has("noise_azimuth_lut") else []
        return noise_table(vectors, factors), f"{self._path}/{self._group}"

    def has_border_noise(self) -> bool:
        with self._opened("quality/noise") as (old,):
            return old.has("noise_lut")

    def sibling(self, polarisation: str) -> Image | None:
        return self._images.get(polarisation)
