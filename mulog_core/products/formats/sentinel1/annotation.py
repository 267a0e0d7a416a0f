"""The three XML files of one image. Each is parsed when it is first needed."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....errors import InputError
from ....fields.windows import Window
from ....geometry.radar_grid import GroundRange, RadarGrid, StateVectors, TiePoints
from ...storage import paths
from ...storage.tables import Vector, Vectors
from ..annotation_values import DOWNLOAD_AGAIN, HALF_LIGHT_SPEED, Element, damaged, seconds
from .files import ImageName, Safe
from .noise import AzimuthVector, checked_divisor, checked_vector

LEAST_STATE_VECTORS = 4

_TABLES = {"beta0": "betaNought", "sigma0": "sigmaNought", "gamma0": "gamma", "dn": "dn"}
_UNUSED = {
    "qualityinformation", "downlinkinformationlist", "attitudelist", "rawdataanalysislist", "replicainformationlist",
    "noiselist", "azimuthfmratelist", "dopplercentroid", "antennapattern", "swathmerging",
}  # fmt: skip
_TIE_POINT = "line", "pixel", "latitude", "longitude", "height"


class Burst(NamedTuple):
    """The time of a burst's first line, that line in the image, and its `valid` pixels there."""

    time: np.datetime64
    line: int
    valid: Window


class Annotation:
    """That of the `image` of this `name` and `shape` in a `safe`."""

    def __init__(self, safe: Safe, image: str, name: ImageName, shape: tuple[int, int]) -> None:
        self.safe, self.image, self.name, self.shape = safe, image, name, shape
        self.files = safe.annotation_of(name)

    def _read(self, kind: str) -> Element:
        if kind not in self.files:
            raise self.safe.missing(kind, self.image)
        root = Element.read(self.files[kind], _UNUSED)
        header = root.first("adsHeader")
        is_own = header.get("polarisation").upper() == self.name.polarisation
        if kind != "product":
            own = self._product.first("adsHeader")
            is_own &= all(header.get(tag) == own.get(tag) for tag in ("swath", "absoluteOrbitNumber"))
        if not is_own:
            raise InputError(f"{root.file} describes another image than {paths.name(self.image)}. {DOWNLOAD_AGAIN}.")
        return root

    @cached_property
    def _product(self) -> Element:
        root = self._read("product")
        rows, columns = (root.first("imageInformation").number(f"numberOf{axis}") for axis in ("Lines", "Samples"))
        if (rows, columns) != self.shape:
            raise InputError(
                f"{self.image} has {self.shape[1]} columns by {self.shape[0]} rows, but {root.file} describes "
                f"{columns:.0f} by {rows:.0f}. Use the image as it was downloaded, neither cropped nor resampled."
            )
        return root

    @cached_property
    def _calibration(self) -> Element:
        return self._read("calibration")

    @cached_property
    def _noise(self) -> Element:
        return self._read("noise")

    @property
    def is_denoised(self) -> bool:
        """Whether the processor has subtracted the thermal noise."""
        return self._product.get("thermalNoiseCorrectionPerformed").lower() in ("true", "1")

    def divisor(self, quantity: str) -> Vectors:
        """The table of A, where `quantity` = |DN|² / A². "dn" gives the table of that name."""
        root = self._calibration
        vectors = [_vector(one, _TABLES[quantity]) for one in root.several("calibrationVector")]
        return checked_divisor(root.file, _TABLES[quantity], vectors)

    @property
    def has_old_noise_form(self) -> bool:
        """Whether its noise file is that of a processor before version 2.90, with no azimuth vectors."""
        return bool(self._noise.node.first("noiseVectorList").tag)

    def range_noise(self) -> list[Vector]:
        """The noise in DN² along lines of the image. One vector holds for all the lines of a burst."""
        tags = ("noiseVector", "noiseLut") if self.has_old_noise_form else ("noiseRangeVector", "noiseRangeLut")
        elements = self._noise.several(tags[0])
        vectors = [_vector(one, tags[1]) for one in elements]
        if not self.bursts:
            return vectors
        times = [one.time("azimuthTime") for one in elements]  # their `line` can be off by a burst
        nearest = [vectors[np.abs(seconds(times, burst.time)).argmin()] for burst in self.bursts]
        ends = 0, self.shape[0] // len(self.bursts) - 1
        return [one._replace(line=burst.line + end) for one, burst in zip(nearest, self.bursts) for end in ends]

    def azimuth_noise(self) -> list[AzimuthVector]:
        """The factors of the noise in rectangles of the image; none in stripmap mode and in the old form."""
        found = []
        for one in self._noise.several("noiseAzimuthVector", least=0):
            limits = [("AzimuthLine", self.shape[0]), ("RangeSample", self.shape[1])]
            firsts = [one.number(f"first{tag}") if one.get(f"first{tag}") else 0 for tag, _ in limits]
            lasts = [one.number(f"last{tag}") if one.get(f"last{tag}") else side - 1 for tag, side in limits]
            vector = checked_vector(one.file, 0, one.numbers("line"), one.numbers("noiseAzimuthLut"))
            found.append(AzimuthVector.between(firsts, lasts, vector))
        return found

    @cached_property
    def bursts(self) -> list[Burst]:
        """In the order of the image; none unless it is an IW or EW SLC."""
        root = self._product
        elements = root.several("burst", least=0)
        length = int(root.number("linesPerBurst")) if elements else 0
        if elements and length * len(elements) != self.shape[0]:
            raise damaged(root.file, f"{len(elements)} bursts of {length} lines do not make the image")
        bursts = [_burst(one, number * length, (length, self.shape[1])) for number, one in enumerate(elements)]
        if any(later.time <= earlier.time for earlier, later in zip(bursts, bursts[1:])):
            raise damaged(root.file, "its bursts are not in the order of time")
        return bursts

    @cached_property
    def stored_grid(self) -> RadarGrid:
        """The grid of the image. If it has bursts, the times only hold for the first."""
        root = self._product
        image = root.first("imageInformation")
        epoch, interval = image.time("productFirstLineUtcTime"), image.positive("azimuthTimeInterval")
        last = self.bursts[-1] if self.bursts else Burst(epoch, 0, Window.whole(self.shape))
        lines = float(seconds(image.time("productLastLineUtcTime"), last.time)) / interval + last.line + 1
        if abs(lines - self.shape[0]) > 2 + self.shape[0] / 1000:
            raise damaged(root.file, f"its times span {lines:.0f} lines, and the image has {self.shape[0]}")
        is_detected = root.first("adsHeader").get("productType").upper() == "GRD"
        spacing = image.positive("rangePixelSpacing")
        return RadarGrid(
            shape=self.shape,
            epoch=epoch,
            first_time=0.0,
            row_interval=interval,
            near_range=image.positive("slantRangeTime") * HALF_LIGHT_SPEED,
            column_spacing=spacing if is_detected else HALF_LIGHT_SPEED / root.positive("rangeSamplingRate"),
            ground_range=_ground_range(root, epoch) if is_detected else None,
            orbit=_orbit(root, epoch),
            tie_points=self.tie_points(),
        )

    def tie_points(self) -> TiePoints:
        """The points of the geolocation grid, at the lines of the image as it is stored."""
        points = self._product.several("geolocationGridPoint", least=4)
        return TiePoints(*np.array([[point.number(tag) for tag in _TIE_POINT] for point in points]).T)


def _vector(element: Element, tag: str) -> Vector:
    return checked_vector(element.file, element.number("line"), element.numbers("pixel"), element.numbers(tag))


def _burst(element: Element, line: int, shape: tuple[int, int]) -> Burst:
    firsts, lasts = element.numbers("firstValidSample"), element.numbers("lastValidSample")
    if not len(firsts) == len(lasts) == shape[0]:
        raise damaged(element.file, "a burst does not give the valid samples of each of its lines")
    rows, valid = np.flatnonzero(firsts >= 0), Window(0, 0, 0, 0)
    if len(rows):
        first, last = int(firsts[rows].max()), int(lasts[rows].min())
        valid = Window(int(rows[0]), first, int(rows[-1] - rows[0]) + 1, last - first + 1).clipped(shape)
    return Burst(element.time("azimuthTime"), line, valid._replace(row=valid.row + line))


def _ascending_times(elements: list[Element], tag: str, epoch: np.datetime64) -> np.ndarray:
    times = seconds([one.time(tag) for one in elements], epoch)
    if (np.diff(times) <= 0).any():
        raise damaged(elements[0].file, f"the elements named {elements[0].node.tag} are not in the order of time")
    return times


def _orbit(root: Element, epoch: np.datetime64) -> StateVectors:
    states = root.several("orbit", LEAST_STATE_VECTORS)
    positions, velocities = (
        np.array([[state.first(tag).number(axis) for axis in "xyz"] for state in states])
        for tag in ("position", "velocity")
    )
    return StateVectors(_ascending_times(states, "time", epoch), positions, velocities)


def _ground_range(root: Element, epoch: np.datetime64) -> GroundRange:
    records = root.first("coordinateConversion").several("coordinateConversion")
    coefficients = [record.numbers("srgrCoefficients") for record in records]
    if len(set(map(len, coefficients))) > 1:
        raise damaged(root.file, "its srgrCoefficients differ in number")
    origins = np.array([record.positive("sr0") for record in records])
    return GroundRange(_ascending_times(records, "azimuthTime", epoch), origins, np.array(coefficients))
