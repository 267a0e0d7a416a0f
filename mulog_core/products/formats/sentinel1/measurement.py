"""One image of a SAFE folder as it is stored, with its calibration and its radar grid."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from ....fields.source import LookupTable
from ....geometry.radar_grid import RadarGrid, TiePoints
from ...storage import paths
from ...storage.bands import Band, Contents
from ...storage.radiometry import no_calibration
from ...storage.tables import Vectors
from ..raster import read_raster
from .annotation import Annotation
from .files import ImageName, Safe
from .image import Image
from .noise import noise_table, old_scale

NOISE_IN_DN_FROM, CLEAN_BORDERS_FROM = 2.5, 2.9  # versions of the processor


class Measurement(Image):
    """The `stored` band of the image of this `name` in a `safe`."""

    def __init__(self, safe: Safe, name: ImageName, stored: Band) -> None:
        super().__init__(stored, name.polarisation)
        self.safe, self.name = safe, name
        self.annotation = Annotation(safe, stored.file, name, stored.grid.shape)

    def acquisition(self) -> dict[str, str]:
        return self.safe.acquisition(self.name)

    def tie_points(self) -> TiePoints:
        return self.annotation.tie_points()

    def radar_grid(self) -> RadarGrid | None:
        """None for an image of bursts, whose rows go back in time at each one."""
        return None if self.annotation.bursts else self.annotation.stored_grid

    def divisor(self, quantity: str) -> Vectors:
        return self.annotation.divisor(quantity)

    def is_denoised(self) -> bool:
        return self.annotation.is_denoised

    def noise(self) -> tuple[LookupTable | None, str]:
        return self._noise, self.annotation.files["noise"]

    @cached_property
    def _noise(self) -> LookupTable | None:
        annotation, version, scale = self.annotation, self.safe.version, 1.0
        if version is not None and version < NOISE_IN_DN_FROM:
            scale = old_scale(version, self.name.swath, float(annotation.divisor("dn").vectors[0].values[0]))
        return noise_table(annotation.range_noise(), annotation.azimuth_noise(), scale)

    def has_border_noise(self) -> bool:
        version = self.safe.version
        if version is not None and version < CLEAN_BORDERS_FROM:
            return True
        return not self.annotation.is_denoised and self.annotation.has_old_noise_form

    def sibling(self, polarisation: str) -> Image | None:
        for file, name in self.safe.images.items():
            if name[:2] == (self.name.swath, polarisation):
                return Measurement(self.safe, name, read_raster(file).bands[0])
        return None


def annotate(contents: Contents, path: str) -> None:
    """If `path` is an image in the measurement folder of a product, give its band what that product adds to it."""
    name, folder = ImageName.of(paths.stem(path)), paths.parent(path)
    if name is None or contents.metadata or len(contents.bands) != 1:
        return
    stored = contents.bands[0]
    if paths.name(folder).lower() == "measurement":
        image = Measurement(Safe(paths.parent(folder)), name, stored)
        contents.format = f"Sentinel-1 {'SLC' if stored.is_complex else 'GRD'} measurement"
        contents.bands, contents.single_look = [image.band()], True
        contents.files += image.annotation.files.values()
    elif name.rest:
        remedy = "Open the whole product, as its zip or its SAFE folder"
        contents.bands = [replace(stored, calibrator=no_calibration(path, "its annotation is not with it", remedy))]
